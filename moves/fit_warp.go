package moves

import (
	"cmp"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/vec"
)

// fitWarp looks for coordinates whose spread follows another's value. It returns nil if there are none.
func (c cloud) fitWarp(weights []float64, whole *ellipse) warp {
	if effectiveCount(weights) < 50 {
		return nil
	}
	drivers := c.findDrivers(weights, whole)
	if len(drivers) == 0 {
		return nil
	}
	var w warp
	earlier := slices.Clone(drivers)
	for j := range c.d {
		if slices.Contains(drivers, j) {
			continue
		}
		// Five parameters are fitted, and not by the most efficient means.
		best, bar := stretch{}, 0.01+10/effectiveCount(weights)
		found := false
		for _, driver := range drivers {
			if s, gain := c.fitStretch(weights, j, driver, earlier); gain > bar {
				best, bar, found = s, gain, true
			}
		}
		if found {
			w = append(w, best)
		}
		earlier = append(earlier, j)
	}
	w.pool(func(s *stretch) *float64 { return &s.below }, c, weights)
	w.pool(func(s *stretch) *float64 { return &s.above }, c, weights)
	for i := range w {
		c.recentre(&w[i], weights)
	}
	return w
}

// pool shrinks the rates of coordinates that share a driver toward their mean, by as much as their scatter is noise.
func (w warp) pool(rate func(*stretch) *float64, c cloud, weights []float64) {
	byDriver := make([][]*float64, c.d)
	for i := range w {
		byDriver[w[i].driver] = append(byDriver[w[i].driver], rate(&w[i]))
	}
	for driver, rates := range byDriver {
		if len(rates) < 4 {
			continue
		}
		var mean, scatter float64
		for _, r := range rates {
			mean += *r / float64(len(rates))
		}
		for _, r := range rates {
			scatter += (*r - mean) * (*r - mean) / float64(len(rates)-1)
		}
		noise := 3 / (effectiveCount(weights) * covariance(c.column(driver), c.column(driver), weights))
		for _, r := range rates {
			*r = mean + (*r-mean)*max(0, 1-noise/scatter)
		}
	}
}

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

// findDrivers lists the few coordinates that correlate most with the sizes of the others' residuals.
func (c cloud) findDrivers(weights []float64, whole *ellipse) []int {
	const mostDrivers = 3
	residuals, _ := c.whitened(whole)
	standard := c.blank()
	for k := range c.d {
		standardise(standard.column(k), c.column(k), weights)
	}
	least := 0.02 + 14/effectiveCount(weights)
	// drivenBy[j] lists the coordinates that the size of j follows.
	drivenBy := make([][]int, c.d)
	scores, correlations := make([]float64, c.d), make([]float64, c.d)
	for j := range c.d {
		sizes := residuals.column(j)
		logSizes(sizes, sizes)
		standardise(sizes, sizes, weights)
		vec.Mul(sizes, sizes, weights)
		vec.MatTVec(correlations, standard.values, sizes)
		for k, r := range correlations {
			if k != j && r*r > least {
				scores[k], drivenBy[j] = scores[k]+r*r, append(drivenBy[j], k)
			}
		}
	}
	var drivers []int
	top := slices.Max(scores)
	for k, score := range scores {
		if score > top/4 && !slices.ContainsFunc(drivenBy[k], func(other int) bool { return scores[other] > score }) {
			drivers = append(drivers, k)
		}
	}
	slices.SortStableFunc(drivers, func(a, b int) int { return cmp.Compare(scores[b], scores[a]) })
	return drivers[:min(len(drivers), mostDrivers, c.d-1)]
}

// fitStretch alternates a weighted regression for the centre with one of log |residual| for the spread.
// The gain is in mean Gaussian log density, over a constant spread.
func (c cloud) fitStretch(weights []float64, j, driver int, anchors []int) (s stretch, gain float64) {
	vector := func() []float64 { return make([]float64, c.n) }
	residuals, logSpreads, below, above, precision := vector(), vector(), vector(), vector(), slices.Clone(weights)
	s = stretch{coordinate: j, driver: driver, knot: vec.Dot(weights, c.column(driver))}
	vec.Affine(above, c.column(driver), 1, -s.knot)
	vec.Min(below, above, below)
	vec.Sub(above, above, below)
	var constant float64
	for iteration := range 6 {
		if iteration < 3 {
			s.anchor = c.closest(j, driver, anchors, precision)
		}
		c.fitCentre(&s, residuals, logSpreads, precision, effectiveCount(weights))
		if iteration < 3 {
			// The mean of log |z| for a standard normal z is -0.635.
			logSizes(logSpreads, residuals)
			vec.Affine(logSpreads, logSpreads, 1, 0.635)
		} else {
			scoreSpreads(logSpreads, residuals)
		}
		s.logSpread, s.below, s.above = regressOnTwo(logSpreads, below, above, weights)
		vec.Affine2(logSpreads, s.below, below, s.above, above, s.logSpread)
		vec.Mul(residuals, residuals, residuals)
		if iteration == 0 {
			constant = math.Log(vec.Dot(weights, residuals)) / 2
		}
		vec.ExpAffine(precision, logSpreads, -2, 0)
		vec.Mul(precision, precision, weights)
		gain = constant - math.Log(vec.Dot(precision, residuals))/2 - vec.Dot(weights, logSpreads)
		precision = normalised(precision)
	}
	return s, gain
}

// fitCentre sets the centre's coefficients and the residuals. It drops a coefficient that count points do not show
// clearly, since its error would close the funnel's neck.
func (c cloud) fitCentre(s *stretch, residuals, logSpreads, precision []float64, count float64) {
	const clearly = 12
	y, anchor, variances := c.column(s.coordinate), c.column(s.anchor), make([]float64, c.n)
	vec.ExpAffine(variances, logSpreads, 2, 0)
	aa, av, vv := covariance(anchor, anchor, precision), covariance(anchor, variances, precision), covariance(variances, variances, precision)
	ay, vy, yy := covariance(anchor, y, precision), covariance(variances, y, precision), covariance(y, y, precision)
	s.slope, s.pull = 0, 0
	shown := func(xy, xx, yy float64) bool { return xy*xy*count > clearly*xx*yy }
	varies := vv > 1e-9*math.Pow(vec.Dot(precision, variances), 2)
	switch {
	case varies && shown(vy-av*ay/aa, vv-av*av/aa, yy-ay*ay/aa) && shown(ay-av*vy/vv, aa-av*av/vv, yy-vy*vy/vv):
		s.slope, s.pull = (ay*vv-vy*av)/(aa*vv-av*av), (vy*aa-ay*av)/(aa*vv-av*av)
	case varies && shown(vy, vv, yy) && vy*vy/vv > ay*ay/aa:
		s.pull = vy / vv
	case shown(ay, aa, yy):
		s.slope = ay / aa
	}
	vec.Affine2(residuals, -s.slope, anchor, -s.pull, variances, 0)
	vec.Add(residuals, residuals, y)
	s.intercept = vec.Dot(precision, residuals)
	vec.Affine(residuals, residuals, 1, -s.intercept)
}

// recentre fits the centre again under the stretch's final spread.
func (c cloud) recentre(s *stretch, weights []float64) {
	logSpreads, precision, point := make([]float64, c.n), make([]float64, c.n), make([]float64, c.d)
	for i, driver := range c.column(s.driver) {
		point[s.driver] = driver
		logSpreads[i] = s.logSpreadAt(point)
	}
	vec.ExpAffine(precision, logSpreads, -2, 0)
	vec.Mul(precision, precision, weights)
	c.fitCentre(s, make([]float64, c.n), logSpreads, normalised(precision), effectiveCount(weights))
}

// scoreSpreads adds the working residual of Fisher scoring, bounded for outliers, to the log spreads.
func scoreSpreads(logSpreads, residuals []float64) {
	squares, bound := make([]float64, len(residuals)), make([]float64, len(residuals))
	vec.ExpAffine(squares, logSpreads, -1, 0)
	vec.Mul(squares, squares, residuals)
	vec.Mul(squares, squares, squares)
	vec.Fill(bound, 9)
	vec.Min(squares, squares, bound)
	vec.Affine2(logSpreads, 1, logSpreads, 0.5, squares, -0.5)
}

// closest returns the candidate that correlates most with coordinate j, given the driver.
func (c cloud) closest(j, driver int, candidates []int, weights []float64) int {
	standard, own, other := make([]float64, c.n), make([]float64, c.n), make([]float64, c.n)
	standardise(standard, c.column(driver), weights)
	weighted := make([]float64, c.n)
	vec.Mul(weighted, standard, weights)
	residual := func(dst []float64, k int) {
		vec.Affine(dst, c.column(k), 1, -vec.Dot(weights, c.column(k)))
		vec.AddScaled(dst, dst, -vec.Dot(weighted, dst), standard)
	}
	residual(own, j)
	vec.Mul(own, own, weights)
	best, most := driver, 0.0
	for _, k := range candidates {
		if k == driver {
			continue
		}
		residual(other, k)
		covariance := vec.Dot(own, other)
		vec.Mul(other, other, other)
		if explained := covariance * covariance / vec.Dot(weights, other); explained > most {
			best, most = k, explained
		}
	}
	return best
}

// covariance is that of a and b under weights that sum to 1.
func covariance(a, b, weights []float64) float64 {
	left, right := make([]float64, len(a)), make([]float64, len(b))
	vec.Affine(left, a, 1, -vec.Dot(weights, a))
	vec.Affine(right, b, 1, -vec.Dot(weights, b))
	vec.Mul(left, left, right)
	return vec.Dot(weights, left)
}

func regressOnTwo(y, a, b, weights []float64) (intercept, slopeA, slopeB float64) {
	aa, ab, bb := covariance(a, a, weights), covariance(a, b, weights), covariance(b, b, weights)
	ay, by := covariance(a, y, weights), covariance(b, y, weights)
	slopeA, slopeB = (ay*bb-by*ab)/(aa*bb-ab*ab), (by*aa-ay*ab)/(aa*bb-ab*ab)
	return vec.Dot(weights, y) - slopeA*vec.Dot(weights, a) - slopeB*vec.Dot(weights, b), slopeA, slopeB
}
