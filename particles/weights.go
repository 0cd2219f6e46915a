// Package particles works on a weighted population: log weights, the effective sample size, resampling, moments and
// quantiles. It also holds the two things that make a run a value: [Noise], which names random numbers, and the
// envelope for saved state.
package particles

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// Normalise sets weights to exp(logWeights) scaled to sum to 1. It returns the log of their sum before scaling and
// the effective sample size, 1 / Σ weights². The slices have one length, and may be the same slice.
//
// A NaN counts as zero weight. If every weight is zero they stay so, and the results are -Inf and 0.
// Particles at +Inf share all the weight, and logSum is +Inf.
func Normalise(weights, logWeights []float64) (logSum, ess float64) {
	top := math.Inf(-1)
	for i, logWeight := range logWeights {
		if math.IsNaN(logWeight) {
			logWeight = math.Inf(-1)
		}
		weights[i] = logWeight
		top = max(top, logWeight)
	}
	shift := top
	switch {
	case math.IsInf(top, -1):
		clear(weights)
		return top, 0
	case math.IsInf(top, 1):
		for i, logWeight := range weights {
			weights[i] = math.Inf(-1)
			if logWeight == top {
				weights[i] = 0
			}
		}
		shift = 0
	}
	sum, squares := vec.ExpSums(weights, weights, shift)
	vec.Affine(weights, weights, 1/sum, 0)
	return top + math.Log(sum), sum * sum / squares
}

// Moments returns the weighted mean and standard deviation of x. Weights need not sum to 1, and nil means equal.
// A particle of zero weight is ignored even if its value is not finite. With no weight at all, both results are NaN.
func Moments(x, weights []float64) (mean, sd float64) {
	var total, origin float64
	for i, value := range x {
		if weight := weightAt(weights, i); weight > 0 {
			if total == 0 && !math.IsInf(value, 0) {
				origin = value // summing differences from it makes a constant column exact
			}
			total += weight
			mean += float64(weight * (value - origin))
		}
	}
	mean = origin + mean/total
	var squares float64
	for i, value := range x {
		if weight := weightAt(weights, i); weight > 0 {
			squares += float64(weight * (value - mean) * (value - mean))
		}
	}
	return mean, math.Sqrt(squares / total)
}

func weightAt(weights []float64, i int) float64 {
	if weights == nil {
		return 1
	}
	return weights[i]
}
