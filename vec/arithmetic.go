package vec

import "math"

// Fill sets every element of dst to v.
func Fill(dst []float64, v float64) {
	if path != portable {
		fillSIMD(dst, v)
		return
	}
	for i := range dst {
		dst[i] = v
	}
}

// Add sets dst = a + b.
func Add(dst, a, b []float64) {
	need(len(dst), min(len(a), len(b)))
	if path != portable {
		addSIMD(dst, a, b)
		return
	}
	for i := range dst {
		dst[i] = a[i] + b[i]
	}
}

// Sub sets dst = a - b.
func Sub(dst, a, b []float64) {
	need(len(dst), min(len(a), len(b)))
	if path != portable {
		subSIMD(dst, a, b)
		return
	}
	for i := range dst {
		dst[i] = a[i] - b[i]
	}
}

// Mul sets dst = a * b.
func Mul(dst, a, b []float64) {
	need(len(dst), min(len(a), len(b)))
	if path != portable {
		mulSIMD(dst, a, b)
		return
	}
	for i := range dst {
		dst[i] = a[i] * b[i]
	}
}

// Div sets dst = a / b.
func Div(dst, a, b []float64) {
	need(len(dst), min(len(a), len(b)))
	if path != portable {
		divSIMD(dst, a, b)
		return
	}
	for i := range dst {
		dst[i] = a[i] / b[i]
	}
}

// Affine sets dst = scale*x + shift, rounded once.
func Affine(dst, x []float64, scale, shift float64) {
	need(len(dst), len(x))
	if path != portable {
		affineSIMD(dst, x, scale, shift)
		return
	}
	for i := range dst {
		dst[i] = math.FMA(x[i], scale, shift)
	}
}

// Affine2 sets dst = a*x + b*y + c in one pass: an autoregression's step, for instance.
func Affine2(dst []float64, a float64, x []float64, b float64, y []float64, c float64) {
	need(len(dst), min(len(x), len(y)))
	if path != portable {
		affine2SIMD(dst, a, x, b, y, c)
		return
	}
	for i := range dst {
		dst[i] = math.FMA(y[i], b, math.FMA(x[i], a, c))
	}
}

// AddScaled sets dst = a + s*b, rounded once.
func AddScaled(dst, a []float64, s float64, b []float64) {
	need(len(dst), min(len(a), len(b)))
	if path != portable {
		addScaledSIMD(dst, a, s, b)
		return
	}
	for i := range dst {
		dst[i] = math.FMA(b[i], s, a[i])
	}
}

// AddAffine2 adds a*x + b*y + c to dst in one pass: a log density to log weights, for instance.
func AddAffine2(dst []float64, a float64, x []float64, b float64, y []float64, c float64) {
	need(len(dst), min(len(x), len(y)))
	if path != portable {
		addAffine2SIMD(dst, a, x, b, y, c)
		return
	}
	for i := range dst {
		dst[i] += math.FMA(y[i], b, math.FMA(x[i], a, c))
	}
}

// AddSquare adds s*x*x + c to dst in one pass: a Gaussian log density, given residuals x.
func AddSquare(dst []float64, s float64, x []float64, c float64) {
	need(len(dst), len(x))
	if path != portable {
		addSquareSIMD(dst, s, x, c)
		return
	}
	for i := range dst {
		dst[i] += math.FMA(x[i]*s, x[i], c)
	}
}

// MulAdd sets dst = a*b + c, rounded once.
func MulAdd(dst, a, b, c []float64) {
	need(len(dst), min(len(a), len(b), len(c)))
	if path != portable {
		mulAddSIMD(dst, a, b, c)
		return
	}
	for i := range dst {
		dst[i] = math.FMA(a[i], b[i], c[i])
	}
}

// Sqrt sets dst to the square root of x.
func Sqrt(dst, x []float64) {
	need(len(dst), len(x))
	if path != portable {
		sqrtSIMD(dst, x)
		return
	}
	for i := range dst {
		dst[i] = math.Sqrt(x[i])
	}
}

// Abs sets dst = |x|.
func Abs(dst, x []float64) {
	need(len(dst), len(x))
	if path != portable {
		absSIMD(dst, x)
		return
	}
	for i := range dst {
		dst[i] = math.Abs(x[i])
	}
}

// Floor sets dst to x rounded down to a whole number.
func Floor(dst, x []float64) {
	need(len(dst), len(x))
	if path != portable {
		floorSIMD(dst, x)
		return
	}
	for i := range dst {
		dst[i] = math.Floor(x[i])
	}
}
