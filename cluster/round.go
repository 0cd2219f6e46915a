package cluster

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/tempera-smc/tempera/smc"
)

// round is one job on its way through the queue.
type round struct {
	number uint64
	job    *smc.Job
	brief  []byte
	total  int
	unsent []int

	// mu guards open, the batches that were sent and have no answer yet, against the shelf. Only Execute writes it.
	mu   sync.Mutex
	open map[uint64]batch

	// parts belongs to the subscription that receives answers.
	parts   map[uint64][]byte
	answers chan answer
	// losses carries the number of a batch such that the server holds none up to it.
	losses chan uint64
	done   <-chan struct{}
}

type batch struct {
	items   int
	request []byte
}

type answer struct {
	label
	body []byte
}

// Execute implements smc.Executor. It waits for workers, and for a lost server, until the context ends.
// The first error of a model, on any worker, ends it.
func (c *Coordinator) Execute(ctx context.Context, job *smc.Job) error {
	c.executing.Lock()
	defer c.executing.Unlock()
	brief, err := job.Brief()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	c.rounds++
	c.pace.nextRound()
	positions := job.Remaining()
	r := &round{
		number: c.rounds, job: job, brief: brief, total: len(positions), unsent: positions, open: map[uint64]batch{},
		parts: map[uint64][]byte{}, answers: make(chan answer), losses: make(chan uint64, 1), done: ctx.Done(),
	}
	c.current.Store(r)
	defer c.current.Store(nil)
	for err == nil && len(r.unsent)+len(r.open) > 0 {
		if err = c.fill(r); err == nil {
			err = c.await(ctx, r)
		}
	}
	return err
}

// fill keeps one batch waiting for each one in progress, and cuts the rest later, when more is known about its cost.
func (c *Coordinator) fill(r *round) error {
	slots := max(1, c.roster.slots())
	for len(r.unsent) > 0 && len(r.open) < 2*slots {
		size := c.pace.size(len(r.unsent), r.total, slots)
		request, err := r.job.Request(r.unsent[:size])
		if err != nil {
			return err
		}
		number := c.batches.Add(1)
		r.mu.Lock()
		r.open[number], r.unsent = batch{size, request}, r.unsent[size:]
		r.mu.Unlock()
		c.enqueue(r, number)
	}
	return nil
}

// enqueue does not wait to hear that the batch was stored. Whatever goes missing, and however, the watch finds.
func (c *Coordinator) enqueue(r *round, number uint64) {
	const largestInQueue = 64 << 10
	request := r.open[number].request
	if len(request) > min(largestInQueue, c.link.room()) {
		request = nil
	}
	_ = c.link.Publish(c.run.Run.subject(toQueue), frame(ticket{r.number, number}, request))
}

func (c *Coordinator) await(ctx context.Context, r *round) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-c.alive.Done():
		if cause := context.Cause(c.link.alive); cause != nil {
			return cause
		}
		return errClosed
	case <-c.roster.changed:
	case last := <-r.losses:
		c.resend(r, last)
	case a := <-r.answers:
		return c.deliver(r, a)
	}
	return nil
}

func (c *Coordinator) resend(r *round, last uint64) {
	lost := slices.DeleteFunc(slices.Sorted(maps.Keys(r.open)), func(number uint64) bool { return number > last })
	for _, number := range lost {
		c.enqueue(r, number)
	}
	if len(lost) > 0 {
		c.link.log.Info().Int("batches", len(lost)).Msg("sent again what the server does not hold")
	}
}

func (c *Coordinator) deliver(r *round, a answer) error {
	b, isOpen := r.open[a.Ticket.Batch]
	if !isOpen {
		return nil
	}
	if a.Failed {
		return errors.New(string(a.body))
	}
	r.mu.Lock()
	delete(r.open, a.Ticket.Batch)
	r.mu.Unlock()
	c.pace.record(b.items, a.Took)
	return r.job.Deliver(a.body)
}

func (r *round) request(number uint64) []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.open[number].request
}

// takePart gathers an answer. A worker sends the parts in order, and may repeat one.
func (r *round) takePart(head label, part []byte) {
	whole := r.parts[head.Transfer]
	if head.Offset != uint64(len(whole)) {
		return
	}
	if whole = append(whole, part...); uint64(len(whole)) < head.Size {
		r.parts[head.Transfer] = whole
		return
	}
	delete(r.parts, head.Transfer)
	select {
	case r.answers <- answer{head, whole}:
	case <-r.done:
	}
}

func (r *round) noteLoss(last uint64) {
	select {
	case r.losses <- last:
	default:
	}
}
