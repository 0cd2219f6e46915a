// Package movetest checks Markov kernels, and the maps and gradients that they are made from.
//
// [Check] starts from independent exact draws, so it needs no warm-up and no estimate of autocorrelation, and its
// false alarm rate is a bound that holds at any sample size.
//
// # The false alarm rate
//
// Let x be an exact draw, y where the kernel takes it, and A a set that was fixed beforehand. If the kernel keeps the
// law, P(x in A) = P(y in A), so a draw is as likely to enter A as to leave it, whether the kernel is reversible or
// not. The draws are independent. Given that n of them cross the edge of A, the number that enter is therefore
// binomial(n, 1/2), which gives an exact p-value. Check looks at m sets, all chosen from a separate sample, and objects
// if the least p-value is below FalseAlarm / m. By the union bound, a kernel that keeps the law is blamed for changing
// it with probability at most FalseAlarm.
package movetest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/vec"
)

// Case is a target that can be drawn from exactly.
type Case struct {
	Target *moves.Target
	// Draw fills p.X with an exact draw, in unconstrained space. For a noisy target it also sets p.Noise,
	// and the pair must come from the joint law, in which each noise is weighted by its estimate.
	Draw func(p *moves.Point, rng *vec.Rand)
}

// Settings control a check. The zero value is a good default.
type Settings struct {
	// Draws defaults to 20,000, which shows an error of about 0.025 in a probability. Four times as many halve that.
	Draws int
	// Steps is the number taken from each draw, over which a small error builds up. The default is 8.
	Steps int
	// FalseAlarm bounds the probability of blaming a kernel that keeps the law. The default is 1e-6.
	FalseAlarm float64
	// Still lists the coordinates that the kernel is not meant to move.
	Still []int
	Seed  uint64
}

// The ways in which a kernel can fail. The error of [Check] wraps one of them, unless the check could not be made.
var (
	ErrLaw   = errors.New("it changes the target's law")
	ErrStuck = errors.New("it hardly moves")
	ErrStale = errors.New("it leaves a point with a log density that is not the point's own")
)

// Check reports an error unless the kernel keeps the law of exact draws and really moves them: in each coordinate,
// at least one draw in twenty must pass one of nine quantiles.
//
// The kernel is tuned first, on draws of its own. Half of the draws then meet a faithful summary of other particles and
// half a distorted one, since a close fit would hide a wrong acceptance test.
func Check(ctx context.Context, kernel moves.Kernel, c Case, settings Settings) error {
	s := Settings{cmp.Or(settings.Draws, 20_000), cmp.Or(settings.Steps, 8), cmp.Or(settings.FalseAlarm, 1e-6), settings.Still, settings.Seed}
	if s.Draws < 100 || s.Steps < 1 || !(s.FalseAlarm > 0 && s.FalseAlarm < 1) {
		return errors.New("a check needs at least 100 draws, at least 1 step and a false alarm rate between 0 and 1")
	}
	if err := moves.Check(kernel, c.Target); err != nil {
		return err
	}
	if c.Draw == nil {
		return errors.New("the case has no Draw function")
	}
	rng := vec.NewRand(s.Seed)
	pilot, err := c.sample(max(1000, 20*c.Target.Dim), rng)
	if err != nil {
		return err
	}
	t := trial{Case: c, kernel: kernel, settings: s, rng: rng, crossings: newCrossings(pilot, rng)}
	for _, others := range [][]moves.Point{pilot, distorted(pilot)} {
		if err := t.run(ctx, others); err != nil {
			return err
		}
	}
	if err := cmp.Or(t.crossings.checkLaw(s.FalseAlarm), t.crossings.checkMovement(s.Still)); err != nil {
		return t.blame(err)
	}
	return nil
}

func (c Case) draw(p *moves.Point, rng *vec.Rand) error {
	c.Draw(p, rng)
	c.Target.Evaluate(p)
	if math.IsInf(p.LogDensity, 0) || math.IsNaN(p.LogDensity) {
		return fmt.Errorf("the case drew %v, where its log density is %v", p.X, p.LogDensity)
	}
	return nil
}

func (c Case) sample(n int, rng *vec.Rand) ([]moves.Point, error) {
	points := make([]moves.Point, n)
	for i := range points {
		points[i].X = make([]float64, c.Target.Dim)
		if err := c.draw(&points[i], rng); err != nil {
			return nil, err
		}
	}
	return points, nil
}

// distorted shifts a fifth of the points and stretches their coordinates unequally, which spoils centre, size and shape.
func distorted(points []moves.Point) []moves.Point {
	centre, spread := robustScales(points)
	bent := slices.Clone(points[:len(points)/5])
	for i := range bent {
		bent[i].X = make([]float64, len(centre))
		for j, x := range points[i].X {
			bent[i].X[j] = centre[j] + spread[j]/2 + (x-centre[j])*[]float64{2, 1.5}[j%2]
		}
	}
	return bent
}

type trial struct {
	Case
	kernel    moves.Kernel
	settings  Settings
	rng       *vec.Rand
	crossings *crossings
}

func (t trial) blame(err error) error {
	return fmt.Errorf("the %s move fails: %w", t.kernel.Traits().Name, err)
}

// run moves half of the draws.
func (t trial) run(ctx context.Context, others []moves.Point) error {
	mover, err := t.tune(ctx, others)
	if err != nil {
		return err
	}
	before, after := moves.Point{X: make([]float64, t.Target.Dim)}, moves.Point{X: make([]float64, t.Target.Dim)}
	for range t.settings.Draws / 2 {
		if err := cmp.Or(ctx.Err(), t.draw(&before, t.rng)); err != nil {
			return err
		}
		after.Set(&before)
		for range t.settings.Steps {
			mover.Move(&after, t.rng)
		}
		carried := after.LogDensity
		t.Target.Evaluate(&after)
		if math.IsInf(after.LogDensity, -1) {
			return t.blame(fmt.Errorf("%w: it went to %v, where the density is zero", ErrLaw, after.X))
		}
		if !(math.Abs(carried-after.LogDensity) <= 1e-9*(1+math.Abs(after.LogDensity))) {
			return t.blame(fmt.Errorf("%w: %v at %v, where the target says %v", ErrStale, carried, after.X, after.LogDensity))
		}
		t.crossings.record(&before, &after)
	}
	return nil
}

// tune adapts the kernel as a sampler would, and then freezes it.
func (t trial) tune(ctx context.Context, others []moves.Point) (*moves.Mover, error) {
	const rounds, drawsInRound = 6, 40
	summary, err := moves.NewSummary(others, nil)
	if err != nil {
		return nil, err
	}
	var tuning moves.Tuning
	p := moves.Point{X: make([]float64, t.Target.Dim)}
	for round := 0; ; round++ {
		mover, err := moves.NewMover(t.kernel, t.Target, summary, tuning)
		if err != nil || round == rounds {
			return mover, err
		}
		for range drawsInRound {
			if err := cmp.Or(ctx.Err(), t.draw(&p, t.rng)); err != nil {
				return nil, err
			}
			mover.Move(&p, t.rng)
		}
		tuning = tuning.Adapt(t.kernel, mover.Collect(nil), 0.7)
	}
}
