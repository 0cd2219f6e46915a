package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// stretchFit is a stretch with its mean Gaussian log density, and how much of that the fitting gained.
type stretchFit struct {
	stretch
	score, gain float64
}

func (s *stretch) steepness() float64 { return max(math.Abs(s.below), math.Abs(s.above)) }

// fitStretch alternates a weighted regression for the centre with one for the log spread, from the spread of s.
func (c cloud) fitStretch(weights []float64, s stretch, anchors []int) stretchFit {
	const rough, iterations = 3, 6
	vector := func() []float64 { return make([]float64, c.n) }
	residuals, squares, logSpreads, below, above, precision := vector(), vector(), vector(), vector(), vector(), vector()
	s.knot = vec.Dot(weights, c.column(s.driver))
	vec.Affine(above, c.column(s.driver), 1, -s.knot)
	vec.Min(below, above, below)
	vec.Sub(above, above, below)
	y := c.response(&s)
	var first float64
	fromFlat := s.steepness() == 0
	best := stretchFit{stretch: s, score: math.Inf(-1)}
	for iteration := 0; ; iteration++ {
		vec.Affine2(logSpreads, s.below, below, s.above, above, s.logSpread)
		vec.ExpAffine(precision, logSpreads, -2, 0)
		vec.Mul(precision, precision, weights)
		unit := normalised(precision)
		if iteration < rough {
			s.anchor = c.closest(y, s.driver, anchors, unit)
		}
		c.fitCentre(&s, y, residuals, logSpreads, unit, effectiveCount(weights))
		vec.Mul(squares, residuals, residuals)
		score := -math.Log(vec.Dot(precision, squares))/2 - vec.Dot(weights, logSpreads)
		if iteration == 0 {
			first = score
		}
		if score > best.score {
			best = stretchFit{s, score, score - first}
		}
		if iteration == iterations {
			return best
		}
		if iteration < rough && fromFlat {
			// The mean of log |z| for a standard normal z is -0.635.
			logSizes(logSpreads, residuals)
			vec.Affine(logSpreads, logSpreads, 1, 0.635)
		} else {
			scoreSpreads(logSpreads, residuals)
		}
		s.logSpread, s.below, s.above = regressOnTwo(logSpreads, below, above, weights)
	}
}

// response is the stretch's coordinate less its line.
func (c cloud) response(s *stretch) []float64 {
	y := make([]float64, c.n)
	if len(s.line) > 0 {
		vec.MatVec(y, c.values[:len(s.line)*c.n], s.line)
	}
	vec.Sub(y, c.column(s.coordinate), y)
	return y
}

// fitCentre sets the centre's coefficients and the residuals. It drops a coefficient that count points do not show
// clearly, since its error would close the funnel's neck.
func (c cloud) fitCentre(s *stretch, y, residuals, logSpreads, precision []float64, count float64) {
	const clearly = 12
	anchor, variances := c.column(s.anchor), make([]float64, c.n)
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
	c.fitCentre(s, c.response(s), make([]float64, c.n), logSpreads, normalised(precision), effectiveCount(weights))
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

// closest returns the candidate that correlates most with y, given the driver.
func (c cloud) closest(y []float64, driver int, candidates []int, weights []float64) int {
	standard, own, other := make([]float64, c.n), make([]float64, c.n), make([]float64, c.n)
	standardise(standard, c.column(driver), weights)
	weighted := make([]float64, c.n)
	vec.Mul(weighted, standard, weights)
	residual := func(dst, values []float64) {
		vec.Affine(dst, values, 1, -vec.Dot(weights, values))
		vec.AddScaled(dst, dst, -vec.Dot(weighted, dst), standard)
	}
	residual(own, y)
	vec.Mul(own, own, weights)
	best, most := driver, 0.0
	for _, k := range candidates {
		if k == driver {
			continue
		}
		residual(other, c.column(k))
		covariance := vec.Dot(own, other)
		vec.Mul(other, other, other)
		if explained := covariance * covariance / vec.Dot(weights, other); explained > most {
			best, most = k, explained
		}
	}
	return best
}
