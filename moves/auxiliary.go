package moves

import (
	"cmp"
	"errors"
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// Auxiliary is the auxiliary variables method. A step draws one height under each factor of the density, then moves
// each coordinate in turn uniformly among the values that keep every factor above its height.
//
// Whatever the factors leave of the target, such as the prior, is one more factor with a height of its own. So any
// positive factors are valid, and with none this is slice sampling under one height for the whole sweep.
type Auxiliary struct {
	Name string
	// Factors is their number.
	Factors int
	// LogFactors stores the log of each factor in dst. theta, which it must not change, and power are as in a [Conditional].
	LogFactors func(dst, theta []float64, power func(row int) float64)
}

// Traits implements [Kernel].
func (a Auxiliary) Traits() Traits { return Traits{Name: cmp.Or(a.Name, "auxiliary")} }

// Bind implements [Kernel].
func (a Auxiliary) Bind(env Env) (Step, error) {
	if a.Factors < 0 || (a.Factors > 0) != (a.LogFactors != nil) {
		return nil, errors.New("it needs either both or neither of LogFactors and a positive number of Factors")
	}
	scale, err := newUserScale(env)
	if err != nil {
		return nil, err
	}
	logs, levels := make([]float64, a.Factors+1), make([]float64, a.Factors+1)
	split := func(p *Point) {
		if a.Factors > 0 {
			a.LogFactors(logs[1:], scale.enter(p.X), scale.power)
		}
		logs[0] = p.LogDensity - vec.Sum(logs[1:])
	}
	l, setAxis := newLine(env.Target), coordinateAxes(env)
	l.level = -math.MaxFloat64
	inside := func(r float64) bool {
		if !l.inside(r) {
			return false
		}
		split(l.proposal)
		vec.Sub(logs, levels, logs)
		return vec.Largest(logs) <= 0
	}
	steps := make([]Step, env.Target.Dim)
	for j := range steps {
		steps[j] = func(_ *Point, rng *vec.Rand) Outcome {
			setAxis(l.direction, j)
			return l.sampleWhere(inside, 3*env.Scale, rng)
		}
	}
	sweep := inTurn(steps...)
	return func(p *Point, rng *vec.Rand) Outcome {
		split(p)
		rng.Uniforms(levels)
		vec.Log(levels, levels)
		vec.Add(levels, levels, logs)
		l.origin, l.proposal.Noise = p, p.Noise
		return sweep(p, rng)
	}, nil
}
