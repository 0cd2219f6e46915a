package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// Snooker is directional Metropolis with ρ = -1: it moves along the line through x and another particle.
type Snooker struct{}

// Traits implements [Kernel].
func (Snooker) Traits() Traits { return Traits{Name: "snooker", AllowsNoise: true} }

// Bind implements [Kernel].
func (Snooker) Bind(env Env) (Step, error) {
	if env.Others == nil {
		return nil, errNoOthers
	}
	return seeking(walkAcceptanceOnLine(env.Target), snooker(env).step(env.Target)), nil
}

// snooker draws v = (anchor, r), with r such that the length of the step is Gaussian in whitened units.
func snooker(env Env) Generalised {
	d, shape, size := env.Target.Dim, env.Others.ellipse(), 2*env.Scale
	z, offset := make([]float64, d), make([]float64, d)
	precision := func(anchor, x []float64) float64 {
		vec.Sub(offset, anchor, x)
		vec.MatVec(z, shape.inverse, offset)
		return math.Sqrt(vec.Dot(z, z)) / size
	}
	return Generalised{
		Size: d + 1,
		Draw: func(v, x []float64, rng *vec.Rand) {
			env.Others.near(v[:d], z, rng)
			v[d] = rng.Normal() / precision(v[:d], x)
		},
		LogDensity: func(v, x []float64) float64 {
			k := precision(v[:d], x)
			return math.Log(k) - k*k*v[d]*v[d]/2
		},
		Map: alongLine(-1),
	}
}

// near stores a point close to one of the particles in dst.
// The jitter parts it from a chain that is still where its own history left it, and lets a few particles span the space.
func (s *Summary) near(dst, scratch []float64, rng *vec.Rand) {
	const jitter = 0.1
	s.direction(dst, scratch, rng)
	vec.AddScaled(dst, s.Pick(rng), jitter, dst)
}

// walkAcceptanceOnLine is the best acceptance rate of a step in one dimension.
func walkAcceptanceOnLine(target *Target) float64 {
	return walkAcceptance(&Target{Dim: 1, Noisy: target.Noisy})
}
