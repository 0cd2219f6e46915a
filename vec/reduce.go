package vec

import "math"

// A reduction sends element i to running total i mod lanes, then folds the totals in halves.
// That order is the same on every path.
const (
	sumLanes = 16
	expLanes = 8
)

func foldSum(lanes []float64) float64 {
	for half := len(lanes) / 2; half > 0; half /= 2 {
		for i := range half {
			lanes[i] += lanes[i+half]
		}
	}
	return lanes[0]
}

// Sum returns the sum of x.
func Sum(x []float64) float64 {
	if path != portable {
		return sumSIMD(x)
	}
	var lanes [sumLanes]float64
	for i, v := range x {
		lanes[i%sumLanes] += v
	}
	return foldSum(lanes[:])
}

// Dot returns the sum of a[i]*b[i] over the elements of a.
func Dot(a, b []float64) float64 {
	need(len(a), len(b))
	if path != portable {
		return dotSIMD(a, b)
	}
	var lanes [sumLanes]float64
	for i, v := range a {
		lanes[i%sumLanes] = math.FMA(v, b[i], lanes[i%sumLanes])
	}
	return foldSum(lanes[:]) + 0 // products that underflow must not leave -0
}

// Largest returns the largest element: NaN if there is any NaN, and -Inf if x is empty.
func Largest(x []float64) float64 {
	top := math.Inf(-1)
	if path != portable {
		var squares float64
		top, squares = largestSIMD(x)
		return pick(math.IsNaN(squares), squares, top+0)
	}
	for _, v := range x {
		top = max(top, v)
	}
	return top + 0 // either zero becomes +0
}

// ExpSums sets dst = exp(x - shift) and returns the sum of dst and the sum of its squares.
// With shift = Largest(x) it turns log weights into weights whose effective size is sum²/squares.
func ExpSums(dst, x []float64, shift float64) (sum, squares float64) {
	need(len(dst), len(x))
	if path != portable {
		return expSumsSIMD(dst, x, shift)
	}
	var first, second [expLanes]float64
	for i := range dst {
		w := exp(x[i] - shift)
		dst[i] = w
		first[i%expLanes] += w
		second[i%expLanes] = math.FMA(w, w, second[i%expLanes])
	}
	return foldSum(first[:]), foldSum(second[:])
}

// LogSumExp returns log(sum(exp(x))) without overflow: -Inf if x is empty, NaN if it holds a NaN.
func LogSumExp(x []float64) float64 {
	top := Largest(x)
	if math.IsInf(top, 0) || math.IsNaN(top) {
		return top
	}
	if path != portable {
		return top + log(sumExpSIMD(x, top))
	}
	var lanes [expLanes]float64
	for i, v := range x {
		lanes[i%expLanes] += exp(v - top)
	}
	return top + log(foldSum(lanes[:]))
}

// SoftplusSum returns the sum of log(1 + exp(x)), the loss of a logistic regression. Unless slopes
// is empty, it also sets slopes[i] to the derivative by x[i], which is the logistic of x[i].
//
// It takes the logarithm of products of many terms, so it is much faster than [Softplus] and [Sum],
// and its error is absolute (about 1e-16 a term) where theirs is relative.
func SoftplusSum(slopes, x []float64) float64 {
	const most = 992 // factors of at most 2, so the product is finite
	if len(slopes) > 0 {
		need(len(x), len(slopes))
	}
	total := 0.0
	for len(x) > 0 {
		n := min(len(x), most)
		positive, product := softplusParts(slopes, x[:n])
		total += positive + log(product)
		x, slopes = x[n:], slopes[min(n, len(slopes)):]
	}
	return total
}

// softplusParts returns the sum of max(x, 0) and the product of 1 + exp(-|x|).
func softplusParts(slopes, x []float64) (positive, product float64) {
	if path != portable {
		if len(slopes) == 0 {
			return softplusPartsSIMD(x)
		}
		return softplusSlopesSIMD(x, slopes)
	}
	var sums [expLanes]float64
	p := [expLanes]float64{1, 1, 1, 1, 1, 1, 1, 1}
	for i, v := range x {
		e := exp(-math.Abs(v))
		sums[i%expLanes] += pick(v < 0, 0, v)
		p[i%expLanes] = math.FMA(p[i%expLanes], e, p[i%expLanes])
		if len(slopes) > 0 {
			slopes[i] = logistic(v, e)
		}
	}
	return foldSum(sums[:]), ((p[0] * p[4]) * (p[2] * p[6])) * ((p[1] * p[5]) * (p[3] * p[7]))
}

// MatVec sets dst = A x, where a holds A column after column, with len(dst) rows and len(x) columns.
// dst must not overlap a or x.
func MatVec(dst, a, x []float64) {
	need(len(dst)*len(x), len(a))
	if path != portable {
		matVecSIMD(dst, a, x)
		return
	}
	clear(dst)
	for j, v := range x {
		AddScaled(dst, dst, v, a[j*len(dst):])
	}
}

// MatTVec sets dst = A' y, where a holds A column after column, with len(y) rows and len(dst) columns.
// dst must not overlap a or y.
func MatTVec(dst, a, y []float64) {
	need(len(dst)*len(y), len(a))
	if path != portable {
		matTVecSIMD(dst, a, y)
		return
	}
	for j := range dst {
		dst[j] = Dot(y, a[j*len(y):])
	}
}
