package moves

import (
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// gradientCost is what a gradient is reckoned to cost, in evaluations.
const gradientCost = 2

// Mover applies a kernel on one goroutine and keeps count of how each of its parts does.
type Mover struct {
	step    Step
	tuning  Tuning
	tallies Tallies
	calls   int64
}

// NewMover binds a kernel to a target. A nil tuning means the kernel's defaults.
// If the target has integer coordinates, each step ends with a move of their own.
func NewMover(kernel Kernel, target *Target, others *Summary, tuning Tuning) (*Mover, error) {
	if err := Check(kernel, target); err != nil {
		return nil, err
	}
	if others != nil && others.dim != target.Dim {
		return nil, fmt.Errorf("the other particles have %d coordinates and the target has %d", others.dim, target.Dim)
	}
	slots := len(slotted(kernel))
	if len(tuning) == 0 {
		tuning = make(Tuning, slots)
	}
	if len(tuning) != slots {
		return nil, fmt.Errorf("the tuning was made for another kernel than %s", kernel.Traits().Name)
	}
	m := &Mover{tuning: tuning, tallies: make(Tallies, slots)}
	env := Env{Target: m.counting(target), Others: others, mover: m}
	var err error
	if m.step, err = env.bind(kernel); err != nil {
		return nil, err
	}
	if len(target.Integers) > 0 {
		env.slot = slots - 1
		integers, err := env.bind(integerWalk{})
		if err != nil {
			return nil, err
		}
		m.step = inTurn(m.step, integers)
	}
	return m, nil
}

// Move takes one step. A point of zero density stays where it is.
func (m *Mover) Move(p *Point, rng *vec.Rand) {
	if p.LogDensity > math.Inf(-1) {
		m.step(p, rng)
	}
}

// Collect adds the counts since the last call to total, which may be nil, and returns it.
func (m *Mover) Collect(total Tallies) Tallies {
	total = total.Add(m.tallies)
	clear(m.tallies)
	return total
}

func (m *Mover) counting(target *Target) *Target {
	counted := *target
	counted.Evaluate = func(p *Point) {
		m.calls++
		target.Evaluate(p)
	}
	if target.Gradient != nil {
		counted.Gradient = func(grad []float64, p *Point) {
			m.calls += gradientCost
			target.Gradient(grad, p)
		}
	}
	return &counted
}

// slotted lists all that a Mover runs. A kernel's place in the list is its slot.
func slotted(kernel Kernel) []Kernel { return append(flatten(kernel), integerWalk{}) }

// flatten lists a kernel and its parts, each before its own parts.
func flatten(kernel Kernel) []Kernel {
	list := []Kernel{kernel}
	if c, ok := kernel.(composite); ok {
		for _, part := range c.parts() {
			list = append(list, flatten(part)...)
		}
	}
	return list
}

// part returns the environment of the i-th part of the composite that e belongs to.
func (e Env) part(c composite, i int) Env {
	e.slot++
	for _, earlier := range c.parts()[:i] {
		e.slot += len(flatten(earlier))
	}
	return e
}

// dial is the tuning of e's slot.
func (e Env) dial() Dial {
	if e.mover == nil {
		return Dial{}
	}
	return e.mover.tuning[e.slot]
}

// bind binds the kernel that owns e's slot, with that slot's scale and tally.
func (e Env) bind(kernel Kernel) (Step, error) {
	e.Scale = math.Exp(e.dial().LogScale)
	if _, ok := kernel.(composite); ok {
		return kernel.Bind(e)
	}
	step, err := e.bindElementary(kernel)
	if err != nil {
		return nil, fmt.Errorf("the %s move: %w", kernel.Traits().Name, err)
	}
	if e.mover == nil {
		return step, nil
	}
	return e.tallied(step), nil
}

// bindElementary keeps a gradient kernel off the integer coordinates, along which the density is a staircase.
func (e Env) bindElementary(kernel Kernel) (Step, error) {
	// The kernel has one slot, even if it binds composites of its own.
	e.mover = nil
	if !kernel.Traits().UsesGradient || len(e.Target.Integers) == 0 {
		return kernel.Bind(e)
	}
	if continuous := e.Target.continuous(); len(continuous) > 0 {
		return e.onBlock(continuous, kernel.Bind)
	}
	return inTurn(), nil
}

// leastNoisyScale is where tuning stops shrinking steps on a noisy target.
// Noise alone can hold the acceptance rate below its goal, and then shorter steps only lose ground.
const leastNoisyScale = 0.15

func (e Env) tallied(step Step) Step {
	mover, tally := e.mover, &e.mover.tallies[e.slot]
	start := make([]float64, e.Target.Dim)
	return func(p *Point, rng *vec.Rand) Outcome {
		copy(start, p.X)
		logDensity, calls := p.LogDensity, mover.calls
		outcome := step(p, rng)
		if e.Target.Noisy && e.Scale < leastNoisyScale {
			outcome.Nudge = max(outcome.Nudge, 0)
		}
		tally.record(outcome, mover.calls-calls)
		if e.Others != nil {
			// Both distances average about 1 between independent draws from a Gaussian.
			rise := p.LogDensity - logDensity
			tally.Travel += toFixed(e.Others.distance(start, p.X))
			tally.Climb += toFixed(min(rise*rise/float64(len(start)), farthest))
		}
		return outcome
	}
}
