package ssm_test

import (
	"testing"
	"time"

	"github.com/tempera-smc/tempera/models/ssm"
)

// BenchmarkModels reports the cost of each ready model's likelihood as a multiple of that of sv, with 1000 particles.
func BenchmarkModels(b *testing.B) {
	timer := func(name string) func() time.Duration {
		spec, data := simulated(b, name, 200, 1)
		spec.ABC.Epsilon = 0.3
		binding, theta := must(spec.Bind(b.Context(), data, ssm.Settings{})), typical()[name]
		return func() time.Duration {
			start := time.Now()
			evaluate(b, binding, theta, 1000, 1)
			return time.Since(start)
		}
	}
	baseline := timer("sv")
	for _, builtin := range ssm.Builtins() {
		b.Run(builtin.Name, func(b *testing.B) {
			var own, sv time.Duration
			for run := timer(builtin.Name); b.Loop(); {
				own, sv = own+run(), sv+baseline()
			}
			b.ReportMetric(float64(own)/float64(sv), "×sv")
		})
	}
}
