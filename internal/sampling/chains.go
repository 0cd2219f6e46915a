package sampling

import (
	"context"
	"errors"
	"fmt"

	"github.com/tempera-smc/tempera/mcmc"
)

// Chains is what only an MCMC run has to tell. See [mcmc.Result].
type Chains struct {
	Count, Warmup, Steps, Thin                   int
	Diagnostics                                  []mcmc.Diagnostic
	TruncatedLogEvidence, TruncatedLogEvidenceSE float64
}

type chains struct{ *mcmc.Sampler }

func chainSettings(plan Plan, c Controls) (mcmc.Settings, error) {
	if c.Executor != nil {
		return mcmc.Settings{}, errors.New("chains run on one machine: use --method tempered or sequential on a cluster")
	}
	kernel, err := plan.Kernel()
	settings := mcmc.Settings{
		Chains: plan.Chains, Kernel: kernel, Ensemble: plan.Ensemble, ESS: plan.ESS, Draws: plan.Draws, Thin: plan.Thin, Warmup: plan.Warmup,
		Particles: plan.Particles, Seed: plan.Seed,
		Workers: c.Workers, MaxEvaluations: c.MaxEvaluations, MaxTime: c.MaxTime, Logger: c.Logger,
	}
	if c.Progress != nil {
		settings.Progress = func(p mcmc.Progress) { c.Progress(p.Fraction, fmt.Sprintf("%s, step %d", p.Phase, p.Steps)) }
	}
	return settings, err
}

func (c chains) Run(ctx context.Context) (*Result, error) {
	r, err := c.Sampler.Run(ctx)
	if err != nil {
		return nil, err
	}
	result := &Result{
		Parameters: r.Parameters, Draws: r.Draws, Warnings: r.Warnings,
		Evaluations: r.Evaluations, FilterParticles: r.Size, NoiseVariance: r.NoiseVariance,
		Chains: &Chains{r.Chains, r.Warmup, r.Steps, r.Thin, r.Diagnostics, r.TruncatedLogEvidence, r.TruncatedLogEvidenceSE},
	}
	result.LogEvidence, result.LogEvidenceSE = r.LogEvidence, r.LogEvidenceSE
	result.SMCLogEvidence, result.SMCLogEvidenceSE = r.SMCLogEvidence, r.SMCLogEvidenceSE
	return result, nil
}
