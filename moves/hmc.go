package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// HMC is Hamiltonian Monte Carlo. The other particles give the mass matrix, so that a path of about a quarter turn
// ends at a nearly independent point, and the step size is tuned. A target without a gradient gets finite differences.
type HMC struct{}

// Traits implements [Kernel].
func (HMC) Traits() Traits { return Traits{Name: "hmc", UsesGradient: true} }

// Bind implements [Kernel].
func (HMC) Bind(env Env) (Step, error) {
	const mostLeaps, acceptance = 64, 0.75
	l, err := newLeapfrog(env)
	if err != nil {
		return nil, err
	}
	end, typical := newPhase(env.Target), leapSize(env)
	return func(p *Point, rng *vec.Rand) Outcome {
		l.start(p, rng)
		size := jittered(typical, rng)
		leaps := min(mostLeaps, max(1, math.Round(jittered(math.Pi/2, rng)/size)))
		return l.transition(p, end, size, int(leaps), acceptance, rng)
	}, nil
}

// leapSize keeps the error of a whole path the same in any dimension.
func leapSize(env Env) float64 { return env.Scale * 1.2 * math.Pow(float64(env.Target.Dim), -0.25) }
