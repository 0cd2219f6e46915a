package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/tempera-smc/tempera/smc"
)

// shift is one process's work for one run.
type shift struct {
	link *link
	run  notice
	task Task
	// name goes before the errors of a worker. It is empty for a coordinator's own work.
	name string
	// turns has room for each likelihood that the process may evaluate at once, over all the runs that it serves.
	turns chan struct{}

	// mu is held while a round's brief is fetched, so that the slots fetch it once between them.
	mu         sync.Mutex
	round      uint64
	assignment *smc.Assignment

	complaint sync.Once
}

// mostDeliveries ends a run whose model kills every process that takes a certain batch.
const mostDeliveries = 10

// work takes batches until the context ends.
func (s *shift) work(ctx context.Context) {
	beat := beatOf(s.run.Lease)
	queue, err := s.link.streams.Consumer(ctx, s.run.Run.stream(), consumerName)
	for err != nil {
		if !pause(ctx, beat) {
			return
		}
		queue, err = s.link.streams.Consumer(ctx, s.run.Run.stream(), consumerName)
	}
	inHand := make([]atomic.Pointer[jetstream.Msg], cap(s.turns))
	var slots errgroup.Group
	for i := range inHand {
		slots.Go(func() error { s.serve(ctx, queue, &inHand[i]); return nil })
	}
	every(ctx, beat, func() {
		for i := range inHand {
			if msg := inHand[i].Load(); msg != nil {
				_ = (*msg).InProgress() // at worst the batch is done twice
			}
		}
	})
	_ = slots.Wait() // slots return no errors
}

// serve is one slot. It asks for a batch only when it is free, so no batch waits behind another while a slot is idle.
func (s *shift) serve(ctx context.Context, queue jetstream.Consumer, inHand *atomic.Pointer[jetstream.Msg]) {
	beat := beatOf(s.run.Lease)
	for ctx.Err() == nil {
		// A restarted server forgets who was waiting, so no request waits for long.
		wait, cancel := context.WithTimeout(ctx, 5*beat)
		msg, err := queue.Next(jetstream.FetchContext(wait))
		cancel()
		if err != nil {
			if !errors.Is(err, nats.ErrTimeout) {
				pause(ctx, beat/4)
			}
			continue
		}
		inHand.Store(&msg)
		// An acknowledgement that is lost only has the batch done again.
		if err := s.handle(ctx, msg); err == nil || errors.Is(err, errGone) {
			_ = msg.Ack()
		} else {
			// The delay keeps the batch from bouncing among workers that are all being stopped.
			_ = msg.NakWithDelay(beat)
		}
		inHand.Store(nil)
	}
}

// handle returns nil once the coordinator has the batch's answer, or the model's error.
func (s *shift) handle(ctx context.Context, msg jetstream.Msg) error {
	t, request, ok := unframe[ticket](msg.Data())
	if !ok {
		return errGone
	}
	head := label{Ticket: t, Transfer: rand.Uint64()}
	var reply []byte
	var err error
	if about, _ := msg.Metadata(); about != nil && about.NumDelivered > mostDeliveries {
		err = fmt.Errorf("one batch was handed out %d times and never answered: see whether the model crashes its workers, "+
			"or stalls them for longer than the lease of %v", mostDeliveries, s.run.Lease)
	} else {
		reply, head.Took, err = s.answer(ctx, t, request)
	}
	if err != nil {
		// A scheduler signals a worker and its children together. A child that dies first must not pass for a broken model.
		if errors.Is(err, errGone) || !pause(ctx, beatOf(s.run.Lease)/4) {
			return err
		}
		head.Failed, reply = true, []byte(s.blame(err))
	}
	return s.link.send(ctx, s.run, head, reply)
}

func (s *shift) blame(err error) string {
	if s.name == "" {
		return err.Error()
	}
	s.complaint.Do(func() {
		s.link.log.Error().Str("run", string(s.run.Run)).Err(err).Msg("the model failed; telling the coordinator")
	})
	return fmt.Sprintf("on worker %s: %v", s.name, err)
}

func (s *shift) answer(ctx context.Context, t ticket, request []byte) (reply []byte, took time.Duration, err error) {
	assignment, err := s.assignmentOf(ctx, t.Round)
	if err == nil && len(request) == 0 {
		request, err = s.link.fetch(ctx, s.run, wantRequest, t.Batch)
	}
	if err != nil {
		return nil, 0, err
	}
	select {
	case s.turns <- struct{}{}:
		defer func() { <-s.turns }()
	case <-ctx.Done():
		return nil, 0, ctx.Err()
	}
	start := time.Now()
	reply, err = assignment.Answer(ctx, request)
	return reply, time.Since(start), err
}

func (s *shift) assignmentOf(ctx context.Context, round uint64) (*smc.Assignment, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case round < s.round || round == 0:
		return nil, errGone
	case round == s.round:
		return s.assignment, nil
	}
	brief, err := s.link.fetch(ctx, s.run, wantBrief, round)
	if err != nil {
		return nil, err
	}
	assignment, err := smc.NewAssignment(s.task.Problem, s.task.Kernel, brief)
	if err == nil {
		s.round, s.assignment = round, assignment
	}
	return assignment, err
}
