package modelfile_test

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models/modelfile"
	"github.com/tempera-smc/tempera/smc"
)

func shared(tb testing.TB, model, data string) fixture {
	tb.Helper()
	file := must(modelfile.Load(testkit.Shared(tb, "models/"+model)))
	return compileFile(tb, file, modelfile.Settings{Columns: testkit.Columns(tb, data)})
}

func wantEvidence(t *testing.T, f fixture, key string, settings smc.Settings) {
	t.Helper()
	want := testkit.Reference[testkit.Posterior](t, key)
	result := must(smc.Run(context.Background(), f.bind(filters.Auto).Problem, settings))
	t.Logf("log evidence %.4f ± %.4f, reference %.4f", result.LogEvidence, result.LogEvidenceSE, want.LogEvidence)
	wantClose(t, "the log evidence", result.LogEvidence, want.LogEvidence, 3*math.Hypot(result.LogEvidenceSE, want.LogEvidenceSE)+1e-4)
}

func TestNileRunsByKalman(t *testing.T) {
	f := shared(t, "nile.smc", "nile.csv")
	f.wantFilter("kalman")
	wantClose(t, "the log likelihood", f.logLikelihood(123, 38), testkit.Reference[float64](t, "nile_log_likelihood"), 1e-6)
	wantEvidence(t, f, "nile", smc.Settings{Particles: 1000, Seed: 1})
}

func TestRadiataEvidence(t *testing.T) {
	f := shared(t, "radiata.smc", "radiata.csv")
	f.wantFilter("exact")
	wantEvidence(t, f, "radiata_x1", smc.Settings{Particles: 1000, Seed: 1})
}

func TestVolatilityLikelihood(t *testing.T) {
	skipIfShort(t)
	f := shared(t, "sv.smc", "gbpusd.csv")
	f.wantFilter("bootstrap")
	want := testkit.Reference[float64](t, "gbpusd_log_likelihood")
	for _, filter := range []filters.Method{filters.Bootstrap, filters.Guided, filters.Auxiliary} {
		logs := f.estimates(filter, 500, 60, -1.7, 0.9, 0.25)
		t.Logf("%v: sd %.3f", filter, stat.StdDev(logs, nil))
		wantUnbiased(t, filter.String(), logs, want)
	}
}

func TestVolatilityEvidence(t *testing.T) {
	testkit.Long(t)
	wantEvidence(t, shared(t, "sv.smc", "gbpusd.csv"), "gbpusd", smc.Settings{Seed: 1})
}

func TestTrendInflationIsRaoBlackwellised(t *testing.T) {
	skipIfShort(t)
	f := shared(t, "ucsv.smc", "us_macro.csv")
	f.wantFilter("rao-blackwellised")
	const size, runs, gamma = 2000, 40, 0.3
	marginal, bootstrap := f.estimates(filters.Auto, size, runs, gamma), f.estimates(filters.Bootstrap, size, runs, gamma)
	mean, se := logMean(marginal)
	other, otherSE := logMean(bootstrap)
	ratio := stat.Variance(bootstrap, nil) / stat.Variance(marginal, nil)
	t.Logf("Rao-Blackwellised %.3f ± %.3f, bootstrap %.3f ± %.3f, ratio of variances %.1f", mean, se, other, otherSE, ratio)
	wantClose(t, "the Rao-Blackwellised estimate", mean, other, 4*math.Hypot(se, otherSE))
	if ratio < 2 { // F(39, 39) exceeds 2 with probability 0.017
		t.Errorf("the bootstrap filter's variance is only %.2f times as large", ratio)
	}
}
