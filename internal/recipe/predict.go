package recipe

import (
	"context"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/models/regression"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// Regression is the [Predictor] of the built-in regressions.
type Regression struct {
	model  *regression.Model
	expand func(theta []float64) []float64
}

// evenly returns count evenly spaced draws, with the fixed parameters put in.
func (m Regression) evenly(draws [][]float64, count int) [][]float64 {
	if len(draws) == 0 {
		draws = [][]float64{nil}
	}
	picked := make([][]float64, count)
	for i := range picked {
		picked[i] = m.expand(draws[i*len(draws)/count])
	}
	return picked
}

// Fitted returns the posterior mean of the expected outcome at each of the rows of x.
func (m Regression) Fitted(draws [][]float64, rows int, x [][]float64) ([]float64, error) {
	const count = 200
	mean, one := make([]float64, rows), make([]float64, rows)
	for _, theta := range m.evenly(draws, count) {
		if err := m.model.Predict(one, theta, x); err != nil {
			return nil, err
		}
		vec.AddScaled(mean, mean, 1.0/count, one)
	}
	return mean, nil
}

// Forecast describes the outcome at each row of the inputs. settings.Probabilities has no default here.
func (m Regression) Forecast(ctx context.Context, draws [][]float64, steps int, inputs [][]float64, settings ssm.Averaging) (*ssm.Estimates, error) {
	const count, batch = 20_000, 64
	thetas, rng := m.evenly(draws, count), vec.NewRand(vec.Derive(settings.Seed, outcomeStream))
	band := ssm.Band{Quantiles: make([][]float64, len(settings.Probabilities))}
	outcomes := slices.Collect(slices.Chunk(make([]float64, batch*count), count))
	for from := 0; from < steps; from += batch {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		y, x := make([]float64, min(batch, steps-from)), make([][]float64, len(inputs))
		for j := range x {
			x[j] = inputs[j][from : from+len(y)]
		}
		for i, theta := range thetas {
			if err := m.model.Simulate(y, theta, x, rng); err != nil {
				return nil, err
			}
			for row, value := range y {
				outcomes[row][i] = value
			}
		}
		for _, sample := range outcomes[:len(y)] {
			extend(&band, sample, settings.Probabilities)
		}
	}
	return &ssm.Estimates{Probabilities: settings.Probabilities, Observed: []ssm.Band{band}}, nil
}

// extend adds a row to a band. A missing predictor makes the whole sample NaN.
func extend(band *ssm.Band, sample, probabilities []float64) {
	mean, sd, quantiles := math.NaN(), math.NaN(), slices.Repeat([]float64{math.NaN()}, len(probabilities))
	if !math.IsNaN(sample[0]) {
		mean, sd = particles.Moments(sample, nil)
		quantiles = particles.Quantiles(sample, nil, probabilities...)
	}
	band.Mean, band.SD = append(band.Mean, mean), append(band.SD, sd)
	for k, q := range quantiles {
		band.Quantiles[k] = append(band.Quantiles[k], q)
	}
}
