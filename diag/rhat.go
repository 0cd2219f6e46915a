package diag

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// normalScores replaces each draw by the normal quantile of its rank among all draws, ties sharing their mean
// rank. The scores have finite moments whatever the draws' tails.
func normalScores(chains [][]float64) [][]float64 {
	type draw struct {
		value float64
		index int
	}
	scores := slices.Concat(chains...)
	draws := make([]draw, len(scores))
	for i, value := range scores {
		draws[i] = draw{value, i}
	}
	slices.SortFunc(draws, func(a, b draw) int { return cmp.Compare(a.value, b.value) })
	for from, to := 0, 0; from < len(draws); from = to {
		for to < len(draws) && draws[to].value == draws[from].value {
			to++
		}
		rank := float64(from+1+to) / 2
		score := distuv.UnitNormal.Quantile((rank - 3.0/8) / (float64(len(draws)) + 1.0/4)) // Blom's offset
		for _, tied := range draws[from:to] {
			scores[tied.index] = score
		}
	}
	return slices.Collect(slices.Chunk(scores, len(chains[0])))
}

// variances returns the mean variance within a chain, and the estimate of the target's variance that also
// counts the differences between chains.
func variances(chains [][]float64) (within, total float64) {
	means, n := make([]float64, len(chains)), float64(len(chains[0]))
	for c, chain := range chains {
		var variance float64
		means[c], variance = stat.MeanVariance(chain, nil)
		within += max(variance, 0) / float64(len(chains))
	}
	return within, within*(n-1)/n + stat.Variance(means, nil)
}

// scaleReduction is the R-hat of Gelman and Rubin.
func scaleReduction(chains [][]float64) float64 {
	if constant(chains) {
		return math.NaN()
	}
	within, total := variances(chains)
	return math.Sqrt(total / within)
}
