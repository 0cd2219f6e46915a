package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// DirectionalSlice samples the slice along the line through x that is parallel to the difference of two other
// particles. It needs no covariance, and is as efficient under any affine change of coordinates.
type DirectionalSlice struct {
	brief bool
}

// Traits implements [Kernel].
func (DirectionalSlice) Traits() Traits { return Traits{Name: "directional-slice"} }

// Bind implements [Kernel].
func (d DirectionalSlice) Bind(env Env) (Step, error) {
	if env.Others == nil {
		return nil, errNoOthers
	}
	// A bracket this wide can hold the whole difference, which is the step from one mode to another.
	const leapWidth, leapChance = 3, 0.1
	l, scratch := newLine(env.Target), make([]float64, env.Target.Dim)
	if d.brief {
		l.reach = briefExpansions
	}
	width := env.Scale * 3 / math.Sqrt(float64(env.Target.Dim))
	return func(p *Point, rng *vec.Rand) Outcome {
		env.Others.direction(l.direction, scratch, rng)
		if rng.Float64() < leapChance {
			outcome := l.sample(p, leapWidth, rng)
			outcome.Nudge = 0
			return outcome
		}
		return l.sample(p, width, rng)
	}, nil
}
