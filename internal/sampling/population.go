package sampling

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/smc"
)

// Schemes names the ways to resample, in the order of [particles.Scheme].
func Schemes() []string { return []string{"systematic", "stratified", "residual", "multinomial"} }

// population is a tempered or sequential run.
type population struct{ *smc.Sampler }

func populationSettings(plan Plan, c Controls) (smc.Settings, error) {
	scheme := slices.Index(Schemes(), plan.Resampling)
	if scheme < 0 {
		return smc.Settings{}, fmt.Errorf("there is no resampling scheme %q; choose from %s", plan.Resampling, strings.Join(Schemes(), ", "))
	}
	kernel, err := plan.Kernel()
	settings := smc.Settings{
		Particles: plan.Particles, Kernel: kernel, Sequential: plan.Method == Sequential, Schedule: plan.Schedule,
		TargetESS: plan.TargetESS, Steps: plan.Steps, ChainLength: plan.ChainLength, Resampling: particles.Scheme(scheme), Seed: plan.Seed,
		Workers: c.Workers, MaxEvaluations: c.MaxEvaluations, MaxTime: c.MaxTime, Logger: c.Logger, Executor: c.Executor,
	}
	if c.Progress != nil {
		settings.Progress = func(p smc.Progress) {
			if p.Rows > 0 {
				c.Progress(p.Fraction, fmt.Sprintf("row %d", p.Rows))
			} else {
				c.Progress(p.Fraction, fmt.Sprintf("stage %d, temperature %.2g", p.Stage, p.Temperature))
			}
		}
	}
	return settings, err
}

func (p population) Run(ctx context.Context) (*Result, error) {
	r, err := p.Sampler.Run(ctx)
	if err != nil {
		return nil, err
	}
	return &Result{
		Parameters: r.Parameters, Draws: r.Draws, Stages: r.Stages, Scores: r.Rows,
		LogEvidence: r.LogEvidence, LogEvidenceSE: r.LogEvidenceSE, SMCLogEvidence: r.SMCLogEvidence, SMCLogEvidenceSE: r.SMCLogEvidenceSE,
		Evaluations: r.Evaluations, FilterParticles: r.Size, NoiseVariance: r.NoiseVariance, Warnings: r.Warnings,
	}, nil
}
