package modelfile_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/ssm"
)

// Each of these reads its own observations: at earlier rows, at the same row through a state, or in another column.
var feedbackModels = map[string]string{
	"ar": "data y; observe { y ~ normal(0.5 * lag(y, 1) - 0.3 * lag(y, 2) + 0.2 * lag(y, 3, 1), 1) }",
	"arma": `data y
		initial { m = 0; e = y - m }
		transition { m = 0.5 * lag(y, 1) + 0.4 * prev(e); e = y - m }
		observe { y ~ normal(m, 1) }`,
	"smoother": `data y
		initial { before = 0; after = y }
		transition { before = prev(after); after = 0.5 * prev(after) + 0.4 * y }
		observe { y ~ normal(before + 0.1 * lag(y, 1), 1) }`,
	"leverage": `data y
		initial { h ~ normal(0, 1); next ~ normal(0.8 * h - 0.4 * y * exp(-h / 2), 0.3) }
		transition { h = prev(next); next ~ normal(0.8 * h - 0.4 * y * exp(-h / 2), 0.3) }
		observe { y ~ normal(0, exp(h / 2)) }`,
	"linear": `data y
		initial { x ~ normal(0, 1) }
		transition { x ~ normal(0.7 * prev(x) + 0.3 * lag(y, 1), 0.5) }
		observe { y ~ normal(x - 0.4 * lag(y, 2), 1) }`,
	"linear with a residual": `data y
		initial { x ~ normal(0, 1); e = y - x }
		transition { x ~ normal(0.7 * prev(x) + 0.5 * prev(e), 0.5); e = y - x }
		observe { y ~ normal(x, 1) }`,
	"linear in two columns": `data y, z
		initial { x ~ normal(0, 1) }
		transition { x ~ normal(0.7 * prev(x), 0.5) }
		observe { y ~ normal(x, 1); z ~ normal(x * tanh(y) - y, 0.5) }`,
	"two columns": `data y, z
		initial { x ~ normal(0, 1); e = y - x }
		transition { x ~ student_t(5, 0.7 * prev(x), 0.5); e = y - x }
		observe { z ~ normal(2 * e + y, 0.5); y ~ normal(x, 1) }`,
}

// Simulation and density come from one text by different routes. If they agree, then each simulated value's rank in
// the filter's forecast is uniform, and independent of what came before.
func TestSimulationsFollowTheLikelihood(t *testing.T) {
	const rows = 1500
	ctx := context.Background()
	for name, text := range feedbackModels {
		t.Run(name, func(t *testing.T) {
			f := compile(t, text, nil)
			model, settings := f.bind(filters.Auto).At(nil)
			data, _, err := filters.Simulate(ctx, model, rows, nil, 1)
			if err != nil {
				t.Fatal(err)
			}
			settings.Particles = 200
			for j, ranks := range must(filters.Checks(ctx, model, data, settings)) {
				ranks = ranks[f.Conditioned:]
				wantClose(t, "the mean rank", stat.Mean(ranks, nil), 0.5, 4/math.Sqrt(12*rows))
				wantClose(t, "the variance of the ranks", stat.Variance(ranks, nil), 1.0/12, 4/math.Sqrt(180*rows))
				for lag, y := 1, data.Y[j][f.Conditioned:]; lag <= 2; lag++ {
					wantClose(t, "the ranks' correlation with the past", stat.Correlation(ranks[lag:], y[:len(y)-lag], nil), 0, 4/math.Sqrt(rows))
				}
			}
		})
	}
}

func TestSimulatedStatesSeeTheSimulatedRow(t *testing.T) {
	data, states, err := filters.Simulate(context.Background(), compile(t, feedbackModels["smoother"], nil).Model.Model(nil), 5, nil, 1)
	if err != nil || len(states) != 2 {
		t.Fatal(len(states), err)
	}
	for row := 1; row < 5; row++ {
		wantClose(t, "the state", states[1][row], 0.5*states[1][row-1]+0.4*data.Y[0][row], 1e-15)
	}
}

func TestAStateSeesARowThatIsConditionedOn(t *testing.T) {
	f := compile(t, feedbackModels["smoother"], columns{"y": {1, 2, 3}})
	want := logNormal(2, 1+0.1, 1) + logNormal(3, 0.5+0.8+0.2, 1)
	wantClose(t, "the exact log likelihood", f.logLikelihood(), want, 1e-12)
	wantClose(t, "the filter's", f.estimates(filters.Bootstrap, 2, 1)[0], want, 1e-12)
}

func TestARMAForecast(t *testing.T) {
	f := compile(t, feedbackModels["arma"], columns{"y": {1, 2}})
	model, settings := f.bind(filters.Auto).At(nil)
	live := must(filters.New(model, settings))
	must(live.Run(context.Background(), f.data, nil))
	const paths = 10000
	forecast, first := must(live.Forecast(context.Background(), 2, paths, nil)).Observed[0], 0.5*2+0.4*(2-0.9)
	for step, want := range [][2]float64{{first, 1}, {0.5 * first, math.Hypot(1, 0.9)}} {
		mean, sd := stat.MeanStdDev(forecast[step], nil)
		wantClose(t, "the mean", mean, want[0], 4*want[1]/math.Sqrt(paths))
		wantClose(t, "the sd", sd, want[1], 4*want[1]/math.Sqrt(2*paths))
	}
}

func TestABCApproximatesAStableLawThatIsNormal(t *testing.T) {
	const model = "data y; initial { x ~ normal(0, 1) }; transition { x ~ normal(0.8 * prev(x), 0.5) }; observe { y ~ "
	table := columns{"y": noise(3, 8, 4)}
	// stable(2, 0, s, m) has variance 2s², and the kernel adds 2 epsilon².
	want := compile(t, model+"normal(x + 0.3 * lag(y, 1), sqrt(2 * 0.7^2 + 2 * 0.4^2)) }", table).logLikelihood()
	f := compile(t, model+"stable(2, 0, 0.7, x + 0.3 * lag(y, 1)) }", table)
	likelihood := must(f.Bind(context.Background(), f.data, ssm.Settings{Epsilon: 0.4})).Problem.Likelihood
	const size = 100_000 // five rows are scored, each with weights whose relative variance is below 10
	wantClose(t, "the ABC log likelihood", must(likelihood.Evaluate(context.Background(), models.Query{Size: size})), want, 4*math.Sqrt(50.0/size))
}

func TestStateDensitiesAreThoseOfTheFile(t *testing.T) {
	f := compile(t, `
		data y
		param a ~ normal(0, 1)
		initial { h ~ normal(a, 2); x ~ laplace(h, 1); sum = x }
		transition { h ~ normal(prev(h), 0.5); x ~ normal(prev(x) * h, exp(h)); sum = prev(sum) + x }
		observe { y ~ normal(sum^2, 1) }`, columns{"y": {0.5, 1}})
	model, settings := f.bind(filters.Bootstrap).At([]float64{0.3})
	live, path := must(filters.New(model, settings)), [][]float64{{0.1, 0.4}, {1, -0.25}, {1, 0.75}}
	want := logNormal(0.1, 0.3, 2) - 0.9 - math.Ln2 + logNormal(0.4, 0.1, 0.5) + logNormal(-0.25, 0.4, math.Exp(0.4)) +
		logNormal(0.5, 1, 1) + logNormal(1, 0.75*0.75, 1)
	wantClose(t, "the density of a path", must(live.PathDensity(context.Background(), model, f.data, path)), want, 1e-12)
	path[2][1] = 0.76
	wantClose(t, "the density of an impossible path", must(live.PathDensity(context.Background(), model, f.data, path)), math.Inf(-1), 0)
}

func TestAStreamIsRefusedAtTheFaultyRow(t *testing.T) {
	f := compile(t, "data y; param z[2] ~ normal(0, 1); observe { y ~ normal(z[t], 1) }", nil)
	live := must(filters.New(f.bind(filters.Auto).At([]float64{0, 1})))
	must(live.Step([]float64{0}, nil))
	wantClose(t, "row 2", must(live.Step([]float64{0}, nil)), logNormal(0, 1, 1), 1e-12)
	if _, err := live.Step([]float64{0}, nil); err == nil || !strings.Contains(err.Error(), "at row 3 the index is 3") {
		t.Errorf("the error is %v", err)
	}
}

func TestAStreamIsRefusedWhereAStateLacksItsObservation(t *testing.T) {
	live := must(filters.New(compile(t, feedbackModels["arma"], nil).bind(filters.Auto).At(nil)))
	must(live.Step([]float64{1}, nil))
	if _, err := live.Step(nil, nil); err == nil || !strings.Contains(err.Error(), "y has no value at row 2") {
		t.Errorf("the error is %v", err)
	}
}
