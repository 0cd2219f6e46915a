package smc

import (
	"context"
	"errors"
	"sort"
	"sync/atomic"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
)

// Job is one round of a run: many items of work that depend on nothing but the job, and not on each other.
// Its methods are safe for concurrent use, and give the same bits whoever does an item, however often.
type Job struct {
	engine *engine
	order  order
	items  []item
	others [2]*moves.Summary

	// limit is the count of evaluations at which to stop, or 0, and spent follows that count closely.
	limit int64
	spent atomic.Int64
	// stop ends an executor's work when the limit is reached.
	stop context.CancelCauseFunc
}

// answer is a worker's reply about some positions of a job.
type answer struct {
	Round     uint64
	Positions []int
	Items     []item
	Tallies   moves.Tallies
	Usage     models.Usage
}

func (s *engine) newJob(ask func() (order, []item), limit int64) (*Job, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	j := &Job{engine: s, limit: limit}
	j.order, j.items = ask()
	j.order.Kernel, j.order.Seed, j.order.Round = s.Plan.Kernel, s.Plan.Seed, s.Round
	j.spent.Store(s.evaluations())
	if len(s.Pending.Done) == 0 {
		s.Pending = pending{Done: make([]bool, len(j.items)), Items: emptied(s.answered, len(j.items))}
	}
	if len(s.Pending.Done) != len(j.items) {
		return nil, errors.New("the saved round does not fit the rest of the saved run")
	}
	var err error
	if s.others[0] == nil {
		s.others, err = j.order.summaries(s.settings.workers())
	}
	j.others = s.others
	return j, err
}

func (j *Job) overspent() bool { return j.limit > 0 && j.spent.Load() >= j.limit }

func (j *Job) run(ctx context.Context) error {
	for left := j.Remaining(); len(left) > 0; {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if j.overspent() {
			return ErrBudget
		}
		err := j.execute(ctx, left)
		before := len(left)
		switch left = j.Remaining(); {
		case len(left) == 0 || ctx.Err() != nil || j.overspent():
		case err != nil:
			return err
		case len(left) == before:
			return errors.New("the executor returned without doing any of the work")
		}
	}
	return nil
}

func (j *Job) execute(ctx context.Context, positions []int) error {
	executor := j.engine.settings.Executor
	if executor == nil {
		return j.executeHere(ctx, positions)
	}
	ctx, j.stop = context.WithCancelCause(ctx)
	defer j.stop(nil)
	return executor.Execute(ctx, j)
}

// queue hands out positions to goroutines, a few at a time.
type queue struct {
	positions []int
	taken     atomic.Int64
}

func (q *queue) take(count int) []int {
	end := int(q.taken.Add(int64(count)))
	return q.positions[min(end-count, len(q.positions)):min(end, len(q.positions))]
}

// executeHere spreads the positions over this process's goroutines.
// Every other one begins with the second half, so that the two halves' fits run side by side.
func (j *Job) executeHere(ctx context.Context, positions []int) error {
	workers := min(j.engine.settings.workers(), len(positions))
	chunk := max(1, min(32, len(positions)/(32*workers)))
	split := sort.Search(len(positions), func(k int) bool { return j.items[positions[k]].Half == 1 })
	halves := [2]*queue{{positions: positions[:split]}, {positions: positions[split:]}}
	return fanOut(ctx, workers, func(ctx context.Context, number int) error {
		w := newWorker(ctx, j.engine.problem, j.engine.settings.kernel(), &j.order, j.others)
		w.spend = func(evaluations int64) bool { return j.limit == 0 || j.spent.Add(evaluations) < j.limit }
		var reply answer
		for _, q := range []*queue{halves[number%2], halves[1-number%2]} {
			for mine := q.take(chunk); len(mine) > 0 && !j.overspent(); mine = q.take(chunk) {
				err := w.work(&reply, mine, func(k int) item { return j.items[mine[k]] })
				if j.record(&reply); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// record keeps an answer, unless it is stale or repeats any of an earlier one.
func (j *Job) record(a *answer) (kept bool) {
	s := j.engine
	s.mu.Lock()
	defer s.mu.Unlock()
	if a.Round != s.Round || a.Round != j.order.Round {
		return false
	}
	for _, position := range a.Positions {
		if s.Pending.Done[position] {
			return false
		}
	}
	for k, position := range a.Positions {
		s.Pending.Done[position], s.Pending.Items[position] = true, a.Items[k]
	}
	s.Pending.Tallies, s.Pending.Usage = s.Pending.Tallies.Add(a.Tallies), s.Pending.Usage.Add(a.Usage)
	return true
}

// Remaining lists the positions that have no answer yet.
func (j *Job) Remaining() []int {
	s := j.engine
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.Round != j.order.Round {
		return nil
	}
	left := make([]int, 0, len(s.Pending.Done))
	for position, done := range s.Pending.Done {
		if !done {
			left = append(left, position)
		}
	}
	return left
}
