package dist

import "math"

// Tail probabilities are computed here as logs. Those of gonum underflow at 1e-308, which a truncated normal
// reaches 38 standard deviations out.

// maxTerms bounds series and continued fractions, which need about the square root of their shape argument.
const maxTerms = 1 << 22

// logNormalAbove returns the log of the probability that a standard normal exceeds z.
func logNormalAbove(z float64) float64 {
	switch {
	case z < 0:
		return math.Log1p(-0.5 * math.Erfc(-z/math.Sqrt2))
	case z < 30:
		return math.Log(0.5 * math.Erfc(z/math.Sqrt2))
	}
	ratio := z // density over tail, by Laplace's continued fraction z + 1/(z + 2/(z + ...))
	for k := 10.0; k > 0; k-- {
		ratio = z + k/ratio
	}
	return -0.5*z*z - logSqrt2Pi - math.Log(ratio)
}

// gammaTails returns the logs of the probabilities that a Gamma(shape, 1) variable is below and above x.
func gammaTails(x, shape float64) (below, above float64) {
	if x == inf {
		return 0, negInf
	}
	front := logPoisson(shape, x) // x^shape exp(-x) / Γ(shape + 1)
	if x < shape+1 {
		sum, term := 1.0, 1.0
		for k := 1.0; k < maxTerms && term > 1e-17*sum; k++ {
			term *= x / (shape + k)
			sum += term
		}
		below = front + math.Log(sum)
		return below, log1mExp(below)
	}
	fraction := continuedFraction(x+1-shape, func(k float64) (float64, float64) {
		return k * (shape - k), x + 2*k + 1 - shape
	})
	above = front + math.Log(shape) - math.Log(fraction)
	return log1mExp(above), above
}

// betaTails returns the logs of the probabilities that a Beta(a, b) variable is below and above x,
// given log x and log(1 - x).
func betaTails(logX, log1mX, a, b float64) (below, above float64) {
	if logX-log1mX > math.Log((a+1)/(b+1)) {
		above = betaBelow(log1mX, logX, b, a)
		return log1mExp(above), above
	}
	below = betaBelow(logX, log1mX, a, b)
	return below, log1mExp(below)
}

// betaBelow is DLMF 8.17.22, which converges quickly to the left of the mean.
func betaBelow(logX, log1mX, a, b float64) float64 {
	x := math.Exp(logX)
	fraction := continuedFraction(1, func(k float64) (float64, float64) {
		m := math.Floor(k / 2)
		if k == 2*m {
			return m * (b - m) * x / ((a + k - 1) * (a + k)), 1
		}
		return -(a + m) * (a + b + m) * x / ((a + k - 1) * (a + k)), 1
	})
	return a*logX + b*log1mX - logBeta(a, b) - math.Log(a*fraction)
}

// continuedFraction evaluates first + a₁/(b₁ + a₂/(b₂ + ...)) by Lentz's method.
func continuedFraction(first float64, term func(k float64) (a, b float64)) float64 {
	offZero := func(x float64) float64 {
		if x == 0 {
			return 1e-300
		}
		return x
	}
	value, c, d, settled := first, first, 0.0, 0
	for k := 1.0; k < maxTerms && settled < 2; k++ {
		a, b := term(k)
		c, d = offZero(b+a/c), 1/offZero(b+a*d)
		value *= c * d
		if math.Abs(c*d-1) > 1e-15 {
			settled = 0
		} else {
			settled++
		}
	}
	return value
}
