package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// MetropolisSlice is the slice form of [RandomWalk]. It draws a height under π(x) q(v) first, then the step v uniformly
// among those that the height allows, and moves if the end of the step is above that height too.
type MetropolisSlice struct{}

// Traits implements [Kernel].
func (MetropolisSlice) Traits() Traits { return Traits{Name: "metropolis-slice", AllowsNoise: true} }

// Bind implements [Kernel].
func (MetropolisSlice) Bind(env Env) (Step, error) {
	if env.Others == nil {
		return nil, errNoOthers
	}
	target, shape := env.Target, env.Others.ellipse()
	v, proposal := make([]float64, target.Dim), target.newPoint()
	size := env.Scale * 2.38 / math.Sqrt(float64(target.Dim))
	return seeking(walkAcceptance(target), func(p *Point, rng *vec.Rand) Outcome {
		rng.Normals(v)
		level := p.LogDensity + refreshMomentum(v, sliceDepth(rng), rng)
		shape.stretch(proposal.X, v)
		vec.AddScaled(proposal.X, p.X, size, proposal.X)
		return tryOnce(target, p, proposal, level, rng)
	}), nil
}

// tryOnce moves p to the proposal if its log density, with fresh noise, reaches the level.
func tryOnce(target *Target, p, proposal *Point, level float64, rng *vec.Rand) Outcome {
	target.evaluateAfresh(proposal, rng)
	if !(proposal.LogDensity >= level) {
		return Outcome{}
	}
	p.Set(proposal)
	return Outcome{Acceptance: 1}
}
