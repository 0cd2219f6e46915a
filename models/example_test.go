package models_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/smc"
)

// Is a coin that gave 9 heads in 12 tosses fair? The exact evidence is 1/13 for any coin, and 220/4096 for a fair one.
func Example() {
	prior, err := dist.NewPrior(dist.Param{Name: "p", Prior: dist.Uniform(0, 1)})
	if err != nil {
		log.Fatal(err)
	}
	likelihood := models.Exact(func(theta []float64) float64 { return dist.Binomial(12, theta[0]).LogDensity(9) })

	free, err := smc.Run(context.Background(), models.Problem{Prior: prior, Likelihood: likelihood}, smc.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fair, err := likelihood.Evaluate(context.Background(), models.Query{Theta: []float64{0.5}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("log evidence: any coin %.1f, a fair one %.1f\n", free.LogEvidence, fair)
	// Output: log evidence: any coin -2.6, a fair one -2.9
}

func ExampleProblem_With() {
	prior, err := dist.NewPrior(dist.Param{Name: "mu", Prior: dist.Normal(0, 10)}, dist.Param{Name: "sigma", Prior: dist.HalfNormal(2)})
	if err != nil {
		log.Fatal(err)
	}
	problem := models.Problem{
		Prior:      prior,
		Likelihood: models.Exact(func(theta []float64) float64 { return dist.Normal(theta[0], theta[1]).LogDensity(2.1) }),
	}
	problem, err = problem.With(models.Changes{
		Priors: map[string]dist.Distribution{"mu": dist.Cauchy(0, 5)},
		Fixed:  map[string]float64{"sigma": 1},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(problem.Prior.Describe())
	// Output: [mu ~ cauchy(0, 5)]
}
