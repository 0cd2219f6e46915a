package smc

import (
	"bytes"
	"context"
	"fmt"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/particles"
)

// Executor gets a job done elsewhere. It sends [Job.Brief] to each process that takes part, splits [Job.Remaining]
// into any batches it likes, has [Assignment.Answer] called on each [Job.Request], and passes the replies to [Job.Deliver].
type Executor interface {
	// Execute returns when nothing remains, when the context ends, or with a worker's error.
	Execute(ctx context.Context, job *Job) error
}

const messageVersion = 1

type request struct {
	Round     uint64
	Positions []int
	Items     []item
}

func encode[T order | request | answer](kind string, message *T) ([]byte, error) {
	var buffer bytes.Buffer
	err := particles.WriteSnapshot(&buffer, kind, messageVersion, message)
	return buffer.Bytes(), err
}

func decode[T order | request | answer](kind string, data []byte) (*T, error) {
	var message T
	return &message, particles.ReadSnapshot(bytes.NewReader(data), kind, messageVersion, &message)
}

// Brief encodes what all the job's items share.
func (j *Job) Brief() ([]byte, error) { return encode("smc brief", &j.order) }

// Request encodes the items at the given positions.
func (j *Job) Request(positions []int) ([]byte, error) {
	if err := j.checkPositions(positions); err != nil {
		return nil, err
	}
	r := request{Round: j.order.Round, Positions: positions}
	for _, position := range positions {
		r.Items = append(r.Items, j.items[position])
	}
	return encode("smc request", &r)
}

// Deliver takes a reply. One that comes twice, or belongs to an earlier job, is ignored.
func (j *Job) Deliver(reply []byte) error {
	a, err := decode[answer]("smc answer", reply)
	if err != nil || a.Round != j.order.Round {
		return err
	}
	if len(a.Items) != len(a.Positions) {
		return fmt.Errorf("a reply has %d items for %d positions", len(a.Items), len(a.Positions))
	}
	if err := j.checkPositions(a.Positions); err != nil {
		return err
	}
	if j.record(a) {
		j.spent.Add(a.Usage.Evaluations)
	}
	if j.overspent() {
		j.stop(ErrBudget)
	}
	return nil
}

func (j *Job) checkPositions(positions []int) error {
	for _, position := range positions {
		if position < 0 || position >= len(j.items) {
			return fmt.Errorf("position %d is not among the job's %d", position, len(j.items))
		}
	}
	return nil
}

// Assignment is a job as another process sees it. It is safe for concurrent use.
type Assignment struct {
	problem models.Problem
	kernel  moves.Kernel
	order   *order
	others  [2]*moves.Summary
}

// NewAssignment reads a [Job.Brief]. The problem and the kernel must be the sampler's; a nil kernel is the default.
func NewAssignment(problem models.Problem, kernel moves.Kernel, brief []byte) (*Assignment, error) {
	if err := problem.Validate(); err != nil {
		return nil, err
	}
	a := &Assignment{problem: problem, kernel: Settings{Kernel: kernel}.kernel()}
	var err error
	if a.order, err = decode[order]("smc brief", brief); err != nil {
		return nil, err
	}
	if name := a.kernel.Traits().Name; name != a.order.Kernel {
		return nil, fmt.Errorf("the run uses the %s move and this worker has %s", a.order.Kernel, name)
	}
	if a.others, err = a.order.summaries(1); err != nil {
		return nil, err
	}
	return a, nil
}

// Answer does the work of one [Job.Request] on the calling goroutine.
// Unless the context has ended, an error is the model's or the request's, and would only come again.
func (a *Assignment) Answer(ctx context.Context, encoded []byte) ([]byte, error) {
	r, err := decode[request]("smc request", encoded)
	if err != nil {
		return nil, err
	}
	if r.Round != a.order.Round || len(r.Items) != len(r.Positions) {
		return nil, fmt.Errorf("a request of round %d does not fit the brief of round %d", r.Round, a.order.Round)
	}
	w := newWorker(ctx, a.problem, a.kernel, a.order, a.others)
	var reply answer
	if err := w.work(&reply, r.Positions, func(k int) item { return r.Items[k] }); err != nil {
		return nil, err
	}
	return encode("smc answer", &reply)
}
