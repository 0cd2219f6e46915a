package filters_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"math"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// A local level model: the Kalman filter runs on it by default, and any particle filter can be asked for.
func Example() {
	model := filters.Model{Linear: &filters.Linear{States: 1, Observed: 1, Matrices: filters.Matrices{
		InitialMean: []float64{1000}, InitialCovariance: []float64{500 * 500},
		Transition: []float64{1}, StateNoise: []float64{38 * 38},
		Observation: []float64{1}, ObservationNoise: []float64{123 * 123},
	}}}
	data := filters.Data{Y: [][]float64{{1120, 1160, math.NaN(), 1210, 1160}}}
	for _, method := range []filters.Method{filters.Auto, filters.Guided} {
		result, err := filters.Run(context.Background(), model, data, filters.Settings{Method: method})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v: %.1f\n", result.Method, result.LogLikelihood)
	}
	// Output:
	// kalman: -25.4
	// guided: -25.4
}

// Stochastic volatility, written on blocks for speed.
func ExampleModel() {
	const mu, phi, sigma = -1.7, 0.9, 0.25
	model := filters.Model{
		States: 1, Observed: 1,
		Initial: func(b *filters.Block) {
			b.Rand.Normals(b.State[0])
			vec.Affine(b.State[0], b.State[0], sigma/math.Sqrt(1-phi*phi), mu)
		},
		Transition: func(b *filters.Block) {
			x, noise := b.State[0], b.Scratch(0)
			b.Rand.Normals(noise)
			vec.Affine2(x, phi, x, sigma, noise, mu*(1-phi))
		},
		LogDensity: func(b *filters.Block, logWeights []float64) {
			x, precision, y := b.State[0], b.Scratch(0), b.Row.Y[0]
			vec.ExpAffine(precision, x, -1, 0)
			vec.AddAffine2(logWeights, -0.5, x, -0.5*y*y, precision, -0.5*math.Log(2*math.Pi))
		},
	}
	data := filters.Data{Y: [][]float64{{-0.25, 0.3, -0.57, 0.1, 1.2}}}
	result, err := filters.Run(context.Background(), model, data, filters.Settings{Particles: 10000, Noise: particles.NewNoise(1)})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", result.LogLikelihood)
	// Output: -5.4
}

// A live filter that survives a restart.
func ExampleFilter() {
	model := filters.Plain{
		States: 1, Observed: 1,
		Initial:    func(x []float64, _ filters.Row, rng *vec.Rand) { x[0] = rng.Normal() },
		Transition: func(x []float64, _ filters.Row, rng *vec.Rand) { x[0] += 0.5 * rng.Normal() },
		LogDensity: func(x []float64, row filters.Row) float64 { return -math.Abs(row.Y[0]-x[0]) - math.Ln2 },
	}.Model()
	var saved bytes.Buffer
	var summary filters.Summary
	for _, y := range []float64{0.5, 1, 2} {
		f, err := filters.New(model, filters.Settings{})
		if err == nil && saved.Len() > 0 {
			err = f.Load(&saved)
		}
		if err == nil {
			_, err = f.Step([]float64{y}, nil)
		}
		if err == nil {
			err = f.Summarise(&summary, 0)
		}
		if err == nil {
			err = f.Save(&saved)
		}
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("row %d: %.1f ± %.1f\n", f.Rows(), summary.Mean[0], summary.SD[0])
	}
	// Output:
	// row 1: 0.2 ± 0.7
	// row 2: 0.6 ± 0.7
	// row 3: 1.1 ± 0.7
}

func ExampleSmooth() {
	model := filters.Model{Linear: &filters.Linear{States: 1, Observed: 1, Matrices: filters.Matrices{
		InitialCovariance: []float64{1e12}, Transition: []float64{1}, StateNoise: []float64{1},
		Observation: []float64{1}, ObservationNoise: []float64{1},
	}}}
	data := filters.Data{Y: [][]float64{{0, math.NaN(), 4}}}
	paths, err := filters.Smooth(context.Background(), model, data, filters.Settings{}, 10000)
	if err != nil {
		log.Fatal(err)
	}
	mean, sd := particles.Moments(paths.States[0][1], nil)
	fmt.Printf("in the gap: %.1f ± %.1f\n", mean, sd)
	// Output: in the gap: 2.0 ± 1.0
}
