package cluster

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/particles"
)

// Work serves the runs of a group, those under way and those to come, and waits for the server whenever it is away.
//
// It returns nil when the context ends, having handed back its unfinished work. After Settings.MaxIdle it returns nil
// too, unless it never got to serve a run: the error then says why. A run of another version, architecture or model is
// refused, which both sides log.
func Work(ctx context.Context, resolve Resolver, settings Settings) error {
	return work(ctx, resolve, settings, thisBuild())
}

func work(ctx context.Context, resolve Resolver, settings Settings, build string) error {
	settings, err := settings.complete()
	switch {
	case err != nil:
		return err
	case resolve == nil || settings.Workers == 0 || settings.Workers > mostSlots:
		return fmt.Errorf("a worker needs a resolver, and from 1 to %d workers", mostSlots)
	}
	host, _ := os.Hostname() // the name is only for the log
	w := &worker{
		settings: settings, resolve: resolve, build: build, name: fmt.Sprintf("%s:%d", host, os.Getpid()),
		turns: make(chan struct{}, settings.Workers), runs: map[runID]*engagement{}, outcomes: make(chan outcome), busy: time.Now(),
	}
	if err = w.connect(ctx); err == nil {
		defer w.link.Close()
		err = w.listen(ctx)
	}
	if ctx.Err() != nil {
		return nil //nolint:nilerr // being told to stop is how a worker ends
	}
	return err
}

// worker follows the notices of a group. All but turns belongs to the goroutine that listens.
type worker struct {
	settings    Settings
	resolve     Resolver
	build, name string
	link        *link
	turns       chan struct{}

	runs     map[runID]*engagement
	outcomes chan outcome
	shifts   errgroup.Group
	// busy is when it last had a run, and said when it last mentioned having none.
	busy, said time.Time
	served     bool
	refusal    error
}

// engagement is what a worker remembers of a run until its notices cease.
type engagement struct {
	heard   time.Time
	lease   time.Duration
	leave   context.CancelFunc
	working bool
	ended   bool
}

type outcome struct {
	*engagement
	served  bool
	refusal error
}

func (w *worker) connect(ctx context.Context) (err error) {
	if idle := w.settings.MaxIdle; idle > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, idle, fmt.Errorf("gave up after %v", idle))
		defer cancel()
	}
	w.link, err = connect(ctx, w.settings)
	return err
}

func (w *worker) listen(ctx context.Context) error {
	ctx, cancel := w.link.during(ctx)
	defer func() { cancel(); _ = w.shifts.Wait() }() // shifts return no errors
	notices, inbox := make(chan *nats.Msg, 1024), w.link.NewInbox()
	for _, subject := range []string{noticeSubject(w.settings.Group), inbox} {
		if _, err := w.link.ChanSubscribe(subject, notices); err != nil {
			return err
		}
	}
	_ = w.link.PublishRequest(helloSubject(w.settings.Group), inbox, nil) // the next notice would do as well
	clock := time.NewTicker(shortestLease)
	defer clock.Stop()
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case msg := <-notices:
			w.read(ctx, msg)
		case o := <-w.outcomes:
			o.working, w.served = false, w.served || o.served
			if o.refusal != nil {
				w.refusal = o.refusal
			}
		case <-clock.C:
			if w.review(ctx) {
				return w.whyIdle()
			}
		}
	}
}

func (w *worker) read(ctx context.Context, msg *nats.Msg) {
	var run notice
	if json.Unmarshal(msg.Data, &run) != nil || !plainName.MatchString(string(run.Run)) || run.Lease < shortestLease {
		return
	}
	e := w.runs[run.Run]
	if e == nil {
		stay, leave := context.WithCancel(ctx)
		e = &engagement{lease: run.Lease, leave: leave, working: !run.Ended}
		if w.runs[run.Run] = e; e.working {
			w.shifts.Go(func() error {
				served, refusal := w.attend(stay, run)
				leave()
				select {
				case w.outcomes <- outcome{e, served, refusal}:
				case <-ctx.Done():
				}
				return nil
			})
		}
	}
	if e.heard = time.Now(); run.Ended {
		e.ended = true
		e.leave()
	}
}

// review forgets the runs that have fallen silent, and reports whether the worker has been idle for too long.
func (w *worker) review(ctx context.Context) (idle bool) {
	for id, e := range w.runs {
		if e.working {
			w.busy, w.said = time.Now(), time.Time{}
		}
		if time.Since(e.heard) > 2*e.lease {
			e.leave()
			delete(w.runs, id)
			if !e.ended {
				w.shifts.Go(func() error { w.link.removeOrphans(ctx); return nil })
			}
		}
	}
	if time.Since(w.busy) > time.Second && time.Since(w.said) >= 10*reminder {
		w.said = time.Now()
		message := "waiting for a run"
		if !w.link.IsConnected() {
			message = "waiting for the server"
		}
		w.link.log.Info().Str("server", w.settings.address()).Str("group", w.settings.Group).Msg(message)
	}
	return w.settings.MaxIdle > 0 && time.Since(w.busy) > max(w.settings.MaxIdle, 2*shortestLease)
}

func (w *worker) whyIdle() error {
	switch {
	case w.served:
		return nil
	case w.refusal != nil:
		return fmt.Errorf("refused: %w", w.refusal)
	}
	return fmt.Errorf("no run of the group %q appeared at %s within %v", w.settings.Group, w.settings.address(), w.settings.MaxIdle)
}

// attend joins a run if it may, and works until the context ends.
func (w *worker) attend(ctx context.Context, run notice) (served bool, refusal error) {
	log := w.link.log.With().Str("run", string(run.Run)).Logger()
	me := presence{Worker: rand.Text(), Name: w.name}
	report := func() { post(w.link, run.Run.subject(toRoster), me) }
	task, err := w.prepare(ctx, run)
	if ctx.Err() != nil {
		return false, nil //nolint:nilerr // the run ended first, which is no refusal
	}
	if err != nil {
		log.Warn().AnErr("reason", err).Msg("refused a run")
		me.Refusal = fmt.Sprintf("%.*s", w.link.room()/8, err.Error())
		report()
		return false, err
	}
	me.Slots = cap(w.turns)
	report()
	log.Info().Int("workers", me.Slots).Msg("joined a run")
	var reports errgroup.Group
	reports.Go(func() error { every(ctx, beatOf(run.Lease), report); return nil })
	(&shift{link: w.link, run: run, task: task, name: w.name, turns: w.turns}).work(ctx)
	_ = reports.Wait() // it returns no error
	me.Slots = 0
	report()
	log.Info().Msg("left a run")
	return true, nil
}

func (w *worker) prepare(ctx context.Context, run notice) (Task, error) {
	if run.Build != w.build {
		return Task{}, fmt.Errorf("the worker is another version or architecture (%s; the coordinator is %s)", w.build, run.Build)
	}
	encoded, err := w.link.fetch(ctx, run, wantOffer, 0)
	var o offer
	if err == nil {
		err = particles.ReadSnapshot(bytes.NewReader(encoded), offerKind, protocol, &o)
	}
	if err != nil {
		return Task{}, err
	}
	task, err := w.resolve(ctx, o.Model)
	if err != nil {
		return task, err
	}
	if task.Kernel == nil {
		task.Kernel, err = moves.Named(o.Shape.Kernel)
	}
	if err = errors.Join(err, task.Problem.Validate()); err != nil {
		return task, err
	}
	exact, err := task.matches(ctx, o)
	if err == nil && !exact {
		w.link.log.Warn().Msg("this worker's likelihood differs from the coordinator's in its last digits, so a seed will not fix the run's bits")
	}
	return task, err
}
