package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// warp straightens funnels, where the spread of some coordinates follows another, as in any hierarchical model.
// No ellipse fits the narrow end of one, and a mixture fits only the part that particles have already reached.
//
// Each stretch reads only coordinates that earlier stretches wrote or that none does, so the map is triangular.
type warp []stretch

// stretch replaces one coordinate by its distance from a line in the anchor, in units of a spread that the driver sets.
type stretch struct {
	coordinate, anchor, driver int
	// The centre also shifts with the squared spread, as data pull a loosely held effect further.
	intercept, slope, pull float64
	// line, if not empty, adds a combination of the first coordinates to the centre. Collinear predictors need it.
	line []float64
	// The log spread is linear in the driver on each side of the knot, since data often cap a funnel's wide end.
	knot, logSpread, below, above float64
}

func (s *stretch) rate(x []float64) float64 {
	if x[s.driver] < s.knot {
		return s.below
	}
	return s.above
}

func (s *stretch) logSpreadAt(x []float64) float64 {
	const widest = 100
	return max(-widest, min(widest, s.logSpread+s.rate(x)*(x[s.driver]-s.knot)))
}

func (s *stretch) at(x []float64) (centre, spread, logSpread float64) {
	logSpread = s.logSpreadAt(x)
	spread = math.Exp(logSpread)
	centre = s.intercept + s.slope*x[s.anchor] + s.pull*spread*spread
	if len(s.line) > 0 {
		centre += vec.Dot(s.line, x[:len(s.line)])
	}
	return centre, spread, logSpread
}

// straighten stores the warped x in y, and returns log |dy/dx|.
func (w warp) straighten(y, x []float64) (logJacobian float64) {
	copy(y, x)
	for i := range w {
		s := &w[i]
		centre, spread, logSpread := s.at(x)
		y[s.coordinate] = (x[s.coordinate] - centre) / spread
		logJacobian -= logSpread
	}
	return logJacobian
}

// restore undoes straighten in place, and returns the same log |dy/dx|.
func (w warp) restore(x []float64) (logJacobian float64) {
	for i := range w {
		s := &w[i]
		centre, spread, logSpread := s.at(x)
		x[s.coordinate] = centre + x[s.coordinate]*spread
		logJacobian -= logSpread
	}
	return logJacobian
}

// pullBack turns, in place, the gradient of a log density at x into that of the warped density.
func (w warp) pullBack(grad, x []float64) {
	for i := len(w) - 1; i >= 0; i-- {
		s := &w[i]
		centre, spread, _ := s.at(x)
		own := grad[s.coordinate]
		vec.AddScaled(grad[:len(s.line)], grad[:len(s.line)], own, s.line)
		grad[s.anchor] += own * s.slope
		grad[s.driver] += (own*(x[s.coordinate]-centre+2*s.pull*spread*spread) + 1) * s.rate(x)
		grad[s.coordinate] = own * spread
	}
}
