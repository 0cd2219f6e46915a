package cluster

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	natsd "github.com/nats-io/nats-server/v2/server"
	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/cluster/server"
	"github.com/tempera-smc/tempera/internal/known"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/smc"
)

func TestSameBitsAsLocally(t *testing.T) {
	url := startServer(t, server.Settings{}).URL()
	for name, c := range map[string]struct {
		task     Task
		settings smc.Settings
	}{
		"tempered":   {Task{Problem: gaussian(1)}, small},
		"sequential": {Task{Problem: series(20)}, smc.Settings{Particles: 100, Sequential: true}},
		"waste-free": {Task{Problem: gaussian(1)}, smc.Settings{Particles: 200, ChainLength: 5}},
		"noisy":      {Task{Problem: known.Noisy(known.Gaussian(1, 1, 0.3), 30, 8).Problem}, small},
		"named-move": {Task{gaussian(1), moves.DirectionalSlice{}}, smc.Settings{Particles: 100, Kernel: moves.DirectionalSlice{}}},
	} {
		t.Run(name, func(t *testing.T) {
			var log journal
			settings := remotely(url, &log)
			settings.Group = name
			startWorker(t, Only(Task{Problem: c.task.Problem}), Settings{URL: url, Workers: 2, Group: name})
			startRun(t, coordinate(t, c.task, "", settings), c.task.Problem, c.settings)()
		})
	}
}

func TestCoordinatorWorksAlone(t *testing.T) {
	embedded := startServer(t, server.Settings{Token: "t"})
	startRun(t, coordinate(t, Task{Problem: gaussian(1)}, "", Settings{Embedded: embedded, Token: "t"}), gaussian(1), small)()
}

func TestRunsShareAServerAndLeaveNothing(t *testing.T) {
	url := startServer(t, server.Settings{}).URL()
	var log journal
	var released atomic.Int64
	startWorker(t, func(ctx context.Context, model []byte) (Task, error) {
		context.AfterFunc(ctx, func() { released.Add(1) })
		y, err := strconv.ParseFloat(string(model), 64)
		return Task{Problem: gaussian(y)}, err
	}, Settings{URL: url, Workers: 2})
	startWorker(t, func(context.Context, []byte) (Task, error) {
		t.Error("a worker of another group was given a model")
		return Task{}, nil
	}, Settings{URL: url, Group: "other"})
	a, b := coordinate(t, Task{Problem: gaussian(1)}, "1", remotely(url, &log)), coordinate(t, Task{Problem: gaussian(2)}, "2", remotely(url, &log))
	finishA, finishB := startRun(t, a, gaussian(1), small), startRun(t, b, gaussian(2), small)
	finishA()
	finishB()
	if names := streamsAt(t, url); len(names) != 2 {
		t.Errorf("two runs have the streams %v", names)
	}
	a.Close()
	b.Close()
	if names := streamsAt(t, url); len(names) > 0 {
		t.Errorf("left behind: %v", names)
	}
	eventually(t, "the worker to release both tasks", func() bool { return released.Load() >= 2 })
}

func TestQueueOfAKilledCoordinatorIsRemoved(t *testing.T) {
	url := startServer(t, server.Settings{}).URL()
	var log journal
	killed := coordinate(t, Task{Problem: gaussian(1)}, "", remotely(url, &log))
	killed.link.Close()
	eventually(t, "a new run to tidy up", func() bool {
		coordinate(t, Task{Problem: gaussian(1)}, "", remotely(url, &log)).Close()
		return len(streamsAt(t, url)) == 0
	})
}

func TestLimitsOfAForeignServer(t *testing.T) {
	// Every kind of message is past this payload, and no queue fits in this memory.
	url := startForeignServer(t, natsd.Options{JetStream: true, MaxPayload: 1500, JetStreamMaxMemory: 1 << 10, JetStreamMaxStore: 1 << 30})
	problem, model := known.Gaussian(150, 0, 30).Problem, strings.Repeat("data", 5000)
	startWorker(t, func(_ context.Context, got []byte) (Task, error) {
		if string(got) != model {
			t.Errorf("the model came as %d bytes", len(got))
		}
		return Task{Problem: problem}, nil
	}, Settings{URL: url, Workers: 2})
	var log journal
	c := coordinate(t, Task{Problem: problem}, model, remotely(url, &log))
	var got, want strings.Builder
	for executor, saved := range map[smc.Executor]*strings.Builder{c: &got, nil: &want} {
		s := must(smc.New(problem, smc.Settings{Particles: 302, Executor: executor}))(t)
		if err := errors.Join(s.Step(t.Context()), s.Save(saved)); err != nil {
			t.Fatal(err)
		}
	}
	if got.String() != want.String() {
		t.Error("the first round differs from the local one")
	}
	startWorker(t, Only(Task{Problem: gaussian(1)}), Settings{URL: url, Workers: 1})
	c.Close()
	startRun(t, coordinate(t, Task{Problem: gaussian(1)}, model, remotely(url, &log)), gaussian(1), small)()
}

func TestServerWithoutJetStreamOrRoom(t *testing.T) {
	_, err := Coordinate(t.Context(), Task{Problem: gaussian(1)}, nil, Settings{URL: startForeignServer(t, natsd.Options{})})
	wantError(t, err, "no JetStream")
	full := startForeignServer(t, natsd.Options{JetStream: true, JetStreamMaxMemory: 1 << 10, JetStreamMaxStore: 1 << 10})
	_, err = Coordinate(t.Context(), Task{Problem: gaussian(1)}, nil, Settings{URL: full})
	wantError(t, err, "insufficient")
}

func TestBudgetStopsAndRunGoesOn(t *testing.T) {
	url := startServer(t, server.Settings{}).URL()
	settings := small
	settings.Executor, settings.MaxEvaluations = coordinate(t, Task{Problem: gaussian(1)}, "", Settings{URL: url}), 450
	s := must(smc.New(gaussian(1), settings))(t)
	got, err := s.Run(t.Context())
	stops := 0
	for ; errors.Is(err, smc.ErrBudget); stops++ {
		got, err = s.Run(t.Context())
	}
	if err != nil || stops < 2 {
		t.Fatalf("after %d stops: %v", stops, err)
	}
	wantSame(t, got, must(smc.Run(t.Context(), gaussian(1), small))(t))
}

func TestBatchesSuitTheCost(t *testing.T) {
	cut := func(itemTime time.Duration, total, slots int) (sizes []int) {
		var p pace
		p.record(1, itemTime)
		for unsent := total; unsent > 0; unsent -= sizes[len(sizes)-1] {
			sizes = append(sizes, p.size(unsent, total, slots))
		}
		return sizes
	}
	if sizes := cut(time.Microsecond, 2000, 32); len(sizes) > 2 {
		t.Errorf("2 ms of work went out in %d batches", len(sizes))
	}
	rapid.Check(t, func(t *rapid.T) {
		itemTime := time.Duration(rapid.IntRange(20, 5000).Draw(t, "milliseconds")) * time.Millisecond
		slots := rapid.IntRange(1, 64).Draw(t, "slots")
		total := rapid.IntRange(1, 3000).Draw(t, "items")
		// Each batch goes to the slot that is free first.
		loads, sum, longest := make([]int, slots), 0, 0
		for _, size := range cut(itemTime, total, slots) {
			free := 0
			for i := range loads {
				if loads[i] < loads[free] {
					free = i
				}
			}
			loads[free] += size
			sum, longest = sum+size, max(longest, loads[free])
		}
		if ideal := (total + slots - 1) / slots; sum != total || longest > ideal {
			t.Fatalf("%d of %d items went out; the longest share is %d, and could be %d", sum, total, longest, ideal)
		}
	})
}
