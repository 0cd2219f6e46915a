package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// differences finds the force on a point of a target that has no gradient, in 2d + 1 evaluations.
// It steps along the ellipse's axes, so its step suits parameters of any scale and correlation.
type differences struct {
	target *Target
	shape  *ellipse
	probe  *Point
}

func newDifferences(target *Target, shape *ellipse) differences {
	return differences{target, shape, target.newPoint()}
}

func (f differences) measure(s *phase) {
	p, d := s.point, f.target.Dim
	f.target.Evaluate(p)
	clear(s.force)
	if math.IsInf(p.LogDensity, -1) {
		return
	}
	// This step balances rounding against truncation. An estimate is rough at a small scale even with its noise fixed.
	h := math.Cbrt(0x1p-52 * (1000 + math.Abs(p.LogDensity)))
	if f.target.Noisy || f.target.held {
		h = 0.5
	}
	for j := range d {
		axis := f.shape.factor[j*d : (j+1)*d]
		s.force[j] = checkedSlope(f.slope(p, axis, h), f.slope(p, axis, -h), h)
	}
}

func (f differences) slope(p *Point, axis []float64, h float64) float64 {
	vec.AddScaled(f.probe.X, p.X, h, axis)
	f.probe.Noise = p.Noise
	f.target.Evaluate(f.probe)
	return (f.probe.LogDensity - p.LogDensity) / h
}

// checkedSlope is the mean of the slopes on the two sides of a point, if they agree as those of a smooth function do.
// Otherwise one of them has crossed a jump or the edge of the support, and the gentler one is believed.
func checkedSlope(right, left, h float64) float64 {
	const mostCurvature = 1e4
	gentler := right
	if math.Abs(left) < math.Abs(right) {
		gentler = left
	}
	switch {
	case math.IsInf(gentler, 0):
		return 0
	case math.Abs(right-left) > mostCurvature*h+math.Abs(gentler):
		return gentler
	}
	return (right + left) / 2
}
