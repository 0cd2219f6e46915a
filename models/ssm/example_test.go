package ssm_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/smc"
	"github.com/tempera-smc/tempera/vec"
)

// Fit a ready model, and forecast with the parameters' uncertainty.
func Example() {
	ctx := context.Background()
	data := filters.Data{Y: [][]float64{{11.2, 11.6, 9.6, 12.1, 11.6, 11.6, 8.1, 12.3, 13.7, 11.4, 9.9, 9.4}}}
	spec, err := ssm.New("local-level", data, nil)
	if err != nil {
		log.Fatal(err)
	}
	binding, err := spec.Bind(ctx, data, ssm.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := smc.Run(ctx, binding.Problem, smc.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	forecast, err := binding.Forecast(ctx, result.Draws, 1, nil, ssm.Averaging{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s filter, log evidence %.0f\n", binding.Filter, result.LogEvidence)
	fmt.Printf("next: %.0f ± %.0f\n", forecast.Observed[0].Mean[0], forecast.Observed[0].SD[0])
	// Output:
	// kalman filter, log evidence -26
	// next: 10 ± 2
}

// A model of your own: successes out of 20, with log odds that wander.
func ExampleSpec() {
	prior, err := dist.NewPrior(dist.Param{Name: "sigma", Prior: dist.HalfNormal(1)})
	if err != nil {
		log.Fatal(err)
	}
	spec := ssm.Spec{Prior: prior, States: []string{"log_odds"}, Model: func(theta []float64) filters.Model {
		return filters.Model{
			States: 1, Observed: 1,
			Initial: func(b *filters.Block) { b.Rand.Normals(b.State[0]) },
			Transition: func(b *filters.Block) {
				x, shocks := b.State[0], b.Scratch(0)
				b.Rand.Normals(shocks)
				vec.AddScaled(x, x, theta[0], shocks)
			},
			LogDensity: func(b *filters.Block, logWeights []float64) {
				p := b.Scratch(0)
				vec.Logistic(p, b.State[0])
				dist.Binomial(20, 0.5).Family().AddLogDensity(logWeights, dist.Scalar(b.Row.Y[0]), dist.Scalar(20), dist.Column(p))
			},
		}
	}}
	binding, err := spec.Bind(context.Background(), filters.Data{Y: [][]float64{{9, 12, 11, 15, 17}}}, ssm.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := smc.Run(context.Background(), binding.Problem, smc.Settings{Particles: 200})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s filter, log evidence %.0f\n", binding.Filter, result.LogEvidence)
	// Output: bootstrap filter, log evidence -13
}

func ExampleSpec_With() {
	spec, err := ssm.New("sv-leverage", filters.Data{}, nil)
	if err != nil {
		log.Fatal(err)
	}
	spec, err = spec.With(models.Changes{
		Priors: map[string]dist.Distribution{"phi": dist.Beta(20, 1.5)},
		Fixed:  map[string]float64{"rho": 0, "nu": 5},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, line := range spec.Prior.Describe() {
		fmt.Println(line)
	}
	// Output:
	// mu ~ normal(0, 2)
	// phi ~ beta(20, 1.5)
	// sigma ~ gamma(2, 4)
}

// An AR(1) seen through noise. A unit root has no stationary law, and is rejected.
func ExampleLinearGaussian() {
	prior, err := dist.NewPrior(dist.Param{Name: "phi", Prior: dist.Normal(0, 1)})
	if err != nil {
		log.Fatal(err)
	}
	one := []float64{1}
	spec := ssm.LinearGaussian(prior, []string{"x"}, 1, 0, func(theta []float64) filters.Matrices {
		return ssm.Stationary(filters.Matrices{Transition: theta, StateNoise: one, Observation: one, ObservationNoise: one})
	})
	for _, phi := range []float64{0, 1} {
		result, err := filters.Run(context.Background(), spec.Model([]float64{phi}), filters.Data{Y: [][]float64{{0, 2}}}, filters.Settings{})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.4f\n", result.LogLikelihood)
	}
	// Output:
	// -3.5310
	// -Inf
}
