package moves

import "github.com/tempera-smc/tempera/vec"

// funnelSlice samples the slice along a funnel's axis: it changes the coordinate that drives the spread of others,
// and scales those with it. It alone goes deeper into the neck than any particle has been.
type funnelSlice struct{}

func (funnelSlice) Traits() Traits { return Traits{Name: "funnel-slice"} }

func (funnelSlice) Bind(env Env) (Step, error) {
	ellipses, target := env.Others.Ellipses(), env.Target
	straight, proposal, spread := make([]float64, target.Dim), target.newPoint(), ellipses.whole.spread()
	var driver int
	var level float64
	inside := func(r float64) bool {
		copy(proposal.X, straight)
		proposal.X[driver] += r
		logJacobian := ellipses.warp.restore(proposal.X)
		target.Evaluate(proposal)
		return proposal.LogDensity-logJacobian >= level
	}
	return func(p *Point, rng *vec.Rand) Outcome {
		driver = ellipses.warp[rng.IntN(len(ellipses.warp))].driver
		level = p.LogDensity - ellipses.warp.straighten(straight, p.X) + sliceDepth(rng)
		b := randomBracket(4*spread[driver], rng)
		b.stepOut(inside, briefExpansions, rng)
		_, found := b.shrink(inside, rng)
		return settle(p, proposal, found)
	}, nil
}
