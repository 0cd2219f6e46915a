package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// MALA is the Metropolis-adjusted Langevin algorithm, which is one leap of [HMC].
type MALA struct{}

// Traits implements [Kernel].
func (MALA) Traits() Traits { return Traits{Name: "mala", UsesGradient: true} }

// Bind implements [Kernel].
func (MALA) Bind(env Env) (Step, error) { return langevin(env, 0.574) }

// ParticleLangevin is [MALA] on an estimated density and score. The proposal gets fresh noise, and the reverse proposal
// is judged by the score under that noise. Where the target has no score, differences at fixed noise stand in for it.
type ParticleLangevin struct{}

// Traits implements [Kernel].
func (ParticleLangevin) Traits() Traits {
	return Traits{Name: "particle-langevin", AllowsNoise: true, UsesGradient: true, HoldsNoise: true}
}

// Bind implements [Kernel].
func (ParticleLangevin) Bind(env Env) (Step, error) {
	if !env.Target.Noisy {
		return MALA{}.Bind(env)
	}
	return langevin(env, 0.25)
}

func langevin(env Env, acceptance float64) (Step, error) {
	l, err := newLeapfrog(env)
	if err != nil {
		return nil, err
	}
	end, size := newPhase(env.Target), env.Scale*1.5*math.Pow(float64(env.Target.Dim), -1.0/6)
	return func(p *Point, rng *vec.Rand) Outcome {
		l.start(p, rng)
		return l.transition(p, end, jittered(size, rng), 1, acceptance, rng)
	}, nil
}
