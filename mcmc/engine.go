package mcmc

import (
	"context"
	"errors"
	"sync"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/smc"
	"github.com/tempera-smc/tempera/vec"
)

// engine does the work of a Sampler. It is kept apart because the fields of its state, which gob needs exported,
// would otherwise be part of the API.
type engine struct {
	problem  models.Problem
	settings Settings

	// mu is held for every change to what follows.
	mu sync.Mutex
	state
	// pilot is the short SMC run, while it lasts.
	pilot *smc.Sampler
	// summary caches that of Shape, whose fits are costly.
	summary *moves.Summary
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
	s.Stage = models.Stage{Temperature: 1, Size: problem.Likelihood.Size, Smooth: settings.kernel().Traits().HoldsNoise}
	if len(settings.Start) == 0 {
		s.pilot, err = smc.New(s.pilotProblem(), s.pilotSettings())
	} else {
		err = s.startAsGiven()
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

func newEngine(problem models.Problem, settings Settings) (*engine, error) {
	err := errors.Join(problem.Validate(), settings.checkLimits())
	if err == nil {
		err = moves.Check(settings.kernel(), problem.NewEvaluator(context.Background(), models.Stage{Temperature: 1}).Target())
	}
	return &engine{problem: problem, settings: settings}, err
}

func (s *engine) run(ctx context.Context) (*Result, error) {
	if most := s.settings.MaxTime; most > 0 {
		timed, cancel := context.WithTimeoutCause(ctx, most, ErrBudget)
		defer cancel()
		ctx = timed
	}
	allowance := budget{most: s.settings.MaxEvaluations, spentBefore: s.evaluations()}
	if s.pilot != nil {
		// It has the same budget of evaluations, and always comes first.
		if _, err := s.pilot.Run(ctx); err != nil {
			return nil, err
		}
	}
	for !s.done() {
		if err := s.step(ctx, allowance); err != nil {
			return nil, err
		}
	}
	return s.result()
}

func (s *engine) done() bool { return s.Phase == finished }

func (s *engine) step(ctx context.Context, allowance budget) error {
	var err error
	switch {
	case s.Failure != "":
		return errors.New(s.Failure)
	case s.done():
		return nil
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case s.Phase == piloting:
		if !s.pilot.Done() {
			return s.pilot.Step(ctx)
		}
	case s.Phase == fitting || s.Phase == tuning || s.Phase == sampling:
		err = s.advanceChains(ctx, allowance)
	default:
		err = s.evaluateBatch(ctx, allowance)
	}
	if err == nil {
		// What follows is part of the result, which must not depend on when a run was interrupted.
		err = s.conclude(context.WithoutCancel(ctx))
	}
	if err == nil {
		s.report()
	}
	return err
}

// conclude takes in the round's work, and sets up the next round.
func (s *engine) conclude(ctx context.Context) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer func() {
		if err != nil {
			s.Failure = err.Error()
		}
	}()
	defer catch(&err)
	s.Round++
	switch s.Phase {
	case piloting:
		return s.takePilot()
	case screening:
		return s.takeScreening()
	case placing:
		return s.takePlaces()
	case probing:
		s.takeProbes()
	case scaling:
		s.takeScales()
	case fitting, tuning:
		return s.takeWarmup()
	case sampling:
		return s.takeDraws()
	default:
		return s.finish(ctx)
	}
	return nil
}

func (s *engine) finish(ctx context.Context) error {
	if err := s.takeProposals(); err != nil {
		return err
	}
	var err error
	s.Checks, err = s.problem.Warnings(ctx, s.Stage, s.Chains[0].Point)
	s.Phase, s.Batch = finished, batch{}
	s.setShape(nil)
	return err
}

func (s *engine) evaluations() int64 { return s.Pilot.Evaluations + s.Usage.Evaluations }

// Random streams are named by the seed, one of these, and a round or a chain and its step.
const (
	pilotStream = iota
	roundStream
	chainStream
)

// roundRand returns the stream for setting up the next round.
func (s *engine) roundRand() *vec.Rand {
	return vec.NewRand(vec.Derive(s.Plan.Seed, roundStream, s.Round))
}

func (s *engine) setShape(points []moves.Point) { s.Shape, s.summary = points, nil }

// frozen returns the summary of Shape. Save does not read the cache, so filling it needs no lock.
func (s *engine) frozen() (summary *moves.Summary, err error) {
	if s.summary == nil {
		s.summary, err = moves.NewSummary(s.Shape, nil)
	}
	return s.summary, err
}
