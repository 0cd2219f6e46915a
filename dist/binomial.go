package dist

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// Bernoulli returns the law of a variable that is 1 with probability p and else 0.
func Bernoulli(p float64) Distribution { return bernoulli.New(p) }

// Binomial returns the law of the number of successes in n trials of probability p.
func Binomial(n, p float64) Distribution { return binomial.New(n, p) }

var bernoulli = &Family{
	name: "bernoulli", args: []string{"p"}, support: Support{Lo: 0, Hi: 1, Integer: true},
	domain: "p must be between 0 and 1",
	valid:  func(a arguments) bool { return probability(a[0]) },
	kernel: func(x float64, a arguments) float64 {
		if x == 1 {
			return math.Log(a[0])
		}
		return math.Log1p(-a[0])
	},
	slopes: func(x float64, a arguments) (float64, arguments) { return 0, arguments{binomialSlope(x, 1, a[0])} },
	tails:  func(_ float64, a arguments) (float64, float64) { return math.Log1p(-a[0]), math.Log(a[0]) },
	draw: func(rng *vec.Rand, a arguments) float64 {
		if rng.Float64() < a[0] {
			return 1
		}
		return 0
	},
}

var binomial = &Family{
	name: "binomial", args: []string{"n", "p"}, support: counts,
	domain: "n must be a whole number from 0 up, and p between 0 and 1",
	valid:  func(a arguments) bool { return counts.holds(a[0]) && probability(a[1]) },
	bounds: func(a arguments) (float64, float64) { return 0, a[0] },
	kernel: func(x float64, a arguments) float64 { return logBinomial(x, a[0], a[1]) },
	slopes: func(x float64, a arguments) (float64, arguments) {
		return 0, arguments{0, binomialSlope(x, a[0], a[1])}
	},
	tails: func(x float64, a arguments) (float64, float64) {
		n, p := a[0], a[1]
		return betaTails(math.Log1p(-p), math.Log(p), n-x, x+1)
	},
	draw: func(rng *vec.Rand, a arguments) float64 { return drawBinomial(rng, a[0], a[1]) },
}

func logBinomial(k, n, p float64) float64 {
	if n < largeCount {
		return logFactorial(n) - logFactorial(k) - logFactorial(n-k) + times(k, math.Log(p)) + times(n-k, math.Log1p(-p))
	}
	// Two Poisson counts given their sum. No large terms cancel in this form.
	return logPoisson(k, n*p) + logPoisson(n-k, n*(1-p)) - logPoisson(n, n)
}

func binomialSlope(k, n, p float64) float64 { return times(k, 1/p) - times(n-k, 1/(1-p)) }

// drawBinomial takes a time that is bounded in n.
func drawBinomial(rng *vec.Rand, n, p float64) float64 {
	switch mean := n * p; {
	case p > 0.5:
		return n - drawBinomial(rng, n, 1-p)
	case mean == 0:
		return 0
	case mean < searchBelow:
		return searchBinomial(rng.Float64(), n, p)
	case mean > normalAbove:
		return math.Round(mean + math.Sqrt(mean*(1-p))*rng.Normal())
	}
	return rejectBinomial(rng, n, p)
}

// searchBinomial inverts the distribution function by adding up probabilities from zero.
func searchBinomial(u, n, p float64) float64 {
	odds, mass := p/(1-p), math.Exp(n*math.Log1p(-p))
	k := 0.0
	for u > mass && k < n && mass > negligibleMass {
		u -= mass
		k++
		mass *= odds * (n - k + 1) / k
	}
	return k
}

// rejectBinomial is Hörmann's (1993) transformed rejection with a squeeze, BTRS, for p ≤ 1/2 and np ≥ 10.
func rejectBinomial(rng *vec.Rand, n, p float64) float64 {
	sd := math.Sqrt(n * p * (1 - p))
	b := 1.15 + 2.53*sd
	a := -0.0873 + 0.0248*b + 0.01*p
	squeeze := 0.92 - 4.2/b
	for {
		u, v := rng.Float64()-0.5, rng.Float64()
		edge := 0.5 - math.Abs(u)
		k := math.Floor((2*a/edge+b)*u + n*p + 0.5)
		if k < 0 || k > n {
			continue
		}
		if edge >= 0.07 && v <= squeeze {
			return k
		}
		height := v * (2.83 + 5.1/b) * sd / (a/(edge*edge) + b)
		if math.Log(height) <= logBinomialRatio(k, math.Floor((n+1)*p), n, p) {
			return k
		}
	}
}

// logBinomialRatio returns the log of the probability of k over that of mode.
func logBinomialRatio(k, mode, n, p float64) float64 {
	if n < largeCount {
		return logFactorial(mode) + logFactorial(n-mode) - logFactorial(k) - logFactorial(n-k) + (k-mode)*math.Log(p/(1-p))
	}
	return (k-mode)*math.Log(p/(1-p)) - logGammaRise(mode+1, k-mode) - logGammaRise(n-mode+1, mode-k)
}
