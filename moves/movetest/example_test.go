package movetest_test

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/moves/movetest"
	"github.com/tempera-smc/tempera/vec"
)

// A new sampler is a draw and a map. This one multiplies x by e^v, which suits a positive parameter.
func Example() {
	rescale := moves.Generalised{
		Size: 1,
		Draw: func(v, _ []float64, rng *vec.Rand) { v[0] = rng.Normal() },
		Map: func(y, w, x, v []float64) float64 {
			y[0], w[0] = x[0]*math.Exp(v[0]), -v[0]
			return v[0]
		},
	}
	gamma := movetest.Case{
		Target: moves.Density(1, func(x []float64) float64 { return 2*math.Log(x[0]) - x[0] }),
		Draw:   func(p *moves.Point, rng *vec.Rand) { p.X[0] = rng.Gamma(3) },
	}
	fmt.Println(movetest.CheckMap(rescale, gamma))
	fmt.Println(movetest.Check(context.Background(), rescale, gamma, movetest.Settings{}))

	forgetful := rescale
	forgetful.Map = func(y, w, x, v []float64) float64 { return 0 * rescale.Map(y, w, x, v) }
	err := movetest.Check(context.Background(), forgetful, gamma, movetest.Settings{})
	fmt.Println("without the Jacobian:", errors.Is(err, movetest.ErrLaw))
	// Output:
	// <nil>
	// <nil>
	// without the Jacobian: true
}
