package vec

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

// against times fast, and reports the time for each of its n elements and how many times faster it is than plain.
func against(b *testing.B, name string, n int, fast, plain func()) {
	b.Run(fmt.Sprintf("%s/%d", name, n), func(b *testing.B) {
		for b.Loop() {
			fast()
		}
		each := b.Elapsed().Seconds() / float64(b.N)
		repeats, start := b.N/8+1, time.Now()
		for range repeats {
			plain()
		}
		b.ReportMetric(1e9*each/float64(n), "ns/element")
		b.ReportMetric(time.Since(start).Seconds()/float64(repeats)/each, "x-plain")
	})
}

func BenchmarkFunctions(b *testing.B) {
	const n = 1024
	dst, x := Make(n), Make(n)
	NewRand(1).Uniforms(x)
	for _, f := range []struct {
		name  string
		fast  func(dst, x []float64)
		plain func(float64) float64
	}{
		{"Exp", Exp, math.Exp}, {"Log", Log, math.Log}, {"Log1p", Log1p, math.Log1p},
		{"Sin", Sin, math.Sin}, {"Cos", Cos, math.Cos}, {"Tanh", Tanh, math.Tanh},
		{"Logistic", Logistic, plainLogistic}, {"Softplus", Softplus, plainSoftplus},
		{"SoftplusSum", func(_, x []float64) { SoftplusSum(nil, x) }, plainSoftplus},
		{"ExpSums", func(dst, x []float64) { ExpSums(dst, x, 0) }, math.Exp},
		{"Atan2", func(dst, x []float64) { Atan2(dst, x, x) }, func(v float64) float64 { return math.Atan2(v, v) }},
	} {
		against(b, f.name, n, func() { f.fast(dst, x) }, func() {
			for i, v := range x {
				dst[i] = f.plain(v)
			}
		})
	}
}

func plainDot(a, b []float64) (sum float64) {
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func plainAddScaled(dst, a []float64, s float64, b []float64) {
	for i := range dst {
		dst[i] = a[i] + s*b[i]
	}
}

func BenchmarkLinearAlgebra(b *testing.B) {
	r := NewRand(1)
	for _, n := range []int{2, 9, 61, 1024} {
		dst, x, y := Make(n), normals(r, n), normals(r, n)
		against(b, "Dot", n, func() { dst[0] = Dot(x, y) }, func() { dst[0] = plainDot(x, y) })
		against(b, "AddScaled", n, func() { AddScaled(dst, dst, 0.5, y) }, func() { plainAddScaled(dst, dst, 0.5, y) })
	}
	for _, shape := range [][2]int{{2, 2}, {9, 9}, {61, 61}, {768, 9}, {208, 61}} {
		rows, columns := shape[0], shape[1]
		a, x, y := normals(r, rows*columns), normals(r, columns), normals(r, rows)
		tall, wide := Make(rows), Make(columns)
		against(b, fmt.Sprint("MatVec/", rows, "x", columns), len(a), func() { MatVec(tall, a, x) }, func() {
			clear(tall)
			for j, v := range x {
				plainAddScaled(tall, tall, v, a[j*rows:])
			}
		})
		against(b, fmt.Sprint("MatTVec/", rows, "x", columns), len(a), func() { MatTVec(wide, a, y) }, func() {
			for j := range wide {
				wide[j] = plainDot(y, a[j*rows:])
			}
		})
	}
}

func BenchmarkRand(b *testing.B) {
	r, source := NewRand(1), rand.NewPCG(1, 2)
	plain := rand.New(source)
	for _, n := range []int{1, 9, 61, 1024} {
		dst := Make(n)
		against(b, "ReseedAndNormals", n, func() { r.Reseed(1); r.Normals(dst) }, func() {
			source.Seed(1, 2)
			for i := range dst {
				dst[i] = plain.NormFloat64()
			}
		})
	}
	against(b, "Reseed", 1, func() { r.Reseed(r.key) }, func() { source.Seed(1, 2) })
	against(b, "Float64", 1, func() { r.Float64() }, func() { plain.Float64() })
	against(b, "Normal", 1, func() { r.Normal() }, func() { plain.NormFloat64() })
}

// One row of a bootstrap filter for stochastic volatility, short of resampling.
func BenchmarkVolatilityRow(b *testing.B) {
	r, plain := NewRand(1), rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{100, 1000} {
		x, work, logWeights := Make(n), Make(n), Make(n)
		against(b, "particles", n, func() {
			clear(logWeights)
			r.Reseed(r.Uint64())
			r.Normals(work)
			Affine2(x, 0.9, x, 0.25, work, -0.17)
			ExpAffine(work, x, -1, 0)
			AddAffine2(logWeights, -0.5, x, -0.1, work, 0)
			ExpSums(work, logWeights, Largest(logWeights))
		}, func() {
			top := math.Inf(-1)
			for i := range x {
				x[i] = 0.9*x[i] + 0.25*plain.NormFloat64() - 0.17
				logWeights[i] = -0.5*x[i] - 0.1*math.Exp(-x[i])
				top = max(top, logWeights[i])
			}
			for i, v := range logWeights {
				work[i] = math.Exp(v - top)
			}
		})
	}
}
