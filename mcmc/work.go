package mcmc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// Work is recorded in small pieces, such as one step or one evaluation, and a piece that is cut short leaves no trace.
// So the state is whole at every moment at which the lock is free.

// budget limits the evaluations of one call of Run. The zero value is no limit.
type budget struct{ most, spentBefore int64 }

func (b budget) check(evaluations int64) error {
	if b.most > 0 && evaluations-b.spentBefore >= b.most {
		return ErrBudget
	}
	return nil
}

// inParallel calls a function for each index below n. Each goroutine gets its own from newWorker.
func (s *engine) inParallel(ctx context.Context, n int, newWorker func(context.Context) (func(i int) error, error)) error {
	var next atomic.Int64
	var overspent atomic.Bool
	goroutines, shared := errgroup.WithContext(ctx)
	for range min(n, cmp.Or(s.settings.Workers, runtime.GOMAXPROCS(0))) {
		goroutines.Go(func() (err error) {
			defer catch(&err)
			do, err := newWorker(shared)
			for i := int(next.Add(1)) - 1; i < n && err == nil; i = int(next.Add(1)) - 1 {
				err = do(i)
			}
			if errors.Is(err, ErrBudget) {
				// The others finish the step that they have paid for.
				overspent.Store(true)
				return nil
			}
			return err
		})
	}
	err := goroutines.Wait()
	switch {
	case err != nil && ctx.Err() != nil:
		return context.Cause(ctx)
	case err == nil && overspent.Load():
		return ErrBudget
	}
	return err
}

// catch turns a panic in a user's code into an error. The evaluator catches those of the likelihood itself.
func catch(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the move or the prior panicked: %v", cause)
	}
}

// commit records a piece of work, unless the model failed or the run was cancelled during it.
func (s *engine) commit(evaluator *models.Evaluator, allowance budget, record func()) error {
	if err := evaluator.Err(); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	record()
	s.Usage = evaluator.Collect(s.Usage)
	return allowance.check(s.evaluations())
}

// beginBatch sets the next round to evaluate the points.
func (s *engine) beginBatch(next phase, points []moves.Point) {
	repeats := 0
	if next == s.Phase {
		repeats = s.Batch.Repeats + 1
	}
	s.Phase, s.Batch = next, batch{points, make([]bool, len(points)), repeats}
}

// afresh gives each point its own new noise, if the likelihood has any.
func (s *engine) afresh(points []moves.Point, rng *vec.Rand) []moves.Point {
	if s.problem.Likelihood.Noisy {
		for i := range points {
			points[i].Noise = particles.NewNoise(rng.Uint64())
		}
	}
	return points
}

func (s *engine) evaluateBatch(ctx context.Context, allowance budget) error {
	if err := allowance.check(s.evaluations()); err != nil {
		return err
	}
	b := &s.Batch
	return s.inParallel(ctx, len(b.Points), func(ctx context.Context) (func(int) error, error) {
		evaluator := s.problem.NewEvaluator(ctx, s.Stage)
		target, p := evaluator.Target(), new(moves.Point)
		return func(i int) error {
			if b.Done[i] {
				return nil
			}
			*p = b.Points[i]
			target.Evaluate(p)
			return s.commit(evaluator, allowance, func() { b.Points[i], b.Done[i] = *p, true })
		}, nil
	})
}

// advanceChains takes every chain to Leg.Pause.
func (s *engine) advanceChains(ctx context.Context, allowance budget) error {
	if err := allowance.check(s.evaluations()); err != nil {
		return err
	}
	if !s.ensembleLive() {
		others, err := s.frozen()
		if err != nil {
			return err
		}
		return s.advance(ctx, allowance, 0, len(s.Chains), others)
	}
	// A run that was stopped in the second half finds nothing left to do in the first, so the order holds.
	n, middle := len(s.Chains), len(s.Chains)/2
	for _, half := range [2][4]int{{0, middle, middle, n}, {middle, n, 0, middle}} {
		others, err := moves.NewSummary(positions(s.Chains[half[2]:half[3]]), nil)
		if err == nil {
			err = s.advance(ctx, allowance, half[0], half[1], others)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// ensembleLive is false early in the warm-up, when members may still coincide.
func (s *engine) ensembleLive() bool { return s.Plan.Ensemble && s.Phase != fitting }

func (s *engine) advance(ctx context.Context, allowance budget, from, to int, others *moves.Summary) error {
	return s.inParallel(ctx, to-from, func(ctx context.Context) (func(int) error, error) {
		evaluator := s.problem.NewEvaluator(ctx, s.Stage)
		mover, err := moves.NewMover(s.settings.kernel(), evaluator.Target(), others, s.Tuning)
		p, rng, stride := &moves.Point{X: make([]float64, len(s.Names))}, vec.NewRand(0), s.stride()
		var trace []float64
		return func(i int) (err error) {
			c := &s.Chains[from+i]
			for p.Set(&c.Point); c.Steps < s.Leg.Pause && err == nil; {
				rng.Reseed(vec.Derive(s.Plan.Seed, chainStream, uint64(from+i), uint64(c.Steps)))
				end := min(c.Steps+stride, s.Leg.Pause)
				trace = trace[:0]
				for step := c.Steps + 1; step <= end; step++ {
					if mover.Move(p, rng); (step-s.Leg.Begin)%s.Leg.Thin == 0 {
						trace = append(append(trace, p.X...), p.LogDensity)
					}
				}
				err = s.commit(evaluator, allowance, func() {
					c.Point.Set(p)
					c.Steps, c.Trace, s.Tallies = end, append(c.Trace, trace...), mover.Collect(s.Tallies)
				})
			}
			return err
		}, err
	})
}

// stride is the number of steps that are recorded together. Only within a stride can a kernel reuse its last
// gradient: across strides that would make the count of calls depend on where a run was stopped.
func (s *engine) stride() int {
	if s.settings.kernel().Traits().UsesGradient {
		return 5
	}
	return 1
}

// beginLeg starts a leg of the given number of steps.
func (s *engine) beginLeg(next phase, steps, thin int) {
	now := s.Chains[0].Steps
	s.Phase, s.Batch, s.Tallies = next, batch{}, nil
	s.Leg = leg{Begin: now, Pause: now, End: now + steps, Thin: thin}
	for c := range s.Chains {
		s.Chains[c].Trace = nil
	}
	s.nextPause()
}

// nextPause sets the end of the next round, and reports false if the leg is over.
func (s *engine) nextPause() bool {
	steps := 200
	switch {
	case s.ensembleLive():
		steps = 10 // spreads the cost of fitting the other half's shape
	case s.Phase != sampling || s.problem.Likelihood.Noisy:
		steps = 20
	}
	over := s.Leg.Pause == s.Leg.End
	s.Leg.Pause = min(s.Leg.Pause+steps, s.Leg.End)
	return !over
}
