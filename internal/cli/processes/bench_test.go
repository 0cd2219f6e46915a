//go:build unix

package processes

import (
	"testing"
	"time"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/internal/execlik"
	"github.com/tempera-smc/tempera/internal/known"
	"github.com/tempera-smc/tempera/models"
)

const nap = 20 * time.Millisecond

// BenchmarkSpeedUp times a default smc fit, from its start to its exit, on 32 smc worker processes whose likelihood
// sleeps for 20 ms. The ideal is a 32nd of the time of that many calls, as long as one takes locally in this run.
func BenchmarkSpeedUp(b *testing.B) {
	const workers = 32
	oneCall := timeOneCall(b)
	place := newBench(b)
	url := place.start("server", ":0").url()
	var waiting []*process
	for range workers {
		waiting = append(waiting, place.worker(url, "--exec", likelihood("sleepy")))
	}
	for _, worker := range waiting {
		worker.says("waiting for a run")
	}
	var evaluations int64
	for b.Loop() {
		place.smc("fit", "--exec", likelihood("sleepy"), "--prior", "mu=normal(0,1)", "--cluster", url, "--coordinate-only", "--out", "run", "--force").exits(0)
		evaluations += place.evaluations("run")
	}
	speedUp := float64(evaluations) * oneCall / b.Elapsed().Seconds()
	b.ReportMetric(speedUp, "speed-up")
	b.ReportMetric(100*speedUp/workers, "%-of-ideal")
	b.ReportMetric(1000*oneCall, "ms/call")
}

func timeOneCall(b *testing.B) float64 {
	const calls = 100
	pool := must(execlik.New(known.Prior(dist.Normal(0, 1)), execlik.Settings{Command: likelihood("sleepy")}))
	defer pool.Close()
	must(pool.Check(b.Context(), nil)) // which starts the process
	start := time.Now()
	for range calls {
		must(pool.Problem().Likelihood.Evaluate(b.Context(), models.Query{Theta: []float64{0}}))
	}
	return time.Since(start).Seconds() / calls
}
