package moves

import (
	"errors"
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// Kernel describes a Markov transition. It holds settings only, so one value serves any number of goroutines.
type Kernel interface {
	Traits() Traits
	// Bind returns the transition for one goroutine, with its own scratch space.
	Bind(env Env) (Step, error)
}

// Traits is what a sampler must know about a kernel before it starts.
type Traits struct {
	Name string
	// AllowsNoise says that the kernel stays valid when the density is only estimated.
	AllowsNoise bool
	// UsesGradient says that the kernel needs Target.Gradient, or finite differences in its place.
	UsesGradient bool
	// HoldsNoise says that the kernel compares estimates that share random numbers,
	// so the estimator should be as continuous as it can be.
	HoldsNoise bool
	// MaxScale bounds Env.Scale. The default is 1000.
	MaxScale float64
}

// Env is all that a kernel may depend on. None of it changes while the bound step is in use.
type Env struct {
	Target *Target
	// Others summarises particles that stand still and that the moving point took no part in. It may be nil.
	Others *Summary
	// Scale multiplies the kernel's step size. It starts at 1 and follows Outcome.Nudge while a sampler adapts.
	Scale float64

	mover *Mover
	slot  int
	// confined says that Target has only some of the user's parameters.
	confined bool
}

// Step moves p in place. p must have been evaluated, and have a finite density.
type Step func(p *Point, rng *vec.Rand) Outcome

// Outcome reports on one step.
type Outcome struct {
	// Acceptance is the probability with which the step was going to move.
	Acceptance float64
	// Nudge, between -1 and 1, asks for a larger Env.Scale when positive. Tuning brings its mean to zero.
	Nudge float64
	// Capped says that a loop hit its bound. The step is valid all the same.
	Capped bool
}

// composite is a kernel made of others, each of which is tuned and tallied in a slot of its own.
type composite interface {
	parts() []Kernel
}

var errNoOthers = errors.New("it needs a summary of other particles")

// accept makes the Metropolis test of a log ratio. NaN rejects.
func accept(logRatio float64, rng *vec.Rand) (probability float64, accepted bool) {
	if logRatio >= 0 {
		return 1, true
	}
	if math.IsNaN(logRatio) {
		return 0, false
	}
	probability = math.Exp(logRatio)
	return probability, rng.Float64() < probability
}

// seeking makes a step ask for the scale at which its mean acceptance is the given one.
func seeking(acceptance float64, step Step) Step {
	return func(p *Point, rng *vec.Rand) Outcome {
		outcome := step(p, rng)
		outcome.Nudge = outcome.Acceptance - acceptance
		return outcome
	}
}
