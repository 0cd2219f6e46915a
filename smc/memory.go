package smc

import (
	"context"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/vec"
)

// recall compares particles before and after their moves, in every parameter and in the log likelihood.
//
// The memory is the largest correlation, less what the largest of that many would be by chance.
// Drifted says that a mean has shifted, which moves in equilibrium would not do.
func recall(before, after []moves.Point, workers int) (memory float64, drifted bool) {
	// A goroutine needs this many values to be worth its start.
	const leastValues = 30_000
	n, features := len(before), len(before[0].X)+1
	correlations, shifts := make([]float64, features), make([]float64, features)
	workers = max(1, min(workers, n*features/leastValues))
	_ = fanOut(context.Background(), workers, func(_ context.Context, w int) error { // It returns no error.
		// A cache line holds eight coordinates of a particle, so they are gathered together.
		const together = 8
		first, end := w*features/workers, (w+1)*features/workers
		room := min(together, end-first) * n
		a, b, work := make([]float64, room), make([]float64, room), make([]float64, n)
		for ; first < end; first += together {
			count := min(together, end-first)
			gather(a, before, first, count)
			gather(b, after, first, count)
			for k := range count {
				correlations[first+k], shifts[first+k] = compare(a[k*n:(k+1)*n], b[k*n:(k+1)*n], work)
			}
		}
		return nil
	})
	if math.IsNaN(correlations[features-1]) {
		// A flat likelihood has nothing to forget.
		correlations[features-1] = 0
	}
	largest := max(0, slices.Max(correlations))
	if math.IsNaN(largest) {
		// Every particle is still a copy of one.
		return 1, false
	}
	chance := math.Sqrt(2 * math.Log(float64(features)) / float64(n))
	return max(0, largest-chance*(1-largest*largest)), slices.Max(shifts) > chance+2/math.Sqrt(float64(n))
}

// compare returns the correlation of a and b, or NaN if b is constant, and the distance between their means in units
// of √n standard errors. It overwrites them.
func compare(a, b, work []float64) (correlation, shift float64) {
	centre, spread := roughScale(b)
	if spread == 0 {
		return math.NaN(), 0
	}
	shift = squash(a, work, centre, spread) - squash(b, work, centre, spread)
	aa, bb := vec.Dot(a, a), vec.Dot(b, b)
	if aa > 0 {
		correlation = vec.Dot(a, b) / math.Sqrt(aa*bb)
	}
	// Resampled particles count for about half their number.
	return correlation, math.Abs(shift) / math.Sqrt((2*aa+bb)/float64(len(a)))
}

// gather stores count features, a column each. The coordinates come first, and the log likelihood after the last.
func gather(dst []float64, points []moves.Point, first, count int) {
	for i := range points {
		p := &points[i]
		for k := range count {
			if j := first + k; j < len(p.X) {
				dst[k*len(points)+i] = p.X[j]
			} else {
				dst[k*len(points)+i] = p.Terms.Settled + p.Terms.Tempered
			}
		}
	}
}

// roughScale returns the median and the 10% to 90% range of a few of the values, or their whole range if that is 0.
func roughScale(values []float64) (centre, spread float64) {
	var few [31]float64
	for k := range few {
		few[k] = values[k*len(values)/len(few)]
	}
	slices.Sort(few[:])
	if centre, spread = few[15], few[27]-few[3]; spread == 0 {
		spread = slices.Max(values) - slices.Min(values)
	}
	return centre, spread
}

// squash bounds the values, so that heavy tails do not decide a correlation, and takes out their mean.
func squash(values, work []float64, centre, spread float64) (mean float64) {
	vec.Affine(values, values, 1, -centre)
	vec.Abs(work, values)
	vec.Affine(work, work, 1, 2*spread)
	vec.Div(values, values, work)
	mean = vec.Sum(values) / float64(len(values))
	vec.Affine(values, values, 1, -mean)
	return mean
}
