package filters_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

const halfLog2Pi = 0.9189385332046727

var nan = math.NaN()

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func succeed(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func near(tb testing.TB, what string, got, want, tolerance float64) {
	tb.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		tb.Errorf("%s = %.10g, want %.10g ± %.2g", what, got, want, tolerance)
	}
}

func mentions(tb testing.TB, warnings []string, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if !strings.Contains(strings.Join(warnings, "\n"), part) {
			tb.Errorf("%q does not mention %q", warnings, part)
		}
	}
}

func fails(tb testing.TB, err error, parts ...string) {
	tb.Helper()
	if err == nil {
		tb.Errorf("no error; want one that mentions %q", parts)
		return
	}
	mentions(tb, []string{err.Error()}, parts...)
}

func series(y ...float64) filters.Data { return filters.Data{Y: [][]float64{y}} }

func nile(tb testing.TB) filters.Data { return series(testkit.Columns(tb, "nile.csv")["flow"]...) }

// scalar is x[t] = phi·x[t-1] + noise, y = x + noise, with the arguments as standard deviations.
func scalar(mean, start, phi, state, observation float64) filters.Model {
	return filters.Model{Linear: &filters.Linear{States: 1, Observed: 1, Matrices: filters.Matrices{
		InitialMean: []float64{mean}, InitialCovariance: []float64{start * start},
		Transition: []float64{phi}, StateNoise: []float64{state * state},
		Observation: []float64{1}, ObservationNoise: []float64{observation * observation},
	}}}
}

func nileModel() filters.Model { return scalar(1000, 500, 1, 38, 123) }

// coupled has two states, two correlated observations and an input.
func coupled() filters.Model {
	return filters.Model{Linear: &filters.Linear{States: 2, Observed: 2, Inputs: 1, Matrices: filters.Matrices{
		InitialMean: []float64{1, -1}, InitialCovariance: []float64{1, 0.3, 0.3, 2},
		Transition: []float64{0.7, 0.2, -0.1, 0.5}, Drift: []float64{0.1, 0}, StateInputs: []float64{0, 0.4},
		StateNoise:  []float64{0.5, 0.2, 0.2, 0.4},
		Observation: []float64{1, 0, 0.5, 1}, Offset: []float64{0, 2}, ObservationInputs: []float64{0.3, 0},
		ObservationNoise: []float64{1, -0.4, -0.4, 1.5},
	}}}
}

// tracking has noise on its velocity only.
func tracking() filters.Model {
	return filters.Model{Linear: &filters.Linear{States: 2, Observed: 1, Matrices: filters.Matrices{
		InitialCovariance: []float64{1, 0, 0, 1}, Transition: []float64{1, 1, 0, 1}, StateNoise: []float64{0, 0, 0, 0.25},
		Observation: []float64{1, 0}, ObservationNoise: []float64{1},
	}}}
}

// seasonal is a local linear trend with a dummy seasonal of the given period: period + 1 states.
func seasonal(period int, start float64) filters.Model {
	n := period + 1
	l := &filters.Linear{States: n, Observed: 1, Matrices: filters.Matrices{
		InitialCovariance: make([]float64, n*n), Transition: make([]float64, n*n), StateNoise: make([]float64, n*n),
		Observation: make([]float64, n), ObservationNoise: []float64{0.01},
	}}
	l.Transition[0], l.Transition[1], l.Transition[n+1], l.Observation[0], l.Observation[2] = 1, 1, 1, 1, 1
	l.StateNoise[0], l.StateNoise[n+1], l.StateNoise[2*n+2] = 0.01, 0.001, 0.005
	for i := range n {
		l.InitialCovariance[i*n+i] = start
		if i >= 2 {
			l.Transition[2*n+i] = -1
		}
		if i >= 3 {
			l.Transition[i*n+i-1] = 1
		}
	}
	return filters.Model{Linear: l}
}

// volatility is the stochastic volatility model, written as a user would for speed.
func volatility(mu, phi, sigma float64) filters.Model {
	return filters.Model{
		States: 1, Observed: 1,
		Initial: func(b *filters.Block) {
			b.Rand.Normals(b.State[0])
			vec.Affine(b.State[0], b.State[0], sigma/math.Sqrt(1-phi*phi), mu)
		},
		Transition: func(b *filters.Block) {
			z := b.Scratch(0)
			b.Rand.Normals(z)
			vec.Affine2(b.State[0], phi, b.State[0], sigma, z, mu*(1-phi))
		},
		LogDensity: func(b *filters.Block, logWeights []float64) {
			precision, y := b.Scratch(0), b.Row.Y[0]
			vec.ExpAffine(precision, b.State[0], -1, 0)
			vec.AddAffine2(logWeights, -0.5, b.State[0], -0.5*y*y, precision, -halfLog2Pi)
		},
		Simulate: func(b *filters.Block, y [][]float64) {
			b.Rand.Normals(y[0])
			vec.ExpAffine(b.Scratch(0), b.State[0], 0.5, 0)
			vec.Mul(y[0], y[0], b.Scratch(0))
		},
	}
}

func logNormal(x, mean, sd float64) float64 {
	return -halfLog2Pi - math.Log(sd) - (x-mean)*(x-mean)/(2*sd*sd)
}

// plainScalar is scalar with a mean of 0, a particle at a time.
func plainScalar(start, phi, state, observation float64) filters.Plain {
	return filters.Plain{
		States: 1, Observed: 1,
		Initial:           func(x []float64, _ filters.Row, rng *vec.Rand) { x[0] = start * rng.Normal() },
		Transition:        func(x []float64, _ filters.Row, rng *vec.Rand) { x[0] = phi*x[0] + state*rng.Normal() },
		LogDensity:        func(x []float64, row filters.Row) float64 { return logNormal(row.Y[0], x[0], observation) },
		Simulate:          func(y, x []float64, _ filters.Row, rng *vec.Rand) { y[0] = x[0] + observation*rng.Normal() },
		InitialDensity:    func(x []float64, _ filters.Row) float64 { return logNormal(x[0], 0, start) },
		TransitionDensity: func(x, previous []float64, _ filters.Row) float64 { return logNormal(x[0], phi*previous[0], state) },
	}
}

// simulate draws data, with standard normal inputs.
func simulate(tb testing.TB, model filters.Model, rows int, seed uint64) filters.Data {
	tb.Helper()
	count := model.Inputs
	if model.Linear != nil {
		count = model.Linear.Inputs
	}
	inputs, rng := make([][]float64, count), rand.New(rand.NewPCG(seed, 1))
	for k := range inputs {
		for range rows {
			inputs[k] = append(inputs[k], rng.NormFloat64())
		}
	}
	data, _, err := filters.Simulate(tb.Context(), model, rows, inputs, seed)
	succeed(tb, err)
	return data
}

// withGaps blanks the first and the last row of two columns, and parts of others.
func withGaps(data filters.Data) filters.Data {
	last := data.Rows() - 1
	data.Y[0][0], data.Y[1][0], data.Y[0][last], data.Y[1][last] = nan, nan, nan, nan
	data.Y[0][2], data.Y[1][3], data.Y[0][5], data.Y[1][5] = nan, nan, nan, nan
	return data
}

func logLikelihood(tb testing.TB, model filters.Model, data filters.Data, settings filters.Settings) float64 {
	tb.Helper()
	result, err := filters.Run(tb.Context(), model, data, settings)
	succeed(tb, err)
	return result.LogLikelihood
}

// estimates runs one pooled filter under the seeds from 0.
func estimates(tb testing.TB, model filters.Model, data filters.Data, settings filters.Settings, runs int) []float64 {
	tb.Helper()
	var f filters.Filter
	logs := make([]float64, runs)
	for seed := range logs {
		settings.Noise = particles.NewNoise(uint64(seed))
		succeed(tb, f.Reset(model, settings))
		logs[seed] = must(f.Run(tb.Context(), data, nil))
	}
	return logs
}

// unbiased checks that the estimates' mean likelihood is the exact one, and that the check is sharp enough to mean it.
func unbiased(tb testing.TB, logs []float64, exact float64) {
	tb.Helper()
	ratios := make([]float64, len(logs))
	for i, estimate := range logs {
		ratios[i] = math.Exp(estimate - exact)
	}
	mean, sd := stat.MeanStdDev(ratios, nil)
	se := sd / math.Sqrt(float64(len(logs)))
	tb.Logf("mean likelihood / exact = %.4f ± %.4f", mean, se)
	near(tb, "mean likelihood / exact", mean, 1, 4*se)
	if se > 0.1 {
		tb.Errorf("a standard error of %.2g proves nothing", se)
	}
}

// scaled returns a number of runs, cut down under -short.
func scaled(runs int) int {
	if testing.Short() {
		return runs / 8
	}
	return runs
}
