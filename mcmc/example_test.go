package mcmc_test

import (
	"context"
	"fmt"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/mcmc"
	"github.com/tempera-smc/tempera/models"
)

// Seven heads in ten tosses, under a uniform prior: the mean is 8/12 and the evidence 1/11.
func ExampleRun() {
	prior, _ := dist.NewPrior(dist.Param{Name: "p", Prior: dist.Uniform(0, 1)})
	likelihood := models.Exact(func(theta []float64) float64 { return dist.Binomial(10, theta[0]).LogDensity(7) })
	result, err := mcmc.Run(context.Background(), models.Problem{Prior: prior, Likelihood: likelihood}, mcmc.Settings{})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("mean %.1f, log evidence %.1f\n", result.Parameters[0].Mean, result.LogEvidence)
	fmt.Println(result.Diagnostics[0].BulkESS >= 2000, result.Warnings)
	// Output:
	// mean 0.7, log evidence -2.4
	// true []
}
