package modelfile_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/filters"
)

func TestArgumentsOutsideTheirDomainGiveZeroWeight(t *testing.T) {
	// The state x is negative for half of the particles, and each model is undefined for exactly those.
	for _, c := range []struct{ state, law string }{
		{"v = 0", "normal(0, x / abs(x))"},
		{"v = 0", "normal(0, sqrt(x / abs(x)))"},
		{"v = 0", "normal(0, x / abs(x) * exp(0 * x))"},
		{"v = 0", "normal(0 * log(x), 1)"},
		{"v = 0", "normal(exp(log(x)) - x, 1)"},
		{"v = 0", "normal(sqrt(x)^2 - x, 1)"},
		{"v = 0", "normal(0, sqrt(x)^0)"},
		{"v = 0", "normal(log(x) > 1e9, 1)"},
		{"v = 0", "normal(if(log(x), 0, 0), 1)"},
		{"v = 0", "normal(min(sqrt(x), 0), 1)"},
		{"v = 0", "normal(z[x > 0], 1)"},
		{"v ~ normal(0, x)", "normal(0, 1)"},
		{"v ~ poisson(x)", "normal(if(t > 1, v, 0), 1)"},
	} {
		f := compile(t, "data y; param z[1] ~ normal(0, 1); initial { x ~ normal(0, 1); "+c.state+
			" }; transition { x = prev(x); v = 0 }; observe { y ~ "+c.law+" }", columns{"y": {0.3}})
		for _, filter := range []filters.Method{filters.Auto, filters.Bootstrap, filters.Guided} {
			wantUnbiased(t, c.state+"; "+c.law, f.estimates(filter, 200, 20, 0), math.Log(0.5)+logNormal(0.3, 0, 1))
		}
	}
}

func TestParametersOutsideTheirDomainAreRejected(t *testing.T) {
	for _, model := range []string{
		"observe { y ~ normal(0, a) }",
		"observe { y ~ gamma(a, 1) }",
		"initial { h = a }; transition { h = prev(h) }; observe { y ~ normal(0, sqrt(h)) }",
		"initial { x ~ normal(0, 1) }; transition { x ~ normal(prev(x), a) }; observe { y ~ normal(x, 1) }",
		"initial { x ~ normal(0, 1) }; transition { x ~ normal(prev(x), 1) }; observe { y ~ normal(x, a) }",
		"initial { x ~ normal(0, 1 / sqrt(a)) }; transition { x = prev(x) }; observe { y ~ normal(x, 1) }",
		"initial { h ~ normal(0, 1); x ~ normal(0, a) }; transition { h = prev(h); x = prev(x) }; observe { y ~ normal(x, exp(h)) }",
	} {
		f := compile(t, "data y; param a ~ normal(0, 1);"+model, columns{"y": {1, 2}})
		for _, a := range []float64{-1, 0, 1} {
			if got := f.logLikelihood(a); math.IsInf(got, -1) != (a <= 0) || math.IsNaN(got) {
				t.Errorf("%s: the log likelihood at a = %v is %v", model, a, got)
			}
		}
	}
}

func TestAnEdgeOfADomainSurvivesRounding(t *testing.T) {
	// With n at 49, any of n * (1/49), 0.1*49 - 0.1*n fused, or a distributed factor would miss 0 or 1.
	f := compile(t, `
		data y
		param rate ~ halfnormal(1)
		initial { n ~ binomial(49, 1); k ~ binomial(3, 1 - n / 49); m ~ poisson(rate * 49 - rate * n) }
		transition { n = prev(n); k = prev(k); m = prev(m) }
		observe { y ~ poisson(rate * (49 - n) + k + m + (n / 49 != 1)) }`, columns{"y": {0}})
	wantClose(t, "the log likelihood", f.logLikelihood(0.1), 0, 1e-12)
}

func TestLogitsDoNotRoundToCertainty(t *testing.T) {
	for _, chance := range []string{"logistic(a * t)", "1 / (1 + exp(-a * t))", "exp(a * t) / (exp(a * t) + 1)"} {
		f := compile(t, "data y; param a ~ normal(0, 1); observe { y ~ bernoulli("+chance+") }", columns{"y": {0, 1, 0}})
		wantClose(t, "the log likelihood under "+chance, f.logLikelihood(50), -200, 1e-9)
	}
}

func TestAnExposureOfZeroExplainsACountOfZero(t *testing.T) {
	f := compile(t, "data y, n; param a ~ normal(0, 1); observe { y ~ poisson(exp(log(n) + a)) }", columns{"y": {0, 1}, "n": {0, 2}})
	wantClose(t, "the log likelihood", f.logLikelihood(0), math.Ln2-2, 1e-12)
}

func TestAnImpossibleCountAtFixedParametersIsNamedByTheFilter(t *testing.T) {
	f := compile(t, "data y; initial { x ~ normal(0, 1) }; transition { x = prev(x) }; observe { y ~ poisson(exp(x)) }", columns{"y": {1, -1}})
	model, settings := f.bind(filters.Auto).At(nil)
	result := must(filters.Run(context.Background(), model, f.data, settings))
	if !math.IsInf(result.LogLikelihood, -1) || !strings.Contains(strings.Join(result.Warnings, " "), "row 2") {
		t.Errorf("the log likelihood is %v, with warnings %q", result.LogLikelihood, result.Warnings)
	}
}
