// Package sampling puts every method of fitting behind one interface, so that commands are written once.
package sampling

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/tempera-smc/tempera/mcmc"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/smc"
)

// The methods.
const (
	Tempered   = "tempered"
	Sequential = "sequential"
	MCMC       = "mcmc"
)

// Methods lists the methods, the default first.
func Methods() []string { return []string{Tempered, Sequential, MCMC} }

// Plan holds the settings that decide a result. It is stored with gob. See [smc.Settings] and [mcmc.Settings].
type Plan struct {
	Method, Move string
	Seed         uint64
	Particles    int

	Steps, ChainLength int
	TargetESS          float64
	Schedule           []float64
	Resampling         string

	Chains, Draws, Warmup, Thin, ESS int
	Ensemble                         bool
}

// Kernel returns the plan's move.
func (p Plan) Kernel() (moves.Kernel, error) { return moves.Named(p.Move) }

// Check reports a method or a move that does not exist.
func (p Plan) Check() error {
	if !slices.Contains(Methods(), p.Method) {
		return fmt.Errorf("there is no method %q; choose from %s", p.Method, strings.Join(Methods(), ", "))
	}
	_, err := p.Kernel()
	return err
}

// Controls holds the settings that never change a result.
type Controls struct {
	Workers        int
	MaxEvaluations int64
	MaxTime        time.Duration
	Logger         *zerolog.Logger
	// Progress, if not nil, is told the share of the run that is done, and what is going on.
	Progress func(fraction float64, doing string)
	// Executor, if not nil, does the work of an SMC run.
	Executor smc.Executor
}

// A Sampler is a run of any method.
type Sampler interface {
	// Run goes on to the end, unless the context or a budget ([smc.ErrBudget]) stops it.
	Run(ctx context.Context) (*Result, error)
	// Save may be called while another goroutine runs the sampler.
	Save(w io.Writer) error
}

// Start returns a run that continues from a saved state, or a new one if the state is empty.
func Start(problem models.Problem, plan Plan, controls Controls, state []byte) (Sampler, error) {
	if err := plan.Check(); err != nil {
		return nil, err
	}
	if problem.Prior.Dim() == 0 {
		return fixed{problem, plan.Seed, controls}, nil
	}
	if plan.Method == MCMC {
		settings, err := chainSettings(plan, controls)
		if err != nil {
			return nil, err
		}
		s, err := newOrLoaded(mcmc.New, mcmc.Load, problem, settings, state)
		return chains{s}, err
	}
	settings, err := populationSettings(plan, controls)
	if err != nil {
		return nil, err
	}
	s, err := newOrLoaded(smc.New, smc.Load, problem, settings, state)
	return population{s}, err
}

func newOrLoaded[Settings, S any](
	create func(models.Problem, Settings) (S, error), load func(io.Reader, models.Problem, Settings) (S, error),
	problem models.Problem, settings Settings, state []byte,
) (S, error) {
	if len(state) == 0 {
		return create(problem, settings)
	}
	return load(bytes.NewReader(state), problem, settings)
}

// Extend returns the state from which [Start] takes the further rows of a longer problem into a finished run.
func Extend(ctx context.Context, longer models.Problem, plan Plan, state []byte) ([]byte, error) {
	if longer.Prior.Dim() == 0 {
		return nil, nil
	}
	if plan.Method == MCMC {
		return nil, errors.New("chains cannot take in new rows: fit the longer series again, or use --method tempered or sequential, which can")
	}
	settings, err := populationSettings(plan, Controls{})
	if err != nil {
		return nil, err
	}
	s, err := smc.Extend(ctx, bytes.NewReader(state), longer, settings)
	if err != nil {
		return nil, err
	}
	return State(population{s})
}

// State returns what a sampler saves.
func State(s Sampler) ([]byte, error) {
	var buffer bytes.Buffer
	err := s.Save(&buffer)
	return buffer.Bytes(), err
}

// Result is a finished run of any method. It is stored with gob.
type Result struct {
	Parameters []models.Parameter
	Draws      [][]float64

	LogEvidence, LogEvidenceSE       float64
	SMCLogEvidence, SMCLogEvidenceSE float64
	Evaluations                      int64
	// FilterParticles is the final size of a noisy likelihood, and NoiseVariance the variance of its log.
	FilterParticles int
	NoiseVariance   float64
	Warnings        []string

	Stages []smc.Stage
	Scores []smc.Row
	// Chains is nil unless the method is MCMC.
	Chains *Chains
}

// Column returns the draws of one parameter.
func Column(draws [][]float64, parameter int) []float64 {
	column := make([]float64, len(draws))
	for i, draw := range draws {
		column[i] = draw[parameter]
	}
	return column
}
