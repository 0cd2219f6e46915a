package dist

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

const (
	logSqrt2Pi = 0.918938533204672741780329736406
	logPi      = 1.144729885849400174143427351353

	// stirlingAbove is where two terms of Stirling's series are exact to rounding.
	stirlingAbove = 1e4
)

// times returns a·b with 0·Inf = 0, as in 0·log 0.
func times(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return a * b
}

func logistic(x float64) float64 {
	if x < 0 {
		e := math.Exp(x)
		return e / (1 + e)
	}
	return 1 / (1 + math.Exp(-x))
}

// softplus returns log(1 + exp(x)).
func softplus(x float64) float64 { return max(x, 0) + math.Log1p(math.Exp(-math.Abs(x))) }

// log1mExp returns log(1 - exp(x)) for x ≤ 0.
func log1mExp(x float64) float64 {
	if x > -math.Ln2 {
		return math.Log(-math.Expm1(min(x, 0)))
	}
	return math.Log1p(-math.Exp(x))
}

// log1pSquare returns log(1 + z²) without overflow.
func log1pSquare(z float64) float64 {
	if z = math.Abs(z); z > 1e100 {
		return 2 * math.Log(z)
	}
	return math.Log1p(z * z)
}

// log1pRatio returns log(1 + a/b) without overflow.
func log1pRatio(a, b float64) float64 {
	if a/b == inf {
		return math.Log(a) - math.Log(b)
	}
	return math.Log1p(a / b)
}

func logGamma(x float64) float64 {
	value, _ := math.Lgamma(x)
	return value
}

var logFactorials = func() (table [512]float64) {
	for k := range table {
		table[k] = logGamma(float64(k + 1))
	}
	return table
}()

// logFactorial returns log Γ(k + 1) for k ≥ 0.
func logFactorial(k float64) float64 {
	if k < float64(len(logFactorials)) && k == float64(int(k)) {
		return logFactorials[int(k)]
	}
	return logGamma(k + 1)
}

// logGammaRise returns log Γ(a + step) - log Γ(a), without cancellation for a large a.
func logGammaRise(a, step float64) float64 {
	b := a + step
	if min(a, b) < stirlingAbove {
		return logGamma(b) - logGamma(a)
	}
	return (a-0.5)*math.Log1p(step/a) + step*(math.Log(b)-1) + (1/b-1/a)/12
}

// digammaRise returns ψ(a + step) - ψ(a) for step ≥ 0.
func digammaRise(a, step float64) float64 {
	b := a + step
	if a < stirlingAbove {
		return mathext.Digamma(b) - mathext.Digamma(a)
	}
	return math.Log1p(step/a) + step/a/b*(0.5+(1/a+1/b)/12)
}

func logBeta(a, b float64) float64 { return logGamma(min(a, b)) - logGammaRise(max(a, b), min(a, b)) }
