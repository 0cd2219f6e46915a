package particles_test

import (
	"fmt"
	"log"
	"math"

	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

func Example() {
	x := []float64{10, 20, 30, 40}
	weights := make([]float64, len(x))
	_, ess := particles.Normalise(weights, []float64{math.Log(2), 0, math.Inf(-1), 0})
	mean, _ := particles.Moments(x, weights)
	fmt.Printf("ESS %.2f, mean %.0f, upper decile %v\n", ess, mean, particles.Quantiles(x, weights, 0.9))

	ancestors := make([]int, len(x))
	if err := particles.Resample(ancestors, weights, particles.Systematic, vec.NewRand(1)); err != nil {
		log.Fatal(err)
	}
	fmt.Println(ancestors)
	// Output:
	// ESS 2.67, mean 20, upper decile [40]
	// [0 0 1 3]
}

func ExampleNoise_Refresh() {
	noise := particles.NewNoise(1)
	renewed := noise.Refresh(10, 20, 2)
	fmt.Println(renewed.Seed(9) == noise.Seed(9), renewed.Seed(10) == noise.Seed(10), renewed.Seed(20) == noise.Seed(20))
	// Output: true false true
}
