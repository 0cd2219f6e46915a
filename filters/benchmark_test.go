package filters_test

import (
	"math"
	"testing"
	"time"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/particles"
)

// timer returns a function that resets and runs one pooled filter, and returns the least nanoseconds that it has taken.
func timer(b *testing.B, model filters.Model, data filters.Data, settings filters.Settings, repeats int) func() float64 {
	var f filters.Filter
	best, seed, ctx := math.Inf(1), uint64(0), b.Context()
	return func() float64 {
		start := time.Now()
		for range repeats {
			seed++
			settings.Noise = particles.NewNoise(seed)
			must(0, f.Reset(model, settings))
			must(f.Run(ctx, data, nil))
		}
		best = min(best, float64(time.Since(start))/float64(repeats))
		return best
	}
}

// compare reports the best time of one way to filter as a ratio to that of another.
func compare(b *testing.B, unit string, run, baseline func() float64) {
	var ours, theirs float64
	for b.Loop() {
		ours, theirs = run(), baseline()
	}
	b.ReportMetric(ours, "ns/op")
	b.ReportMetric(ours/theirs, unit)
}

func BenchmarkParticleOptions(b *testing.B) {
	model, data := volatility(-1.7, 0.9, 0.25), returns(b)
	with := func(b *testing.B, data filters.Data, settings filters.Settings) func() float64 {
		return timer(b, model, data, settings, 1)
	}
	large := filters.Settings{Particles: 100_000, Workers: 1}
	b.Run("two workers", func(b *testing.B) {
		compare(b, "speed-up", with(b, data, large), with(b, data, filters.Settings{Particles: large.Particles, Workers: 2}))
	})
	b.Run("ten times the particles", func(b *testing.B) {
		compare(b, "growth", with(b, data, large), with(b, data, filters.Settings{Particles: large.Particles / 10, Workers: 1}))
	})
	b.Run("ten times the rows", func(b *testing.B) {
		compare(b, "growth", with(b, data, filters.Settings{}), with(b, data.Slice(0, data.Rows()/10), filters.Settings{}))
	})
	b.Run("sorted", func(b *testing.B) {
		compare(b, "time/default", with(b, data, filters.Settings{Sorted: true}), with(b, data, filters.Settings{}))
	})
}

// BenchmarkKalman runs 100 rows, Reset included, beside a bootstrap filter of 100 particles on the same model.
func BenchmarkKalman(b *testing.B) {
	varying := nileModel()
	varying.Linear.Vary = func(m *filters.Matrices, row filters.Row) { m.Offset[0] = float64(row.Index % 2) }
	names := []string{"local level", "varying level", "2 states", "2 states 2 columns", "5 states", "15 states"}
	for i, model := range []filters.Model{nileModel(), varying, tracking(), coupled(), seasonal(4, 10), seasonal(14, 10)} {
		b.Run(names[i], func(b *testing.B) {
			data := simulate(b, model, 100, 1)
			bootstrap := filters.Settings{Method: filters.Bootstrap, Particles: 100}
			compare(b, "time/bootstrap", timer(b, model, data, filters.Settings{}, 50), timer(b, model, data, bootstrap, 1))
		})
	}
}
