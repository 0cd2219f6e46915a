package filters_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/vec"
)

func abc(n int, a filters.Approximation) filters.Settings {
	return filters.Settings{Method: filters.ABC, Particles: n, ABC: a}
}

func TestABCMatchesTheNileReference(t *testing.T) {
	exact := testkit.Reference[float64](t, "nile_abc_log_likelihood")
	unbiased(t, estimates(t, nileModel(), nile(t), abc(4000, filters.Approximation{Epsilon: 30}), max(scaled(160), 40)), exact)
}

func TestABCIsUnbiasedWithGapsScalesAndDraws(t *testing.T) {
	data, widened := withGaps(simulate(t, coupled(), 8, 1)), coupled()
	widened.Linear.ObservationNoise[0] += 2 * 0.5 * 0.5
	widened.Linear.ObservationNoise[3] += 2 * 1 * 1
	var variances []float64
	for _, draws := range []int{1, 5} {
		logs := estimates(t, coupled(), data, abc(100, filters.Approximation{Epsilon: 0.5, Scales: []float64{1, 2}, Draws: draws}), scaled(2000))
		unbiased(t, logs, newJoint(widened.Linear, data).logLikelihood())
		variances = append(variances, stat.Variance(logs, nil))
	}
	if variances[1] >= variances[0] {
		t.Errorf("more draws must lower the variance: %v", variances)
	}
}

func TestUniformKernelHasItsConstant(t *testing.T) {
	data, half := series(0.3, -1.2, 2), 0.2*math.Sqrt(6)
	law, exact := distuv.Normal{Sigma: math.Sqrt2}, 0.0
	for _, y := range data.Y[0] {
		exact += math.Log((law.CDF(y+half) - law.CDF(y-half)) / (2 * half))
	}
	for _, draws := range []int{1, 3} {
		settings := abc(200, filters.Approximation{Epsilon: 0.2, Kernel: filters.UniformKernel, Draws: draws})
		unbiased(t, estimates(t, scalar(0, 1, 0, 1, 1), data, settings, scaled(800)), exact)
	}
}

func TestKappaHasItsJacobian(t *testing.T) {
	p := plainScalar(1, 0.5, 1, 1)
	p.LogDensity = nil
	p.Simulate = func(y, x []float64, _ filters.Row, rng *vec.Rand) { y[0] = math.Exp(x[0] + rng.Normal()) }
	settings := abc(100, filters.Approximation{
		Epsilon:  0.5,
		Kappa:    func(_ int, values []float64) { vec.Log(values, values) },
		LogSlope: func(_ int, y float64) float64 { return -math.Log(y) },
	})
	settings.Method = filters.Auto
	exact := logLikelihood(t, scalar(0, 1, 0.5, 1, math.Sqrt(1.5)), series(1, 2, 0.5), filters.Settings{}) - 3.5
	unbiased(t, estimates(t, p.Model(), series(math.Exp(1), math.Exp(2), math.Exp(0.5)), settings, scaled(800)), exact)
}

// If the model always simulates the data exactly, each increment is the kernel's log density at its own perturbation.
func TestPerturbationsFollowTheKernelAndNotTheNoise(t *testing.T) {
	const rows, epsilon = 4000, 0.3
	model, data := scalar(0, 0, 0, 0, 0), series(make([]float64, rows)...)
	settings := abc(1, filters.Approximation{Epsilon: epsilon, Perturb: true, Seed: 1})
	logs := estimates(t, model, data, settings, 2)
	near(t, "under other noise", logs[1], logs[0], 0)
	near(t, "mean log kernel", logs[0]/rows, logNormal(epsilon, 0, epsilon), 4*math.Sqrt(0.5/rows))
	if settings.ABC.Seed = 2; logLikelihood(t, model, data, settings) == logs[0] {
		t.Error("the seed changes nothing")
	}
	settings.ABC.Kernel = filters.UniformKernel
	near(t, "uniform", logLikelihood(t, model, data, settings)/rows, -math.Log(math.Sqrt(12)*epsilon), 1e-9)
}

func TestAToleranceThatNothingMeets(t *testing.T) {
	settings := abc(100, filters.Approximation{Epsilon: 1e-9, Kernel: filters.UniformKernel, Draws: 2})
	result := must(filters.Run(t.Context(), nileModel(), series(nan, 1000, 1000), settings))
	if !math.IsInf(result.LogLikelihood, -1) {
		t.Errorf("log likelihood %v", result.LogLikelihood)
	}
	mentions(t, result.Warnings, "zero at row 2", "raise epsilon")
}

func TestChoosingEpsilon(t *testing.T) {
	data := nile(t).Slice(0, 40)
	near(t, "the paper's rule", must(filters.SpreadEpsilon(data, filters.Approximation{})), stat.StdDev(data.Y[0], nil), 1e-9)
	_, err := filters.SpreadEpsilon(series(1, 1, nan), filters.Approximation{})
	fails(t, err, "no finite spread")

	epsilon := must(filters.AffordableEpsilon(t.Context(), nileModel(), data, filters.Settings{Particles: 500}, 0))
	variance := func(epsilon float64) float64 {
		return stat.Variance(estimates(t, nileModel(), data, abc(500, filters.Approximation{Epsilon: epsilon}), 100), nil)
	}
	at, below := variance(epsilon), variance(epsilon/2)
	// A variance from 32 runs is good to a factor of about 2.
	if t.Logf("epsilon %.3g has variance %.2f, and half of it %.2f", epsilon, at, below); at > 2 || below < 1 {
		t.Error("the tolerance is not the smallest affordable one")
	}
	_, err = filters.AffordableEpsilon(t.Context(), scalar(0, 1e7, 1, 1e7, 1), data, filters.Settings{Particles: 5}, 0)
	fails(t, err, "too noisy", "more particles")
}
