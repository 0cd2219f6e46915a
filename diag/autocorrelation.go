package diag

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/stat"
)

// sokalWindow is how many autocorrelation times are summed over: the part of an exponential decay that is left
// out is then exp(-10).
const sokalWindow = 5

// AutocorrelationTime returns Sokal's estimate of τ = 1 + 2 Σ ρ(lag), the number of draws that are worth one
// independent draw for a mean, and its standard error. (Sokal himself calls half of this τ.)
//
// The sum stops at the first lag that is at least 5 τ. The estimate runs low, and its error with it, for chains
// shorter than about 50 τ. It looks only within chains, so it cannot see that they disagree: for that there is
// [Summarise]. It is +Inf if no chain moves.
func AutocorrelationTime(chains [][]float64) (tau, se float64, err error) {
	if err := check(chains); err != nil {
		return 0, 0, err
	}
	moving := false
	for c := range chains {
		moving = moving || !constant(chains[c:c+1])
	}
	if !moving {
		return math.Inf(1), math.Inf(1), nil
	}
	unit, _ := rescale(chains)
	covariance := autocovariance(unit)
	// A chain that alternates has a short τ but a long memory, which the sum with alternating signs measures.
	tau, alternating, sign, lag := 1.0, 1.0, 1.0, 0
	for lag < len(covariance)/2 && float64(lag) < sokalWindow*max(tau, alternating) {
		lag, sign = lag+1, -sign
		correlation := covariance[lag] / covariance[0]
		tau, alternating = tau+2*correlation, alternating+2*sign*correlation
	}
	draws := float64(len(chains) * len(chains[0]))
	tau = max(tau, 1/draws)
	return tau, tau * math.Sqrt(2*float64(2*lag+1)/draws), nil
}

// effectiveSize sums the autocorrelations of two or more chains by Geyer's (1992) initial monotone sequence:
// for a reversible chain the sums of neighbouring pairs are positive and fall, so noise begins where they do not.
func effectiveSize(chains [][]float64) float64 {
	if constant(chains) {
		return math.NaN()
	}
	covariance := autocovariance(chains)
	within, total := variances(chains)
	correlation := func(lag int) float64 { return 1 - (within-covariance[lag])/total }

	tau, lag := -1.0, 0
	even, pair, ceiling := 1.0, 1+correlation(1), math.Inf(1)
	for pair > 0 && lag < len(covariance)-5 {
		ceiling = min(ceiling, pair)
		tau += 2 * ceiling
		lag += 2
		even = correlation(lag)
		pair = even + correlation(lag+1)
	}
	if even > 0 || pair >= 0 {
		tau += even // half of the next term steadies the estimate for antithetic chains
	}
	if lag == 0 {
		tau = 2 // too short for any sum
	}
	draws := float64(len(chains) * len(chains[0]))
	return draws / max(tau, 1/math.Log10(draws))
}

// autocovariance returns, for each lag, the mean over chains of the covariance about the chain's own mean.
func autocovariance(chains [][]float64) []float64 {
	n := len(chains[0])
	size := 1 << bits.Len(uint(2*n-1)) // padding keeps the end of a chain from wrapping onto its start
	fft, padded := fourier.NewFFT(size), make([]float64, size)
	spectrum, power := make([]complex128, size/2+1), make([]complex128, size/2+1)
	for _, chain := range chains {
		mean := stat.Mean(chain, nil)
		for i, x := range chain {
			padded[i] = x - mean
		}
		for k, c := range fft.Coefficients(spectrum, padded) {
			power[k] += complex((real(c)*real(c)+imag(c)*imag(c))/(float64(size)*float64(n*len(chains))), 0)
		}
	}
	return fft.Sequence(padded, power)[:n]
}
