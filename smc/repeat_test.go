package smc_test

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/internal/known"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/smc"
)

type variant struct {
	problem  models.Problem
	settings smc.Settings
}

// variants between them pass through every phase of a run.
func variants() map[string]variant {
	return map[string]variant{
		"tempered":   {known.Banana().Problem, smc.Settings{Particles: 120}},
		"waste-free": {known.Gaussian(2, 1, 0.2).Problem, smc.Settings{Particles: 130, ChainLength: 8}},
		"noisy":      {newSeries(12).problem(2), smc.Settings{Particles: 100}},
		"sequential": {newSeries(12).problem(1), smc.Settings{Particles: 100, Sequential: true}},
	}
}

func TestSeedFixesTheBits(t *testing.T) {
	for name, v := range variants() {
		want := run(t, v.problem, v.settings)
		evaluate := v.problem.Likelihood.Evaluate
		v.problem.Likelihood.Evaluate = func(ctx context.Context, q models.Query) (float64, error) {
			if rand.IntN(100) == 0 {
				time.Sleep(rand.N(200 * time.Microsecond))
			}
			return evaluate(ctx, q)
		}
		var samplers sync.WaitGroup
		for _, workers := range []int{1, 2, 7} {
			settings := v.settings
			settings.Workers = workers
			samplers.Go(func() {
				if got, err := smc.Run(t.Context(), v.problem, settings); err != nil || !cmp.Equal(want, got) {
					t.Errorf("%s with %d workers differs (%v)", name, workers, err)
				}
			})
		}
		samplers.Wait()
		if v.settings.Seed++; run(t, v.problem, v.settings).LogEvidence == want.LogEvidence {
			t.Errorf("%s: another seed gave the same result", name)
		}
	}
}

func save(t rapid.TB, s *smc.Sampler) *bytes.Buffer {
	var saved bytes.Buffer
	if err := s.Save(&saved); err != nil {
		t.Fatal(err)
	}
	return &saved
}

func TestBudgetStopsPromptlyAndResumesToTheSameBits(t *testing.T) {
	const budget = 333
	for name, v := range variants() {
		want := run(t, v.problem, v.settings)
		var calls atomic.Int64
		evaluate := v.problem.Likelihood.Evaluate
		v.problem.Likelihood.Evaluate = func(ctx context.Context, q models.Query) (float64, error) {
			calls.Add(1)
			return evaluate(ctx, q)
		}
		v.settings.MaxEvaluations, v.settings.Workers = budget, 2
		s, err := smc.New(v.problem, v.settings)
		for stops := 0; err == nil; stops++ {
			calls.Store(0)
			var got *smc.Result
			if got, err = s.Run(t.Context()); !errors.Is(err, smc.ErrBudget) {
				if diff := cmp.Diff(want, got); diff != "" || stops < 3 {
					t.Errorf("%s after %d stops: %v\n%s", name, stops, err, diff)
				}
				break
			}
			if _, early := s.Result(); early == nil || calls.Load() > 2*budget {
				t.Fatalf("%s: a stopped run made %d calls and its Result gave the error %v", name, calls.Load(), early)
			}
			s, err = smc.Load(save(t, s), v.problem, smc.Settings{MaxEvaluations: budget, Workers: 1 + stops%3})
		}
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestCancelledAtAnyCallAndResumed(t *testing.T) {
	all := variants()
	wants := map[string]*smc.Result{}
	for name, v := range all {
		wants[name] = run(t, v.problem, v.settings)
	}
	rapid.Check(t, func(t *rapid.T) {
		name := rapid.SampledFrom([]string{"tempered", "waste-free", "noisy"}).Draw(t, "variant")
		v, at := all[name], rapid.Int64Range(1, wants[name].Evaluations-1).Draw(t, "call")
		ctx, cancel := context.WithCancel(context.Background())
		defer cancel()
		var calls atomic.Int64
		stopping := v.problem
		stopping.Likelihood.Evaluate = func(ctx context.Context, q models.Query) (float64, error) {
			if calls.Add(1) == at {
				cancel()
				return 0, ctx.Err()
			}
			return v.problem.Likelihood.Evaluate(ctx, q)
		}
		s, err := smc.New(stopping, v.settings)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := s.Run(ctx); !errors.Is(err, context.Canceled) {
			t.Fatalf("got %v", err)
		}
		if s, err = smc.Load(save(t, s), v.problem, smc.Settings{}); err != nil {
			t.Fatal(err)
		}
		if got, err := s.Run(context.Background()); err != nil || !cmp.Equal(wants[name], got) {
			t.Fatalf("the resumed run differs (%v)", err)
		}
	})
}

// scattered answers in uneven batches, backward, and delivers each twice.
type scattered struct{ problem models.Problem }

func (e scattered) Execute(ctx context.Context, job *smc.Job) error {
	brief, err := job.Brief()
	if err != nil {
		return err
	}
	assignment, err := smc.NewAssignment(e.problem, nil, brief)
	if err != nil {
		return err
	}
	positions := job.Remaining()
	slices.Reverse(positions)
	for batch := range slices.Chunk(positions, 47) {
		request, err := job.Request(batch)
		if err != nil {
			return err
		}
		reply, err := assignment.Answer(ctx, request)
		if err := errors.Join(err, job.Deliver(reply), job.Deliver(reply)); err != nil {
			return err
		}
	}
	return nil
}

func TestExecutorGivesTheSameBits(t *testing.T) {
	for name, v := range variants() {
		want := run(t, v.problem, v.settings)
		v.settings.Executor = scattered{v.problem}
		if diff := cmp.Diff(want, run(t, v.problem, v.settings)); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
}

func finished(t *testing.T, problem models.Problem, settings smc.Settings) []byte {
	t.Helper()
	s, err := smc.New(problem, settings)
	if err == nil {
		_, err = s.Run(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	return save(t, s).Bytes()
}

func TestExtendAgreesWithTheExactAnswer(t *testing.T) {
	long := newSeries(50)
	for _, noise := range []float64{0, 0.3} {
		saved := finished(t, newSeries(20).problem(noise), smc.Settings{})
		s, err := smc.Extend(t.Context(), bytes.NewReader(saved), long.problem(noise), smc.Settings{})
		if err != nil {
			t.Fatal(err)
		}
		r, err := s.Run(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		checkAnswers(t, r, long.logEvidence[49], long.mean)
		if want := long.logEvidence[20] - long.logEvidence[19]; len(r.Rows) != 30 || r.Rows[0].Row != 21 || r.Rows[0].LogScore < want-0.2 || r.Rows[0].LogScore > want+0.2 {
			t.Errorf("the new rows are %+v, and the first should score %v", r.Rows, want)
		}
	}
}

func TestChangedOrDamagedRunsAreRefused(t *testing.T) {
	saved := finished(t, newSeries(20).problem(0), smc.Settings{Particles: 100})
	changed := func(rows int) models.Problem {
		s := newSeries(rows)
		s.y[3] += 0.001
		return s.problem(0)
	}
	_, truncated := smc.Load(bytes.NewReader(saved[:len(saved)/2]), newSeries(20).problem(0), smc.Settings{})
	_, loaded := smc.Load(bytes.NewReader(saved), changed(20), smc.Settings{})
	_, extended := smc.Extend(t.Context(), bytes.NewReader(saved), changed(30), smc.Settings{})
	_, shorter := smc.Extend(t.Context(), bytes.NewReader(saved), newSeries(10).problem(0), smc.Settings{})
	for err, want := range map[*error]string{&truncated: "", &loaded: "changed", &extended: "changed", &shorter: "whole longer series"} {
		if *err == nil || !strings.Contains((*err).Error(), want) {
			t.Errorf("want an error with %q, got %v", want, *err)
		}
	}
}

var writeFixture = flag.Bool("write-fixture", false, "write the fixture of the current snapshot format")

// The fixture was saved inside a round of moves of a noisy sequential run.
func TestVersion1SnapshotOpens(t *testing.T) {
	const fixture = "testdata/run-v1.snapshot"
	data := newSeries(12)
	if *writeFixture {
		s, _ := smc.New(data.problem(1), smc.Settings{Particles: 300, Sequential: true, MaxEvaluations: 4000, Workers: 1})
		if _, err := s.Run(t.Context()); !errors.Is(err, smc.ErrBudget) {
			t.Fatal(err)
		}
		if err := os.WriteFile(fixture, save(t, s).Bytes(), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	saved, err := os.ReadFile(fixture)
	if err != nil {
		t.Fatal(err)
	}
	s, err := smc.Load(bytes.NewReader(saved), data.problem(1), smc.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	r, err := s.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	checkAnswers(t, r, data.logEvidence[11], data.mean)
}
