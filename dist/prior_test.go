package dist

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/vec"
)

func mustPrior(tb testing.TB, params ...Param) *Prior {
	tb.Helper()
	prior, err := NewPrior(params...)
	if err != nil {
		tb.Fatal(err)
	}
	return prior
}

func independent(tb testing.TB, laws ...Distribution) *Prior {
	var params []Param
	for i, d := range laws {
		params = append(params, Param{Name: fmt.Sprint("p", i), Prior: d})
	}
	return mustPrior(tb, params...)
}

// hierarchy has arguments, supports and truncations that depend on earlier parameters.
func hierarchy(tb testing.TB, exact bool) *Prior {
	const mu, tau, top, z, u = 0, 1, 2, 3, 4
	params := []Param{
		{Name: "mu", Prior: Normal(1, 2)},
		{Name: "tau", Prior: Gamma(5, 4)},
		{Name: "top", Prior: Uniform(1, 3)},
		{Name: "z", Given: func(e []float64) Distribution { return Normal(e[mu], e[tau]) },
			Chain: func(dst, _ []float64, by Sensitivity) { dst[mu] += by.Args[0]; dst[tau] += by.Args[1] }},
		{Name: "u", Given: func(e []float64) Distribution { return Uniform(-e[tau], e[top]) },
			Chain: func(dst, _ []float64, by Sensitivity) { dst[tau] -= by.Args[0]; dst[top] += by.Args[1] }},
		{Name: "k", Given: func(e []float64) Distribution { return Poisson(e[top]).Truncate(1, inf) },
			Chain: func(dst, _ []float64, by Sensitivity) { dst[top] += by.Args[0] }},
		{Name: "above", Given: func(e []float64) Distribution { return StudentT(3*e[top], e[z], 2).Truncate(e[u], inf) },
			Chain: func(dst, _ []float64, by Sensitivity) {
				dst[top] += 3 * by.Args[0]
				dst[z] += by.Args[1]
				dst[u] += by.Lo
			}},
		{Name: "below", Given: func(e []float64) Distribution { return Gamma(e[top], e[tau]).Truncate(0, e[top]) },
			Chain: func(dst, _ []float64, by Sensitivity) { dst[top] += by.Args[0] + by.Hi; dst[tau] += by.Args[1] }},
		{Name: "p", Given: func(e []float64) Distribution { return Beta(e[top], e[tau]+e[5]) },
			Chain: func(dst, _ []float64, by Sensitivity) { dst[top] += by.Args[0]; dst[tau] += by.Args[1] }},
	}
	for i := range params {
		if !exact {
			params[i].Chain = nil
		}
	}
	return mustPrior(tb, params...)
}

func TestGradientMatchesDifferences(t *testing.T) {
	priors := []*Prior{hierarchy(t, true), hierarchy(t, false), independent(t, Normal(1, 2), Beta(2, 3), Normal(0, 5))}
	for _, d := range slices.Concat(everyFamily()[1:], diffuse, adapted, []Distribution{
		Normal(0, 1).Truncate(negInf, 1), Gamma(2, 1).Truncate(1, 4), Beta(2, 3).Truncate(0.2, 0.7), InvGamma(2, 1).Truncate(1, inf),
	}) {
		priors = append(priors, independent(t, d))
	}
	rng := vec.NewRand(7)
	for _, prior := range priors {
		x, theta, got := make([]float64, prior.Dim()), make([]float64, prior.Dim()), make([]float64, prior.Dim())
		total := func(i int, by float64) float64 {
			moved := slices.Clone(x)
			moved[i] += by
			sum := prior.Constrain(theta, moved)
			for _, v := range theta {
				sum += math.Atan(v)
			}
			return sum
		}
		for range 30 {
			prior.Draw(x, rng)
			prior.Constrain(theta, x)
			for i, v := range theta {
				got[i] = 1 / (1 + v*v)
			}
			prior.Gradient(got, x, got)
			for i := range x {
				want := (total(i, 1e-5) - total(i, -1e-5)) / 2e-5
				if slices.Contains(prior.Integers(), i) {
					want = 0
				}
				if !near(got[i], want, 1e-5) {
					t.Fatalf("%s at %v: gradient %v, want %v", prior.Describe()[i], x, got[i], want)
				}
			}
		}
	}
}

func TestDependentSupportFollowsEarlierValue(t *testing.T) {
	prior := mustPrior(t, Param{Name: "a", Prior: Gamma(2, 1)},
		Param{Name: "b", Given: func(e []float64) Distribution { return Uniform(0, e[0]) }})
	rng, x, theta := vec.NewRand(8), make([]float64, 2), make([]float64, 2)
	draws := sample(sampleSize(), func() float64 {
		prior.Draw(x, rng)
		got := prior.Constrain(theta, x)
		a, b := theta[0], theta[1]
		if want := -a + math.Log(a) + math.Log(b*(a-b)/a); !near(got, want, 1e-9) {
			t.Fatalf("log density at %v is %v, want %v", theta, got, want)
		}
		return b
	})
	checkLaw(t, "the margin of b", draws, distuv.Exponential{Rate: 1}.CDF)
}

func TestUnconstrainInvertsConstrain(t *testing.T) {
	priors := []*Prior{hierarchy(t, false), independent(t, everyFamily()[1:]...), independent(t, truncations...)}
	rapid.Check(t, func(t *rapid.T) {
		prior := rapid.SampledFrom(priors).Draw(t, "prior")
		x, theta, again := make([]float64, prior.Dim()), make([]float64, prior.Dim()), make([]float64, prior.Dim())
		prior.Draw(x, vec.NewRand(rapid.Uint64().Draw(t, "seed")))
		prior.Constrain(theta, x)
		prior.Unconstrain(x, theta)
		prior.Constrain(again, x)
		for i := range theta {
			if !near(again[i], theta[i], 1e-12) {
				t.Fatalf("%s: %v came back as %v", prior.Describe()[i], theta[i], again[i])
			}
		}
	})
}

func TestExtremePointsNeverGiveNaN(t *testing.T) {
	for _, d := range slices.Concat(everyFamily()[1:], truncations, diffuse, adapted[:5]) {
		prior, theta, gradient := independent(t, d), []float64{0}, []float64{0}
		for _, size := range []float64{0, 40, 710, 750, 1e5, 1e300, inf, math.NaN()} {
			for _, x := range []float64{size, -size} {
				logDensity := prior.Constrain(theta, []float64{x})
				if logDensity == negInf {
					continue
				}
				prior.Gradient(gradient, []float64{x}, nil)
				inside := d.support.Integer || theta[0] > d.support.Lo && theta[0] < d.support.Hi
				if !finite(logDensity) || !finite(x) || !inside || math.IsNaN(gradient[0]) {
					t.Errorf("%v at x = %g: value %g, log density %g, gradient %g", d, x, theta[0], logDensity, gradient[0])
				}
			}
		}
	}
}

func TestSometimesInvalidPriorLosesThatMass(t *testing.T) {
	prior := mustPrior(t, Param{Name: "s", Prior: Normal(0, 1)},
		Param{Name: "z", Given: func(e []float64) Distribution { return Normal(0, e[0]) }})
	rng, x, theta := vec.NewRand(9), make([]float64, 2), make([]float64, 2)
	for range 100 {
		prior.Draw(x, rng)
		if logDensity := prior.Constrain(theta, x); (logDensity == negInf) != (x[0] <= 0) || !finite(x[1]) {
			t.Fatalf("log density %v at %v", logDensity, x)
		}
	}
}

func TestNewPriorNamesTheFault(t *testing.T) {
	a := Param{Name: "a", Prior: HalfNormal(1)}
	given := func(f func(e []float64) Distribution) []Param { return []Param{a, {Name: "b", Given: f}} }
	for want, params := range map[string][]Param{
		"parameter 2 has no name":      {a, {Prior: Normal(0, 1)}},
		"two parameters are named a":   {a, a},
		"b: no distribution was given": {a, {Name: "b"}},
		"b: gamma(0, 1): shape":        {a, {Name: "b", Prior: Gamma(0, 1)}},
		"cannot be a prior":            {{Name: "b", Prior: Stable(1.5, 0, 1, 0)}},
		"both Prior and Given":         {{Name: "b", Prior: Normal(0, 1), Given: func([]float64) Distribution { return a.Prior }}},
		"b: invalid in each of 1000":   given(func(e []float64) Distribution { return Normal(0, -e[0]) }),
		"index out of range":           given(func(e []float64) Distribution { return Normal(e[1], 1) }),
	} {
		if _, err := NewPrior(params...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestPriorsDoNotAllocate(t *testing.T) {
	priors := []*Prior{independent(t, append(everyFamily()[1:], Normal(0, 1).Truncate(9, inf))...)}
	if !testing.Short() { // under the race detector a sync.Pool drops its contents
		priors = append(priors, hierarchy(t, true), hierarchy(t, false))
	}
	for _, prior := range priors {
		rng, x, theta := vec.NewRand(1), make([]float64, prior.Dim()), make([]float64, prior.Dim())
		if n := testing.AllocsPerRun(20, func() {
			prior.Draw(x, rng)
			prior.Constrain(theta, x)
			prior.Unconstrain(x, theta)
			prior.Gradient(theta, x, nil)
		}); n != 0 {
			t.Errorf("%v allocations for %v", n, prior.Names())
		}
	}
}
