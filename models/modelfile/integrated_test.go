package modelfile_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models/ssm"
)

// trend is a local linear trend with a state h besides, which the caller defines.
func trend(start, h0, h, sd string) string {
	return "data y; initial { x ~ normal(0, " + start + "); v ~ normal(0, " + start + "); h = " + h0 + " }\n" +
		"transition { x ~ normal(prev(x) + prev(v), 0.5); v ~ normal(prev(v), 0.1); h = " + h + " }\n" +
		"observe { y ~ normal(x + v / 3, " + sd + ") }"
}

func TestAWideStartCostsNoDigits(t *testing.T) {
	table := columns{"y": noise(1, 50, 0, 7)}
	for _, start := range []string{"1", "1e5", "1e7", "1e9"} {
		// The recursion stays at 1, but takes the filter that is written into the graph.
		written, plain := compile(t, trend(start, "1", "sqrt(prev(h))", "h"), table), compile(t, trend(start, "1", "1", "1"), table)
		written.wantFilter("kalman")
		wantClose(t, "the log likelihood from sd "+start, written.logLikelihood(), plain.logLikelihood(), 1e-5)
	}
}

// Both Kalman filters must pass through the sizes at which squares underflow.
func TestAStateThatFadesAwayLeavesTheOthersWhole(t *testing.T) {
	text := func(h, sd string) string {
		return "data y; initial { a ~ normal(0, 1); b ~ normal(a, 1); x ~ normal(b, 1); h = 1 }\n" +
			"transition { a = prev(a) / 3 + prev(b) / 4; b = prev(b) / 3; x ~ normal(prev(x), 0.01); h = " + h + " }\n" +
			"observe { y ~ normal(x + a, " + sd + ") }"
	}
	table := columns{"y": noise(1, 800)}
	written, plain := compile(t, text("sqrt(prev(h))", "h"), table), compile(t, text("1", "1"), table)
	wantClose(t, "the log likelihood", written.logLikelihood(), plain.logLikelihood(), 1e-8)
}

func TestAReportedStateKeepsTheKalmanLikelihood(t *testing.T) {
	table := columns{"y": noise(1, 12, 7)}
	reporting, plain := compile(t, trend("2", "0", "exp(x / 2)", "1"), table), compile(t, trend("2", "1", "1", "1"), table)
	reporting.wantFilter("kalman")
	wantClose(t, "the log likelihood", reporting.logLikelihood(), plain.logLikelihood(), 1e-9)

	const particles = 20_000
	last := func(f fixture) (summary filters.Summary) {
		model, settings := f.bind(filters.Auto).At(nil)
		settings.Particles = particles
		live := must(filters.New(model, settings))
		must(live.Run(context.Background(), f.data, nil))
		if err := live.Summarise(&summary, 0); err != nil {
			t.Fatal(err)
		}
		return summary
	}
	got, exact := last(reporting), last(plain)
	lognormal := math.Exp(exact.Mean[0]/2 + exact.SD[0]*exact.SD[0]/8)
	wantClose(t, "the filtered mean", got.Mean[2], lognormal, 4*got.SD[2]/math.Sqrt(particles))
}

func TestTheAdviceForGapsInARecursionWorks(t *testing.T) {
	const garch = "data y; initial { v = 2 }; transition { v = 0.1 + 0.3 * (LAST - 5)^2 + 0.5 * prev(v) }; observe { y ~ normal(5, sqrt(v)) }"
	table := columns{"y": {6, nan, 4}}
	f := compile(t, strings.Replace(garch, "LAST", "lag(y, 1)", 1), table)
	if _, err := f.Bind(context.Background(), f.data, ssm.Settings{}); err == nil || !strings.Contains(err.Error(), "lag(y, 1, FILL)") {
		t.Errorf("the error is %v", err)
	}
	f = compile(t, strings.Replace(garch, "LAST", "lag(y, 1, 5 + sqrt(prev(v)))", 1), table)
	wantClose(t, "GARCH", f.logLikelihood(), logNormal(6, 5, math.Sqrt2)+logNormal(4, 5, math.Sqrt(0.1+0.8*1.4)), 1e-12)

	f = compile(t, `
		data y
		initial { forecast = 5; shock = lag(y, 0, forecast) - forecast }
		transition {
			forecast = 5 + 0.5 * (lag(y, 1, prev(forecast)) - 5) + 0.3 * prev(shock)
			shock = lag(y, 0, forecast) - forecast
		}
		observe { y ~ normal(forecast, 1) }`, table)
	wantClose(t, "ARMA", f.logLikelihood(), logNormal(6, 5, 1)+logNormal(4, 5.4, 1), 1e-12)
}
