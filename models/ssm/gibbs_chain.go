package ssm

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// A chain is one run of particle Gibbs.
type chain struct {
	run    *gibbs
	rng    *vec.Rand
	point  moves.Point
	theta  []float64
	path   [][]float64
	tuning moves.Tuning

	// draws holds one sweep in thin, which doubles so that the memory stays bounded.
	draws        [][]float64
	sweeps, thin int
}

func (g *gibbs) newChain(number int, theta []float64) *chain {
	c := &chain{run: g, rng: vec.NewRand(vec.Derive(g.Seed, streamChains, uint64(number))), theta: slices.Clone(theta), thin: 1}
	c.point.X = make([]float64, len(theta))
	g.spec.Prior.Unconstrain(c.point.X, theta)
	return c
}

// advance makes some sweeps with a fixed kernel, and then adapts it with the given gain.
func (c *chain) advance(ctx context.Context, f *filters.Filter, sweeps int, gain float64) error {
	g := c.run
	given := models.Problem{Prior: g.spec.Prior, Likelihood: models.Likelihood{Evaluate: func(ctx context.Context, q models.Query) (float64, error) {
		return f.PathDensity(ctx, g.spec.Model(q.Theta), g.data, c.path)
	}}}
	evaluator := given.NewEvaluator(ctx, models.Stage{Temperature: 1})
	target := evaluator.Target()
	mover, err := moves.NewMover(g.Kernel, target, g.others, c.tuning)
	if err != nil {
		return err
	}
	for range sweeps {
		if err := c.drawPath(ctx, f); err != nil {
			return g.failedAt(c.theta, err)
		}
		target.Evaluate(&c.point)
		for range c.theta {
			mover.Move(&c.point, c.rng)
		}
		if err := evaluator.Err(); err != nil {
			return err
		}
		if math.IsInf(c.point.LogDensity, -1) {
			return g.failedAt(c.theta, errors.New("the model's densities give zero to a path that it drew itself"))
		}
		g.spec.Prior.Constrain(c.theta, c.point.X)
		c.keep()
	}
	if gain > 0 {
		c.tuning = c.tuning.Adapt(g.Kernel, mover.Collect(nil), gain)
	}
	return nil
}

func (c *chain) drawPath(ctx context.Context, f *filters.Filter) (err error) {
	g := c.run
	settings := filters.Settings{Particles: g.Particles, Noise: particles.NewNoise(c.rng.Uint64()), Workers: 1}
	if c.path == nil {
		// With no path to hold on to, a small filter might lose every particle.
		settings.Particles = max(g.Particles, min(1000, mostFiltered/g.historyPerParticle()/g.Chains))
	}
	c.path, err = f.Conditional(ctx, g.spec.Model(c.theta), g.data, settings, c.path)
	return err
}

func (c *chain) keep() {
	if c.sweeps++; c.sweeps%c.thin != 0 {
		return
	}
	// Several draws to each effective one lose next to nothing.
	if c.draws = append(c.draws, slices.Clone(c.theta)); len(c.draws)/16 < max(c.run.ESS/c.run.Chains, 100) {
		return
	}
	for i := range len(c.draws) / 2 {
		c.draws[i] = c.draws[2*i+1]
	}
	c.draws, c.sweeps, c.thin = c.draws[:len(c.draws)/2], 0, 2*c.thin
}
