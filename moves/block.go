package moves

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tempera-smc/tempera/vec"
)

// Block runs any kernel within Gibbs: on some coordinates, with the rest held where they are.
// The kernel sees a target of len(Coordinates) dimensions. Put blocks in a [Cycle] or a [Mixture] to move them all.
type Block struct {
	// Coordinates count from 0, in the prior's order.
	Coordinates []int
	// Kernel defaults to [Auto].
	Kernel Kernel
}

func (b Block) parts() []Kernel { return orAuto(b.Kernel) }

// Traits implements [Kernel].
func (b Block) Traits() Traits { return joinTraits(fmt.Sprint("block", b.Coordinates), b) }

func (b Block) check(target *Target) error {
	if len(b.Coordinates) == 0 {
		return errors.New("it has no coordinate")
	}
	for i, j := range b.Coordinates {
		if j < 0 || j >= target.Dim {
			return fmt.Errorf("coordinate %d is not among the target's 0 to %d", j, target.Dim-1)
		}
		if slices.Contains(b.Coordinates[:i], j) {
			return fmt.Errorf("coordinate %d is listed twice", j)
		}
	}
	return nil
}

// Bind implements [Kernel].
func (b Block) Bind(env Env) (Step, error) {
	if err := b.check(env.Target); err != nil {
		return nil, fmt.Errorf("the %s move: %w", b.Traits().Name, err)
	}
	return env.onBlock(b.Coordinates, func(inner Env) (Step, error) { return inner.part(b, 0).bind(b.parts()[0]) })
}

// onBlock binds a kernel to the conditional distribution of some coordinates.
func (e Env) onBlock(coordinates []int, bind func(Env) (Step, error)) (Step, error) {
	whole := e.Target.newPoint()
	e.Target, e.confined = e.Target.conditional(coordinates, whole), true
	if e.Others != nil {
		e.Others = e.Others.marginal(coordinates)
	}
	step, err := bind(e)
	if err != nil {
		return nil, err
	}
	part := e.Target.newPoint()
	return func(p *Point, rng *vec.Rand) Outcome {
		copy(whole.X, p.X)
		gather(part.X, p.X, coordinates)
		part.setVerdict(p)
		outcome := step(part, rng)
		scatter(p.X, part.X, coordinates)
		p.setVerdict(part)
		return outcome
	}, nil
}

// conditional is t as a function of some coordinates. It reads the rest from whole, which it also uses as scratch.
func (t *Target) conditional(coordinates []int, whole *Point) *Target {
	block := &Target{Dim: len(coordinates), Noisy: t.Noisy, Rows: t.Rows, Power: t.Power, held: t.held}
	for i, j := range coordinates {
		if slices.Contains(t.Integers, j) {
			block.Integers = append(block.Integers, i)
		}
	}
	embed := func(p *Point) *Point {
		scatter(whole.X, p.X, coordinates)
		whole.Noise = p.Noise
		return whole
	}
	block.Evaluate = func(p *Point) {
		t.Evaluate(embed(p))
		p.setVerdict(whole)
	}
	if t.Gradient != nil {
		wholeGrad := make([]float64, t.Dim)
		block.Gradient = func(grad []float64, p *Point) {
			t.Gradient(wholeGrad, embed(p))
			p.setVerdict(whole)
			gather(grad, wholeGrad, coordinates)
		}
	}
	return block
}

// marginal summarises some coordinates of the same particles.
func (s *Summary) marginal(coordinates []int) *Summary {
	m := &Summary{dim: len(coordinates), weights: s.weights, cumulative: s.cumulative, meanLogDensity: s.meanLogDensity}
	m.draws = slices.Collect(slices.Chunk(make([]float64, len(s.draws)*m.dim), m.dim))
	for i, x := range s.draws {
		gather(m.draws[i], x, coordinates)
	}
	m.freeze()
	return m
}

func gather(part, whole []float64, coordinates []int) {
	for i, j := range coordinates {
		part[i] = whole[j]
	}
}

func scatter(whole, part []float64, coordinates []int) {
	for i, j := range coordinates {
		whole[j] = part[i]
	}
}
