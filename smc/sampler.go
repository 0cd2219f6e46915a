package smc

import (
	"context"
	"errors"
	"sync"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/vec"
)

// Sampler is a run in progress. [Sampler.Save] may be called at any time; the other methods from one goroutine at a time.
type Sampler struct {
	problem  models.Problem
	settings Settings

	mu sync.Mutex
	state
	// others caches the summaries of Sweep.Others, whose fits are costly.
	others [2]*moves.Summary
}

// Run estimates the problem's posterior and log evidence.
func Run(ctx context.Context, problem models.Problem, settings Settings) (*Result, error) {
	s, err := New(problem, settings)
	if err != nil {
		return nil, err
	}
	return s.Run(ctx)
}

// New checks the problem and the settings, and returns a run that has not started.
func New(problem models.Problem, settings Settings) (*Sampler, error) {
	s, err := newSampler(problem, settings)
	if err != nil {
		return nil, err
	}
	if s.Plan, err = settings.plan(problem); err != nil {
		return nil, err
	}
	s.Identity, s.Names, s.Rows = problem.Identity, problem.Prior.Names(), problem.Likelihood.Rows
	s.restart(problem.Likelihood.Size)
	return s, nil
}

func newSampler(problem models.Problem, settings Settings) (*Sampler, error) {
	if err := errors.Join(problem.Validate(), settings.checkLimits()); err != nil {
		return nil, err
	}
	if err := moves.Check(settings.kernel(), problem.NewEvaluator(context.Background(), models.Stage{}).Target()); err != nil {
		return nil, err
	}
	return &Sampler{problem: problem, settings: settings}, nil
}

// Run steps until the run is finished. If the context or a budget stops it first, it can be saved or run again.
func (s *Sampler) Run(ctx context.Context) (*Result, error) {
	if s.settings.MaxTime > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, s.settings.MaxTime, ErrBudget)
		defer cancel()
	}
	var limit int64
	if s.settings.MaxEvaluations > 0 {
		limit = s.evaluations() + s.settings.MaxEvaluations
	}
	for !s.Done() {
		if err := s.step(ctx, limit); err != nil {
			return nil, err
		}
	}
	return s.Result()
}

// Done reports whether the run is finished.
func (s *Sampler) Done() bool { return s.Phase == finished }

// Step does one round of work, in which each particle is evaluated or takes a few kernel steps. It ignores the budgets.
func (s *Sampler) Step(ctx context.Context) error { return s.step(ctx, 0) }

func (s *Sampler) step(ctx context.Context, limit int64) error {
	if s.Failure != "" {
		return errors.New(s.Failure)
	}
	if s.Done() {
		return nil
	}
	ask, take := s.round()
	job, err := s.newJob(ask, limit)
	if err != nil {
		return err
	}
	if err := job.run(ctx); err != nil {
		return err
	}
	if err := s.conclude(ctx, take); err != nil {
		return err
	}
	if s.settings.Progress != nil {
		s.settings.Progress(s.progress())
	}
	return nil
}

// round returns the two halves of the current phase: what to ask of the workers, and what to do with their answers.
func (s *Sampler) round() (ask func() (order, []item), take func([]item) error) {
	switch s.Phase {
	case drawing:
		return s.askDraws, s.takeDraws
	case reading:
		return s.askRows, s.takeRows
	case moving:
		return s.askMoves, s.takeMoves
	case chaining:
		return s.askLinks, s.takeLinks
	case probing:
		return s.askProbes, s.takeProbes
	case exchanging:
		return s.askExchange, s.takeExchange
	default:
		return s.askProposals, s.takeProposals
	}
}

func (s *Sampler) conclude(ctx context.Context, take func([]item) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	answered := s.Pending
	s.Pending, s.Round, s.Usage = pending{}, s.Round+1, s.Usage.Add(answered.Usage)
	if len(answered.Tallies) > 0 {
		s.Tuning = s.Tuning.Adapt(s.settings.kernel(), answered.Tallies, 1)
		s.Sweep.Tallies = s.Sweep.Tallies.Add(answered.Tallies)
	}
	err := take(answered.Items)
	if err == nil && s.Done() {
		// The checks are part of the result, which must not depend on when a run was interrupted.
		s.Checks, err = s.problem.Warnings(context.WithoutCancel(ctx), s.Stage, s.Path.Points[len(s.Path.Points)/2])
	}
	if err != nil {
		s.Failure = err.Error()
	}
	return err
}

func (s *Sampler) evaluations() int64 { return s.Usage.Evaluations + s.Pending.Usage.Evaluations }

// Streams of one round are named by (seed, round, position). Resampling takes a position that no item has.
const resamplingStream = 1 << 62

func (s *Sampler) resamplingRand() *vec.Rand {
	return vec.NewRand(vec.Derive(s.Plan.Seed, s.Round, resamplingStream))
}
