package mcmc_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mathext"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/internal/known"
	"github.com/tempera-smc/tempera/mcmc"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/vec"
)

// solved is a problem with its exact answers.
type solved struct {
	models.Problem
	logEvidence float64
	mean, sd    []float64
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// gaussian gives parameter j the prior normal(0, 3 scale) and one observation at 2 scale with sd scale.
func gaussian(scales ...float64) (p solved) {
	var laws []dist.Distribution
	for _, scale := range scales {
		laws = append(laws, dist.Normal(0, 3*scale))
		p.logEvidence += known.LogNormal(2*scale, 0, math.Sqrt(10)*scale)
		p.mean, p.sd = append(p.mean, 1.8*scale), append(p.sd, math.Sqrt(0.9)*scale)
	}
	p.Prior, p.Likelihood = known.Prior(laws...), models.Exact(func(theta []float64) (sum float64) {
		for j, scale := range scales {
			sum += known.LogNormal(2*scale, theta[j], scale)
		}
		return sum
	})
	return p
}

// differentiable is gaussian(1) with its gradient.
func differentiable() solved {
	p, logLikelihood := gaussian(1), func(theta []float64) float64 { return known.LogNormal(2, theta[0], 1) }
	p.Likelihood = models.Differentiable(logLikelihood, func(grad, theta []float64) float64 {
		grad[0] = 2 - theta[0]
		return logLikelihood(theta)
	})
	return p
}

// noisy multiplies the likelihood by a lognormal of mean 1, whose log has variance at most variance/size.
// The variance depends on the point, so that a sampler which mishandles the noise gets another posterior.
func noisy(p solved, variance float64, size int) solved {
	exact := p.Likelihood.Evaluate
	p.Likelihood = models.Estimated(size, func(theta []float64, size int, rng *vec.Rand) float64 {
		value, _ := exact(context.Background(), models.Query{Theta: theta})
		v := variance / float64(size) / (1 + math.Exp(p.mean[0]-theta[0]))
		return value + math.Sqrt(v)*rng.Normal() - v/2
	})
	return p
}

// twoModes has normal(0, 3) priors and the likelihood 0.25 N(-2·1, 0.2² I) + 0.75 N(2·1, 0.2² I).
func twoModes(dim int) (p solved) {
	var laws []dist.Distribution
	centre, variance := 2*9/9.04, 0.04*9/9.04
	for range dim {
		laws = append(laws, dist.Normal(0, 3))
		p.logEvidence += known.LogNormal(2, 0, math.Sqrt(9.04))
		p.mean, p.sd = append(p.mean, centre/2), append(p.sd, math.Sqrt(variance+0.75*centre*centre))
	}
	p.Prior, p.Likelihood = known.Prior(laws...), models.Exact(func(theta []float64) float64 {
		terms := [2]float64{math.Log(0.25), math.Log(0.75)}
		for _, v := range theta {
			terms[0], terms[1] = terms[0]+known.LogNormal(v, -2, 0.2), terms[1]+known.LogNormal(v, 2, 0.2)
		}
		return vec.LogSumExp(terms[:])
	})
	return p
}

// diffuse has the priors gamma(0.001, 0.001) and beta(0.01, 0.01), one Poisson count of 4, and 2 heads and 1 tail.
func diffuse() solved {
	const a, c = 0.001, 0.01
	logGamma := func(x float64) float64 { return math.Log(math.Gamma(x)) }
	chance := (c + 2) / (2*c + 3)
	return solved{
		Problem: models.Problem{Prior: known.Prior(dist.Gamma(a, a), dist.Beta(c, c)), Likelihood: models.Exact(func(theta []float64) float64 {
			return dist.Poisson(theta[0]).LogDensity(4) + 2*math.Log(theta[1]) + math.Log1p(-theta[1])
		})},
		logEvidence: a*math.Log(a) - logGamma(a) + logGamma(a+4) - (a+4)*math.Log(a+1) - math.Log(24) +
			mathext.Lbeta(c+2, c+1) - mathext.Lbeta(c, c),
		mean: []float64{(a + 4) / (a + 1), chance},
		sd:   []float64{math.Sqrt(a+4) / (a + 1), math.Sqrt(chance * (1 - chance) / (2*c + 4))},
	}
}

// cliff has a uniform prior, and a likelihood of 1 below 0.1 and 0 above.
func cliff() solved {
	likelihood := models.Exact(func(theta []float64) float64 { return math.Log(max(0, math.Copysign(1, 0.1-theta[0]))) })
	return solved{models.Problem{Prior: known.Prior(dist.Uniform(0, 1)), Likelihood: likelihood},
		math.Log(0.1), []float64{0.05}, []float64{0.1 / math.Sqrt(12)}}
}

// counting sees 3 of a Poisson(10) number of things, each with probability 0.4. The unseen are Poisson(6).
func counting() solved {
	likelihood := models.Exact(func(theta []float64) float64 { return dist.Binomial(theta[0], 0.4).LogDensity(3) })
	return solved{models.Problem{Prior: known.Prior(dist.Poisson(10)), Likelihood: likelihood},
		dist.Poisson(4).LogDensity(3), []float64{9}, []float64{math.Sqrt(6)}}
}

func run(tb testing.TB, problem models.Problem, settings mcmc.Settings) *mcmc.Result {
	tb.Helper()
	result, err := mcmc.Run(tb.Context(), problem, settings)
	if err != nil {
		tb.Fatal(err)
	}
	return result
}

// check holds a result to four of its own errors, and those errors to sizes that leave the check some power.
func (p solved) check(t *testing.T, r *mcmc.Result) {
	t.Helper()
	for name, e := range map[string][2]float64{
		"bridge": {r.LogEvidence, r.LogEvidenceSE}, "truncated": {r.TruncatedLogEvidence, r.TruncatedLogEvidenceSE},
	} {
		if !(math.Abs(e[0]-p.logEvidence) < 4*e[1] && e[1] < 0.06) {
			t.Errorf("%s log evidence %.4f ± %.4f, want %.4f", name, e[0], e[1], p.logEvidence)
		}
	}
	for j, got := range r.Parameters {
		if !(math.Abs(got.Mean-p.mean[j]) < 4*got.MCSE && got.MCSE < 0.04*p.sd[j] && math.Abs(got.SD/p.sd[j]-1) < 0.1) {
			t.Errorf("%+v, want mean %.4g and sd %.4g", got, p.mean[j], p.sd[j])
		}
	}
	if len(r.Warnings) > 0 {
		t.Errorf("warnings: %q", r.Warnings)
	}
}

func wantWarning(t *testing.T, r *mcmc.Result, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(strings.Join(r.Warnings, "\n"), part) {
			t.Errorf("no warning says %q: %q", part, r.Warnings)
		}
	}
}
