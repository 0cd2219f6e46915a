package mcmc_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/mcmc"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/regression"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/moves"
)

// logit returns the logistic regression of a shared data set, with normal(0, 5) priors.
func logit(tb testing.TB, name string) models.Problem {
	columns := testkit.Columns(tb, name+".csv")
	data := regression.Data{Y: columns["y"]}
	for j := 1; j < len(columns); j++ {
		data.X = append(data.X, columns[fmt.Sprint("x", j)])
	}
	model := must(regression.Logit(data))
	var params []dist.Param
	for _, name := range model.Names() {
		params = append(params, dist.Param{Name: name, Prior: dist.Normal(0, 5)})
	}
	return must(model.Problem(must(dist.NewPrior(params...)), nil))
}

// matchReference wants each mean within 0.1 sd, and the evidence within 3.5 errors, since it is asked some 90 times.
func matchReference(t *testing.T, key string, problem models.Problem, settings mcmc.Settings) {
	t.Helper()
	want, got := testkit.Reference[testkit.Posterior](t, key), run(t, problem, settings)
	var offset, tau float64
	for j, p := range got.Parameters {
		if tau = max(tau, got.Diagnostics[j].AutocorrelationTime); len(want.Mean) == 0 {
			continue // sonar's reference has only the evidence
		}
		offset = max(offset, math.Abs(p.Mean-want.Mean[p.Name])/want.SD[p.Name])
		if ratio := p.SD / want.SD[p.Name]; !(math.Abs(ratio-1) < 0.1) {
			t.Errorf("the sd of %s is %.3f times the reference", p.Name, ratio)
		}
	}
	miss, truncatedMiss := got.LogEvidence-want.LogEvidence, got.TruncatedLogEvidence-want.LogEvidence
	t.Logf("worst mean %.3f sd; evidence %+.4f ± %.4f, truncated %+.4f ± %.4f; tau %.1f; %d calls (%d to start); size %d, variance %.2f",
		offset, miss, got.LogEvidenceSE, truncatedMiss, got.TruncatedLogEvidenceSE, tau, got.Evaluations, got.StartEvaluations, got.Size, got.NoiseVariance)
	if settings.Kernel == (moves.PseudoHamiltonianSlice{Truncated: true}) {
		// Its angles are so small that on a noisy likelihood it stops short of the ESS, and rightly says so.
		got.Warnings = slices.DeleteFunc(got.Warnings, func(w string) bool { return strings.Contains(w, "mix slowly") })
	}
	if !(offset < 0.1 && math.Abs(miss) < 3.5*math.Hypot(got.LogEvidenceSE, want.LogEvidenceSE) &&
		math.Abs(truncatedMiss) < 3.5*math.Hypot(got.TruncatedLogEvidenceSE, want.LogEvidenceSE)) || len(got.Warnings) > 0 {
		t.Errorf("this is not the reference, or it warns: %q", got.Warnings)
	}
}

func TestEveryMoveReproducesPima(t *testing.T) {
	testkit.Long(t)
	for _, name := range moves.Names() {
		t.Run(name, func(t *testing.T) {
			matchReference(t, "pima", logit(t, "pima"), mcmc.Settings{Kernel: must(moves.Named(name)), Seed: 1})
		})
	}
	t.Run("ensemble", func(t *testing.T) {
		matchReference(t, "pima", logit(t, "pima"), mcmc.Settings{Kernel: moves.DirectionalSlice{}, Ensemble: true, Seed: 1})
	})
}

func TestSonar(t *testing.T) {
	testkit.Long(t)
	matchReference(t, "sonar", logit(t, "sonar"), mcmc.Settings{Seed: 1})
}

func stateSpace(t *testing.T, name, file, column string, constants map[string]float64, priors map[string]dist.Distribution) models.Problem {
	data := filters.Data{Y: [][]float64{testkit.Columns(t, file)[column]}}
	spec := must(must(ssm.New(name, data, constants)).With(models.Changes{Priors: priors}))
	problem := must(spec.Bind(t.Context(), data, ssm.Settings{Filter: filters.Bootstrap})).Problem
	if !problem.Likelihood.Noisy {
		t.Fatal("the likelihood is not a particle filter's")
	}
	return problem
}

func TestPMMHOnNile(t *testing.T) {
	testkit.Long(t)
	problem := stateSpace(t, "local-level", "nile.csv", "flow", map[string]float64{"level0_mean": 1000, "level0_sd": 500},
		map[string]dist.Distribution{"sigma_obs": dist.HalfNormal(200), "sigma_level": dist.HalfNormal(100)})
	for _, name := range moves.Names() {
		if kernel := must(moves.Named(name)); kernel.Traits().AllowsNoise {
			t.Run(name, func(t *testing.T) {
				matchReference(t, "nile", problem, mcmc.Settings{Kernel: kernel, ESS: 2000, Seed: 1})
			})
		}
	}
}

func TestPMMHOnGBPUSD(t *testing.T) {
	testkit.Long(t)
	matchReference(t, "gbpusd", stateSpace(t, "sv", "gbpusd.csv", "y", nil, map[string]dist.Distribution{
		"mu": dist.Normal(0, 2), "phi": dist.Uniform(-1, 1), "sigma": dist.Gamma(2, 4),
	}), mcmc.Settings{Seed: 1})
}

// BenchmarkPima reports what a whole run costs, in units of the likelihood calls that it makes.
func BenchmarkPima(b *testing.B) {
	problem, calls := logit(b, "pima"), int64(0)
	var last *mcmc.Result
	for b.Loop() {
		last = run(b, problem, mcmc.Settings{Workers: 1})
		calls += last.Evaluations
	}
	start := time.Now()
	for i := range calls {
		must(problem.Likelihood.Evaluate(b.Context(), models.Query{Theta: last.Draws[int(i)%len(last.Draws)]}))
	}
	b.ReportMetric(float64(b.Elapsed())/float64(time.Since(start)), "x-likelihood")
}
