package moves

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/vec"
)

// Conditional replaces some elements of theta, which is on the user's scale, by an exact draw given the rest.
//
// power(row) is the power to which that row's likelihood is raised: 1 for a posterior, the temperature in a tempered
// stage, and 0 for a row that a sequential run has not reached. The prior is never tempered.
type Conditional func(theta []float64, power func(row int) float64, rng *vec.Rand)

// Gibbs draws from each exact conditional once a step, and then evaluates the target once. Goroutines share the
// conditionals. For parameters that have none, put it in a [Cycle] with a [Block].
type Gibbs struct {
	Name         string
	Conditionals []Conditional
	// Shuffle takes the conditionals in a fresh random order at each step.
	Shuffle bool
	// Tempered promises that the conditionals honour power. A conditional of the posterior is wrong at any other
	// temperature, so without this promise the kernel refuses the stages of sequential Monte Carlo.
	Tempered bool
}

// Traits implements [Kernel].
func (g Gibbs) Traits() Traits { return Traits{Name: cmp.Or(g.Name, "gibbs")} }

func (g Gibbs) check(target *Target) error {
	switch {
	case len(g.Conditionals) == 0 || slices.ContainsFunc(g.Conditionals, func(c Conditional) bool { return c == nil }):
		return errors.New("it needs at least one conditional, and none may be nil")
	case target.Noisy || target.held:
		return errors.New("no conditional is exact when the likelihood is only estimated")
	case target.Power != nil && !g.Tempered:
		return errors.New("its conditionals are those of the posterior, which are wrong for a tempered stage: " +
			"raise each row's likelihood to power(row) in them and set Tempered, or run chains instead")
	}
	return nil
}

// Bind implements [Kernel].
func (g Gibbs) Bind(env Env) (Step, error) {
	if err := g.check(env.Target); err != nil {
		return nil, err
	}
	scale, err := newUserScale(env)
	if err != nil {
		return nil, err
	}
	order, proposal := slices.Clone(g.Conditionals), env.Target.newPoint()
	return func(p *Point, rng *vec.Rand) Outcome {
		if g.Shuffle {
			for i, conditional := range g.Conditionals {
				j := rng.IntN(i + 1)
				order[i] = order[j]
				order[j] = conditional
			}
		}
		theta := scale.enter(p.X)
		for _, conditional := range order {
			conditional(theta, scale.power, rng)
		}
		scale.leave(proposal.X, p.X, rng)
		env.Target.Evaluate(proposal)
		if math.IsInf(proposal.LogDensity, -1) {
			// An exact draw lands here only by rounding. Counting it as capped gets a wrong conditional reported.
			return Outcome{Capped: true}
		}
		p.Set(proposal)
		return Outcome{Acceptance: 1}
	}, nil
}

// userScale carries a point to the user's scale and back.
type userScale struct {
	target            *Target
	power             func(row int) float64
	theta, start, was []float64
}

func newUserScale(env Env) (*userScale, error) {
	if env.confined {
		return nil, errors.New("its functions see all the parameters, so it cannot be put in a Block")
	}
	d := env.Target.Dim
	s := &userScale{env.Target, env.Target.Power, make([]float64, d), make([]float64, d), make([]float64, d)}
	if s.power == nil {
		s.power = func(int) float64 { return 1 }
	}
	return s, nil
}

func convert(by func(dst, src []float64), dst, src []float64) {
	if by == nil {
		copy(dst, src)
	} else {
		by(dst, src)
	}
}

// enter returns x on the user's scale, in storage that the next call reuses.
func (s *userScale) enter(x []float64) []float64 {
	convert(s.target.Constrain, s.theta, x)
	for _, j := range s.target.Integers {
		s.theta[j] = math.Floor(x[j])
	}
	copy(s.start, s.theta)
	return s.theta
}

// leave stores the changed parameters in y. What has not changed keeps its bits, which a round trip would not.
func (s *userScale) leave(y, x []float64, rng *vec.Rand) {
	convert(s.target.Unconstrain, s.was, s.start)
	convert(s.target.Unconstrain, y, s.theta)
	for j := range y {
		if y[j] == s.was[j] {
			y[j] = x[j]
		}
	}
	for _, j := range s.target.Integers {
		y[j] = withinUnit(math.Floor(y[j]), rng)
	}
}
