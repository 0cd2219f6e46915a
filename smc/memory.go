package smc

import (
	"math"
	"slices"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/vec"
)

// recall compares particles before and after their moves, in every parameter and in the log likelihood.
//
// The memory is the largest correlation, less what the largest of that many would be by chance.
// Drifted says that a mean has shifted, which moves in equilibrium would not do.
func recall(before, after []moves.Point) (memory float64, drifted bool) {
	n, dim := len(before), len(before[0].X)
	a, b, work := make([]float64, n), make([]float64, n), make([]float64, n)
	var largest float64
	chance := math.Sqrt(2 * math.Log(float64(dim+1)) / float64(n))
	for j := range dim + 1 {
		feature(a, before, j)
		feature(b, after, j)
		centre, spread := roughScale(b)
		if spread == 0 {
			if j < dim {
				// Every particle is still a copy of one.
				return 1, false
			}
			continue
		}
		shift := squash(a, work, centre, spread) - squash(b, work, centre, spread)
		aa, bb := vec.Dot(a, a), vec.Dot(b, b)
		if correlation := vec.Dot(a, b) / math.Sqrt(aa*bb); correlation > largest {
			largest = correlation
		}
		// Resampled particles count for about half their number.
		if math.Abs(shift)/math.Sqrt((2*aa+bb)/float64(n)) > chance+2/math.Sqrt(float64(n)) {
			drifted = true
		}
	}
	return max(0, largest-chance*(1-largest*largest)), drifted
}

// feature gathers coordinate j, or the log likelihood when j is past the last.
func feature(dst []float64, points []moves.Point, j int) {
	for i := range points {
		if p := &points[i]; j < len(p.X) {
			dst[i] = p.X[j]
		} else {
			dst[i] = p.Terms.Settled + p.Terms.Tempered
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
