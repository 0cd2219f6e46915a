//go:build unix

package study

import (
	"fmt"
	"math"
	"runtime"
	"testing"
	"time"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/known"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models/modelfile"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/smc"
)

// BenchmarkFilter times the volatility filter, built in and from a model file, in turns with the yardstick.
// Each figure is the best of the same number of runs, which is how the yardstick reports itself.
func BenchmarkFilter(b *testing.B) {
	data, theirs, theta := series(b, "gbpusd.csv", "y"), yardstick(b), []float64{-1.7, 0.9, 0.25}
	file, err := modelfile.Load(testkit.Shared(b, "models/sv.smc"))
	check(b, err)
	compiled, err := file.Compile(modelfile.Settings{})
	check(b, err)
	for _, n := range []int{100, 1000, 10_000, 100_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			var filter filters.Filter
			runs, seed := max(1, 20_000/n), uint64(0)
			ours := func(spec ssm.Spec) float64 {
				best := math.Inf(1)
				for range runs {
					seed++
					start := time.Now()
					check(b, filter.Reset(spec.Model(theta), filters.Settings{Particles: n, Workers: 1, Noise: particles.NewNoise(seed)}))
					_, err := filter.Run(b.Context(), data, nil)
					best = min(best, float64(time.Since(start))/float64(n*data.Rows()))
					check(b, err)
				}
				return best
			}
			spec, builtIn, fromFile, c := volatility(b), math.Inf(1), math.Inf(1), math.Inf(1)
			for b.Loop() {
				builtIn, fromFile, c = min(builtIn, ours(spec)), min(fromFile, ours(compiled.Spec)), min(c, theirs(n, runs))
			}
			b.ReportMetric(c, "yardstick-ns")
			b.ReportMetric(builtIn/c, "sv/yardstick")
			b.ReportMetric(fromFile/c, "file/yardstick")
			b.ReportMetric(fromFile/builtIn, "file/sv")
		})
	}
}

// BenchmarkEvidence gives the error of the log evidence over as many seeds as there are iterations,
// and the CPU time of a run as a share of a baseline's.
func BenchmarkEvidence(b *testing.B) {
	measure := func(b *testing.B, c known.Case, baseline func() float64) {
		var results []*smc.Result
		start := cpuSeconds(b)
		for b.Loop() {
			result, err := smc.Run(b.Context(), c.Problem, smc.Settings{Seed: uint64(len(results) + 1), Workers: 1})
			check(b, err)
			results = append(results, result)
		}
		seconds, s := (cpuSeconds(b)-start)/float64(len(results)), score(c, results)
		b.Logf("%.3f s and %.0f calls a run; RMSE %.4f (bias %+.4f, cover %.0f%%); plain %.3f (bias %+.3f, cover %.0f%%); %d warned", seconds, s.evaluations,
			s.best.rmse(), s.best.bias(), s.best.coverage(), s.plain.rmse(), s.plain.bias(), s.plain.coverage(), s.warned)
		b.ReportMetric(seconds/baseline(), "time/baseline")
	}
	b.Run("pima", func(b *testing.B) {
		measure(b, logit(b, "pima"), func() float64 { return pythonSeconds(b, "logit", "pima.csv", "100", "100", "5") })
	})
	b.Run("sonar", func(b *testing.B) {
		measure(b, logit(b, "sonar"), func() float64 { return pythonSeconds(b, "logit", "sonar.csv", "100", "1000", "3") })
	})
	b.Run("gbpusd", func(b *testing.B) {
		// The baseline is 7e9 particle-steps of the yardstick.
		measure(b, gbpusd(b), func() float64 { return 7 * yardstick(b)(1000, 100) })
	})
}

// BenchmarkTwoCores compares the best wall times of the same fit on one core and on two. With one, the garbage collector
// has no other core to run on either. The ceiling is what two cores gain on two fits that share nothing.
func BenchmarkTwoCores(b *testing.B) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, c := range []known.Case{logit(b, "pima"), logit(b, "sonar"), nile(b, ssm.Settings{Filter: filters.Bootstrap}), gbpusd(b)} {
		seconds := func(b *testing.B, cores, fits int) float64 {
			runtime.GOMAXPROCS(cores)
			start := time.Now()
			overSeeds(b, fits, func(uint64) (*smc.Result, error) {
				return smc.Run(b.Context(), c.Problem, smc.Settings{Workers: cores / fits})
			})
			return time.Since(start).Seconds()
		}
		b.Run(c.Name, func(b *testing.B) {
			one, two, apart := math.Inf(1), math.Inf(1), math.Inf(1)
			for b.Loop() {
				one, two, apart = min(one, seconds(b, 1, 1)), min(two, seconds(b, 2, 1)), min(apart, seconds(b, 2, 2))
			}
			b.ReportMetric(one/two, "speed-up")
			b.ReportMetric(2*one/apart, "ceiling")
		})
	}
}
