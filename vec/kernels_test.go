package vec

import (
	"math"
	"testing"
)

// A kernel is any function of the package in one shape: it may write dst, and read three inputs
// of the same length and two scalars. plain gives element i of the result by the obvious formula.
type kernel struct {
	name  string
	run   func(dst, a, b, c []float64, s, t float64)
	plain func(old, a, b, c, s, t float64) float64
}

func ofOne(name string, f func(dst, x []float64), plain func(float64) float64) kernel {
	return kernel{name,
		func(dst, a, _, _ []float64, _, _ float64) { f(dst, a) },
		func(_, a, _, _, _, _ float64) float64 { return plain(a) }}
}

func ofTwo(name string, f func(dst, a, b []float64), plain func(a, b float64) float64) kernel {
	return kernel{name,
		func(dst, a, b, _ []float64, _, _ float64) { f(dst, a, b) },
		func(_, a, b, _, _, _ float64) float64 { return plain(a, b) }}
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func plainLogistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }
func plainSoftplus(x float64) float64 { return math.Log1p(math.Exp(x)) }

var elementwise = []kernel{
	ofTwo("Add", Add, func(a, b float64) float64 { return a + b }),
	ofTwo("Sub", Sub, func(a, b float64) float64 { return a - b }),
	ofTwo("Mul", Mul, func(a, b float64) float64 { return a * b }),
	ofTwo("Div", Div, func(a, b float64) float64 { return a / b }),
	ofTwo("Min", Min, math.Min),
	ofTwo("Max", Max, math.Max),
	ofTwo("Less", Less, func(a, b float64) float64 { return indicator(a < b) }),
	ofTwo("LessEqual", LessEqual, func(a, b float64) float64 { return indicator(a <= b) }),
	ofTwo("Equal", Equal, func(a, b float64) float64 { return indicator(a == b) }),
	ofTwo("Atan2", Atan2, math.Atan2),
	ofOne("Sqrt", Sqrt, math.Sqrt),
	ofOne("Abs", Abs, math.Abs),
	ofOne("Floor", Floor, math.Floor),
	ofOne("Exp", Exp, math.Exp),
	ofOne("Log", Log, math.Log),
	ofOne("Log1p", Log1p, math.Log1p),
	ofOne("Tanh", Tanh, math.Tanh),
	ofOne("Sin", Sin, math.Sin),
	ofOne("Cos", Cos, math.Cos),
	ofOne("Logistic", Logistic, plainLogistic),
	ofOne("Softplus", Softplus, plainSoftplus),
	{"Fill",
		func(dst, _, _, _ []float64, s, _ float64) { Fill(dst, s) },
		func(_, _, _, _, s, _ float64) float64 { return s }},
	{"Affine",
		func(dst, a, _, _ []float64, s, t float64) { Affine(dst, a, s, t) },
		func(_, a, _, _, s, t float64) float64 { return s*a + t }},
	{"ExpAffine",
		func(dst, a, _, _ []float64, s, t float64) { ExpAffine(dst, a, s, t) },
		func(_, a, _, _, s, t float64) float64 { return math.Exp(s*a + t) }},
	{"Affine2",
		func(dst, a, b, _ []float64, s, t float64) { Affine2(dst, s, a, t, b, 3) },
		func(_, a, b, _, s, t float64) float64 { return s*a + t*b + 3 }},
	{"AddAffine2",
		func(dst, a, b, _ []float64, s, t float64) { AddAffine2(dst, s, a, t, b, 3) },
		func(old, a, b, _, s, t float64) float64 { return old + s*a + t*b + 3 }},
	{"AddSquare",
		func(dst, a, _, _ []float64, s, t float64) { AddSquare(dst, s, a, t) },
		func(old, a, _, _, s, t float64) float64 { return old + s*a*a + t }},
	{"AddScaled",
		func(dst, a, b, _ []float64, s, _ float64) { AddScaled(dst, a, s, b) },
		func(_, a, b, _, s, _ float64) float64 { return a + s*b }},
	{"MulAdd",
		func(dst, a, b, c []float64, _, _ float64) { MulAdd(dst, a, b, c) },
		func(_, a, b, c, _, _ float64) float64 { return a*b + c }},
	{"Select",
		func(dst, a, b, c []float64, _, _ float64) { Select(dst, a, b, c) },
		func(_, a, b, c, _, _ float64) float64 { return map[bool]float64{true: b, false: c}[a != 0] }},
	{"ExpSums",
		func(dst, a, _, _ []float64, s, _ float64) { ExpSums(dst, a, s) },
		func(_, a, _, _, s, _ float64) float64 { return math.Exp(a - s) }},
	{"SoftplusSum",
		func(dst, a, _, _ []float64, _, _ float64) { SoftplusSum(dst, a[:len(dst)]) },
		func(_, a, _, _, _, _ float64) float64 { return plainLogistic(a) }},
}

// onEachPath runs f on every path that the processor has, the portable one first.
func onEachPath(f func()) {
	defer func(chosen uint8) { path = chosen }(path)
	for path = portable; path <= choosePath(""); path++ {
		f()
	}
}

func sameBits(a, b float64) bool {
	return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
}

func near(got, want, tolerance float64) bool {
	return sameBits(got, want) || !math.IsInf(want, 0) && math.Abs(got-want) <= tolerance*(1+math.Abs(want))
}

func normals(r *Rand, n int) []float64 {
	x := Make(n)
	r.Normals(x)
	return x
}

func TestElementwiseFollowTheirFormulas(t *testing.T) {
	const n, s, u = 109, 0.7, -1.3
	r := NewRand(1)
	old, a, b, c := normals(r, n), normals(r, n), normals(r, n), normals(r, n)
	a[3], a[4] = 0, b[4]
	onEachPath(func() {
		for _, k := range elementwise {
			dst := append([]float64(nil), old...)
			k.run(dst, a, b, c, s, u)
			for i, got := range dst {
				if want := k.plain(old[i], a[i], b[i], c[i], s, u); !near(got, want, 1e-14) {
					t.Fatalf("%s on %s: element %d is %v, want %v", k.name, Path(), i, got, want)
				}
			}
		}
	})
}

func TestShortInputsPanic(t *testing.T) {
	long, short := Make(9), Make(9)[:8]
	calls := map[string]func(){
		"Dot":         func() { Dot(long, short) },
		"MatVec":      func() { MatVec(Make(3), short, Make(3)) },
		"MatTVec":     func() { MatTVec(Make(3), short, Make(3)) },
		"SoftplusSum": func() { SoftplusSum(short, long) },
		"last input":  func() { MulAdd(long, long, long, short) },
		"IntN":        func() { NewRand(1).IntN(0) },
	}
	for _, k := range elementwise {
		if k.name != "Fill" && calls[k.name] == nil {
			calls[k.name] = func() { k.run(long, short, long, long, 1, 1) }
		}
	}
	for name, call := range calls {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			call()
		})
	}
}
