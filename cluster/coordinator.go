package cluster

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/particles"
)

// Coordinator is an smc.Executor that has a run's work done by workers, and by its own process.
// It serves one sampler at a time.
type Coordinator struct {
	link     *link
	settings Settings
	run      notice
	offer    []byte
	roster   *roster

	// executing guards pace and rounds.
	executing sync.Mutex
	pace      pace
	rounds    uint64
	current   atomic.Pointer[round]
	// batches is the number of the last batch that was sent.
	batches atomic.Uint64

	// alive ends on Close, or with the connection.
	alive      context.Context
	stop       context.CancelFunc
	background errgroup.Group
	closing    sync.Once
}

// Coordinate offers a task to the workers of a group. The model, which may be nil, goes to each worker's [Resolver].
//
// It waits for the server until the context ends; after that the context plays no part. Close the coordinator after the run.
func Coordinate(ctx context.Context, task Task, model []byte, settings Settings) (*Coordinator, error) {
	settings, err := settings.complete()
	if err = errors.Join(err, task.Problem.Validate()); err != nil {
		return nil, err
	}
	if task.Kernel == nil {
		task.Kernel = moves.Auto{}
	}
	c := &Coordinator{
		settings: settings, roster: newRoster(settings.Logger, settings.Workers),
		run: notice{Run: runID(rand.Text()[:12]), Build: thisBuild(), Lease: settings.Lease},
	}
	if c.offer, err = encodeOffer(ctx, task, model); err != nil {
		return nil, err
	}
	if c.link, err = connect(ctx, settings); err != nil {
		return nil, err
	}
	c.alive, c.stop = c.link.during(context.Background())
	if err := c.open(ctx); err != nil {
		c.Close()
		return nil, err
	}
	c.start(task)
	return c, nil
}

func encodeOffer(ctx context.Context, task Task, model []byte) ([]byte, error) {
	probes, err := task.probes(ctx)
	if err != nil {
		return nil, err
	}
	var buffer bytes.Buffer
	err = particles.WriteSnapshot(&buffer, offerKind, protocol, &offer{Model: model, Shape: task.shape(), Probes: probes})
	return buffer.Bytes(), err
}

// open subscribes before it makes the queue, so that the queue is never taken for an orphan.
func (c *Coordinator) open(ctx context.Context) error {
	ctx, cancel := c.link.during(ctx)
	defer cancel()
	id := c.run.Run
	for subject, handler := range map[string]nats.MsgHandler{
		id.subject(toShelf): c.serveShelf, id.subject(toAnswers): c.takeAnswer, id.subject(toRoster): c.roster.hear,
		id.subject(toLiveness): func(msg *nats.Msg) { _ = msg.Respond(nil) },
	} {
		if _, err := c.link.Subscribe(subject, handler); err != nil {
			return err
		}
	}
	c.link.removeOrphans(ctx)
	err := c.link.openQueue(ctx, c.run)
	if err == nil {
		_, err = c.link.Subscribe(helloSubject(c.settings.Group), func(msg *nats.Msg) { post(c.link, msg.Reply, c.run) })
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

func (c *Coordinator) start(task Task) {
	beat := beatOf(c.run.Lease)
	announce := func() {
		post(c.link, noticeSubject(c.settings.Group), c.run)
		c.roster.dropSilent(c.run.Lease)
	}
	announce()
	c.link.log.Info().Str("run", string(c.run.Run)).Str("group", c.settings.Group).Int("workers", c.settings.Workers).Msg("open to workers")
	watch := watch{Coordinator: c}
	own := &shift{link: c.link, run: c.run, task: task, turns: make(chan struct{}, c.settings.Workers)}
	for _, duty := range []func(){
		func() { every(c.alive, beat, announce) },
		func() { every(c.alive, beat, watch.look) },
		func() { own.work(c.alive) },
	} {
		c.background.Go(func() error { duty(); return nil })
	}
}

// Close lets the workers go and removes the run from the server. It waits for this process's own likelihood calls.
func (c *Coordinator) Close() {
	c.closing.Do(func() {
		c.stop()
		_ = c.background.Wait() // its duties return no errors
		ended := c.run
		ended.Ended = true
		post(c.link, noticeSubject(c.settings.Group), ended)
		ctx, cancel := context.WithTimeout(context.Background(), serverPatience)
		defer cancel()
		if err := c.link.streams.DeleteStream(ctx, c.run.Run.stream()); err != nil {
			c.link.log.Debug().Err(err).Msg("the run's queue was not removed; the next run on this server will do it")
		}
		c.link.Close()
	})
}

func (c *Coordinator) serveShelf(msg *nats.Msg) {
	w, _, ok := unframe[want](msg.Data)
	var whole []byte
	switch r := c.current.Load(); {
	case !ok:
	case w.Kind == wantOffer:
		whole = c.offer
	case r != nil && w.Kind == wantBrief && w.Number == r.number:
		whole = r.brief
	case r != nil && w.Kind == wantRequest:
		whole = r.request(w.Number)
	}
	c.link.servePart(msg, whole, w.Offset)
}

// takeAnswer confirms a part only once the round has it, since the worker then takes the batch off the queue.
func (c *Coordinator) takeAnswer(msg *nats.Msg) {
	head, body, ok := unframe[label](msg.Data)
	if r := c.current.Load(); ok && r != nil && head.Ticket.Round == r.number {
		r.takePart(head, body)
	}
	_ = msg.Respond(nil) // the worker repeats
}

// watch makes good what the server loses, and says what the run is waiting for.
type watch struct {
	*Coordinator
	// settled is the last batch that was sent a whole beat ago, and so has either arrived or been lost.
	settled uint64
	said    time.Time
}

func (w *watch) look() {
	settled := w.settled
	w.settled = w.batches.Load()
	if !w.link.IsConnected() {
		w.remind("waiting for the server")
		return
	}
	held, err := w.link.held(w.alive, w.run.Run)
	if errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(err, jetstream.ErrConsumerNotFound) {
		if settled, err = w.batches.Load(), w.link.openQueue(w.alive, w.run); err == nil {
			w.link.log.Info().Msg("the server had lost the run's queue; made it again")
		}
	}
	switch r := w.current.Load(); {
	case r == nil || w.alive.Err() != nil:
	case err != nil:
		w.remind(fmt.Sprintf("waiting for the server: %v", err))
	case held == 0:
		r.noteLoss(settled)
	case w.roster.slots() == 0:
		w.remind("waiting for a worker to join")
	default:
		w.said = time.Time{}
	}
}

func (w *watch) remind(message string) {
	if time.Since(w.said) >= reminder {
		w.said = time.Now()
		w.link.log.Warn().Str("server", w.settings.address()).Str("group", w.settings.Group).Msg(message)
	}
}
