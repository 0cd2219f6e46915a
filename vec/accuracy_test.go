package vec

import (
	"math"
	"math/big"
	"testing"
)

// ulps is the distance from want to got, in units of want's last place.
func ulps(got, want float64) float64 {
	if sameBits(got, want) {
		return 0
	}
	if math.IsNaN(got-want) || math.IsInf(got-want, 0) || math.Signbit(got) != math.Signbit(want) {
		return math.Inf(1)
	}
	size := math.Abs(want)
	return math.Abs(got-want) / max(size-math.Nextafter(size, 0), math.SmallestNonzeroFloat64)
}

func between(low, high float64) func(*Rand) float64 {
	return func(r *Rand) float64 { return low + (high-low)*r.Float64() }
}

// magnitudes draws positive numbers whose exponent is uniform.
func magnitudes(low, high int) func(*Rand) float64 {
	return func(r *Rand) float64 { return math.Ldexp(1+r.Float64(), low+r.IntN(high-low)) }
}

func negated(draw func(*Rand) float64) func(*Rand) float64 {
	return func(r *Rand) float64 { return -draw(r) }
}

func sample(each int, draws ...func(*Rand) float64) (x []float64) {
	if testing.Short() {
		each /= 20
	}
	r := NewRand(7)
	for _, draw := range draws {
		for range each {
			x = append(x, draw(r))
		}
	}
	return x
}

func checkUlps(t *testing.T, name string, f func(dst, x []float64), truth func(float64) float64, x []float64, limit float64) {
	t.Helper()
	want, got := Make(len(x)), Make(len(x))
	for i, v := range x {
		want[i] = truth(v)
	}
	worst := 0.0
	onEachPath(func() {
		f(got, x)
		for i := range x {
			if worst = max(worst, ulps(got[i], want[i])); worst > limit {
				t.Fatalf("%s(%v) on %s is %v, want %v: %v ulp apart", name, x[i], Path(), got[i], want[i], worst)
			}
		}
	})
	t.Logf("%s: at most %v ulp over %d inputs", name, worst, len(x))
}

func precise(x float64) *big.Float { return new(big.Float).SetPrec(160).SetFloat64(x) }

// preciseExp sums the Taylor series at x/2¹², and squares the sum twelve times.
func preciseExp(x float64) *big.Float {
	small := precise(x)
	small.SetMantExp(small, -12)
	sum, term := precise(1), precise(1)
	for i := 1.0; i < 25; i++ {
		sum.Add(sum, term.Quo(term.Mul(term, small), precise(i)))
	}
	for range 12 {
		sum.Mul(sum, sum)
	}
	return sum
}

func roundedExp(x float64) float64 {
	y, _ := preciseExp(x).Float64()
	return y
}

// roundedLog takes one Newton step from a good guess.
func roundedLog(x float64) float64 {
	fraction, exponent := math.Frexp(x)
	guess := math.Log(fraction) + float64(exponent)*math.Ln2
	y := preciseExp(-guess)
	result, _ := y.Add(y.Sub(y.Mul(y, precise(x)), precise(1)), precise(guess)).Float64()
	return result
}

// On amd64, math.Exp overflows early and math.Log mistakes subnormals. Exact arithmetic judges there.
func mathExp(x float64) float64 {
	if x > 709 && x < 711 {
		return roundedExp(x)
	}
	return math.Exp(x)
}

func mathLog(x float64) float64 {
	if x > 0 && x < 0x1p-1022 {
		return roundedLog(x)
	}
	return math.Log(x)
}

func TestExpAndLogAgainstMath(t *testing.T) {
	x := sample(50_000, between(-1, 1), between(-750, 712), between(-746, -707), magnitudes(-1074, 12), negated(magnitudes(-1074, 1023)))
	checkUlps(t, "Exp", Exp, mathExp, append(x, specials...), 2)
	x = sample(50_000, between(0.5, 2), between(1-1e-9, 1+1e-9), magnitudes(-1074, 1024), between(-1, 1))
	checkUlps(t, "Log", Log, mathLog, append(x, specials...), 2)
}

func TestExpAndLogAgainstExactArithmetic(t *testing.T) {
	checkUlps(t, "Exp", Exp, roundedExp, sample(3000, between(-2, 2), between(-746, -707), between(700, 710)), 1)
	checkUlps(t, "Log", Log, roundedLog, sample(3000, between(0.5, 2), magnitudes(-1074, -1020), magnitudes(-1022, 1024)), 1)
}

func TestOtherFunctionsAgainstMath(t *testing.T) {
	x := sample(20_000, between(-1, 1), between(-40, 40), magnitudes(-1074, 1023), negated(magnitudes(-1074, 1023)))
	x = append(x, specials...)
	checkUlps(t, "Log1p", Log1p, math.Log1p, x, 2)
	checkUlps(t, "Tanh", Tanh, math.Tanh, x, 4)
	checkUlps(t, "Logistic", Logistic, func(x float64) float64 {
		if x < -40 {
			return math.Exp(x)
		}
		return plainLogistic(x)
	}, x, 4)
	checkUlps(t, "Softplus", Softplus, func(x float64) float64 {
		if x > 40 {
			return x
		}
		return plainSoftplus(x)
	}, x, 4)
}

func TestSinAndCos(t *testing.T) {
	small := append(sample(20_000, between(-1.5, 1.5), magnitudes(-1074, 0)), 0, math.Copysign(0, -1))
	checkUlps(t, "Sin", Sin, math.Sin, small, 3)
	checkUlps(t, "Cos", Cos, math.Cos, small, 3)
	// Package math has only absolute accuracy near a zero. These are the errors of the constants.
	checkUlps(t, "Sin", Sin, func(float64) float64 { return 1.2246467991473532e-16 }, []float64{math.Pi}, 1)
	checkUlps(t, "Cos", Cos, func(float64) float64 { return 6.123233995736766e-17 }, []float64{math.Pi / 2}, 1)
	peaks := sample(20_000, between(-1e-7, 1e-7), between(math.Pi/2-1e-7, math.Pi/2+1e-7))
	for _, x := range [][]float64{peaks, sample(20_000, between(-50, 50), between(-1e7, 1e7)), sample(2000, magnitudes(20, 60)), specials} {
		sines, cosines := Make(len(x)), Make(len(x))
		Sin(sines, x)
		Cos(cosines, x)
		for i, v := range x {
			if !near(sines[i], math.Sin(v), 5e-16) || !near(cosines[i], math.Cos(v), 5e-16) || max(sines[i], cosines[i]) > 1 {
				t.Fatalf("at %v: sine %v and cosine %v, want %v and %v", v, sines[i], cosines[i], math.Sin(v), math.Cos(v))
			}
		}
	}
	Cos(small, Make(len(small)))
	if small[0] != 1 {
		t.Errorf("the cosine of 0 is %v", small[0])
	}
}

func TestAtan2(t *testing.T) {
	for _, x := range specials {
		y := append(sample(500, between(-3, 3), magnitudes(-40, 40)), specials...)
		across := Make(len(y))
		Fill(across, x)
		// Package math loses the sign where y/x underflows.
		truth := func(y float64) float64 { return math.Copysign(math.Atan2(math.Abs(y), x), y) }
		checkUlps(t, "Atan2", func(dst, y []float64) { Atan2(dst, y, across) }, truth, y, 3)
		checkUlps(t, "Atan2", func(dst, y []float64) { Atan2(dst, y, across) }, truth, y[:len(y)-len(specials)], 3)
	}
}
