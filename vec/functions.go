package vec

import "math"

// Exp sets dst = exp(x), to within 2 ulp.
func Exp(dst, x []float64) {
	need(len(dst), len(x))
	if path != portable {
		expSIMD(dst, x)
		return
	}
	for i := range dst {
		dst[i] = exp(x[i])
	}
}

// ExpAffine sets dst = exp(scale*x + shift): [Affine] and [Exp] in one pass.
func ExpAffine(dst, x []float64, scale, shift float64) {
	need(len(dst), len(x))
	if path != portable {
		expAffineSIMD(dst, x, scale, shift)
		return
	}
	for i := range dst {
		dst[i] = exp(math.FMA(x[i], scale, shift))
	}
}

// Log sets dst to the natural logarithm of x, to within 2 ulp.
func Log(dst, x []float64) {
	need(len(dst), len(x))
	if path != portable {
		logSIMD(dst, x)
		return
	}
	for i := range dst {
		dst[i] = log(x[i])
	}
}

// Log1p sets dst = log(1 + x), accurately for small x too.
func Log1p(dst, x []float64) {
	need(len(dst), len(x))
	if path != portable {
		log1pSIMD(dst, x)
		return
	}
	for i := range dst {
		dst[i] = log1p(x[i])
	}
}

// Tanh sets dst to the hyperbolic tangent of x.
func Tanh(dst, x []float64) {
	need(len(dst), len(x))
	if path != portable {
		tanhSIMD(dst, x)
		return
	}
	for i := range dst {
		dst[i] = tanh(x[i])
	}
}

// Logistic sets dst = 1 / (1 + exp(-x)).
func Logistic(dst, x []float64) {
	need(len(dst), len(x))
	if path != portable {
		logisticSIMD(dst, x)
		return
	}
	for i := range dst {
		dst[i] = logistic(x[i], exp(-math.Abs(x[i])))
	}
}

// Softplus sets dst = log(1 + exp(x)), without overflow.
func Softplus(dst, x []float64) {
	need(len(dst), len(x))
	if path != portable {
		softplusSIMD(dst, x)
		return
	}
	for i := range dst {
		dst[i] = pick(x[i] < 0, 0, x[i]) + log1p(exp(-math.Abs(x[i])))
	}
}

// Sin sets dst to the sine of x. Angles beyond 2³² are left to package math.
func Sin(dst, x []float64) {
	need(len(dst), len(x))
	if path != portable && moderate(x[:len(dst)], largestAngle) {
		sinSIMD(dst, x)
		return
	}
	for i := range dst {
		dst[i] = sin(x[i])
	}
}

// Cos sets dst to the cosine of x. Angles beyond 2³² are left to package math.
func Cos(dst, x []float64) {
	need(len(dst), len(x))
	if path != portable && moderate(x[:len(dst)], largestAngle) {
		cosSIMD(dst, x)
		return
	}
	for i := range dst {
		dst[i] = cos(x[i])
	}
}

// Atan2 sets dst to the angle of the point (x, y), with the special cases of [math.Atan2].
func Atan2(dst, y, x []float64) {
	need(len(dst), min(len(y), len(x)))
	if path != portable && moderate(x[:len(dst)], largestSide) && moderate(y[:len(dst)], largestSide) {
		atan2SIMD(dst, y, x)
		return
	}
	for i := range dst {
		dst[i] = atan2(y[i], x[i])
	}
}

// moderate reports that no element reaches limit in size, so that the assembly need not handle any.
func moderate(x []float64, limit float64) bool { return Dot(x, x) < limit*limit }
