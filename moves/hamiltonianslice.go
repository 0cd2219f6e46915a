package moves

import "github.com/tempera-smc/tempera/vec"

// HamiltonianSlice samples the slice along the exact Hamiltonian orbit of an ellipse fitted to the other particles.
// It needs no gradient. By default the ellipse is a Student-t, or one of a mixture where the particles fall into groups.
type HamiltonianSlice struct {
	// Gaussian selects the paper's own form, with the particles' mean and covariance.
	// It can stick for thousands of steps in a heavy tail.
	Gaussian bool
}

// Traits implements [Kernel].
func (h HamiltonianSlice) Traits() Traits {
	if h.Gaussian {
		return Traits{Name: "hamiltonian-slice-gaussian", MaxScale: 1}
	}
	return Traits{Name: "hamiltonian-slice", MaxScale: 1}
}

// Bind implements [Kernel].
func (h HamiltonianSlice) Bind(env Env) (Step, error) {
	if env.Others == nil {
		return nil, errNoOthers
	}
	o := newOrbit(env.Target, orbitShapes(env.Others, h.Gaussian))
	return func(p *Point, rng *vec.Rand) Outcome {
		o.start(p, h.Gaussian, rng)
		return o.sample(env.Scale, rng)
	}, nil
}
