package mcmc

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/smc"
)

// Settings control a run. The zero value is a good default.
type Settings struct {
	// Chains defaults to 4, or to one for each row of Start, or for an ensemble to 8 × (parameters + 1).
	Chains int
	// Kernel defaults to [moves.Auto].
	Kernel moves.Kernel
	// Ensemble makes each half of the chains take its directions and shapes from the present positions of the other
	// half, which stands still meanwhile. By default they come from a frozen summary of the warm-up.
	Ensemble bool

	// ESS is the bulk effective sample size that every parameter must reach; the tails must reach half of it.
	// The default is 2000, or 1000 for a noisy likelihood.
	ESS int
	// Draws fixes the number of draws that each chain keeps, in place of ESS.
	Draws int
	// Thin is the number of steps to a draw. The default is 1, and doubles as needed where Draws is not given.
	Thin int
	// Warmup fixes the steps that each chain takes before its first draw. By default it lasts until the chains mix.
	Warmup int

	// Particles is the size of the SMC run that finds the starting points.
	// It defaults to 500, or 200 for a noisy likelihood, and to at least 20 for each parameter.
	Particles int
	// Start gives starting points, on the user's scale, in place of that run. Chains take them in turn.
	// R-hat can only find a mode or a slow direction that these points are spread over.
	Start [][]float64
	Seed  uint64

	// The remaining settings never change the result.

	// Workers defaults to the number of cores.
	Workers int
	// MaxEvaluations and MaxTime, if positive, end one call of Run early with [ErrBudget].
	MaxEvaluations int64
	MaxTime        time.Duration
	// Logger, if not nil, receives an event for the start, for each window of the warm-up and for each look at the ESS.
	Logger *zerolog.Logger
	// Progress, if not nil, is called after each round of work, on the goroutine that called Run or Step.
	Progress func(Progress)
}

// ErrBudget says that a run used up its evaluations or its time. Running it again continues it.
// It is the same error as [smc.ErrBudget].
var ErrBudget = smc.ErrBudget

// plan is the part of the settings that decides the result, with defaults filled in.
type plan struct {
	Chains                   int
	Kernel                   string
	Ensemble                 bool
	ESS, Draws, Thin, Warmup int
	Particles                int
	Seed                     uint64
}

func (s Settings) kernel() moves.Kernel {
	if s.Kernel == nil {
		return moves.Auto{}
	}
	return s.Kernel
}

const (
	// leastDraws is about the shortest chain whose halves have an autocorrelation to speak of.
	leastDraws = 20
	mostValues = 1 << 28
	mostSteps  = 1 << 30
)

func (s Settings) plan(problem models.Problem) (plan, error) {
	dim, ess, particles := problem.Prior.Dim(), 2000, 500
	if problem.Likelihood.Noisy {
		ess, particles = 1000, 200
	}
	chains := cmp.Or(len(s.Start), 4)
	if s.Ensemble {
		chains = max(len(s.Start), 8*(dim+1))
	}
	p := plan{
		Chains: cmp.Or(s.Chains, chains), Kernel: s.kernel().Traits().Name, Ensemble: s.Ensemble,
		ESS: cmp.Or(s.ESS, ess), Draws: s.Draws, Thin: cmp.Or(s.Thin, 1), Warmup: s.Warmup,
		Particles: cmp.Or(s.Particles, max(particles, 20*dim)), Seed: s.Seed,
	}
	for _, count := range []struct {
		name  string
		value int
	}{{"chains", p.Chains}, {"ESS", p.ESS}, {"draws", p.Draws}, {"thinning", p.Thin}, {"warm-up", p.Warmup}} {
		if count.value < 0 || count.value > mostSteps {
			return p, fmt.Errorf("the %s must be between 0 and %d, not %d", count.name, mostSteps, count.value)
		}
	}
	switch {
	case p.Draws > 0 && p.Draws < leastDraws:
		return p, fmt.Errorf("%d draws a chain are too few to judge: keep at least %d", p.Draws, leastDraws)
	case s.Draws > 0 && s.ESS > 0:
		return p, fmt.Errorf("the run can end at %d draws or at an ESS of %d: give only one", s.Draws, s.ESS)
	case p.Ensemble && p.Chains < 2*(dim+1):
		return p, fmt.Errorf("an ensemble of %d is too small for %d parameters: use at least %d chains, or better the default of %d",
			p.Chains, dim, 2*(dim+1), chains)
	case len(s.Start) > p.Chains:
		return p, fmt.Errorf("there are %d starting points for %d chains", len(s.Start), p.Chains)
	case float64(p.Chains)*float64(cmp.Or(p.Draws, p.mostDraws()))*float64(dim+1) > mostValues:
		return p, fmt.Errorf("the draws of %d chains would not fit in memory: use fewer chains or draws, a lower ESS, or thinning", p.Chains)
	}
	return p, nil
}

// mostDraws is the length past which a chain is thinned. Four draws to an effective one lose almost nothing.
func (p plan) mostDraws() int { return max(500, int(8*int64(p.ESS)/int64(p.Chains))) }

// startingPoints returns Start in unconstrained space.
func (s Settings) startingPoints(problem models.Problem) ([][]float64, error) {
	points, laws := make([][]float64, len(s.Start)), problem.Prior.Describe()
	for i, theta := range s.Start {
		if len(theta) != len(laws) {
			return nil, fmt.Errorf("starting point %d has %d values, and the parameters are %v", i+1, len(theta), problem.Prior.Names())
		}
		points[i] = make([]float64, len(theta))
		problem.Prior.Unconstrain(points[i], theta)
		if j := slices.IndexFunc(points[i], math.IsNaN); j >= 0 {
			return nil, fmt.Errorf("starting point %d has the value %v, which is impossible under %s", i+1, theta[j], laws[j])
		}
	}
	return points, nil
}

func (s Settings) checkLimits() error {
	if s.Workers < 0 || s.MaxEvaluations < 0 || s.MaxTime < 0 {
		return fmt.Errorf("neither the workers (%d) nor a budget (%d evaluations, %v) can be negative", s.Workers, s.MaxEvaluations, s.MaxTime)
	}
	return nil
}
