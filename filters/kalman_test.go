package filters_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
)

func TestKalmanMatchesTheNileReferences(t *testing.T) {
	data := nile(t)
	near(t, "log likelihood", logLikelihood(t, nileModel(), data, filters.Settings{}), testkit.Reference[float64](t, "nile_log_likelihood"), 1e-6)
	for row := range 20 {
		data.Y[0][20+row], data.Y[0][60+row] = nan, nan
	}
	result := must(filters.Run(t.Context(), nileModel(), data, filters.Settings{}))
	near(t, "log likelihood with gaps", result.LogLikelihood, testkit.Reference[float64](t, "nile_gaps_log_likelihood"), 1e-6)
	if result.Missing != 40 || result.Method != filters.Kalman || result.Warnings != nil {
		t.Errorf("got %d missing rows by %v with warnings %q", result.Missing, result.Method, result.Warnings)
	}
}

// randomLinear has matrices with zeros, covariances of any rank, and perhaps coefficients that vary.
func randomLinear(t *rapid.T) *filters.Linear {
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	n, p, k := rapid.IntRange(1, 5).Draw(t, "states"), rapid.IntRange(1, 3).Draw(t, "observed"), rapid.IntRange(0, 2).Draw(t, "inputs")
	random := func(size int, scale float64) []float64 {
		entries := make([]float64, size)
		for i := range entries {
			if rng.IntN(4) > 0 {
				entries[i] = scale * math.Round(8*rng.NormFloat64()) / 8
			}
		}
		return entries
	}
	covariance := func(size int, scale, ridge float64) []float64 {
		square := mat.NewSymDense(size, nil)
		for range rng.IntN(size + 2) {
			square.SymRankOne(square, scale, mat.NewVecDense(size, random(size, 1)))
		}
		for i := range size {
			square.SetSym(i, i, square.At(i, i)+ridge)
		}
		return mat.DenseCopyOf(square).RawMatrix().Data
	}
	l := &filters.Linear{States: n, Observed: p, Inputs: k, Matrices: filters.Matrices{
		InitialMean: random(n, 1), InitialCovariance: covariance(n, math.Pow(10, float64(rng.IntN(4))), 0),
		Transition: random(n*n, 0.5), Drift: random(n, 1), StateInputs: random(n*k, 1), StateNoise: covariance(n, 0.3, 0),
		Observation: random(p*n, 1), Offset: random(p, 1), ObservationInputs: random(p*k, 1), ObservationNoise: covariance(p, 1, 0.1),
	}}
	if rapid.Bool().Draw(t, "varies") {
		l.Vary = func(m *filters.Matrices, row filters.Row) {
			// Each changes at rows of its own, so none can hide a stale copy of another.
			m.Transition[0] += 0.1 * float64(row.Index/2)
			m.Observation[n-1] += float64(row.Index / 3)
			m.StateNoise[0] += float64(row.Index / 5)
			m.ObservationNoise[0] += float64(row.Index / 7)
		}
	}
	return l
}

func TestKalmanEqualsTheJointGaussian(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		model := filters.Model{Linear: randomLinear(r)}
		data := simulate(t, model, rapid.IntRange(1, 8).Draw(r, "rows"), 1)
		for _, column := range data.Y {
			for row := range column {
				if rapid.IntRange(0, 3).Draw(r, "gap") == 3 {
					column[row] = nan
				}
			}
		}
		if problem := compareWithJoint(t, model, data, 1e-6); problem != "" {
			r.Fatal(problem)
		}
	})
}

// compareWithJoint checks the likelihood and the smoother.
func compareWithJoint(t *testing.T, model filters.Model, data filters.Data, tolerance float64) (problem string) {
	truth := newJoint(model.Linear, data)
	if got, want := logLikelihood(t, model, data, filters.Settings{}), truth.logLikelihood(); !(math.Abs(got-want) < tolerance) {
		return fmt.Sprintf("log likelihood %v, want %v", got, want)
	}
	means, sds, err := filters.KalmanSmooth(t.Context(), model, data)
	succeed(t, err)
	truth.posterior()
	for state := range means {
		for row, got := range means[state] {
			mean, sd := truth.moments(state, row)
			if gotSD := sds[state][row]; !(math.Abs(got-mean) < tolerance*(1+sd) && math.Abs(gotSD*gotSD-sd*sd) < tolerance*(1+sd*sd)) {
				return fmt.Sprintf("state %d at row %d is %v ± %v, want %v ± %v", state, row, got, gotSD, mean, sd)
			}
		}
	}
	return ""
}

func TestKalmanWithSingularNoise(t *testing.T) {
	withoutObservationNoise := func(transition, noise []float64) filters.Model {
		return filters.Model{Linear: &filters.Linear{States: 2, Observed: 1, Matrices: filters.Matrices{
			InitialCovariance: []float64{2, 0.3, 0.3, 1}, Transition: transition, StateNoise: noise, Observation: []float64{1, 0},
		}}}
	}
	decay := tracking()
	decay.Linear.Transition, decay.Linear.StateNoise = []float64{0.5, 0.4, 0.45, 0.5}, nil
	regression := filters.Model{Linear: &filters.Linear{
		States: 2, Observed: 1, Inputs: 1,
		Matrices: filters.Matrices{InitialCovariance: []float64{100, 0, 0, 100}, Transition: []float64{1, 0, 0, 1}, ObservationNoise: []float64{1}},
		Vary:     func(m *filters.Matrices, row filters.Row) { m.Observation[0], m.Observation[1] = 1, row.X[0] },
	}}
	for name, model := range map[string]filters.Model{
		"noise on velocity only": tracking(),
		"seasonal":               seasonal(4, 10),
		"constant coefficients":  regression,
		"AR(2)":                  withoutObservationNoise([]float64{0.5, 0.3, 1, 0}, []float64{0.7, 0, 0, 0}),
		"ARMA(1,1)":              withoutObservationNoise([]float64{0.6, 1, 0, 0}, []float64{1, 0.4, 0.4, 0.16}),
		"ARMA, not invertible":   withoutObservationNoise([]float64{0.6, 1, 0, 0}, []float64{1, 3, 3, 9}),
		"decay without noise":    decay,
		"random walk, seen":      scalar(0, 1, 1, 0.3, 0),
	} {
		data := simulate(t, model, 40, 2)
		data.Y[0][30] = nan
		if problem := compareWithJoint(t, model, data, 1e-5); problem != "" {
			t.Errorf("%s: %s", name, problem)
		}
	}
}

// As the initial variance κ of n states grows, the log likelihood plus n/2·log κ and the smoothed states have limits.
func TestKalmanWithDiffuseStarts(t *testing.T) {
	data := simulate(t, seasonal(12, 1), 60, 3)
	data.Y[0][4] = nan
	limit := func(start float64) float64 {
		return logLikelihood(t, seasonal(12, start), data, filters.Settings{}) + 6.5*math.Log(start)
	}
	truth := newJoint(seasonal(12, 1e4).Linear, data.Slice(0, 20)).posterior()
	for _, start := range []float64{1e10, 1e14, 1e18} {
		near(t, fmt.Sprint("the limit at ", start), limit(start), limit(1e9), 1e-6)
		means, sds, err := filters.KalmanSmooth(t.Context(), seasonal(12, start), data.Slice(0, 20))
		succeed(t, err)
		for _, row := range []int{0, 4, 19} {
			mean, sd := truth.moments(0, row)
			near(t, "smoothed level", means[0][row], mean, 1e-3)
			near(t, "its sd", sds[0][row], sd, 1e-4)
		}
	}
	flat := func(sd float64) float64 {
		return logLikelihood(t, scalar(0, sd, 1, 38, 123), nile(t), filters.Settings{}) + math.Log(sd)
	}
	near(t, "the limit for one state", flat(1e15), flat(1e8), 1e-6)
}

func TestTwoVerySharpSensors(t *testing.T) {
	const noise = 1e-14
	model := filters.Model{Linear: &filters.Linear{States: 2, Observed: 2, Matrices: filters.Matrices{
		InitialCovariance: []float64{3, 1, 1, 3}, StateNoise: []float64{3, 1, 1, 3},
		Observation: []float64{0.7, 0, 0.7, 0}, ObservationNoise: []float64{noise, 0, 0, noise},
	}}}
	data := filters.Data{Y: [][]float64{{0, 0}, {1e-7, 1e-7}}}
	// The sensors' mean and difference are independent.
	want := 2 * (logNormal(5e-8, 0, 0.7*math.Sqrt(3)) + logNormal(1e-7, 0, math.Sqrt(2*noise)))
	near(t, "log likelihood", logLikelihood(t, model, data, filters.Settings{}), want, 1e-6)
}

func TestInvalidMatricesRejectTheParameters(t *testing.T) {
	lopsided, indefinite, negative := coupled(), coupled(), scalar(0, 1, 1.1, 1, 1)
	lopsided.Linear.StateNoise[1] = 0
	indefinite.Linear.ObservationNoise = []float64{1, 2, 2, 1}
	negative.Linear.InitialCovariance[0] = 1 / (1 - 1.1*1.1)
	for name, model := range map[string]filters.Model{
		"stationary start at a unit root": scalar(0, math.Inf(1), 1, 1, 1),
		"stationary start past it":        negative,
		"NaN coefficient":                 scalar(0, 1, nan, 1, 1),
		"not symmetric":                   lopsided,
		"not positive":                    indefinite,
	} {
		data := series(1, 2, 3)
		if model.Linear.Observed == 2 {
			data = simulate(t, coupled(), 3, 1)
		}
		for method := filters.Kalman; method <= filters.Auxiliary; method++ {
			result := must(filters.Run(t.Context(), model, data, filters.Settings{Method: method, Particles: 10}))
			if !math.IsInf(result.LogLikelihood, -1) {
				t.Errorf("%s, %v: log likelihood %v", name, method, result.LogLikelihood)
			}
			mentions(t, result.Warnings, "zero at row", "not positive semidefinite")
		}
	}
}

func TestKalmanWithoutAnyNoise(t *testing.T) {
	model := scalar(0, 1, 1, 0, 0)
	near(t, "a constant series", logLikelihood(t, model, series(2, 2, 2), filters.Settings{}), logNormal(2, 0, 1), 1e-12)
	mentions(t, must(filters.Run(t.Context(), model, series(2, 2, 3), filters.Settings{})).Warnings, "zero at row 3")
}
