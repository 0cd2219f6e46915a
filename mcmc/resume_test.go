package mcmc_test

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/tempera-smc/tempera/mcmc"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
)

var update = flag.Bool("update", false, "write the fixture of a new snapshot format")

// eachSmallRun covers every phase between its cases, and gives the uninterrupted result.
func eachSmallRun(t *testing.T, test func(t *testing.T, problem models.Problem, settings mcmc.Settings, want *mcmc.Result)) {
	for name, c := range map[string]struct {
		problem  solved
		settings mcmc.Settings
	}{
		"exact":    {gaussian(1, 2), mcmc.Settings{ESS: 100, Particles: 30, Seed: 1}},
		"noisy":    {noisy(gaussian(1), 40, 2), mcmc.Settings{Draws: 60, Warmup: 130, Start: [][]float64{{0}, {3}}, Seed: 2}},
		"gradient": {differentiable(), mcmc.Settings{Kernel: moves.MALA{}, Draws: 103, Thin: 2, Start: [][]float64{{0}, {3}, {1}}}},
		"ensemble": {gaussian(1), mcmc.Settings{Ensemble: true, Chains: 7, Draws: 45, Warmup: 50, Particles: 20, Seed: 3}},
	} {
		t.Run(name, func(t *testing.T) { test(t, c.problem.Problem, c.settings, run(t, c.problem.Problem, c.settings)) })
	}
}

// sameBits compares as text, in which floats are exact and NaN equals NaN.
func sameBits(t *testing.T, got, want *mcmc.Result) {
	t.Helper()
	if fmt.Sprint(*got) != fmt.Sprint(*want) {
		t.Errorf("results differ: log evidence %v and %v, after %d and %d calls", got.LogEvidence, want.LogEvidence, got.Evaluations, want.Evaluations)
	}
}

// watched calls a function before each evaluation, with the count so far.
func watched(problem models.Problem, before func(calls int64)) models.Problem {
	var calls atomic.Int64
	evaluate := problem.Likelihood.Evaluate
	problem.Likelihood.Evaluate = func(ctx context.Context, q models.Query) (float64, error) {
		before(calls.Add(1))
		return evaluate(ctx, q)
	}
	if gradient := problem.Likelihood.Gradient; gradient != nil {
		problem.Likelihood.Gradient = func(ctx context.Context, grad []float64, q models.Query) (float64, error) {
			before(calls.Add(1))
			return gradient(ctx, grad, q)
		}
	}
	return problem
}

func begin(t *testing.T, problem models.Problem, settings mcmc.Settings) *mcmc.Sampler {
	t.Helper()
	s, err := mcmc.New(problem, settings)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func save(t *testing.T, s *mcmc.Sampler) []byte {
	t.Helper()
	var saved bytes.Buffer
	if err := s.Save(&saved); err != nil {
		t.Error(err)
	}
	return saved.Bytes()
}

func load(t *testing.T, saved []byte, problem models.Problem, settings mcmc.Settings) *mcmc.Sampler {
	t.Helper()
	s, err := mcmc.Load(bytes.NewReader(saved), problem, settings)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func finish(t *testing.T, s *mcmc.Sampler) *mcmc.Result {
	t.Helper()
	r, err := s.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestSameBitsForAnyWorkers(t *testing.T) {
	eachSmallRun(t, func(t *testing.T, problem models.Problem, settings mcmc.Settings, want *mcmc.Result) {
		jittery := watched(problem, func(calls int64) {
			if calls%7 == 0 {
				runtime.Gosched()
			}
		})
		for _, settings.Workers = range []int{1, 2, 7} {
			sameBits(t, run(t, jittery, settings), want)
		}
		settings.Seed++
		if run(t, problem, settings).LogEvidence == want.LogEvidence {
			t.Error("the seed has no effect")
		}
	})
}

func TestBudgetStopsPromptlyAndResumes(t *testing.T) {
	eachSmallRun(t, func(t *testing.T, problem models.Problem, settings mcmc.Settings, want *mcmc.Result) {
		var calls atomic.Int64
		problem = watched(problem, func(int64) { calls.Add(1) })
		settings.Workers, settings.MaxEvaluations = 2, want.Evaluations/23
		for s := begin(t, problem, settings); ; s = load(t, save(t, s), problem, settings) {
			calls.Store(0)
			r, err := s.Run(t.Context())
			if err == nil {
				sameBits(t, r, want)
				return
			}
			// Each worker may finish the step that it is in.
			if _, early := s.Result(); !errors.Is(err, mcmc.ErrBudget) || r != nil || early == nil || calls.Load() > settings.MaxEvaluations+100 {
				t.Fatalf("after %d calls of %d: %v, %v", calls.Load(), settings.MaxEvaluations, err, early)
			}
		}
	})
}

func TestCancelledAnywhereThenResumed(t *testing.T) {
	eachSmallRun(t, func(t *testing.T, problem models.Problem, settings mcmc.Settings, want *mcmc.Result) {
		s := begin(t, problem, settings)
		for stops := 0; !s.Done(); stops++ {
			ctx, cancel := context.WithCancel(t.Context())
			s = load(t, save(t, s), watched(problem, func(calls int64) {
				if calls == want.Evaluations/13 {
					cancel()
				}
			}), settings)
			if _, err := s.Run(ctx); err != nil && !errors.Is(err, context.Canceled) || err == nil && stops < 10 {
				t.Fatalf("stop %d: %v", stops, err)
			}
			cancel()
		}
		sameBits(t, finish(t, load(t, save(t, s), problem, settings)), want)
	})
}

func TestSaveWhileRunning(t *testing.T) {
	eachSmallRun(t, func(t *testing.T, problem models.Problem, settings mcmc.Settings, want *mcmc.Result) {
		now := make(chan struct{})
		s := begin(t, watched(problem, func(calls int64) {
			if calls%(want.Evaluations/6) == 50 {
				now <- struct{}{}
			}
		}), settings)
		var snapshots [][]byte
		var saver errgroup.Group
		saver.Go(func() error {
			for range now {
				snapshots = append(snapshots, save(t, s))
			}
			return nil
		})
		sameBits(t, finish(t, s), want)
		close(now)
		if err := saver.Wait(); err != nil || len(snapshots) < 6 {
			t.Fatalf("%d snapshots, %v", len(snapshots), err)
		}
		for _, saved := range snapshots {
			sameBits(t, finish(t, load(t, saved, problem, mcmc.Settings{Kernel: settings.Kernel})), want)
		}
	})
}

func TestTimeBudget(t *testing.T) {
	problem := gaussian(1).Problem
	problem.Likelihood.Evaluate = func(ctx context.Context, _ models.Query) (float64, error) {
		<-ctx.Done()
		return 0, ctx.Err()
	}
	for _, start := range [][][]float64{nil, {{0}}} {
		if _, err := mcmc.Run(t.Context(), problem, mcmc.Settings{Start: start, MaxTime: time.Millisecond}); !errors.Is(err, mcmc.ErrBudget) {
			t.Errorf("got %v", err)
		}
	}
}

func TestStepsReportProgressAndLog(t *testing.T) {
	eachSmallRun(t, func(t *testing.T, problem models.Problem, settings mcmc.Settings, want *mcmc.Result) {
		var text bytes.Buffer
		var last mcmc.Progress
		logger := zerolog.New(&text)
		settings.Logger, settings.Progress = &logger, func(p mcmc.Progress) {
			if p.Evaluations < last.Evaluations || p.Phase != "starting" && p.Fraction < last.Fraction {
				t.Errorf("progress went from %+v to %+v", last, p)
			}
			last = p
		}
		s := begin(t, problem, settings)
		for !s.Done() {
			if err := s.Step(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
		sameBits(t, finish(t, s), want)
		if last.Fraction != 1 || last.Evaluations != want.Evaluations || !strings.Contains(text.String(), `"r_hat"`) {
			t.Errorf("ended at %+v with the log %s", last, &text)
		}
	})
}

// sampling returns a run that is part of the way through its draws.
func sampling(t *testing.T, problem models.Problem, kernel moves.Kernel) *mcmc.Sampler {
	phase := ""
	s := begin(t, problem, mcmc.Settings{Kernel: kernel, Particles: 40, Progress: func(p mcmc.Progress) { phase = p.Phase }})
	for rounds := 0; rounds < 2; {
		if err := s.Step(t.Context()); err != nil {
			t.Fatal(err)
		}
		if phase == "sampling" {
			rounds++
		}
	}
	return s
}

func TestLoadRefuses(t *testing.T) {
	problem := gaussian(1).Problem
	saved, named := save(t, sampling(t, problem, nil)), problem
	named.Identity = "other data"
	for want, c := range map[string]struct {
		saved    []byte
		problem  models.Problem
		settings mcmc.Settings
	}{
		"truncated":           {saved[:len(saved)/2], problem, mcmc.Settings{}},
		"other data":          {saved, named, mcmc.Settings{}},
		"have changed":        {saved, gaussian(1.1).Problem, mcmc.Settings{}},
		"have the parameters": {saved, gaussian(1, 1).Problem, mcmc.Settings{}},
		"use the auto move":   {saved, problem, mcmc.Settings{Kernel: standStill{}}},
	} {
		if _, err := mcmc.Load(bytes.NewReader(c.saved), c.problem, c.settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestFormat1Fixture(t *testing.T) {
	const path = "testdata/format1.snapshot"
	p := gaussian(1)
	if *update {
		if err := os.WriteFile(path, save(t, sampling(t, p.Problem, moves.RandomWalk{})), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	saved, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	r := finish(t, load(t, saved, p.Problem, mcmc.Settings{Kernel: moves.RandomWalk{}}))
	p.check(t, r)
	if r.StartEvaluations == 0 || math.IsNaN(r.SMCLogEvidence) {
		t.Errorf("the start was lost: %d calls, %v", r.StartEvaluations, r.SMCLogEvidence)
	}
}
