package smc

import (
	"context"
	"errors"
	"sync"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/vec"
)

// engine does the work of a Sampler. It is kept apart because the fields of its state, which gob needs exported,
// would otherwise be part of the API.
type engine struct {
	problem  models.Problem
	settings Settings

	mu sync.Mutex
	state
	// others caches the summaries of Sweep.Others, whose fits are costly.
	others [2]*moves.Summary
	// asked and answered are the last round's items, whose memory the next round takes over.
	asked, answered []item
}

func begin(problem models.Problem, settings Settings) (*engine, error) {
	s, err := newEngine(problem, settings)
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

func newEngine(problem models.Problem, settings Settings) (*engine, error) {
	if err := errors.Join(problem.Validate(), settings.checkLimits()); err != nil {
		return nil, err
	}
	if err := moves.Check(settings.kernel(), problem.NewEvaluator(context.Background(), models.Stage{}).Target()); err != nil {
		return nil, err
	}
	return &engine{problem: problem, settings: settings}, nil
}

func (s *engine) run(ctx context.Context) (*Result, error) {
	if s.settings.MaxTime > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, s.settings.MaxTime, ErrBudget)
		defer cancel()
	}
	var limit int64
	if s.settings.MaxEvaluations > 0 {
		limit = s.evaluations() + s.settings.MaxEvaluations
	}
	for !s.done() {
		if err := s.step(ctx, limit); err != nil {
			return nil, err
		}
	}
	return s.result()
}

func (s *engine) done() bool { return s.Phase == finished }

func (s *engine) step(ctx context.Context, limit int64) error {
	if s.Failure != "" {
		return errors.New(s.Failure)
	}
	if s.done() {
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
func (s *engine) round() (ask func() (order, []item), take func([]item) error) {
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

func (s *engine) conclude(ctx context.Context, take func([]item) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	answered := s.Pending
	s.Pending, s.Round, s.Usage = pending{}, s.Round+1, s.Usage.Add(answered.Usage)
	if len(answered.Tallies) > 0 {
		s.Tuning = s.Tuning.Adapt(s.settings.kernel(), answered.Tallies, 1)
		s.Sweep.Tallies = s.Sweep.Tallies.Add(answered.Tallies)
	}
	err := take(answered.Items)
	s.answered = answered.Items
	if err != nil && s.scouting() {
		s.recallScout(false)
		err = nil
	}
	if err == nil && s.done() {
		// The checks are part of the result, which must not depend on when a run was interrupted.
		s.Checks, err = s.problem.Warnings(context.WithoutCancel(ctx), s.Stage, s.Path.Points[len(s.Path.Points)/2])
	}
	if err != nil {
		s.Failure = err.Error()
	}
	return err
}

func (s *engine) evaluations() int64 { return s.Usage.Evaluations + s.Pending.Usage.Evaluations }

// Streams of one round are named by (seed, round, position). Resampling takes a position that no item has.
const resamplingStream = 1 << 62

func (s *engine) resamplingRand() *vec.Rand {
	return vec.NewRand(vec.Derive(s.Plan.Seed, s.Round, resamplingStream))
}
