package moves_test

import (
	"testing"
	"time"

	"github.com/tempera-smc/tempera/moves"
)

// BenchmarkOverhead reports the time that a kernel spends on each call, as a multiple of the call alone.
// The target, a Gaussian in ten dimensions, is about as cheap as one can be.
func BenchmarkOverhead(b *testing.B) {
	c := correlatedGaussian(10, 0.9)
	for _, kernel := range namedKernels() {
		b.Run(kernel.Traits().Name, func(b *testing.B) {
			ch := newChain(kernel, c, 1)
			mover := must(moves.NewMover(kernel, c.Target, ch.others, ch.tuning))
			for b.Loop() {
				mover.Move(&ch.point, ch.rng)
			}
			spent, start := b.Elapsed(), time.Now()
			for _, tally := range mover.Collect(nil) {
				for range tally.Calls {
					c.Target.Evaluate(&ch.point)
				}
			}
			b.ReportMetric(float64(spent)/float64(max(time.Since(start), 1)), "x-bare-calls")
		})
	}
}
