package vec

import (
	"maps"
	"math"
	"slices"
	"testing"
	"unsafe"

	"pgregory.net/rapid"
)

var specials = []float64{
	0, math.Copysign(0, -1), 1, -1, 0.5, math.Inf(1), math.Inf(-1), math.NaN(), -math.NaN(),
	math.MaxFloat64, -math.MaxFloat64, 5e-324, -5e-324, 1e-310, 0x1p-1022, 1e-200, -1e-200,
	709.78, 709.79, 710, 711, -708.4, -745.13, -745.14, -746, -746.5, -747, -1500, 20, math.Pi, math.Pi / 2, 1e9, 1e17,
}

// mixtures make inputs of each kind that takes its own way through some kernel.
var mixtures = []func(r *Rand) float64{
	func(r *Rand) float64 { return r.Normal() },
	func(r *Rand) float64 { return 400 * r.Normal() },
	func(r *Rand) float64 { return math.Ldexp(r.Normal(), r.IntN(90)-64) },
	func(r *Rand) float64 { return math.Float64frombits(r.Uint64()) },
	func(r *Rand) float64 { return specials[r.IntN(len(specials))] },
	func(r *Rand) float64 { return math.Copysign(float64(r.IntN(3))*1e-320, r.Normal()) },
	func(r *Rand) float64 {
		if r.IntN(50) == 0 {
			return specials[r.IntN(len(specials))]
		}
		return r.Normal()
	},
}

// everything calls every function on inputs of length n, and returns what each wrote and returned.
// The destination lies between guards, which count as part of the result.
func everything(n, offset int, seed uint64, draw func(*Rand) float64) map[string][]float64 {
	r := NewRand(seed)
	input := func(n int) []float64 {
		x := Make(offset + n + 16)
		for i := range x {
			x[i] = draw(r)
		}
		return x[offset : offset+n]
	}
	old, a, b, c, s, t := input(n+32), input(n), input(n), input(n), draw(r), draw(r)
	results := map[string][]float64{}
	record := func(name string, call func(dst []float64)) {
		results[name] = slices.Clone(old)
		call(results[name][16 : 16+n])
	}
	for _, k := range elementwise {
		record(k.name, func(dst []float64) { k.run(dst, a, b, c, s, t) })
		record(k.name+" in place", func(dst []float64) { k.run(dst, dst, dst, c, s, t) })
	}
	other := r.IntN(7)
	matrix := input(n * other)
	record("MatVec", func(dst []float64) { MatVec(dst, matrix, old[:other]) })
	record("MatTVec, wide", func(dst []float64) { MatTVec(dst, matrix, old[:other]) })
	results["MatTVec, tall"] = make([]float64, other)
	MatTVec(results["MatTVec, tall"], matrix, a)
	record("Uniforms", r.Uniforms)
	record("Normals", r.Normals)
	results["later draws"] = []float64{r.Normal(), r.Gamma(0.3), r.Float64()}
	sum, squares := ExpSums(Make(n), a, s)
	results["reductions"] = []float64{Sum(a), Dot(a, b), Largest(a), LogSumExp(a), sum, squares, SoftplusSum(nil, a), SoftplusSum(Make(n), a)}
	return results
}

func comparePaths(t rapid.TB, n, offset int, seed uint64, mixture int) {
	var want map[string][]float64
	onEachPath(func() {
		got := everything(n, offset, seed, mixtures[mixture])
		if path == portable {
			want = got
		}
		for name := range want {
			for i, w := range want[name] {
				if !sameBits(got[name][i], w) {
					t.Fatalf("%s on %s, length %d, mixture %d: result %d is %x, portable gives %x", name, Path(), n, mixture, i, got[name][i], w)
				}
			}
		}
	})
}

func TestPathsAgreeAtEveryLength(t *testing.T) {
	t.Log("widest path:", pathNames[choosePath("")])
	longest := 200
	if testing.Short() {
		longest = 20
	}
	for n := range longest {
		for mixture := range mixtures {
			comparePaths(t, n, n%8, uint64(n), mixture)
		}
	}
}

func TestPathsAgreeOnRandomInputs(t *testing.T) {
	longest := 2500
	if testing.Short() {
		longest = 150
	}
	rapid.Check(t, func(t *rapid.T) {
		comparePaths(t, rapid.IntRange(0, longest).Draw(t, "n"), rapid.IntRange(0, 7).Draw(t, "offset"),
			rapid.Uint64().Draw(t, "seed"), rapid.IntRange(0, len(mixtures)-1).Draw(t, "mixture"))
	})
}

// The same number on every processor and in every release: saved runs depend on it.
func TestBitsAreFrozen(t *testing.T) {
	results := everything(333, 0, 1, mixtures[2])
	var digest uint64
	for _, name := range slices.Sorted(maps.Keys(results)) {
		for _, v := range results[name] {
			if !math.IsNaN(v) {
				digest = Derive(digest, math.Float64bits(v))
			}
		}
	}
	if want := uint64(0x51fb134d7f26a367); digest != want {
		t.Errorf("digest %#x, want %#x", digest, want)
	}
}

func TestLimitOnPath(t *testing.T) {
	widest := choosePath("")
	for limit, want := range map[string]uint8{"portable": portable, "avx2": min(avx2, widest), "avx512": widest} {
		if got := choosePath(limit); got != want {
			t.Errorf("limit %s gives %s, want %s", limit, pathNames[got], pathNames[want])
		}
	}
}

func TestMakeAligns(t *testing.T) {
	for n := 1; n < 300; n++ {
		x := Make(n)
		if start := uintptr(unsafe.Pointer(&x[0])); start%64 != 0 || len(x) != n || cap(x) != n {
			t.Fatalf("Make(%d) starts at %#x with length %d and capacity %d", n, start, len(x), cap(x))
		}
	}
}

func TestNoAllocation(t *testing.T) {
	onEachPath(func() {
		allocations := testing.AllocsPerRun(10, func() {
			var r Rand
			var x, y [40]float64 // these stay on the stack only if no kernel lets them escape
			r.Reseed(Derive(1, 2, 3))
			r.Normals(x[:])
			r.Uniforms(y[:])
			Atan2(x[:], x[:], y[:])
			ExpSums(y[:], x[:], LogSumExp(x[:])+SoftplusSum(nil, x[:])+r.Gamma(2))
			MatVec(y[:5], x[:], y[8:16])
		})
		if allocations > 0 {
			t.Errorf("%v allocations on %s", allocations, Path())
		}
	})
}
