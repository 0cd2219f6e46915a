package moves

import "github.com/tempera-smc/tempera/vec"

// Correlated is the correlated pseudo-marginal random walk. A proposal renews the noise of a random share of the rows,
// up to half, and keeps the rest, so most of the error cancels from the ratio of the two estimates.
// Noise that is all of a piece is renewed at one step in four.
type Correlated struct{}

// Traits implements [Kernel].
func (Correlated) Traits() Traits {
	return Traits{Name: "correlated-pseudo-marginal", AllowsNoise: true, HoldsNoise: true}
}

// Bind implements [Kernel].
func (Correlated) Bind(env Env) (Step, error) {
	if env.Others == nil {
		return nil, errNoOthers
	}
	target, draw := env.Target, gaussianStep(env)
	proposal := target.newPoint()
	return seeking(walkAcceptance(target), func(p *Point, rng *vec.Rand) Outcome {
		draw(proposal.X, p.X, rng)
		vec.Add(proposal.X, proposal.X, p.X)
		proposal.Noise = p.Noise
		if target.Noisy && (target.Rows > 1 || rng.IntN(4) == 0) {
			proposal.Noise = refreshShare(p.Noise, target.Rows, rng.Float64()/2, rng)
		}
		target.Evaluate(proposal)
		return decide(p, proposal, 0, rng)
	}), nil
}
