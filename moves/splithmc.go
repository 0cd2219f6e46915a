package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// splitHMC is Hamiltonian Monte Carlo that follows the fitted Gaussian's orbit exactly and takes kicks only from what
// that Gaussian misses (Shahbaba et al. 2014). A quarter turn gives a nearly independent draw in a few gradients,
// where the slices need a number of steps that grows with the dimension.
type splitHMC struct{}

func (splitHMC) Traits() Traits {
	return Traits{Name: "split-hmc", UsesGradient: true, MaxScale: 4}
}

func (splitHMC) Bind(env Env) (Step, error) {
	const mostKicks, acceptance = 32, 0.75
	target, shape, warp := env.Target, env.Others.Ellipses().whole, env.Others.Ellipses().warp
	vector := func() []float64 { return make([]float64, target.Dim) }
	z, momentum, grad, force, proposal := vector(), vector(), vector(), vector(), target.newPoint()
	rotate := func(sin, cos float64) (logJacobian float64) {
		for j, zj := range z {
			z[j], momentum[j] = zj*cos+momentum[j]*sin, momentum[j]*cos-zj*sin
		}
		shape.stretch(proposal.X, z)
		vec.Add(proposal.X, proposal.X, shape.mean)
		return warp.restore(proposal.X)
	}
	return seeking(acceptance, func(p *Point, rng *vec.Rand) Outcome {
		logJacobian := warp.straighten(force, p.X)
		shape.whiten(z, grad, force)
		rng.Normals(momentum)
		before := p.LogDensity - logJacobian - vec.Dot(momentum, momentum)/2
		duration, size := math.Pi/2*(0.8+0.4*rng.Float64()), 0.5*env.Scale*(0.7+0.6*rng.Float64())
		kicks := min(mostKicks, math.Ceil(duration/size))
		size = min(size, duration/kicks)
		sin, cos := math.Sincos(size / 2)
		rotate(sin, cos)
		for left := kicks; left > 0; left-- {
			target.Gradient(grad, proposal)
			if math.IsInf(proposal.LogDensity, -1) {
				return Outcome{}
			}
			warp.pullBack(grad, proposal.X)
			shape.pullBack(force, grad)
			vec.Add(force, force, z)
			vec.AddScaled(momentum, momentum, size, force)
			if left > 1 {
				rotate(2*sin*cos, cos*cos-sin*sin)
			}
		}
		logJacobian = rotate(sin, cos)
		target.Evaluate(proposal)
		probability, accepted := accept(proposal.LogDensity-logJacobian-vec.Dot(momentum, momentum)/2-before, rng)
		if accepted {
			p.Set(proposal)
		}
		return Outcome{Acceptance: probability}
	}), nil
}
