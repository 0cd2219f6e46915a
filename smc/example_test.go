package smc_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"math"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/smc"
)

// coin is seven heads in ten tosses, under a uniform prior. Its evidence is 1/11 and its posterior mean 2/3.
func coin() models.Problem {
	prior, err := dist.NewPrior(dist.Param{Name: "p", Prior: dist.Uniform(0, 1)})
	if err != nil {
		log.Fatal(err)
	}
	return models.Problem{Prior: prior, Likelihood: models.Exact(func(theta []float64) float64 {
		return dist.Binomial(10, theta[0]).LogDensity(7)
	})}
}

func ExampleRun() {
	result, err := smc.Run(context.Background(), coin(), smc.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("p is about %.1f and the evidence 1/%.0f\n", result.Parameters[0].Mean, math.Exp(-result.LogEvidence))
	// Output: p is about 0.7 and the evidence 1/11
}

func ExampleLoad() {
	sampler, err := smc.New(coin(), smc.Settings{MaxEvaluations: 3000})
	if err != nil {
		log.Fatal(err)
	}
	var saved bytes.Buffer
	if _, err := sampler.Run(context.Background()); errors.Is(err, smc.ErrBudget) {
		fmt.Println("stopped:", err)
		if err := sampler.Save(&saved); err != nil {
			log.Fatal(err)
		}
	}

	sampler, err = smc.Load(&saved, coin(), smc.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := sampler.Run(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("the evidence is 1/%.0f\n", math.Exp(-result.LogEvidence))
	// Output:
	// stopped: the budget ran out before the run was finished
	// the evidence is 1/11
}
