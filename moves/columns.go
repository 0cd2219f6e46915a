package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// standardise centres values and scales them to a weighted variance of 1, or to 0 if they are all alike.
func standardise(dst, values, weights []float64) {
	vec.Affine(dst, values, 1, -vec.Dot(weights, values))
	squares := make([]float64, len(dst))
	vec.Mul(squares, dst, dst)
	vec.Affine(dst, dst, 1/math.Sqrt(vec.Dot(weights, squares)+1e-300), 0)
}

// logSizes is log |values|, kept finite at 0.
func logSizes(dst, values []float64) {
	vec.Abs(dst, values)
	vec.Affine(dst, dst, 1, 1e-150)
	vec.Log(dst, dst)
}

// covariance is that of a and b under weights that sum to 1.
func covariance(a, b, weights []float64) float64 {
	var total float64
	meanA, meanB := vec.Dot(weights, a), vec.Dot(weights, b)
	// Chunks on the stack spare the allocator, which the fits would otherwise keep busy.
	var left, right [256]float64
	for from := 0; from < len(a); from += len(left) {
		to := min(len(a), from+len(left))
		l, r := left[:to-from], right[:to-from]
		vec.Affine(l, a[from:to], 1, -meanA)
		vec.Affine(r, b[from:to], 1, -meanB)
		vec.Mul(l, l, r)
		total += vec.Dot(weights[from:to], l)
	}
	return total
}

func regressOnTwo(y, a, b, weights []float64) (intercept, slopeA, slopeB float64) {
	aa, ab, bb := covariance(a, a, weights), covariance(a, b, weights), covariance(b, b, weights)
	ay, by := covariance(a, y, weights), covariance(b, y, weights)
	slopeA, slopeB = (ay*bb-by*ab)/(aa*bb-ab*ab), (by*aa-ay*ab)/(aa*bb-ab*ab)
	return vec.Dot(weights, y) - slopeA*vec.Dot(weights, a) - slopeB*vec.Dot(weights, b), slopeA, slopeB
}
