// First fits a normal mean and standard deviation to five numbers.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/smc"
)

func main() {
	prior, err := dist.NewPrior(dist.Param{Name: "mu", Prior: dist.Normal(0, 10)}, dist.Param{Name: "sigma", Prior: dist.HalfNormal(2)})
	if err != nil {
		log.Fatal(err)
	}
	likelihood := models.Exact(func(theta []float64) (sum float64) {
		law := dist.Normal(theta[0], theta[1])
		for _, y := range []float64{2.1, 3.4, 1.9, 2.8, 3.0} {
			sum += law.LogDensity(y)
		}
		return sum
	})
	result, err := smc.Run(context.Background(), models.Problem{Prior: prior, Likelihood: likelihood}, smc.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("mu %.2f, log evidence %.3f ± %.3f\n", result.Parameters[0].Mean, result.LogEvidence, result.LogEvidenceSE)
}
