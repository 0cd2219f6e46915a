package dist

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/vec"
)

// formula is a law written out in the test.
type formula struct{ logProb, cdf func(x float64) float64 }

func (f formula) LogProb(x float64) float64 { return f.logProb(x) }
func (f formula) CDF(x float64) float64     { return f.cdf(x) }

func folded(whole Law) Law {
	return formula{
		func(x float64) float64 { return math.Ln2 + whole.LogProb(x) },
		func(x float64) float64 { return 2*whole.CDF(x) - 1 },
	}
}

func negBinomialFormula(mean, size float64) Law {
	p := size / (size + mean)
	return formula{
		func(k float64) float64 {
			return logGamma(k+size) - logGamma(size) - logGamma(k+1) + size*math.Log(p) + k*math.Log(1-p)
		},
		func(k float64) float64 {
			if k < 0 {
				return 0
			}
			return mathext.RegIncBeta(size, k+1, p)
		},
	}
}

// references pairs distributions with independent statements of the same law.
var references = []struct {
	ours  Distribution
	truth Law
}{
	{Normal(1, 2), distuv.Normal{Mu: 1, Sigma: 2}},
	{HalfNormal(3), folded(distuv.Normal{Sigma: 3})},
	{LogNormal(0.5, 0.7), distuv.LogNormal{Mu: 0.5, Sigma: 0.7}},
	{StudentT(4.5, 1, 2), distuv.StudentsT{Nu: 4.5, Mu: 1, Sigma: 2}},
	{StudentT(0.7, -1, 0.5), distuv.StudentsT{Nu: 0.7, Mu: -1, Sigma: 0.5}},
	{StudentT(3e4, 0, 1), distuv.StudentsT{Nu: 3e4, Sigma: 1}},
	{Cauchy(1, 2), distuv.StudentsT{Nu: 1, Mu: 1, Sigma: 2}},
	{HalfCauchy(2), folded(distuv.StudentsT{Nu: 1, Sigma: 2})},
	{Laplace(1, 2), distuv.Laplace{Mu: 1, Scale: 2}},
	{Uniform(-1, 3), distuv.Uniform{Min: -1, Max: 3}},
	{Beta(2, 5), distuv.Beta{Alpha: 2, Beta: 5}},
	{Beta(0.5, 0.8), distuv.Beta{Alpha: 0.5, Beta: 0.8}},
	{Gamma(2.5, 4), distuv.Gamma{Alpha: 2.5, Beta: 4}},
	{Gamma(0.4, 2), distuv.Gamma{Alpha: 0.4, Beta: 2}},
	{InvGamma(3, 5), distuv.InverseGamma{Alpha: 3, Beta: 5}},
	{Exponential(3), distuv.Exponential{Rate: 3}},
	{Bernoulli(0.3), distuv.Bernoulli{P: 0.3}},
	{Binomial(12, 0.3), distuv.Binomial{N: 12, P: 0.3}},
	{Binomial(21, 0.49), distuv.Binomial{N: 21, P: 0.49}},
	{Binomial(700, 0.9), distuv.Binomial{N: 700, P: 0.9}},
	{Binomial(5e4, 0.3), distuv.Binomial{N: 5e4, P: 0.3}},
	{Binomial(1e5, 3e-5), distuv.Binomial{N: 1e5, P: 3e-5}},
	{Poisson(0.4), distuv.Poisson{Lambda: 0.4}},
	{Poisson(9.9), distuv.Poisson{Lambda: 9.9}},
	{Poisson(10), distuv.Poisson{Lambda: 10}},
	{Poisson(3e4), distuv.Poisson{Lambda: 3e4}},
	{NegBinomial(7, 1.5), negBinomialFormula(7, 1.5)},
	{NegBinomial(200, 0.4), negBinomialFormula(200, 0.4)},
}

func near(got, want, tolerance float64) bool {
	return got == want || math.Abs(got-want) <= tolerance*max(1, math.Abs(want)) && finite(want)
}

func sampleSize() int {
	if testing.Short() {
		return 1000
	}
	return 20000
}

func sample(n int, draw func() float64) []float64 {
	draws := make([]float64, n)
	for i := range draws {
		draws[i] = draw()
	}
	return draws
}

// checkLaw compares the share of draws up to each of about 100 of them with cdf. By the Dvoretzky-Kiefer-Wolfowitz
// bound, which holds for discrete laws too, right draws fail with probability below 1e-5.
func checkLaw(t *testing.T, name string, draws []float64, cdf func(float64) float64) {
	t.Helper()
	slices.Sort(draws)
	n := float64(len(draws))
	for i := 0; i < len(draws); i += len(draws) / 100 {
		upTo, _ := slices.BinarySearch(draws, math.Nextafter(draws[i], inf))
		if want := cdf(draws[i]); !(math.Abs(float64(upTo)/n-want) < 2.5/math.Sqrt(n)) {
			t.Errorf("%s: %.4f of the draws are up to %g, want %.4f", name, float64(upTo)/n, draws[i], want)
			return
		}
	}
}

func scalars(values []float64) (args []Operand) {
	for _, v := range values {
		args = append(args, Scalar(v))
	}
	return args
}

func columns(values []float64, n int) (args []Operand) {
	for _, v := range values {
		args = append(args, Column(slices.Repeat([]float64{v}, n)))
	}
	return args
}

func TestDensitiesAndTailsMatchReferences(t *testing.T) {
	rng := vec.NewRand(1)
	for _, c := range references {
		for range 50 {
			x := c.ours.Draw(rng)
			if got, want := c.ours.LogDensity(x), c.truth.LogProb(x); !near(got, want, 1e-9) {
				t.Errorf("%v at %g: log density %v, want %v", c.ours, x, got, want)
			}
			atMost, above := c.ours.wholeTails(x)
			if want := c.truth.CDF(x); !near(math.Exp(atMost), want, 1e-8) || !near(math.Exp(above), 1-want, 1e-8) {
				t.Errorf("%v at %g: tails %v and %v, want %v below", c.ours, x, math.Exp(atMost), math.Exp(above), want)
			}
		}
	}
}

func TestDrawsFollowTheirLaws(t *testing.T) {
	rng, n := vec.NewRand(2), sampleSize()
	for _, c := range references {
		checkLaw(t, c.ours.String(), sample(n, func() float64 { return c.ours.Draw(rng) }), c.truth.CDF)
		for _, args := range [][]Operand{scalars(c.ours.Args()), columns(c.ours.Args(), n)} {
			draws := make([]float64, n)
			c.ours.family.DrawBlock(draws, rng, args...)
			checkLaw(t, c.ours.String()+" in a block", draws, c.truth.CDF)
		}
	}
}

// A wrong constant in a rejection sampler bends single probabilities by less than checkLaw can see.
func TestRejectionSamplersByChiSquare(t *testing.T) {
	rng, n := vec.NewRand(3), 25*sampleSize()
	for _, d := range []Distribution{Poisson(10), Poisson(57.3), Binomial(20, 0.5), Binomial(2e4, 0.002)} {
		seen := map[float64]float64{}
		for range n {
			seen[d.Draw(rng)]++
		}
		statistic, cells := 0.0, 0.0
		for k := range 200 {
			if want := float64(n) * math.Exp(d.LogDensity(float64(k))); want > 10 {
				statistic += math.Pow(seen[float64(k)]-want, 2) / want
				cells++
			}
		}
		if p := (distuv.ChiSquared{K: cells}).Survival(statistic); p < 1e-5 {
			t.Errorf("%v: chi-square %.1f on %v cells", d, statistic, cells)
		}
	}
}

func TestHugeCountsAreNearlyNormal(t *testing.T) {
	rng := vec.NewRand(4)
	for _, c := range []struct {
		d              Distribution
		mean, variance float64
	}{
		{Poisson(1e12), 1e12, 1e12}, {Poisson(1e20), 1e20, 1e20},
		{Binomial(1e13, 0.25), 2.5e12, 1.875e12}, {Binomial(1e18, 1e-8), 1e10, 1e10}, {Binomial(1e20, 0.5), 5e19, 2.5e19},
	} {
		limit := distuv.Normal{Mu: c.mean, Sigma: math.Sqrt(c.variance)}
		checkLaw(t, c.d.String(), sample(sampleSize(), func() float64 { return c.d.Draw(rng) }), limit.CDF)
		x := math.Round(c.mean + limit.Sigma)
		if got, want := c.d.LogDensity(x), limit.LogProb(x); math.Abs(got-want) > 1e-4 {
			t.Errorf("%v at %g: log density %v, want %v", c.d, x, got, want)
		}
	}
}

func TestLimitsAndEdges(t *testing.T) {
	for _, c := range []struct {
		d       Distribution
		x, want float64
	}{
		{StudentT(1e18, 0, 1), 1.5, Normal(0, 1).LogDensity(1.5)},
		{NegBinomial(3, 1e18), 5, Poisson(3).LogDensity(5)},
		{Cauchy(0, 1), 1e200, -logPi - 400*math.Ln10},
		{Poisson(0), 0, 0}, {Poisson(0), 1, negInf}, {Poisson(2), 1.5, negInf}, {Poisson(2), -1, negInf},
		{NegBinomial(0, 2), 0, 0}, {NegBinomial(0, 2), 1, negInf},
		{Binomial(0, 0.3), 0, 0}, {Binomial(5, 1), 5, 0}, {Binomial(5, 0), 1, negInf}, {Binomial(5, 0.5), 6, negInf},
		{Binomial(1e6, 0), 0, 0}, {Binomial(1e6, 1), 1e6, 0}, {Binomial(2.5, 0.5), 1, negInf},
		{Bernoulli(1), 1, 0}, {Bernoulli(1), 0, negInf}, {Bernoulli(0.5), 0.5, negInf},
		{Gamma(1, 2), 0, math.Ln2}, {Gamma(2, 2), 0, negInf}, {InvGamma(2, 2), 0, negInf}, {LogNormal(0, 1), 0, negInf},
		{Beta(1, 2), 0, math.Ln2}, {Uniform(0, 1), 1, 0}, {Uniform(0, 1), 1.1, negInf},
		{Normal(0, 0), 0, negInf}, {Normal(0, 1), math.NaN(), negInf}, {Stable(1.5, 0, 1, 0), 0, negInf},
		{Distribution{}, 0, negInf},
	} {
		if got := c.d.LogDensity(c.x); !near(got, c.want, 1e-9) {
			t.Errorf("%v at %g: log density %v, want %v", c.d, c.x, got, c.want)
		}
	}
}

// The characteristic function of the S0 form is from Nolan's Univariate Stable Distributions, definition 1.3.
func TestStableMatchesItsCharacteristicFunction(t *testing.T) {
	rng, n := vec.NewRand(5), sampleSize()
	const scale, loc = 1.7, -0.4
	for _, shape := range [][2]float64{{2, 0.5}, {1.5, 0.7}, {1.5, -1}, {1, 0}, {1, 0.8}, {1 + 2e-8, 0.8}, {1 - 2e-8, -1}, {0.5, 1}} {
		alpha, beta := shape[0], shape[1]
		d, block := Stable(alpha, beta, scale, loc), make([]float64, n)
		stable.DrawBlock(block, rng, scalars(d.Args())...)
		for _, draws := range [][]float64{block, sample(n, func() float64 { return d.Draw(rng) })} {
			for _, u := range []float64{0.2, 1} {
				decay, skew := math.Pow(scale*u, alpha), 2/math.Pi*math.Log(scale*u)
				if alpha != 1 {
					skew = math.Tan(math.Pi*alpha/2) * (math.Pow(scale*u, 1-alpha) - 1)
				}
				var re, im float64
				for _, x := range draws {
					sin, cos := math.Sincos(u*x - (loc*u - decay*beta*skew))
					re, im = re+cos/float64(n), im+sin/float64(n)
				}
				if !(math.Hypot(re-math.Exp(-decay), im) < 4/math.Sqrt(float64(n))) {
					t.Errorf("%v at %v: %.4f%+.4fi, want %.4f", d, u, re, im, math.Exp(-decay))
				}
			}
		}
	}
}

func TestSlopesMatchDifferences(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rng := vec.NewRand(rapid.Uint64().Draw(t, "seed"))
		for _, c := range references {
			f, at := c.ours.family, append([]float64{c.ours.Draw(rng)}, c.ours.Args()...)
			byValue, byArgs := f.Slopes(at[0], at[1:]...)
			for k, got := range append([]float64{byValue}, byArgs[:len(f.args)]...) {
				if f.support.Integer && k == 0 || f == binomial && k == 1 {
					continue
				}
				step := 1e-5 * max(math.Abs(at[k]), 1e-3)
				moved := func(by float64) float64 {
					v := slices.Clone(at)
					v[k] += by
					return f.LogDensity(v[0], v[1:]...)
				}
				// Where the difference has not converged, at a kink or an edge, it is no judge.
				want, wider := (moved(step)-moved(-step))/(2*step), (moved(3*step)-moved(-3*step))/(6*step)
				if finite(want) && near(wider, want, 1e-6) && !near(got, want, 1e-5) {
					t.Fatalf("%v at %g: slope %d is %v, want %v", c.ours, at[0], k, got, want)
				}
			}
		}
	})
}
