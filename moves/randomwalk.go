package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// RandomWalk is Metropolis with Gaussian steps shaped like the other particles. Its scale adapts by Robbins-Monro.
// On a noisy target it is pseudo-marginal Metropolis.
type RandomWalk struct{}

// Traits implements [Kernel].
func (RandomWalk) Traits() Traits { return Traits{Name: "random-walk", AllowsNoise: true} }

// Bind implements [Kernel].
func (RandomWalk) Bind(env Env) (Step, error) {
	if env.Others == nil {
		return nil, errNoOthers
	}
	walk := Generalised{Size: env.Target.Dim, Draw: gaussianStep(env), Map: translate}
	return seeking(walkAcceptance(env.Target), walk.step(env.Target)), nil
}

// gaussianStep draws steps of the size that is best for a Gaussian target, times env.Scale.
func gaussianStep(env Env) func(v, x []float64, rng *vec.Rand) {
	shape, z := env.Others.ellipse(), make([]float64, env.Target.Dim)
	size := env.Scale * 2.38 / math.Sqrt(float64(len(z)))
	return func(v, _ []float64, rng *vec.Rand) {
		rng.Normals(z)
		vec.Affine(z, z, size, 0)
		shape.stretch(v, z)
	}
}

// walkAcceptance is the most efficient acceptance rate: 0.44 in one dimension, falling to 0.234,
// and about half of that when the log density carries noise of variance 1.
func walkAcceptance(target *Target) float64 {
	rate := 0.234 + 0.206/float64(target.Dim)
	if target.Noisy {
		return rate / 2
	}
	return rate
}
