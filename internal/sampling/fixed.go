package sampling

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
	"strings"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/smc"
	"github.com/tempera-smc/tempera/vec"
)

// fixed is the run of a model with no free parameter, whose evidence is its likelihood. It has no state to save.
type fixed struct {
	problem  models.Problem
	seed     uint64
	controls Controls
}

func (fixed) Save(io.Writer) error { return nil }

func (f fixed) Run(ctx context.Context) (*Result, error) {
	if f.controls.MaxTime > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, f.controls.MaxTime, smc.ErrBudget)
		defer cancel()
	}
	l, r := f.problem.Likelihood, new(Result)
	var err error
	if l.Noisy {
		err = f.average(ctx, r)
	} else {
		r.Evaluations = 1
		r.LogEvidence, err = l.Evaluate(ctx, models.Query{})
	}
	if err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	if l.Check != nil {
		r.Warnings = append(r.Warnings, l.Check(ctx, models.Query{Size: r.FilterParticles})...)
	}
	if !(r.LogEvidence > math.Inf(-1)) {
		return nil, errors.New(strings.TrimSpace("the likelihood is zero at the values that were set. " + strings.Join(r.Warnings, " ")))
	}
	r.SMCLogEvidence, r.SMCLogEvidenceSE = r.LogEvidence, r.LogEvidenceSE
	return r, nil
}

// average takes the mean of unbiased estimates, which grow until they are steady enough for its error to be trusted.
func (f fixed) average(ctx context.Context, r *Result) error {
	const count, steady, noisy, mostWork = 64, 0.1, 1, 1 << 24
	l := f.problem.Likelihood
	var logs []float64
	for r.FilterParticles = l.Size; ; r.FilterParticles *= 4 {
		var err error
		if logs, err = Replicate(ctx, l, count, r.FilterParticles, f.seed, f.controls.Workers); err != nil {
			return err
		}
		r.Evaluations, r.NoiseVariance = r.Evaluations+count, stat.Variance(logs, nil)
		if r.NoiseVariance <= steady || l.FixedSize || l.Size == 0 || 4*r.FilterParticles*max(l.Rows, 100) > mostWork {
			break
		}
	}
	logSum, ess := particles.Normalise(make([]float64, count), logs)
	r.LogEvidence, r.LogEvidenceSE = logSum-math.Log(count), math.Sqrt(max(0, count/ess-1)/(count-1))
	if logSum > math.Inf(-1) && !(r.NoiseVariance <= noisy) {
		r.Warnings = append(r.Warnings, fmt.Sprintf("With %d particles the filter is noisy (its log likelihood has variance %.2g), so the log evidence "+
			"is probably too low by more than its error. Raise --filter-particles.", r.FilterParticles, r.NoiseVariance))
	}
	return nil
}

// Replicate returns independent estimates of the log likelihood of a model with no free parameter.
func Replicate(ctx context.Context, l models.Likelihood, count, size int, seed uint64, workers int) ([]float64, error) {
	logs := make([]float64, count)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(cmp.Or(workers, runtime.GOMAXPROCS(0)))
	for i := range logs {
		group.Go(func() (err error) {
			logs[i], err = l.Evaluate(ctx, models.Query{Size: size, Noise: particles.NewNoise(vec.Derive(seed, uint64(size), uint64(i)))})
			return err
		})
	}
	return logs, group.Wait()
}
