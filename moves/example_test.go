package moves_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/smc"
	"github.com/tempera-smc/tempera/vec"
)

func ExampleNamed() {
	kernel, err := moves.Named("cycle(independent, nuts)")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%#v\n", kernel)
	// Output: moves.Cycle{moves.Independent{}, moves.NUTS{}}
}

// The mean of a normal sample has an exact conditional. Its standard deviation gets a slice within Gibbs.
func ExampleGibbs() {
	y := []float64{4.1, 5.3, 4.8, 5.9, 4.4, 5.5}
	prior, err := dist.NewPrior(dist.Param{Name: "mean", Prior: dist.Normal(0, 10)}, dist.Param{Name: "sd", Prior: dist.HalfNormal(1)})
	if err != nil {
		log.Fatal(err)
	}
	likelihood := models.Exact(func(theta []float64) (sum float64) {
		for _, v := range y {
			sum += dist.Normal(theta[0], theta[1]).LogDensity(v)
		}
		return sum
	})
	mean := func(theta []float64, power func(row int) float64, rng *vec.Rand) {
		precision, sum := 1/100.0, 0.0
		for row, v := range y {
			weight := power(row) / (theta[1] * theta[1])
			precision, sum = precision+weight, sum+weight*v
		}
		theta[0] = sum/precision + rng.Normal()/math.Sqrt(precision)
	}
	kernel := moves.Cycle{
		moves.Gibbs{Conditionals: []moves.Conditional{mean}, Tempered: true},
		moves.Block{Coordinates: []int{1}, Kernel: moves.Slice{}},
	}
	result, err := smc.Run(context.Background(), models.Problem{Prior: prior, Likelihood: likelihood}, smc.Settings{Kernel: kernel})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("mean %.1f\n", result.Parameters[0].Mean)
	// Output: mean 5.0
}
