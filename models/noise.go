package models

import (
	"math"
	"slices"

	"github.com/tempera-smc/tempera/moves"
)

// NoiseVariance measures the variance of a noisy log likelihood from pairs of neighbouring points, each pair being two
// estimates at one position. A few wild pairs do not set it. It also counts the estimates that were zero.
func NoiseVariance(pairs []moves.Point) (variance float64, zeros int) {
	var halfSquares []float64
	for i, p := range pairs {
		if math.IsInf(p.LogDensity, -1) {
			zeros++
		} else if i%2 == 1 && !math.IsInf(pairs[i-1].LogDensity, -1) {
			a, b := p.Terms, pairs[i-1].Terms
			difference := (a.Settled + a.Tempered) - (b.Settled + b.Tempered)
			halfSquares = append(halfSquares, difference*difference/2)
		}
	}
	slices.Sort(halfSquares)
	for _, v := range halfSquares {
		variance += min(v, 20*halfSquares[len(halfSquares)/2]) / float64(len(halfSquares))
	}
	// An estimate that is zero a share z of the time has a relative variance of at least z / (1 - z).
	return variance + 2*float64(zeros)/float64(len(pairs)+1-zeros), zeros
}

// Grown returns the Query.Size that is about factor times size, or size itself where it may not grow.
// There is a bound, for the models whose noise no size will cure.
func (l Likelihood) Grown(size int, factor float64) int {
	const mostParticleSteps = 4_000_000
	rows := max(1, l.Rows)
	largest := min(1<<15, max(2*rows, mostParticleSteps/rows))
	if !l.Noisy || l.FixedSize || size == 0 || size >= largest {
		return size
	}
	// Filters work on whole vectors of 8 particles.
	return min(largest, 8*int(math.Ceil(min(float64(largest), factor*float64(size))/8)))
}
