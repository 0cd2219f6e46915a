package filters_test

import (
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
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

// yardstick builds the hand-fused C filter for the instructions that vec uses.
func yardstick(b *testing.B) string {
	source, program := testkit.Shared(b, "baseline/sv_filter.c"), filepath.Join(b.TempDir(), "sv_filter")
	flags := []string{"-march=native", "-mprefer-vector-width=512"}
	if vec.Path() == "avx2" {
		flags = []string{"-march=x86-64-v3"}
	}
	if out, err := exec.Command("gcc", append(flags, "-O3", "-ffast-math", source, "-o", program, "-lmvec", "-lm")...).CombinedOutput(); err != nil {
		b.Skipf("cannot build the yardstick: %v %s", err, out)
	}
	return program
}

// BenchmarkVolatility compares the best time of the bootstrap filter with the best of as many runs of the yardstick.
func BenchmarkVolatility(b *testing.B) {
	data, program := returns(b), yardstick(b)
	for _, n := range []int{100, 1000, 10_000, 100_000} {
		b.Run(strconv.Itoa(n), func(b *testing.B) {
			run := timer(b, volatility(-1.7, 0.9, 0.25), data, filters.Settings{Particles: n, Workers: 1}, 1)
			var ours, estimate, theirs float64
			for b.Loop() {
				ours = run() / float64(n*data.Rows())
			}
			out := must(exec.Command(program, testkit.Data(b, "gbpusd.csv"), strconv.Itoa(n), strconv.Itoa(b.N)).Output())
			must(fmt.Sscanf(string(out), "log_likelihood %f ns_per_particle_step %f", &estimate, &theirs))
			b.ReportMetric(ours, "ns/particle-step")
			b.ReportMetric(ours/theirs, "time/yardstick")
		})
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
