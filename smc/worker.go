package smc

import (
	"context"
	"fmt"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// task is what a worker does with each item.
type task int

const (
	drawFromPrior task = iota
	estimateAfresh
	readRows // Count rows past the settled ones
	move     // Count steps
	propose  // Count proposals
)

// order is what all the items of a round share.
type order struct {
	Task        task
	Count       int
	Stage       models.Stage
	Kernel      string
	Tuning      moves.Tuning
	Others      [2]group
	Seed, Round uint64
}

func (o *order) summaries(workers int) (others [2]*moves.Summary, err error) {
	if len(o.Others[0].Points) == 0 {
		return others, nil
	}
	workers = min(workers, len(others))
	err = fanOut(context.Background(), workers, func(_ context.Context, first int) (err error) {
		for half := first; half < len(others) && err == nil; half += workers {
			others[half], err = moves.NewSummary(o.Others[half].Points, o.Others[half].Weights)
		}
		return err
	})
	return others, err
}

// worker does items of one round on one goroutine.
type worker struct {
	problem   models.Problem
	kernel    moves.Kernel
	order     *order
	others    [2]*moves.Summary
	evaluator *models.Evaluator
	target    *moves.Target
	rng       *vec.Rand
	movers    [2]*moves.Mover
	proposers [2]proposer
	// spend, if not nil, is told each item's evaluations and says whether to go on.
	spend func(evaluations int64) bool

	point moves.Point
	rows  []float64
}

type proposer struct {
	draw       func(x []float64, rng *vec.Rand)
	logDensity func(x []float64) float64
}

func newWorker(ctx context.Context, problem models.Problem, kernel moves.Kernel, o *order, others [2]*moves.Summary) *worker {
	w := &worker{problem: problem, kernel: kernel, order: o, others: others, evaluator: problem.NewEvaluator(ctx, o.Stage), rng: vec.NewRand(0)}
	w.target = w.evaluator.Target()
	return w
}

// prepare readies one half's kernel or proposal when it is first needed, which may wait for its fit.
func (w *worker) prepare(half int) (err error) {
	switch {
	case w.order.Task == move && w.movers[half] == nil:
		w.movers[half], err = moves.NewMover(w.kernel, w.target, w.others[half], w.order.Tuning)
	case w.order.Task == propose && w.proposers[half].draw == nil:
		w.proposers[half].draw, w.proposers[half].logDensity = w.others[half].Ellipses().Sampler()
	}
	return err
}

// catch turns a panic in a user's kernel or prior into an error. The evaluator catches those of the likelihood.
func catch(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the move or the prior panicked: %v", cause)
	}
}

// work fills reply, whose slices it reuses, with the items that it completed. It stops at an error or when told to.
func (w *worker) work(reply *answer, positions []int, input func(k int) item) (err error) {
	clear(reply.Tallies)
	*reply = answer{Round: w.order.Round, Items: reply.Items[:0], Tallies: reply.Tallies}
	defer catch(&err)
	dim, values := w.target.Dim, w.valuesPerItem()
	slab := make([]float64, len(positions)*(dim+values))
	for k, position := range positions {
		it, room := input(k), slab[k*(dim+values):(k+1)*(dim+values)]
		if err := w.prepare(it.Half); err != nil {
			return err
		}
		copy(room, it.Point.X)
		w.point, w.point.X, it.Values = it.Point, room[:dim:dim], room[dim:]
		w.rng.Reseed(vec.Derive(w.order.Seed, w.order.Round, uint64(position)))
		w.do(it.Half, it.Values)
		if err := w.evaluator.Err(); err != nil {
			return err
		}
		it.Point = w.point
		reply.Positions, reply.Items = positions[:k+1], append(reply.Items, it)
		before := reply.Usage.Evaluations
		reply.Usage = w.evaluator.Collect(reply.Usage)
		if w.order.Task == move {
			reply.Tallies = w.movers[it.Half].Collect(reply.Tallies)
		}
		if w.spend != nil && !w.spend(reply.Usage.Evaluations-before) {
			break
		}
	}
	return nil
}

func (w *worker) valuesPerItem() int {
	if w.order.Task == readRows || w.order.Task == propose {
		return w.order.Count
	}
	return 0
}

func (w *worker) do(half int, values []float64) {
	p := &w.point
	switch w.order.Task {
	case drawFromPrior:
		w.problem.Prior.Draw(p.X, w.rng)
		w.evaluateAfresh()
	case estimateAfresh:
		w.evaluateAfresh()
	case readRows:
		w.readRows(values)
	case move:
		for range w.order.Count {
			w.movers[half].Move(p, w.rng)
		}
	case propose:
		for k := range values {
			w.proposers[half].draw(p.X, w.rng)
			w.evaluateAfresh()
			values[k] = p.LogDensity - w.proposers[half].logDensity(p.X)
		}
	}
}

func (w *worker) evaluateAfresh() {
	if w.target.Noisy {
		w.point.Noise = particles.NewNoise(w.rng.Uint64())
	}
	w.target.Evaluate(&w.point)
}

// readRows gives the coming rows fresh noise, so that copies of one particle go their own ways, and scores them.
func (w *worker) readRows(values []float64) {
	settled := w.order.Stage.Settled
	if w.target.Noisy {
		w.point.Noise = w.point.Noise.Refresh(settled, -1, w.rng.Uint64())
	}
	if w.rows == nil {
		w.rows = make([]float64, settled+len(values))
	}
	w.evaluator.ByRow(w.rows, &w.point)
	copy(values, w.rows[settled:])
}
