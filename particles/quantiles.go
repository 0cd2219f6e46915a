package particles

import "math"

// Quantiles returns, for each probability p, the smallest value of x at or below which lies a share p of the weight.
// Weights need not sum to 1, and nil means equal. NaN values and particles of zero weight are ignored; with none
// left, the quantiles are NaN. The time is linear in len(x), and neither x nor weights is changed.
func Quantiles(x, weights []float64, probabilities ...float64) []float64 {
	dst := make([]float64, len(probabilities))
	new(Selector).Quantiles(dst, x, weights, probabilities)
	return dst
}

// A Selector computes [Quantiles] many times over without allocating. The zero value is ready to use.
type Selector struct {
	points []point
}

type point struct{ value, weight float64 }

// Quantiles sets dst[i] to the quantile at probabilities[i].
func (s *Selector) Quantiles(dst, x, weights, probabilities []float64) {
	if cap(s.points) < len(x) {
		s.points = make([]point, 0, len(x))
	}
	points, total := s.points[:0], 0.0
	for i, value := range x {
		if weight := weightAt(weights, i); weight > 0 && !math.IsNaN(value) {
			points = append(points, point{value, weight})
			total += weight
		}
	}
	for i, p := range probabilities {
		dst[i] = math.NaN()
		if len(points) > 0 && p >= 0 && p <= 1 {
			dst[i] = selectByWeight(points, p*total)
		}
	}
}

// selectByWeight is quickselect with weights for ranks. It reorders points.
func selectByWeight(points []point, target float64) float64 {
	for scramble := uint64(len(points)); ; {
		scramble = scramble*6364136223846793005 + 1442695040888963407 // pivots that no order of the input defeats
		pivot := points[(scramble>>32)%uint64(len(points))].value
		less, more, weightLess, weightEqual := partition(points, pivot)
		switch {
		case less > 0 && target <= weightLess:
			points = points[:less]
		case more == len(points) || target <= weightLess+weightEqual:
			return pivot
		default:
			points, target = points[more:], target-weightLess-weightEqual
		}
	}
}

// partition leaves the values under pivot in points[:less] and those over it in points[more:].
func partition(points []point, pivot float64) (less, more int, weightLess, weightEqual float64) {
	more = len(points)
	for i := 0; i < more; {
		switch p := points[i]; {
		case p.value < pivot:
			weightLess += p.weight
			points[i], points[less] = points[less], p
			less++
			i++
		case p.value > pivot:
			more--
			points[i], points[more] = points[more], p
		default:
			weightEqual += p.weight
			i++
		}
	}
	return less, more, weightLess, weightEqual
}
