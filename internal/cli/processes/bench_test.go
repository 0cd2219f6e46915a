//go:build unix

package processes

import (
	"testing"
	"time"
)

const nap = 20 * time.Millisecond

// BenchmarkSpeedUp times a default smc fit, from its start to its exit, on 32 smc worker processes whose likelihood
// sleeps for 20 ms. The ideal is a 32nd of the time of that many sleeps, as long as one takes in this run.
func BenchmarkSpeedUp(b *testing.B) {
	const workers, naps = 32, 50
	start := time.Now()
	for range naps {
		time.Sleep(nap)
	}
	oneNap := time.Since(start).Seconds() / naps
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
	speedUp := float64(evaluations) * oneNap / b.Elapsed().Seconds()
	b.ReportMetric(speedUp, "speed-up")
	b.ReportMetric(100*speedUp/workers, "%-of-ideal")
	b.ReportMetric(1000*oneNap, "ms/sleep")
}
