package dist

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// Poisson returns the Poisson distribution with mean rate.
func Poisson(rate float64) Distribution { return poisson.New(rate) }

// NegBinomial returns the negative binomial distribution with variance mean + mean²/dispersion.
func NegBinomial(mean, dispersion float64) Distribution { return negBinomial.New(mean, dispersion) }

const (
	searchBelow    = 10    // means below which a count is drawn by search, and not by rejection
	normalAbove    = 1e13  // means above which a count is drawn as a rounded normal: its skewness is below 1e-6
	negligibleMass = 1e-30 // ends a search that rounding has let run past the last likely count
	largeCount     = 1e4   // counts from which log factorials are too large to subtract
)

var poisson = &Family{
	name: "poisson", args: []string{"rate"}, support: counts,
	domain: "rate must be finite and not negative",
	valid:  func(a arguments) bool { return nonNegative(a[0]) },
	kernel: func(x float64, a arguments) float64 { return logPoisson(x, a[0]) },
	slopes: func(x float64, a arguments) (float64, arguments) { return 0, arguments{times(x, 1/a[0]) - 1} },
	tails: func(x float64, a arguments) (float64, float64) {
		above, atMost := gammaTails(a[0], x+1)
		return atMost, above
	},
	draw: func(rng *vec.Rand, a arguments) float64 { return drawPoisson(rng, a[0]) },
}

// logPoisson returns k log(rate) - rate - log k!, for any real k ≥ 0.
func logPoisson(k, rate float64) float64 {
	if k < largeCount {
		return times(k, math.Log(rate)) - rate - logFactorial(k)
	}
	// Stirling's series, with the large terms cancelled by hand.
	logRatio := math.Log(rate) - math.Log(k)
	if excess := (rate - k) / k; math.Abs(excess) < 0.5 {
		logRatio = math.Log1p(excess)
	}
	return k*logRatio + (k - rate) - logSqrt2Pi - 0.5*math.Log(k) - 1/(12*k)
}

// drawPoisson takes a time that is bounded in the rate.
func drawPoisson(rng *vec.Rand, rate float64) float64 {
	switch {
	case rate < searchBelow:
		return searchPoisson(rng.Float64(), rate, math.Exp(-rate))
	case rate <= normalAbove:
		return rejectPoisson(rng, rate)
	}
	return math.Round(rate * (1 + rng.Normal()/math.Sqrt(rate)))
}

// searchPoisson inverts the distribution function by adding up probabilities from that of zero, mass.
func searchPoisson(u, rate, mass float64) float64 {
	k := 0.0
	for u > mass && mass > negligibleMass {
		u -= mass
		k++
		mass *= rate / k
	}
	return k
}

// rejectPoisson is Hörmann's (1993) transformed rejection with a squeeze, PTRS, for rate ≥ 10.
func rejectPoisson(rng *vec.Rand, rate float64) float64 {
	b := 0.931 + 2.53*math.Sqrt(rate)
	a := -0.059 + 0.02483*b
	squeeze := 0.9277 - 3.6224/(b-2)
	for {
		u, v := rng.Float64()-0.5, rng.Float64()
		edge := 0.5 - math.Abs(u)
		k := math.Floor((2*a/edge+b)*u + rate + 0.43)
		if edge >= 0.07 && v <= squeeze {
			return k
		}
		if k < 0 || (edge < 0.013 && v > edge) {
			continue
		}
		height := v * (1.1239 + 1.1328/(b-3.4)) / (a/(edge*edge) + b)
		if math.Log(height) <= logPoisson(k, rate) {
			return k
		}
	}
}

var negBinomial = &Family{
	name: "neg_binomial", args: []string{"mean", "dispersion"}, support: counts,
	domain: "mean must be finite and not negative, and dispersion positive and finite",
	valid:  func(a arguments) bool { return nonNegative(a[0]) && positive(a[1]) },
	kernel: func(x float64, a arguments) float64 {
		mean, size := a[0], a[1]
		return negBinomialConstant(x, size) - times(x, log1pRatio(size, mean)) - size*log1pRatio(mean, size)
	},
	slopes: func(x float64, a arguments) (float64, arguments) {
		mean, size := a[0], a[1]
		byMean := times(x, 1/mean) - (x+size)/(mean+size)
		return 0, arguments{byMean, digammaRise(size, x) - log1pRatio(mean, size) + (mean-x)/(mean+size)}
	},
	tails: func(x float64, a arguments) (float64, float64) {
		mean, size := a[0], a[1]
		return betaTails(-log1pRatio(mean, size), -log1pRatio(size, mean), size, x+1)
	},
	draw: func(rng *vec.Rand, a arguments) float64 { return drawPoisson(rng, a[0]*(rng.Gamma(a[1])/a[1])) },
}

// negBinomialConstant returns the log of the binomial coefficient (k + size - 1 choose k).
func negBinomialConstant(k, size float64) float64 { return -logBeta(size, k+1) - math.Log(k+size) }
