package moves

import (
	"cmp"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/vec"
)

// cut divides a component's points by whether a projection of them exceeds a threshold.
type cut struct {
	component  int
	projection []float64
	threshold  float64
	// promise guesses the gain in mean log density.
	promise float64
}

func (c cut) apply(member []float64) [][]float64 {
	below, above := make([]float64, len(member)), make([]float64, len(member))
	for i, weight := range member {
		if c.projection[i] > c.threshold {
			above[i] = weight
		} else {
			below[i] = weight
		}
	}
	return [][]float64{below, above}
}

// promisingCuts screens cheaply for gaps (separate modes) and for lopsidedness (funnels, bananas),
// so that a population near to a Gaussian costs no EM at all.
func (c cloud) promisingCuts(m mixtureFit) []cut {
	const tries = 3
	var cuts []cut
	for k, e := range m.components {
		weights := normalised(m.members[k])
		for _, found := range []cut{c.widestGap(weights, e), c.lopsidedCut(weights, e)} {
			if found.promise > 0 {
				found.component, found.promise = k, found.promise*m.shares[k]
				cuts = append(cuts, found)
			}
		}
	}
	slices.SortStableFunc(cuts, func(a, b cut) int { return cmp.Compare(b.promise, a.promise) })
	return cuts[:min(len(cuts), tries)]
}

// widestGap looks along each coordinate and along the leading principal axis.
func (c cloud) widestGap(weights []float64, e *ellipse) cut {
	const noticeable = 0.03
	best := gapAlong(c.principalProjection(e), weights)
	for j := range c.d {
		if found := gapAlong(c.column(j), weights); found.promise > best.promise {
			best = found
		}
	}
	best.promise -= noticeable
	return best
}

// principalProjection projects on the leading eigenvector of e's correlation matrix, found by power iteration.
func (c cloud) principalProjection(e *ellipse) []float64 {
	spread, axis, work := e.spread(), make([]float64, c.d), make([]float64, c.d)
	for j := range axis {
		axis[j] = 1 / float64(j+1)
	}
	for range 12 {
		vec.Div(axis, axis, spread)
		e.pullBack(work, axis)
		e.stretch(axis, work)
		vec.Div(axis, axis, spread)
		vec.Affine(axis, axis, 1/math.Sqrt(vec.Dot(axis, axis)), 0)
	}
	vec.Div(axis, axis, spread)
	projection := make([]float64, c.n)
	vec.MatVec(projection, c.values, axis)
	return projection
}

// sums holds the weighted powers 0, 1 and 2 of some values.
type sums [3]float64

// cost is the share of the points times their entropy under one Gaussian, counting the cost of naming the group.
func (s sums) cost() float64 {
	mean := s[1] / s[0]
	return s[0] * (math.Log(max(s[2]/s[0]-mean*mean, 1e-12))/2 - math.Log(s[0]))
}

// gapAlong finds the threshold at which two Gaussians describe the values best, from a histogram.
func gapAlong(values, weights []float64) cut {
	const bins, reach = 48, 6.0
	standard := make([]float64, len(values))
	mean := vec.Dot(weights, values)
	vec.Affine(standard, values, 1, -mean)
	squares := make([]float64, len(values))
	vec.Mul(squares, standard, standard)
	sd := math.Sqrt(vec.Dot(weights, squares))
	best := cut{projection: values}
	if !(sd > 0) || math.IsInf(sd, 0) {
		return best
	}
	vec.Affine(standard, standard, 1/sd, 0)
	var histogram [bins]sums
	for i, z := range standard {
		bin := &histogram[max(0, min(bins-1, int((z+reach)*(bins/(2*reach)))))]
		bin[0] += weights[i]
		bin[1] += weights[i] * z
		bin[2] += weights[i] * z * z
	}
	least := 2 * leastMembers / effectiveCount(weights)
	var below sums
	for b, bin := range histogram[:bins-1] {
		below = sums{below[0] + bin[0], below[1] + bin[1], below[2] + bin[2]}
		above := sums{1 - below[0], -below[1], 1 - below[2]}
		if bin[0] == 0 || below[0] < least || above[0] < least {
			continue
		}
		if gain := -below.cost() - above.cost(); gain > best.promise {
			best.promise, best.threshold = gain, mean+sd*(float64(b+1)*(2*reach/bins)-reach)
		}
	}
	return best
}

// lopsidedCut cuts through the centre, across the direction in which points lie farther out.
// That direction is the mean of each point's bearing times its log distance, which is zero for any ellipse.
func (c cloud) lopsidedCut(weights []float64, e *ellipse) cut {
	count, d := effectiveCount(weights), float64(c.d)
	if count < 10*(d+1) {
		return cut{}
	}
	z, radii2 := c.whitened(e)
	vec.Affine(radii2, radii2, 1, 1)
	logs, work := make([]float64, c.n), make([]float64, c.n)
	vec.Log(logs, radii2)
	vec.Affine(logs, logs, 1, -vec.Dot(weights, logs))
	vec.Mul(work, logs, logs)
	variance := vec.Dot(weights, work)
	vec.Sqrt(radii2, radii2)
	vec.Div(work, logs, radii2)
	vec.Mul(work, work, weights)
	direction := make([]float64, c.d)
	vec.MatTVec(direction, z.values, work)
	vec.MatVec(work, z.values, direction)
	// Under symmetry, count × explained is at most chi-squared with d degrees of freedom.
	explained := d * vec.Dot(direction, direction) / variance
	return cut{projection: work, promise: explained - (d+3*math.Sqrt(2*d))/count}
}
