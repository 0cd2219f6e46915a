package vec_test

import (
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// Importance sampling: draws from a standard normal, weighted by exp(x), have mean 1.
func Example() {
	const n = 100_000
	x, weights := vec.Make(n), vec.Make(n)
	vec.NewRand(1).Normals(x)
	sum, squares := vec.ExpSums(weights, x, vec.Largest(x))
	fmt.Printf("mean %.1f, effective share %.1f\n", vec.Dot(weights, x)/sum, sum*sum/squares/n)
	// Output: mean 1.0, effective share 0.4
}

func ExampleSelect() {
	x, positive, logs := []float64{-1, 1, math.E}, vec.Make(3), vec.Make(3)
	vec.Less(positive, vec.Make(3), x)
	vec.Log(logs, x)
	vec.Select(x, positive, logs, x)
	fmt.Printf("%.3f\n", x)
	// Output: [-1.000 0.000 1.000]
}

// A stream named by its place in the work gives the same numbers on whichever goroutine draws them.
func ExampleDerive() {
	const seed, stage, particle = 1, 3, 42
	var mine, yours vec.Rand
	mine.Reseed(vec.Derive(seed, stage, particle))
	yours.Reseed(vec.Derive(seed, stage, particle))
	fmt.Println(mine.Normal() == yours.Normal())
	// Output: true
}
