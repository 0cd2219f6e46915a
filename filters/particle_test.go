package filters_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

var densityMethods = []filters.Method{filters.Bootstrap, filters.Guided, filters.Auxiliary}

func TestEveryFilterIsUnbiased(t *testing.T) {
	ar := scalar(0, 1/math.Sqrt(1-0.49), 0.7, 1, 2)
	for _, c := range []struct {
		name  string
		model filters.Model
		data  filters.Data
	}{
		{"AR(1)", ar, simulate(t, ar, 10, 1)},
		{"multivariate with gaps", coupled(), withGaps(simulate(t, coupled(), 10, 1))},
		{"noise on velocity only", tracking(), simulate(t, tracking(), 5, 1)},
	} {
		exact := newJoint(c.model.Linear, c.data).logLikelihood()
		for _, method := range densityMethods {
			for _, s := range []filters.Settings{
				{Threshold: filters.Never}, {Threshold: 0.5}, {Threshold: 1}, {Sorted: true}, {Sorted: true, Resampling: particles.Stratified},
				{Resampling: particles.Stratified}, {Resampling: particles.Residual}, {Resampling: particles.Multinomial},
			} {
				t.Run(fmt.Sprintf("%s/%v/threshold %v %v sorted %v", c.name, method, s.Threshold, s.Resampling, s.Sorted), func(t *testing.T) {
					if s.Method, s.Particles = method, 50; s.Threshold == filters.Never && method == filters.Bootstrap {
						s.Particles = 2000 // blind importance sampling needs them
					}
					unbiased(t, estimates(t, c.model, c.data, s, 1000), exact)
				})
				if testing.Short() && s.Threshold == 1 {
					break
				}
			}
		}
	}
}

func TestSeveralBlocksAreUnbiased(t *testing.T) {
	data := withGaps(simulate(t, coupled(), 10, 2))
	for _, method := range densityMethods {
		settings := filters.Settings{Method: method, Particles: 2*filters.BlockSize + 7, Threshold: 0.8}
		unbiased(t, estimates(t, coupled(), data, settings, scaled(400)), newJoint(coupled().Linear, data).logLikelihood())
	}
}

func TestLookAheadWithoutAGuideIsUnbiased(t *testing.T) {
	model, linear := plainScalar(1, 0.7, 1, 1).Model(), scalar(0, 1, 0.7, 1, 1)
	model.LookAhead = func(b *filters.Block, dst []float64) {
		for i, x := range b.State[0] {
			dst[i] += 3 + logNormal(b.Row.Y[0], 0.5*x, 2) // rough, and not normalised
		}
	}
	data := simulate(t, linear, 10, 3)
	settings := filters.Settings{Method: filters.Auxiliary, Particles: 30}
	unbiased(t, estimates(t, model, data, settings, scaled(2000)), logLikelihood(t, linear, data, filters.Settings{}))
}

func TestGuidedAndAuxiliaryHaveLessVarianceWhenObservationsAreSharp(t *testing.T) {
	model := scalar(0, 1, 0.9, 1, 0.1)
	data := simulate(t, model, 50, 4)
	var variances []float64
	for _, method := range densityMethods {
		variances = append(variances, stat.Variance(estimates(t, model, data, filters.Settings{Method: method, Particles: 200}, 100), nil))
	}
	t.Logf("variances of the log likelihood, for %v: %.3g", densityMethods, variances)
	if variances[1] > variances[0]/100 || variances[2] > variances[0]/100 {
		t.Errorf("variances %v", variances)
	}
}

func returns(tb testing.TB) filters.Data { return series(testkit.Columns(tb, "gbpusd.csv")["y"]...) }

func TestVolatilityMatchesTheGridFilter(t *testing.T) {
	logs := estimates(t, volatility(-1.7, 0.9, 0.25), returns(t), filters.Settings{Particles: 2000}, 24)
	unbiased(t, logs, testkit.Reference[float64](t, "gbpusd_log_likelihood"))
}

func TestSortingKeepsNearbyEstimatesClose(t *testing.T) {
	wobbled := coupled()
	wobbled.Linear.StateNoise[0] *= 1.002
	for name, pair := range map[string][2]filters.Model{
		"one state":  {scalar(0, 1, 0.9, 1, 1), scalar(0, 1, 0.9, 1.001, 1)},
		"two states": {coupled(), wobbled},
	} {
		data := simulate(t, pair[0], 30, 5)
		jitter := func(sorted bool) float64 {
			settings := filters.Settings{Method: filters.Bootstrap, Particles: 200, Threshold: 1, Sorted: sorted}
			differences := estimates(t, pair[0], data, settings, 60)
			vec.Sub(differences, differences, estimates(t, pair[1], data, settings, 60))
			return stat.Variance(differences, nil)
		}
		sorted, unsorted := jitter(true), jitter(false)
		if t.Logf("%s: variance of the difference %.3g sorted, %.3g unsorted", name, sorted, unsorted); sorted > unsorted/2 {
			t.Errorf("%s: sorting does not help", name)
		}
	}
}

func TestRefreshedNoiseKeepsEarlierRows(t *testing.T) {
	settings := filters.Settings{Method: filters.Bootstrap, Particles: 50, Noise: particles.NewNoise(1)}
	before := must(filters.Run(t.Context(), nileModel(), nile(t), settings)).Increments
	settings.Noise = settings.Noise.Refresh(40, -1, 2)
	after := must(filters.Run(t.Context(), nileModel(), nile(t), settings)).Increments
	if !slices.Equal(before[:40], after[:40]) || before[40] == after[40] {
		t.Error("rows before 40 must be the same, and row 40 different")
	}
}

func TestNothingObservedGivesZero(t *testing.T) {
	for method := filters.Kalman; method <= filters.ABC; method++ {
		settings := filters.Settings{Method: method, Particles: 700, Threshold: 1, ABC: filters.Approximation{Epsilon: 1}}
		for _, data := range []filters.Data{series(), series(nan, nan, nan)} {
			result := must(filters.Run(t.Context(), nileModel(), data, settings))
			if result.LogLikelihood != 0 || result.Missing != data.Rows() || result.Warnings != nil {
				t.Errorf("%v: %+v", method, result)
			}
		}
	}
}

func TestAnImpossibleCountNamesItsRow(t *testing.T) {
	stock := filters.Plain{
		States: 1, Observed: 1,
		Initial:    func(x []float64, _ filters.Row, rng *vec.Rand) { x[0] = float64(5 + rng.IntN(5)) },
		Transition: func([]float64, filters.Row, *vec.Rand) {},
		LogDensity: func(x []float64, row filters.Row) float64 { // a count that is uniform up to the stock
			if row.Y[0] > x[0] {
				return math.Inf(-1)
			}
			return -math.Log(x[0] + 1)
		},
	}
	f := must(filters.New(stock.Model(), filters.Settings{}))
	increments := make([]float64, 4)
	total := must(f.Run(t.Context(), series(3, 7, 50, 2), increments))
	if !math.IsInf(total, -1) || math.IsInf(increments[1], 0) || !math.IsInf(increments[2], -1) || !math.IsInf(increments[3], -1) {
		t.Errorf("got %v from %v", total, increments)
	}
	mentions(t, f.Warnings(), "zero at row 3", "no particle")
	fails(t, f.Summarise(new(filters.Summary), 0), "row 3")
}

func TestAnOutlierIsFiniteAndNamed(t *testing.T) {
	for method := filters.Kalman; method <= filters.Auxiliary; method++ {
		data, settings := nile(t), filters.Settings{Method: method}
		if warnings := must(filters.Run(t.Context(), nileModel(), data, settings)).Warnings; warnings != nil {
			t.Errorf("%v warns on clean data: %q", method, warnings)
		}
		data.Y[0][56] += 100 * 143
		result := must(filters.Run(t.Context(), nileModel(), data, settings))
		if math.IsInf(result.LogLikelihood, 0) || math.IsNaN(result.LogLikelihood) {
			t.Errorf("%v: log likelihood %v", method, result.LogLikelihood)
		}
		mentions(t, result.Warnings, " 57", "outlier")
	}
}

func TestNaNCountsAsZeroWeight(t *testing.T) {
	settings := filters.Settings{Particles: 40000}
	tolerance := 4 / math.Sqrt(40000) // half the particles are lost
	p := plainScalar(1, 1, 0, 1)
	p.LogDensity = func(x []float64, _ filters.Row) float64 { return 0 * math.Sqrt(x[0]) }
	near(t, "with NaN densities", logLikelihood(t, p.Model(), series(1, 1), settings), -math.Ln2, tolerance)
	p.Transition = func(x []float64, _ filters.Row, _ *vec.Rand) { x[0] = math.Sqrt(x[0]) }
	near(t, "with NaN states and no data", logLikelihood(t, p.Model(), series(nan, nan, nan), settings), -math.Ln2, tolerance)
}

func TestAHugeConstantDoesNotSwampLaterRows(t *testing.T) {
	p := plainScalar(1, 1, 1, 1)
	p.LogDensity = func(_ []float64, row filters.Row) float64 { return row.Y[0] }
	increments := must(filters.Run(t.Context(), p.Model(), series(-1e18, -0.25), filters.Settings{})).Increments
	near(t, "the second row", increments[1], -0.25, 1e-12)
}

func TestCopiesOfOneParticleMoveApart(t *testing.T) {
	const n = 3 * filters.BlockSize
	f := must(filters.New(plainScalar(1, 1, 1, 1e-9).Model(), filters.Settings{Particles: n}))
	must(f.Step([]float64{0}, nil))
	near(t, "ESS", f.ESS(), 1, 1e-9)
	must(f.Step(nil, nil))
	state, weights, err := f.Particles()
	succeed(t, err)
	_, sd := particles.Moments(state[0], weights)
	near(t, "sd", sd, 1, 4/math.Sqrt(2*n))
	if distinct := len(slices.Compact(slices.Sorted(slices.Values(state[0])))); distinct != n {
		t.Errorf("%d distinct particles", distinct)
	}
}

func TestMissingInputs(t *testing.T) {
	model := coupled()
	model.Linear.StateInputs = nil
	data, blanked := simulate(t, model, 6, 1), simulate(t, model, 6, 1)
	data.X[0][2], blanked.Y[0][2] = nan, nan // only the first column loads on the input
	for method := filters.Kalman; method <= filters.Auxiliary; method++ {
		settings := filters.Settings{Method: method, Particles: 50}
		result := must(filters.Run(t.Context(), model, data, settings))
		near(t, "log likelihood", result.LogLikelihood, logLikelihood(t, model, blanked, settings), 0)
		mentions(t, result.Warnings, "row 3", "not scored")
		_, err := filters.Run(t.Context(), coupled(), data, settings)
		fails(t, err, "row 3", "input 1 is missing")
	}

	p := plainScalar(1, 1, 1, 1)
	p.Inputs, data.Y = 1, data.Y[:1]
	result := must(filters.Run(t.Context(), p.Model(), data, filters.Settings{}))
	near(t, "the unscored row", result.Increments[2], 0, 0)
	p.Transition = func(x []float64, row filters.Row, _ *vec.Rand) { x[0] += row.X[0] }
	_, err := filters.Run(t.Context(), p.Model(), data, filters.Settings{})
	fails(t, err, "row 3", "input 1 is missing")
}
