package filters_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

func filtered(tb testing.TB, model filters.Model, data filters.Data, settings filters.Settings) *filters.Filter {
	f := must(filters.New(model, settings))
	must(f.Run(tb.Context(), data, nil))
	return f
}

func TestForecastsMatchTheNileReference(t *testing.T) {
	want := testkit.Reference[struct {
		Steps    []int
		Mean, SD []float64
	}](t, "nile_forecast")
	data := nile(t)
	for i, step := range want.Steps {
		f, p := filtered(t, nileModel(), data, filters.Settings{}), filters.Prediction{}
		hasMoments(t, "Kalman paths", must(f.Forecast(t.Context(), 10, 20000, nil)).Observed[0][step-1], want.Mean[i], want.SD[i], 20000)
		for range step - 1 {
			must(f.Step(nil, nil))
		}
		succeed(t, f.Predict(&p, nil, nil))
		near(t, "exact mean", p.Mean[0], want.Mean[i], 1e-4)
		near(t, "exact sd", p.SD[0], want.SD[i], 1e-4)
		replicated(t, []float64{want.Mean[i], want.SD[i]}, 20, func(noise particles.Noise) []float64 {
			f := filtered(t, nileModel(), data, filters.Settings{Method: filters.Bootstrap, Noise: noise})
			mean, sd := particles.Moments(must(f.Forecast(t.Context(), 10, 2000, nil)).Observed[0][step-1], nil)
			return []float64{mean, sd}
		})
	}
}

func TestForecastsTakeFutureInputs(t *testing.T) {
	const paths = 5000
	data := simulate(t, coupled(), 8, 1)
	for _, rows := range []int{5, 0} {
		vec.Fill(data.Y[0][rows:], nan)
		vec.Fill(data.Y[1][rows:], nan)
		truth, f := newJoint(coupled().Linear, data).posterior(), filtered(t, coupled(), data.Slice(0, rows), filters.Settings{})
		forecast := must(f.Forecast(t.Context(), 3, paths, data.Slice(rows, rows+3).X))
		for j, column := range slices.Concat(forecast.States, forecast.Observed) {
			mean, sd := truth.moments(j, rows+2)
			hasMoments(t, fmt.Sprint("column ", j), column[2], mean, sd, paths)
		}
		_, err := f.Forecast(t.Context(), 3, paths, nil)
		fails(t, err, "1 future input")
		_, err = f.Forecast(t.Context(), 0, paths, nil)
		fails(t, err, "1 or more")
	}
}

// autoregression is y[t] = 0.5·y[t-1] + 0.3·y[t-2] + noise, started from zeros.
func autoregression() filters.Model {
	model := scalar(0, 0, 0, 0, 1)
	model.Lags = 2
	model.Linear.Vary = func(m *filters.Matrices, row filters.Row) {
		for k, coefficient := range []float64{0.5, 0.3} {
			if y := row.LagY(0, k+1); !math.IsNaN(y) {
				m.Offset[0] += coefficient * y
			}
		}
	}
	return model
}

func TestSimulatedRowsFeedLaterLags(t *testing.T) {
	const paths = 4000
	f := filtered(t, autoregression(), series(1, 2, 4), filters.Settings{})
	near(t, "log likelihood", f.LogLikelihood(), logNormal(1, 0, 1)+logNormal(2, 0.5, 1)+logNormal(4, 1.3, 1), 1e-12)
	forecast := must(f.Forecast(t.Context(), 3, paths, nil)).Observed[0]
	hasMoments(t, "step 1", forecast[0], 2.6, 1, paths)
	hasMoments(t, "step 3", forecast[2], 0.5*2.5+0.3*2.6, math.Sqrt(1+0.25+0.55*0.55), paths)

	y := simulate(t, autoregression(), paths, 1).Y[0]
	residuals := make([]float64, paths-2)
	for i := range residuals {
		residuals[i] = y[i+2] - 0.5*y[i+1] - 0.3*y[i]
	}
	hasMoments(t, "residuals", residuals, 0, 1, paths)
}

func TestScreenedRowsStillFeedLags(t *testing.T) {
	model := autoregression()
	model.Screen = func(row filters.Row) error {
		if math.IsNaN(row.LagY(0, 2)) {
			row.Y[0] = nan
		}
		if row.LagY(0, 0) != float64(int(1)<<row.Index) {
			t.Errorf("row %d came as %v", row.Index, row.LagY(0, 0))
		}
		return nil
	}
	result := must(filters.Run(t.Context(), model, series(1, 2, 4), filters.Settings{}))
	if near(t, "log likelihood", result.LogLikelihood, logNormal(4, 1.3, 1), 1e-12); result.Warnings != nil {
		t.Error(result.Warnings)
	}
}

func TestUndefinedDrawsAreReported(t *testing.T) {
	_, _, err := filters.Simulate(t.Context(), volatility(0, 2, 1), 5, nil, 1)
	fails(t, err, "row 1", "not finite")
	p := plainScalar(1, 1, 1, 1)
	p.Simulate = func(y, x []float64, _ filters.Row, _ *vec.Rand) { y[0] = math.Log(x[0]) }
	mentions(t, must(filtered(t, p.Model(), series(0), filters.Settings{}).Forecast(t.Context(), 1, 100, nil)).Warnings, "of 100 forecast paths")
}

// distanceFromUniform is Kolmogorov's statistic, scaled so that a uniform sample passes 1.95 once in a thousand times.
func distanceFromUniform(sample []float64) float64 {
	n, distance := float64(len(sample)), 0.0
	for i, u := range slices.Sorted(slices.Values(sample)) {
		distance = max(distance, u-float64(i)/n, float64(i+1)/n-u)
	}
	return distance * math.Sqrt(n)
}

func counts(level float64) filters.Model {
	p := plainScalar(0.5, 0.8, 0.3, 1)
	p.LogDensity = func(x []float64, row filters.Row) float64 {
		return distuv.Poisson{Lambda: level * math.Exp(x[0])}.LogProb(row.Y[0])
	}
	p.Simulate = func(y, x []float64, _ filters.Row, rng *vec.Rand) {
		y[0] = distuv.Poisson{Lambda: level * math.Exp(x[0]), Src: rng}.Rand()
	}
	return p.Model()
}

func TestChecksAreUniformUnderTheRightModelOnly(t *testing.T) {
	for name, c := range map[string]struct{ right, wrong filters.Model }{
		"Kalman": {scalar(0, 1, 0.9, 1, 1), scalar(0, 1, 0.9, 2, 2)},
		"counts": {counts(0.7), counts(5)},
	} {
		data, settings := simulate(t, c.right, 1000, 1), filters.Settings{Particles: 100}
		right := must(filters.Checks(t.Context(), c.right, data, settings))[0]
		wrong := must(filters.Checks(t.Context(), c.wrong, data, settings))[0]
		if !(distanceFromUniform(right) < 1.95 && distanceFromUniform(wrong) > 1.95) {
			t.Errorf("%s: distances %v and %v", name, distanceFromUniform(right), distanceFromUniform(wrong))
		}
		near(t, name+": autocorrelation", stat.Correlation(right[1:], right[:999], nil), 0, 4/math.Sqrt(1000))
	}
}

func TestParticleChecksAgreeWithKalmans(t *testing.T) {
	data := withGaps(simulate(t, coupled(), 8, 1))
	want := must(filters.Checks(t.Context(), coupled(), data, filters.Settings{}))
	got := must(filters.Checks(t.Context(), coupled(), data, filters.Settings{Method: filters.Auxiliary, Particles: 20000}))
	for j, column := range data.Y {
		for row, y := range column {
			if math.IsNaN(y) != math.IsNaN(got[j][row]) || math.IsNaN(y) != math.IsNaN(want[j][row]) {
				t.Errorf("%v has the transforms %v and %v", y, got[j][row], want[j][row])
			} else if !math.IsNaN(y) {
				near(t, "transform", got[j][row], want[j][row], 4*0.5/math.Sqrt(10000))
			}
		}
	}
}
