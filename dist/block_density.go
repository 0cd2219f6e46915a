package dist

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// vectorLogDensity fills terms through vec, and reports false if the family has no such form for these operands.
// It may leave any term that is not finite for the scalar formula to settle, and must do so for invalid input.
// The calls are direct, and not through a field of Family, so that the scratch space stays on the stack.
func (f *Family) vectorLogDensity(terms, spare []float64, x Operand, a *operands) bool {
	switch {
	case f == normal:
		normalTerms(terms, spare, x, a[0], a[1])
	case f == halfNormal && x.allAtLeastZero(spare):
		normalTerms(terms, spare, x, Scalar(0), a[0])
		vec.Affine(terms, terms, 1, math.Ln2)
	case f == logNormal:
		logNormalTerms(terms, spare, x, a[0], a[1])
	case f == studentT && a[0].isScalar() && positive(a[0].scalar):
		studentTerms(terms, spare, x, a[0].scalar, a[1], a[2])
	case f == cauchy:
		studentTerms(terms, spare, x, 1, a[0], a[1])
	case f == halfCauchy && x.allAtLeastZero(spare):
		studentTerms(terms, spare, x, 1, Scalar(0), a[0])
		vec.Affine(terms, terms, 1, math.Ln2)
	case f == laplace:
		standardise(terms, x, a[0], a[1])
		vec.Abs(terms, terms)
		vec.Affine(terms, terms, -1, -math.Ln2)
		addLog(terms, spare, -1, a[1])
	case f == exponential:
		gammaTerms(terms, spare, x, 1, a[0], 1)
	case f == gamma && a[0].isScalar() && positive(a[0].scalar):
		gammaTerms(terms, spare, x, a[0].scalar, a[1], 1)
	case f == invGamma && a[0].isScalar() && positive(a[0].scalar):
		gammaTerms(terms, spare, x, a[0].scalar, a[1], -1)
	case f == beta && a[0].isScalar() && a[1].isScalar() && bothPositive(a.at(0)):
		vec.Fill(terms, -logBeta(a[0].scalar, a[1].scalar))
		addLogs(terms, spare, Scalar(a[0].scalar-1), Scalar(a[1].scalar-1), x)
	case f == bernoulli:
		binomialTerms(terms, spare, x, Scalar(1), a[0])
	case f == binomial:
		binomialTerms(terms, spare, x, a[0], a[1])
	case f == poisson:
		poissonTerms(terms, spare, x, a[0])
	case f == negBinomial && a[1].isScalar() && positive(a[1].scalar):
		negBinomialTerms(terms, spare, x, a[0], a[1].scalar)
	default:
		return false
	}
	return true
}

func normalTerms(terms, spare []float64, x, mean, sd Operand) {
	standardise(terms, x, mean, sd)
	vec.Mul(terms, terms, terms)
	vec.Affine(terms, terms, -0.5, -logSqrt2Pi)
	addLog(terms, spare, -1, sd)
}

func logNormalTerms(terms, spare []float64, x, mu, sigma Operand) {
	var room [chunk]float64
	logX := x.log(room[:len(terms)])
	normalTerms(terms, spare, logX, mu, sigma)
	addProduct(terms, Scalar(-1), logX)
}

func studentTerms(terms, spare []float64, x Operand, df float64, loc, scale Operand) {
	standardise(terms, x, loc, scale)
	vec.Mul(terms, terms, terms)
	vec.Affine(terms, terms, 1/df, 0)
	vec.Log1p(terms, terms)
	vec.Affine(terms, terms, -0.5*(df+1), studentConstant(df))
	addLog(terms, spare, -1, scale)
}

// gammaTerms serves the gamma with power 1 and the inverse gamma with power -1: x^power is Gamma(shape, rate).
func gammaTerms(terms, spare []float64, x Operand, shape float64, rate Operand, power float64) {
	if power > 0 {
		rate.fill(terms)
		multiply(terms, x)
	} else {
		standardise(terms, rate, Scalar(0), x)
	}
	vec.Affine(terms, terms, -1, -logGamma(shape))
	addLog(terms, spare, shape, rate)
	addLog(terms, spare, power*shape-1, x)
}

// countConstants sets terms[i] to constant(k[i], n[i]), or to NaN unless k[i] is a count of moderate size.
func countConstants(terms []float64, k, n Operand, constant func(k, n float64) float64) {
	own := func(i int) float64 {
		if k := k.at(i); k >= 0 && k < vectorCountsBelow && k == math.Floor(k) {
			return constant(k, n.at(i))
		}
		return math.NaN()
	}
	if k.isScalar() && n.isScalar() {
		vec.Fill(terms, own(0))
		return
	}
	for i := range terms {
		terms[i] = own(i)
	}
}

// vectorCountsBelow keeps the rounding error of k log k, which the vector forms subtract, below about 1e-7.
const vectorCountsBelow = 1e7

func poissonTerms(terms, spare []float64, k, rate Operand) {
	countConstants(terms, k, Scalar(0), func(k, _ float64) float64 { return -logFactorial(k) })
	addProduct(terms, k, rate.log(spare))
	addProduct(terms, Scalar(-1), rate)
}

func binomialTerms(terms, spare []float64, k, n, p Operand) {
	countConstants(terms, k, n, func(k, n float64) float64 {
		if !(k <= n && n < vectorCountsBelow && n == math.Floor(n)) {
			return math.NaN()
		}
		return logFactorial(n) - logFactorial(k) - logFactorial(n-k)
	})
	if k.isScalar() && n.isScalar() {
		addLogs(terms, spare, k, Scalar(n.scalar-k.scalar), p)
		return
	}
	var room [chunk]float64
	failures := room[:len(terms)]
	standardise(failures, n, k, Scalar(1))
	addLogs(terms, spare, k, Column(failures), p)
}

func negBinomialTerms(terms, spare []float64, k, mean Operand, size float64) {
	countConstants(terms, k, Scalar(size), negBinomialConstant)
	addProduct(terms, k, mean.log(spare))
	addProduct(terms, k, Scalar(-math.Log(size)))
	standardise(spare, mean, Scalar(0), Scalar(size))
	vec.Log1p(spare, spare)
	vec.Affine(spare, spare, -1, 0)
	addProduct(terms, k, Column(spare))
	vec.AddScaled(terms, terms, size, spare)
}
