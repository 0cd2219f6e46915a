package cluster

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tempera-smc/tempera/cluster/server"
	"github.com/tempera-smc/tempera/smc"
)

func TestWorkerJoinsLateAndAnotherTakesOver(t *testing.T) {
	t.Parallel()
	url := startServer(t, server.Settings{}).URL()
	var log journal
	finish := startRun(t, coordinate(t, Task{Problem: gaussian(1)}, "", remotely(url, &log)), gaussian(1), small)
	log.await(t, "waiting for a worker")
	problem, reached, _ := stuckAt(gaussian(1), 150)
	stop := startWorker(t, Only(Task{Problem: problem}), Settings{URL: url, Workers: 2})
	<-reached
	stop()
	startWorker(t, Only(Task{Problem: gaussian(1)}), Settings{URL: url, Workers: 1})
	finish()
}

// takeBatches acts as workers that die with a batch in hand.
func takeBatches(t *testing.T, c *Coordinator, count int, with func(jetstream.Msg)) {
	queue := must(c.link.streams.Consumer(t.Context(), c.run.Run.stream(), consumerName))(t)
	for range count {
		with(must(queue.Next(jetstream.FetchMaxWait(time.Minute)))(t))
	}
}

func TestBatchComesBackWhenItsLeaseEndsOrItIsLost(t *testing.T) {
	t.Parallel()
	url := startServer(t, server.Settings{}).URL()
	var log journal
	c := coordinate(t, Task{Problem: gaussian(1)}, "", remotely(url, &log))
	finish := startRun(t, c, gaussian(1), small)
	takeBatches(t, c, 1, func(jetstream.Msg) {})
	takeBatches(t, c, 1, func(msg jetstream.Msg) { _ = msg.Ack() })
	startWorker(t, Only(Task{Problem: gaussian(1)}), Settings{URL: url, Workers: 2})
	finish()
	log.await(t, "sent again")
}

func TestSlowLikelihoodKeepsItsLease(t *testing.T) {
	t.Parallel()
	url := startServer(t, server.Settings{}).URL()
	const lease = 2 * time.Second
	c := coordinate(t, Task{Problem: gaussian(1)}, "", Settings{URL: url, Workers: -1, Lease: lease})
	problem, reached, release := stuckAt(gaussian(1), 1)
	startWorker(t, Only(Task{Problem: problem}), Settings{URL: url, Workers: 2})
	var rounds atomic.Int64
	settings := small
	settings.Progress = func(smc.Progress) { rounds.Add(1) }
	finish := startRun(t, c, gaussian(1), settings)
	<-reached
	time.Sleep(lease * 3 / 2)
	if rounds.Load() > 0 {
		t.Error("the batch went to another slot")
	}
	close(release)
	finish()
}

func TestBatchThatKillsItsWorkersEndsTheRun(t *testing.T) {
	t.Parallel()
	url := startServer(t, server.Settings{}).URL()
	c := coordinate(t, Task{Problem: gaussian(1)}, "", Settings{URL: url, Workers: -1})
	ended := make(chan error)
	go func() {
		_, err := smc.Run(t.Context(), gaussian(1), smc.Settings{Executor: c})
		ended <- err
	}()
	takeBatches(t, c, 2*mostDeliveries, func(msg jetstream.Msg) { _ = msg.Nak() })
	startWorker(t, Only(Task{Problem: gaussian(1)}), Settings{URL: url})
	wantError(t, <-ended, "never answered")
}

func TestServerRestarts(t *testing.T) {
	t.Parallel()
	first := startServer(t, server.Settings{})
	url := first.URL()
	var log journal
	problem, reached, release := stuckAt(gaussian(1), 150)
	startWorker(t, Only(Task{Problem: problem}), Settings{URL: url, Workers: 1})
	finish := startRun(t, coordinate(t, Task{Problem: gaussian(1)}, "", remotely(url, &log)), gaussian(1), small)
	<-reached
	first.Close()
	close(release)
	log.await(t, "lost the server")
	startServer(t, server.Settings{Address: strings.TrimPrefix(url, "nats://")})
	finish()
	log.await(t, "made it again")
}

func TestModelErrorArrivesOnce(t *testing.T) {
	t.Parallel()
	url := startServer(t, server.Settings{}).URL()
	var failures atomic.Int64
	startWorker(t, Only(Task{Problem: hooked(gaussian(1), func(_ context.Context, call int64) error {
		if call < 150 {
			return nil
		}
		failures.Add(1)
		panic("no steady state")
	})}), Settings{URL: url, Workers: 1})
	var log journal
	c := coordinate(t, Task{Problem: gaussian(1)}, "", Settings{URL: url, Workers: -1, Logger: log.logger()})
	_, err := smc.Run(t.Context(), gaussian(1), smc.Settings{Particles: 100, Executor: c})
	for _, words := range []string{"on worker ", "failed at theta[1] = ", "no steady state"} {
		wantError(t, err, words)
	}
	eventually(t, "the queue to empty", func() bool { return must(c.link.held(t.Context(), c.run.Run))(t) == 0 })
	// One slot has at most two batches out.
	if failures.Load() > 2 || strings.Contains(log.String(), "steady") {
		t.Errorf("the model failed %d times, and the log is:\n%s", failures.Load(), log.String())
	}
}

func TestWaitingIsLoggedAndCanBeCancelled(t *testing.T) {
	t.Parallel()
	s := startServer(t, server.Settings{})
	cancelledOnceItSays := func(words string, log *journal, wait func(context.Context) error) error {
		ctx, cancel := context.WithCancel(t.Context())
		ended := make(chan error)
		go func() { ended <- wait(ctx) }()
		log.await(t, words)
		cancel()
		return <-ended
	}
	var running, starting, working journal
	c := coordinate(t, Task{Problem: gaussian(1)}, "", remotely(s.URL(), &running))
	run := func(ctx context.Context) error {
		_, err := smc.Run(ctx, gaussian(1), smc.Settings{Executor: c})
		return err
	}
	noWorker := cancelledOnceItSays("waiting for a worker", &running, run)
	s.Close()
	lostServer := cancelledOnceItSays("lost the server", &running, run)
	noServer := cancelledOnceItSays("waiting for the server", &starting, func(ctx context.Context) error {
		_, err := Coordinate(ctx, Task{Problem: gaussian(1)}, nil, remotely(s.URL(), &starting))
		return err
	})
	for _, err := range []error{noWorker, lostServer, noServer} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("cancelling gave %v", err)
		}
	}
	if err := cancelledOnceItSays("waiting for the server", &working, func(ctx context.Context) error {
		return Work(ctx, Only(Task{}), Settings{URL: s.URL(), Logger: working.logger()})
	}); err != nil {
		t.Errorf("stopping a worker gave %v", err)
	}
	wantError(t, Work(t.Context(), Only(Task{}), Settings{URL: s.URL(), MaxIdle: time.Millisecond}), "no server answered")
}
