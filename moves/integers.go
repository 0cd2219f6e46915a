package moves

import (
	"math"
	"slices"

	"github.com/tempera-smc/tempera/vec"
)

// integerWalk is Metropolis on each integer coordinate in turn, by whole steps.
// A step is at least 1, so it finds a value that none of the other particles holds.
type integerWalk struct{}

func (integerWalk) Traits() Traits { return Traits{Name: "integers", AllowsNoise: true, MaxScale: 4} }

func (integerWalk) Bind(env Env) (Step, error) {
	const acceptance = 0.3
	spread := slices.Repeat([]float64{1}, env.Target.Dim)
	if env.Others != nil {
		spread = env.Others.ellipse().spread()
	}
	var steps []Step
	for _, j := range env.Target.Integers {
		size := 2 * env.Scale * spread[j]
		walk := proposing(env.Target, func(y, x []float64, rng *vec.Rand) float64 {
			copy(y, x)
			z := rng.Normal()
			y[j] = withinUnit(math.Floor(x[j])+math.Copysign(1+math.Floor(math.Abs(z)*size), z), rng)
			return 0
		})
		steps = append(steps, func(p *Point, rng *vec.Rand) Outcome {
			// The density is flat within the unit, so this needs no evaluation.
			p.X[j] = withinUnit(math.Floor(p.X[j]), rng)
			return walk(p, rng)
		})
	}
	return seeking(acceptance, inTurn(steps...)), nil
}

// withinUnit draws uniformly from the numbers whose floor is k.
func withinUnit(k float64, rng *vec.Rand) float64 {
	if x := k + rng.Float64(); x < k+1 {
		return x
	}
	return k
}

// continuous lists the coordinates that are not integers.
func (t *Target) continuous() (coordinates []int) {
	for j := range t.Dim {
		if !slices.Contains(t.Integers, j) {
			coordinates = append(coordinates, j)
		}
	}
	return coordinates
}
