package dist

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// A value θ is a function of an unconstrained x, chosen by the support:
//
//	(-inf, inf)  θ = x
//	(lo, inf)    θ = lo + exp(x)
//	(-inf, hi)   θ = hi - exp(-x)
//	(lo, hi)     θ = lo + (hi - lo) logistic(x)
//	integers     θ = floor(x)

// image is the value at some x, with what the chain rule needs there.
type image struct {
	point
	logJacobian float64 // log dθ/dx
	bend        float64 // the derivative of logJacobian
}

const (
	smallestNormal = 0x1p-1022 // keeps values out of the subnormal range, where reciprocals overflow
	logLargest     = 1024 * math.Ln2
)

// locate maps a finite x into the support.
func (d *Distribution) locate(x float64) image {
	lo, hi := d.support.Lo, d.support.Hi
	var at image
	switch {
	case d.support.Integer:
		return image{point: point{value: math.Floor(x)}}
	case lo == negInf && hi == inf:
		return image{point: point{value: x}}
	case hi == inf:
		at = image{point{value: lo + math.Exp(x), log: x}, x, 1}
	case lo == negInf:
		at = image{point{value: hi - math.Exp(-x)}, -x, -1}
	default:
		at = locateBetween(x, lo, hi)
	}
	if !(at.value > lo && at.value < hi && math.Abs(at.value) >= smallestNormal) {
		at.value = d.support.inside(at.value)
	}
	// So far the logs are those of the distances to the two bounds.
	if d.family.logScale != nil {
		if lo != 0 {
			at.log = math.Log(lo) + softplus(at.log-math.Log(lo))
		}
		if hi < 1 {
			at.log1m = math.Log1p(-at.value)
		}
	}
	return at
}

func locateBetween(x, lo, hi float64) image {
	width, logWidth := hi-lo, math.Log(hi-lo)
	odds := math.Exp(-math.Abs(x))
	share := odds / (1 + odds) // of the width, from the nearer bound
	logFar := logWidth - math.Log1p(odds)
	logNear := logFar - math.Abs(x)
	logJacobian := logNear + logFar - logWidth
	if x < 0 {
		return image{point{lo + width*share, logNear, logFar}, logJacobian, 1 - 2*share}
	}
	return image{point{hi - width*share, logFar, logNear}, logJacobian, 2*share - 1}
}

// inside moves a value that rounding has put on a bound just within it, so that a model never sees a scale of
// zero or a correlation of one.
func (s Support) inside(value float64) float64 {
	lo := max(math.Nextafter(s.Lo, inf), s.Lo+smallestNormal)
	hi := min(math.Nextafter(s.Hi, negInf), s.Hi-smallestNormal)
	return min(max(value, lo), hi)
}

// constrain returns the value at x, and the log density of x.
func (d *Distribution) constrain(x float64) (value, logDensity float64) {
	if !d.valid || d.family.kernel == nil || !finite(x) {
		return math.NaN(), negInf
	}
	at := d.locate(x)
	switch {
	case d.family.logScale != nil:
		logDensity = d.family.logScale.kernel(at.point, d.args)
	case d.support.Integer && !d.support.holds(at.value):
		logDensity = negInf
	case at.logJacobian > logLargest:
		logDensity = negInf // the value has stopped at the largest float, while the Jacobian would go on growing
	default:
		logDensity = d.family.kernel(at.value, d.args)
	}
	return at.value, notNaN(d.constant + logDensity + at.logJacobian)
}

// unconstrain is the inverse of constrain. It gives NaN outside the support, and the middle of an integer's cell.
func (d *Distribution) unconstrain(value float64) float64 {
	switch {
	case !d.valid || !d.support.holds(value):
		return math.NaN()
	case d.support.Integer:
		return withinCell(value, 0.5)
	}
	value = d.support.inside(value)
	return d.support.fromGaps(value, math.Log(value-d.support.Lo), math.Log(d.support.Hi-value))
}

// fromGaps returns x from the logs of the value's distances to the two bounds.
func (s Support) fromGaps(value, logAboveLo, logBelowHi float64) float64 {
	switch {
	case s.Lo == negInf && s.Hi == inf:
		return value
	case s.Hi == inf:
		return logAboveLo
	case s.Lo == negInf:
		return -logBelowHi
	}
	return logAboveLo - logBelowHi
}

func withinCell(k, fraction float64) float64 {
	if x := k + fraction; math.Floor(x) == k {
		return x
	}
	return k
}

// drawUnconstrained draws x. An invalid distribution gives 0, which has density zero like any other x.
func (d *Distribution) drawUnconstrained(rng *vec.Rand) float64 {
	if !d.valid {
		return 0
	}
	s, at := d.support, d.drawPoint(rng)
	if s.Integer {
		return withinCell(at.value, rng.Float64())
	}
	value := s.inside(at.value)
	logAboveLo, logBelowHi := math.Log(value-s.Lo), math.Log(s.Hi-value)
	if d.family.logScale != nil {
		if (s.Lo == 0 || at.value == inf) && finite(at.log) {
			logAboveLo = at.log
		}
		if s.Hi == 1 && d.family == beta && finite(at.log1m) {
			logBelowHi = at.log1m
		}
	}
	return s.fromGaps(value, logAboveLo, logBelowHi)
}

// slopesAt returns the derivative in x of [log density of x + pull·θ], and the derivatives of the untruncated
// log density with respect to the arguments.
func (d *Distribution) slopesAt(x, pull float64) (byX float64, byArgs arguments) {
	if !d.valid || d.family.slopes == nil || !finite(x) {
		return 0, byArgs
	}
	at := d.locate(x)
	if d.support.Integer {
		if d.support.holds(at.value) {
			_, byArgs = d.family.slopes(at.value, d.args)
		}
		return 0, byArgs
	}
	jacobian := math.Exp(at.logJacobian)
	if d.family.logScale == nil {
		byValue, byArgs := d.family.slopes(at.value, d.args)
		return times(byValue+pull, jacobian) + at.bend, byArgs
	}
	byLog, byLog1m, byArgs := d.family.logScale.slopes(at.point, d.args)
	byX = byLog*math.Exp(at.logJacobian-at.log) - times(byLog1m, math.Exp(at.logJacobian-at.log1m))
	return byX + times(pull, jacobian) + at.bend, byArgs
}
