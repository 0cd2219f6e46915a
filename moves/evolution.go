package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// alongLine is the map of directional sampling, for v = (direction, r):
//
//	y = x + r (direction + ρ x),   w = (direction, -r / (1 + r ρ)),   |J| = |1 + r ρ|^(d-2)
func alongLine(rho float64) func(y, w, x, v []float64) float64 {
	return func(y, w, x, v []float64) float64 {
		d := len(x)
		direction, r := v[:d], v[d]
		vec.AddScaled(y, direction, rho, x)
		vec.AddScaled(y, x, r, y)
		copy(w, direction)
		w[d] = -r / (1 + r*rho)
		return float64(d-2) * math.Log(math.Abs(1+r*rho))
	}
}

// DifferentialEvolution is directional Metropolis with ρ = 0: it adds a multiple of the difference of two other
// particles (ter Braak 2006). One step in ten adds the whole difference, which leads from one mode to another.
type DifferentialEvolution struct{}

// Traits implements [Kernel].
func (DifferentialEvolution) Traits() Traits {
	return Traits{Name: "differential-evolution", AllowsNoise: true}
}

// Bind implements [Kernel].
func (DifferentialEvolution) Bind(env Env) (Step, error) {
	if env.Others == nil {
		return nil, errNoOthers
	}
	const leapChance = 0.1
	d := env.Target.Dim
	scratch := make([]float64, d)
	// A difference is as likely as its negative, so r needs no sign. Its jitter keeps the chain off a lattice.
	stepOf := func(size, jitter float64) Step {
		return Generalised{Size: d + 1, Map: alongLine(0), Draw: func(v, _ []float64, rng *vec.Rand) {
			env.Others.direction(v[:d], scratch, rng)
			v[d] = size * (1 + jitter*rng.Normal())
		}}.step(env.Target)
	}
	walk := seeking(walkAcceptance(env.Target), stepOf(env.Scale*2.38/math.Sqrt(2*float64(d)), 0.1))
	leap := stepOf(1, 1e-4)
	return func(p *Point, rng *vec.Rand) Outcome {
		if rng.Float64() < leapChance {
			return leap(p, rng)
		}
		return walk(p, rng)
	}, nil
}
