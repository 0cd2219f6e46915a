package ssm_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/smc"
)

// must fails the test by panicking, which lets it wrap any call that returns a value and an error.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func notShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("a statistical test, too slow for -short")
	}
}

func column(y ...float64) filters.Data { return filters.Data{Y: [][]float64{y}} }

func nileData(tb testing.TB) filters.Data { return column(testkit.Columns(tb, "nile.csv")["flow"]...) }

// nileSpec is the model behind the reference answers.
func nileSpec() ssm.Spec {
	spec := must(ssm.New("local-level", filters.Data{}, map[string]float64{"level0_mean": 1000, "level0_sd": 500}))
	return must(spec.With(models.Changes{Priors: map[string]dist.Distribution{
		"sigma_obs": dist.HalfNormal(200), "sigma_level": dist.HalfNormal(100),
	}}))
}

func nile(tb testing.TB, settings ssm.Settings) *ssm.Binding {
	return must(nileSpec().Bind(tb.Context(), nileData(tb), settings))
}

func bind(tb testing.TB, name string, data filters.Data, settings ssm.Settings) *ssm.Binding {
	return must(must(ssm.New(name, data, nil)).Bind(tb.Context(), data, settings))
}

func gbpusd(tb testing.TB) *ssm.Binding {
	return bind(tb, "sv", column(testkit.Columns(tb, "gbpusd.csv")["y"]...), ssm.Settings{})
}

// typical holds ordinary parameters for each ready model.
func typical() map[string][]float64 {
	return map[string][]float64{
		"local-level": {1, 0.5}, "trend-seasonal": {1, 0.5, 0.1, 0.2},
		"sv": {-0.5, 0.9, 0.4}, "sv-leverage": {-0.5, 0.9, 0.4, -0.6, 6}, "sv-stable": {-0.5, 0.9, 0.4, 1.6, 0.3},
		"poisson-ar": {1.5, 0.7, 0.5}, "gordon": {3, 1.5}, "bearings": {0.05, 0.05},
	}
}

// simulator is a ready model whose first states are not diffuse.
func simulator(name string) ssm.Spec {
	var constants map[string]float64
	if name == "local-level" || name == "trend-seasonal" {
		constants = map[string]float64{"level0_sd": 2}
	}
	return must(ssm.New(name, filters.Data{}, constants))
}

// simulated returns a ready model and data from it at its typical parameters.
func simulated(tb testing.TB, name string, rows int, seed uint64) (ssm.Spec, filters.Data) {
	spec := simulator(name)
	data, _, err := filters.Simulate(tb.Context(), spec.Model(typical()[name]), rows, nil, seed)
	if err != nil {
		tb.Fatal(err)
	}
	return spec, data
}

func evaluate(tb testing.TB, b *ssm.Binding, theta []float64, size int, seed uint64) float64 {
	return must(b.Problem.Likelihood.Evaluate(tb.Context(), models.Query{Theta: theta, Size: size, Noise: particles.NewNoise(seed)}))
}

// logMean returns the log of the mean of repeated estimates of the likelihood, its standard error, and their log's variance.
func logMean(tb testing.TB, b *ssm.Binding, theta []float64, size, runs int) (value, se, variance float64) {
	logs := make([]float64, runs)
	for i := range logs {
		logs[i] = evaluate(tb, b, theta, size, uint64(i))
	}
	_, sd := particles.Moments(logs, nil)
	logSum, ess := particles.Normalise(logs, logs)
	return logSum - math.Log(float64(runs)), math.Sqrt(max(0, 1/ess-1/float64(runs))), sd * sd
}

func near(tb testing.TB, what string, got, want, tolerance float64) {
	tb.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		tb.Errorf("%s is %.8g, want %.8g ± %.3g", what, got, want, tolerance)
	}
}

func wantError(tb testing.TB, err error, part string) {
	tb.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		tb.Errorf("got error %v, want one with %q", err, part)
	}
}

func mentions(warnings []string, parts ...string) bool {
	return slices.ContainsFunc(warnings, func(warning string) bool {
		return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(warning, part) })
	})
}

// checkMeans wants each mean within 0.1 sd, or for a small run within 4 of its own errors.
func checkMeans(t *testing.T, got models.Posterior, want testkit.Posterior, small bool) {
	t.Helper()
	for _, p := range got.Parameters {
		sd, tolerance := want.SD[p.Name], 0.1*want.SD[p.Name]
		if small {
			tolerance = 4 * p.MCSE
		}
		t.Logf("%s: mean %.5g is off by %.3f sd (MCSE %.3f sd); sd ratio %.3f", p.Name, p.Mean, (p.Mean-want.Mean[p.Name])/sd, p.MCSE/sd, p.SD/sd)
		near(t, "the mean of "+p.Name, p.Mean, want.Mean[p.Name], tolerance)
		near(t, "the sd of "+p.Name, p.SD, sd, 1.5*tolerance)
	}
}

func checkFit(t *testing.T, got *smc.Result, want testkit.Posterior, small bool) {
	t.Helper()
	t.Logf("log evidence %.4f ± %.4f (plain %.3f ± %.3f), want %.4f; %d calls, size %d; %q",
		got.LogEvidence, got.LogEvidenceSE, got.SMCLogEvidence, got.SMCLogEvidenceSE, want.LogEvidence, got.Evaluations, got.Size, got.Warnings)
	near(t, "the log evidence", got.LogEvidence, want.LogEvidence, 3*math.Hypot(got.LogEvidenceSE, want.LogEvidenceSE))
	checkMeans(t, got.Posterior, want, small)
}

// fixed binds the model with every parameter held at theta.
func fixed(tb testing.TB, spec ssm.Spec, data filters.Data, settings ssm.Settings, theta ...float64) *ssm.Binding {
	values := map[string]float64{}
	for j, name := range spec.Prior.Names() {
		values[name] = theta[j]
	}
	return must(must(spec.With(models.Changes{Fixed: values})).Bind(tb.Context(), data, settings))
}

// quadrature integrates an exact likelihood of two parameters over the box from 0 to the limits, by the midpoint rule.
func quadrature(tb testing.TB, b *ssm.Binding, limits ...float64) testkit.Posterior {
	const n = 100
	params := b.Problem.Prior.Params()
	var columns [2][]float64
	var weights []float64
	for i := range n * n {
		theta := []float64{(float64(i/n) + 0.5) / n * limits[0], (float64(i%n) + 0.5) / n * limits[1]}
		weights = append(weights, evaluate(tb, b, theta, 0, 0)+params[0].Prior.LogDensity(theta[0])+params[1].Prior.LogDensity(theta[1]))
		columns[0], columns[1] = append(columns[0], theta[0]), append(columns[1], theta[1])
	}
	logSum, _ := particles.Normalise(weights, weights)
	answer := testkit.Posterior{LogEvidence: logSum + math.Log(limits[0]*limits[1]/(n*n)), Mean: map[string]float64{}, SD: map[string]float64{}}
	for j, param := range params {
		answer.Mean[param.Name], answer.SD[param.Name] = particles.Moments(columns[j], weights)
	}
	return answer
}
