package dist

import (
	"slices"
	"testing"
	"time"

	"github.com/tempera-smc/tempera/vec"
)

// compare times fast, and then slow as often, and reports how many times faster the first is.
func compare(b *testing.B, items int, fast, slow func()) {
	for b.Loop() {
		fast()
	}
	start := time.Now()
	for range b.N {
		slow()
	}
	b.ReportMetric(float64(time.Since(start))/float64(b.Elapsed()), "x-scalar")
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*items), "ns/item")
}

func BenchmarkConstrain60Normals(b *testing.B) {
	laws := slices.Repeat([]Distribution{Normal(0, 5)}, 60)
	prior, x, theta := independent(b, laws...), make([]float64, 60), make([]float64, 60)
	prior.Draw(x, vec.NewRand(1))
	compare(b, 60, func() { prior.Constrain(theta, x) }, func() {
		for i := range laws {
			theta[i] = laws[i].LogDensity(x[i])
		}
	})
}

// BenchmarkBlock gives each family a column for its last argument, and compares it with a loop over particles.
func BenchmarkBlock(b *testing.B) {
	const n = 1024
	for _, d := range []Distribution{
		Normal(0, 1), StudentT(5, 0, 1), LogNormal(0, 1), Gamma(2, 1), Bernoulli(0.3), Poisson(3), Poisson(1e4),
		Binomial(1e6, 0.01), NegBinomial(5, 2), Stable(1.7, 0.3, 1, 0),
	} {
		f, values, rng, dst := d.family, d.Args(), vec.NewRand(1), vec.Make(n)
		args, x := scalars(values), d.Draw(rng)
		varied := len(args) - 1
		if f == negBinomial {
			varied = 0
		}
		args[varied] = columns(values, n)[varied]
		b.Run("draw/"+d.String(), func(b *testing.B) {
			compare(b, n, func() { f.DrawBlock(dst, rng, args...) }, func() {
				for i := range dst {
					dst[i] = d.Draw(rng)
				}
			})
		})
		if f.HasDensity() {
			b.Run("density/"+d.String(), func(b *testing.B) {
				compare(b, n, func() { f.AddLogDensity(dst, Scalar(x), args...) }, func() {
					for i := range dst {
						dst[i] += f.LogDensity(x, values...)
					}
				})
			})
		}
	}
}
