package moves

import (
	"math/bits"

	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// HeldNoise makes any kernel pseudo-marginal (Murray and Graham 2016). It updates the estimator's random numbers in a
// step of their own, then runs the kernel with them held fixed, which makes the estimate an ordinary density.
type HeldNoise struct {
	// Kernel defaults to [Auto].
	Kernel Kernel
}

func (h HeldNoise) parts() []Kernel { return orAuto(noiseRefresh{}, h.Kernel) }

// Traits implements [Kernel].
func (h HeldNoise) Traits() Traits {
	traits := h.parts()[1].Traits()
	switch traits.Name {
	case "directional-slice", "elliptical-slice", "slice":
		traits.Name = "pseudo-" + traits.Name
	default:
		traits.Name = "held-noise(" + traits.Name + ")"
	}
	traits.AllowsNoise, traits.HoldsNoise = true, true
	return traits
}

// Bind implements [Kernel].
func (h HeldNoise) Bind(env Env) (Step, error) {
	inner := env.part(h, 1)
	if !env.Target.Noisy {
		return inner.bind(h.parts()[1])
	}
	refresh, err := env.part(h, 0).bind(noiseRefresh{})
	if err != nil {
		return nil, err
	}
	var noise particles.Noise
	inner.Target = env.Target.holding(&noise)
	step, err := inner.bind(h.parts()[1])
	if err != nil {
		return nil, err
	}
	return func(p *Point, rng *vec.Rand) Outcome {
		refresh(p, rng)
		noise = p.Noise
		return step(p, rng)
	}, nil
}

// holding is t at the given noise, as an exact target.
func (t *Target) holding(noise *particles.Noise) *Target {
	exact := *t
	exact.Noisy, exact.held = false, true
	exact.Evaluate = func(p *Point) {
		p.Noise = *noise
		t.Evaluate(p)
	}
	if t.Gradient != nil {
		exact.Gradient = func(grad []float64, p *Point) {
			p.Noise = *noise
			t.Gradient(grad, p)
		}
	}
	return &exact
}

// noiseRefresh is Metropolis on the noise alone. Its scale is the share of the rows that it renews.
type noiseRefresh struct{}

func (noiseRefresh) Traits() Traits { return Traits{Name: "noise", AllowsNoise: true, MaxScale: 1} }

func (noiseRefresh) Bind(env Env) (Step, error) {
	const acceptance = 0.3
	proposal := env.Target.newPoint()
	return seeking(acceptance, func(p *Point, rng *vec.Rand) Outcome {
		copy(proposal.X, p.X)
		proposal.Noise = refreshShare(p.Noise, env.Target.Rows, env.Scale, rng)
		env.Target.Evaluate(proposal)
		return decide(p, proposal, 0, rng)
	}), nil
}

// refreshShare renews a run of about that share of the rows, which wraps round so that every row is as likely.
//
// Runs start and end at multiples of a power of two, so a Noise never holds more than mostPieces spans from them,
// even while the rows grow in number.
func refreshShare(noise particles.Noise, rows int, share float64, rng *vec.Rand) particles.Noise {
	const mostPieces = 16
	length := 1 << bits.Len(uint(max(rows-1, 0)/mostPieces))
	pieces := (rows + length - 1) / length
	count := max(1, int(share*float64(pieces)+rng.Float64()))
	if count >= pieces {
		return freshNoise(rng)
	}
	first, seed := rng.IntN(pieces), rng.Uint64()
	if first+count < pieces {
		return noise.Refresh(first*length, (first+count)*length, seed)
	}
	return noise.Refresh(first*length, -1, seed).Refresh(0, (first+count-pieces)*length, seed)
}
