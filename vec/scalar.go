package vec

import "math"

// This file defines the elementary functions; the assembly repeats them operation for operation.
// A product that feeds a sum is always written with math.FMA or float64(), since the compiler
// would otherwise be free to fuse it on some processors and not on others.

const (
	ln2High = 0x1.62e42fefp-1 // short, so that its product with an exponent is exact
	ln2Low  = math.Ln2 - ln2High
	piHigh  = 0x1.921fb54442d18p+1
	piMid   = 0x1.1a62633145c07p-53
	piLow   = -0x1.f1976b7ed8fbcp-109

	// Adding rounder to a small number rounds it to an integer, found in the low bits of the sum.
	rounder = 0x1.8p52

	oneBits      = 0x3ff0000000000000
	rootHalfBits = 0x3fe6a09e667f3bcd
	fractionMask = 1<<52 - 1

	largestAngle = 0x1p32
	largestSide  = 0x1p500
)

// reduceExp writes x as k log(2) + r, with k whole and |r| <= log(2)/2.
func reduceExp(x float64) (k, r float64) {
	k = math.FMA(x, math.Log2E, rounder) - rounder
	return k, math.FMA(k, -ln2Low, math.FMA(k, -ln2High, x))
}

func powerOfTwo(k int) float64 { return math.Float64frombits(uint64(k+1023) << 52) }

func exp(x float64) float64 {
	switch {
	case x < -746:
		return 0
	case x > 710:
		return math.Inf(1)
	case math.IsNaN(x):
		return x
	}
	k, r := reduceExp(x)
	p := math.FMA(math.FMA(expSeries(r), r, 1), r, 1)
	// 2^k may be out of range where the result is not. The first product is exact.
	half := int(k) >> 1
	return float64(p * powerOfTwo(half) * powerOfTwo(int(k)-half))
}

// logNormal returns log(x / 2^scaled) + small, for a positive x that is not subnormal.
// With x = 2^k (1+f) and s = f/(2+f), log(1+f) = 2 atanh(s) = f + s (s² logSeries(s²) - f).
func logNormal(x, scaled, small float64) float64 {
	bits := math.Float64bits(x) + (oneBits - rootHalfBits)
	k := float64(int(bits>>52)-1023) - scaled
	m := math.Float64frombits(bits&fractionMask + rootHalfBits)
	f := m - 1
	s := f / (m + 1)
	z := s * s
	return math.FMA(k, ln2High, f) + math.FMA(math.FMA(logSeries(z), z, -f), s, math.FMA(k, ln2Low, small))
}

func log(x float64) float64 {
	switch {
	case x >= 0x1p-1022 && x <= math.MaxFloat64:
		return logNormal(x, 0, 0)
	case x == 0:
		return math.Inf(-1)
	case x < 0:
		return math.NaN()
	case x < 0x1p-1022:
		return logNormal(x*0x1p54, 54, 0)
	}
	return x
}

// log1p corrects log(u), u = 1+x, to first order for what the sum rounded away.
func log1p(x float64) float64 {
	u := 1 + x
	if u > 0 && u <= math.MaxFloat64 {
		return math.Copysign(logNormal(u, 0, (x-(u-1))/u), x)
	}
	return log(u)
}

// tanh is t/(t+2) with t = exp(2|x|) - 1, which is formed without cancellation.
func tanh(x float64) float64 {
	if math.IsNaN(x) {
		return x
	}
	a := min(math.Abs(x), 20)
	k, r := reduceExp(a + a)
	scale := powerOfTwo(int(k))
	t := math.FMA(math.FMA(expSeries(r), r*r, r), scale, scale-1)
	return math.Copysign(t/(t+2), x)
}

// logistic is given e = exp(-|x|).
func logistic(x, e float64) float64 { return pick(x < 0, e, 1) / (e + 1) }

// sinNear is the sine for |r| <= π/2.
func sinNear(r float64) float64 {
	z := r * r
	return math.FMA(sinSeries(z)*z, r, r)
}

// sinBeyond returns sin(x - turns π), negated if the rounded number parity is odd.
func sinBeyond(x, turns, parity float64) float64 {
	r := math.FMA(turns, -piLow, math.FMA(turns, -piMid, math.FMA(turns, -piHigh, x)))
	// Near a peak, rounding can pass 1.
	return flip(max(-1, min(1, sinNear(r))), math.Float64bits(parity)<<63)
}

func flip(x float64, sign uint64) float64 { return math.Float64frombits(math.Float64bits(x) ^ sign) }

func sin(x float64) float64 {
	a := math.Abs(x)
	if !(a <= largestAngle) {
		return math.Sin(x)
	}
	t := math.FMA(a, 1/math.Pi, rounder)
	return flip(sinBeyond(a, t-rounder, t), math.Float64bits(x)&(1<<63))
}

// cos uses cos(x) = (-1)^k sin(x - (k - 1/2) π).
func cos(x float64) float64 {
	a := math.Abs(x)
	if !(a <= largestAngle) {
		return math.Cos(x)
	}
	t := math.FMA(a, 1/math.Pi, 0.5) + rounder
	return sinBeyond(a, t-rounder-0.5, t)
}

// atan2 folds the point into the first eighth of the circle, and turns it back by π/4 if it lies
// in the upper half of that.
func atan2(y, x float64) float64 {
	across, up := math.Abs(x), math.Abs(y)
	small, large := min(across, up), max(across, up)
	switch {
	case math.IsNaN(large):
		return large
	case large > math.MaxFloat64:
		small, large = pick(small == large, 1, 0), 1
	case large > 0x1p1022:
		small, large = float64(small/2), float64(large/2)
	}
	base := 0.0
	if large < small*(1+math.Sqrt2) {
		small, large, base = small-large, small+large, math.Pi/4
	}
	t := small / max(large, math.SmallestNonzeroFloat64)
	z := t * t
	angle := math.FMA(atanSeries(z)*z, t, t) + base
	if across < up {
		angle = math.Pi/2 - angle
	}
	if math.Signbit(x) {
		angle = math.Pi - angle
	}
	return math.Copysign(angle, y)
}
