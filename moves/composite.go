package moves

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/vec"
)

// Cycle takes one step of each kernel in turn. Each is tuned on its own. A nil kernel is [Auto].
type Cycle []Kernel

func (c Cycle) parts() []Kernel { return orAuto(c...) }

// Traits implements [Kernel].
func (c Cycle) Traits() Traits { return joinTraits("cycle", c) }

// Bind implements [Kernel].
func (c Cycle) Bind(env Env) (Step, error) {
	steps, err := env.bindParts(c)
	if err != nil {
		return nil, err
	}
	return inTurn(steps...), nil
}

// Mixture takes one step of a kernel chosen at random. Each is tuned on its own. A nil kernel is [Auto].
type Mixture struct {
	Kernels []Kernel
	// Weights need not sum to 1. Nil means equal weights.
	Weights []float64
}

func (m Mixture) parts() []Kernel { return orAuto(m.Kernels...) }

// Traits implements [Kernel].
func (m Mixture) Traits() Traits {
	return joinTraits("mixture"+suffix(m.Weights != nil, fmt.Sprint(m.Weights)), m)
}

// Bind implements [Kernel].
func (m Mixture) Bind(env Env) (Step, error) {
	steps, err := env.bindParts(m)
	if err != nil {
		return nil, err
	}
	weights := m.Weights
	if weights == nil {
		weights = slices.Repeat([]float64{1}, len(steps))
	}
	if total := vec.Sum(weights); len(weights) != len(steps) || slices.Min(weights) < 0 || !(total > 0) || math.IsInf(total, 0) {
		return nil, fmt.Errorf("a mixture of %d moves needs as many finite weights, none negative and not all zero, not %v", len(steps), weights)
	}
	chances := normalised(weights)
	return func(p *Point, rng *vec.Rand) Outcome { return steps[choose(chances, rng)](p, rng) }, nil
}

func orAuto(kernels ...Kernel) []Kernel {
	kernels = slices.Clone(kernels)
	for i, kernel := range kernels {
		if kernel == nil {
			kernels[i] = Auto{}
		}
	}
	return kernels
}

// joinTraits describes a composite that runs all of its parts on the target as it is.
func joinTraits(head string, c composite) Traits {
	joined := Traits{AllowsNoise: true}
	var names []string
	for _, part := range c.parts() {
		traits := part.Traits()
		names = append(names, traits.Name)
		joined.AllowsNoise = joined.AllowsNoise && traits.AllowsNoise
		joined.UsesGradient = joined.UsesGradient || traits.UsesGradient
		joined.HoldsNoise = joined.HoldsNoise || traits.HoldsNoise
	}
	joined.Name = head + "(" + strings.Join(names, ",") + ")"
	return joined
}

func (e Env) bindParts(c composite) ([]Step, error) {
	parts := c.parts()
	if len(parts) == 0 {
		return nil, errors.New("a cycle or a mixture needs at least one move")
	}
	steps := make([]Step, len(parts))
	for i, part := range parts {
		var err error
		if steps[i], err = e.part(c, i).bind(part); err != nil {
			return nil, err
		}
	}
	return steps, nil
}

// inTurn joins steps into one, whose outcome is their mean.
func inTurn(steps ...Step) Step {
	share := 1 / float64(len(steps))
	return func(p *Point, rng *vec.Rand) (mean Outcome) {
		for _, step := range steps {
			outcome := step(p, rng)
			mean.Acceptance += share * outcome.Acceptance
			mean.Nudge += share * outcome.Nudge
			mean.Capped = mean.Capped || outcome.Capped
		}
		return mean
	}
}
