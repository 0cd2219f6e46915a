package smc

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/rs/zerolog"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/particles"
)

// Settings control a run. The zero value is a good default.
type Settings struct {
	// Particles defaults to 2000, or 1000 for a noisy likelihood, and to at least 20 for each parameter.
	Particles int
	// Kernel defaults to [moves.Auto].
	Kernel moves.Kernel
	// Sequential takes in the data row by row (IBIS, or SMC² for a noisy likelihood) instead of tempering it all at once.
	Sequential bool
	// Schedule gives the temperatures, rising to 1. By default each is chosen to meet TargetESS.
	Schedule []float64
	// TargetESS is the share of the effective sample size that a stage keeps. The default is 0.5, and 0.85 in a funnel.
	TargetESS float64
	// Steps fixes the kernel steps in a stage, or between the links of a waste-free chain.
	// By default the population moves until it has forgotten where it started.
	Steps int
	// ChainLength, if above 1, selects waste-free SMC: Particles/ChainLength particles are resampled,
	// and every link of a chain from each is kept.
	ChainLength int
	Resampling  particles.Scheme
	Seed        uint64

	// The remaining settings never change the result.

	// Workers defaults to the number of cores.
	Workers int
	// MaxEvaluations and MaxTime, if positive, end one call of Run early with [ErrBudget].
	MaxEvaluations int64
	MaxTime        time.Duration
	// Logger, if not nil, receives an event for each stage.
	Logger *zerolog.Logger
	// Progress, if not nil, is called after each round of work, on the goroutine that called Run or Step.
	Progress func(Progress)
	// Executor, if not nil, does the likelihood and move work in place of this process's goroutines.
	Executor Executor
}

// ErrBudget says that a run used up its evaluations or its time. Running it again continues it.
var ErrBudget = errors.New("the budget ran out before the run was finished")

// plan is the part of the settings that decides the result, with defaults filled in.
type plan struct {
	Particles   int
	Kernel      string
	Sequential  bool
	Schedule    []float64
	TargetESS   float64
	Steps       int
	ChainLength int
	Resampling  particles.Scheme
	Seed        uint64
}

func (s Settings) kernel() moves.Kernel {
	if s.Kernel == nil {
		return moves.Auto{}
	}
	return s.Kernel
}

func (s Settings) workers() int { return cmp.Or(s.Workers, runtime.GOMAXPROCS(0)) }

func (s Settings) plan(problem models.Problem) (plan, error) {
	dim, usual := problem.Prior.Dim(), 2000
	if problem.Likelihood.Noisy {
		usual = 1000
	}
	p := plan{
		Particles: cmp.Or(s.Particles, max(usual, 20*dim, 20*s.ChainLength)), Kernel: s.kernel().Traits().Name,
		Sequential: s.Sequential, Schedule: s.Schedule, TargetESS: s.TargetESS,
		Steps: s.Steps, ChainLength: s.ChainLength, Resampling: s.Resampling, Seed: s.Seed,
	}
	const mostValues = 1 << 28
	switch least := max(10, 2*(dim+1)); {
	case p.Particles < least:
		return p, fmt.Errorf("%d particles are too few for %d parameters: use at least %d, or better the default of %d",
			p.Particles, dim, least, max(usual, 20*dim))
	case p.Particles > mostValues/(dim+10):
		return p, fmt.Errorf("%d particles would not fit in memory: use at most %d", p.Particles, mostValues/(dim+10))
	case !(p.TargetESS >= 0 && p.TargetESS < 1):
		return p, fmt.Errorf("the target ESS is a share between 0 and 1, not %v", p.TargetESS)
	case p.Steps < 0 || p.ChainLength < 0:
		return p, fmt.Errorf("the steps (%d) and the chain length (%d) must not be negative", p.Steps, p.ChainLength)
	case p.ChainLength > p.Particles/2:
		return p, fmt.Errorf("chains of length %d need at least %d particles, not %d", p.ChainLength, 2*p.ChainLength, p.Particles)
	case p.Resampling < particles.Systematic || p.Resampling > particles.Multinomial:
		return p, fmt.Errorf("there is no resampling scheme number %d", int(p.Resampling))
	case p.Sequential && len(p.Schedule) > 0:
		return p, errors.New("a sequential run chooses its own stages: give no schedule")
	case p.Sequential && !hasRows(problem):
		return p, errNoRows
	}
	return p, checkSchedule(p.Schedule)
}

var errNoRows = errors.New("this likelihood does not split into rows, so it cannot be taken in sequentially: use tempering")

func hasRows(problem models.Problem) bool {
	return problem.Likelihood.ByRow != nil && problem.Likelihood.Rows > 0
}

func checkSchedule(schedule []float64) error {
	for i, temperature := range schedule {
		if !(temperature >= 0) || i > 0 && temperature <= schedule[i-1] {
			return fmt.Errorf("the schedule must rise from 0 or more, and its entry %d is %v", i+1, temperature)
		}
	}
	if n := len(schedule); n > 0 && schedule[n-1] != 1 {
		return fmt.Errorf("the schedule must end at 1, not %v", schedule[n-1])
	}
	return nil
}

func (s Settings) checkLimits() error {
	if s.Workers < 0 || s.MaxEvaluations < 0 || s.MaxTime < 0 {
		return fmt.Errorf("the workers (%d) and the budgets (%d evaluations, %v) must not be negative", s.Workers, s.MaxEvaluations, s.MaxTime)
	}
	return nil
}
