package cluster

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tempera-smc/tempera/cluster/server"
	"github.com/tempera-smc/tempera/internal/known"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/smc"
)

// TestMain lets the test program serve as a worker process, until its input ends.
func TestMain(m *testing.M) {
	url := os.Getenv("CLUSTER_BENCH_URL")
	if url == "" {
		testkit.Main(m)
	}
	ctx, stop := context.WithCancel(context.Background())
	go func() { _, _ = io.Copy(io.Discard, os.Stdin); stop() }()
	slots, _ := strconv.Atoi(os.Getenv("CLUSTER_BENCH_SLOTS"))
	if err := Work(ctx, Only(Task{Problem: cheapProblem()}), Settings{URL: url, Workers: slots}); err != nil {
		panic(err)
	}
}

func cheapProblem() models.Problem { return known.Gaussian(10, 1, 0.3).Problem }

// startCluster returns a coordinator that does no work itself, once its worker processes have joined.
func startCluster(b *testing.B, processes, slots int) *Coordinator {
	s := startServer(b, server.Settings{})
	c := coordinate(b, Task{Problem: cheapProblem()}, "", Settings{Embedded: s, Workers: -1})
	for range processes {
		worker := exec.Command(os.Args[0])
		worker.Env = append(os.Environ(), "CLUSTER_BENCH_URL="+s.URL(), "CLUSTER_BENCH_SLOTS="+strconv.Itoa(slots))
		input := must(worker.StdinPipe())(b)
		if err := worker.Start(); err != nil {
			b.Fatal(err)
		}
		b.Cleanup(func() { _ = input.Close(); _ = worker.Wait() })
	}
	eventually(b, "the workers", func() bool { return c.roster.slots() == processes*slots })
	return c
}

// costs are the constants of the cost model in docs/cluster.md, in seconds.
type costs struct{ round, brief, coordinatorBatch, workerBatch float64 }

// BenchmarkOverheads measures the cost model's constants with a likelihood that costs next to nothing,
// and prints the projection that follows from them.
func BenchmarkOverheads(b *testing.B) {
	problem := cheapProblem()
	oneSlot, manySlots := startCluster(b, 1, 1), startCluster(b, 2, 8)
	recorded := record(b, problem)
	timeRun := func(settings smc.Settings) float64 {
		start := time.Now()
		must(smc.Run(b.Context(), problem, settings))(b)
		return time.Since(start).Seconds()
	}
	var c costs
	var local, remote float64
	for b.Loop() {
		local, remote = timeRun(smc.Settings{Workers: 1}), timeRun(smc.Settings{Executor: oneSlot})
		c = costs{remote / float64(len(recorded.rounds)), timeBrief(b, recorded.brief), timeBatch(b, manySlots), timeBatch(b, oneSlot)}
	}
	b.ReportMetric(remote/local, "cluster/local")
	b.ReportMetric(1e3*c.round, "a-ms/round")
	b.ReportMetric(1e3*c.brief, "b-ms/brief")
	b.ReportMetric(1e3*c.coordinatorBatch, "c-ms/batch")
	b.ReportMetric(1e3*c.workerBatch, "w-ms/batch")
	fmt.Printf("\n%d rounds; the largest brief has %d kB\n", len(recorded.rounds), len(recorded.brief)/1000)
	c.printProjection(recorded.rounds)
}

// timeBatch is the time per batch of a round that goes out one item at a time.
func timeBatch(b *testing.B, c *Coordinator) float64 {
	const items = 4000
	c.pace.singly = true
	defer func() { c.pace.singly = false }()
	s := must(smc.New(cheapProblem(), smc.Settings{Particles: items, Executor: c}))(b)
	start := time.Now()
	if err := s.Step(b.Context()); err != nil {
		b.Fatal(err)
	}
	return time.Since(start).Seconds() / items
}

func timeBrief(b *testing.B, brief []byte) float64 {
	const fetches = 50
	s := startServer(b, server.Settings{})
	c := coordinate(b, Task{Problem: cheapProblem()}, "", Settings{Embedded: s, Workers: -1})
	c.current.Store(&round{number: 1, brief: brief})
	l := must(connect(b.Context(), must(Settings{URL: s.URL()}.complete())(b)))(b)
	defer l.Close()
	start := time.Now()
	for range fetches {
		must(l.fetch(b.Context(), c.run, wantBrief, 1))(b)
	}
	return time.Since(start).Seconds() / fetches
}

// recording is an executor that notes the likelihood calls of each item of each round.
type recording struct {
	problem models.Problem
	calls   atomic.Int64
	rounds  [][]int64
	brief   []byte
	tb      testing.TB
}

func record(tb testing.TB, problem models.Problem) *recording {
	r := &recording{tb: tb}
	r.problem = hooked(problem, func(context.Context, int64) error { r.calls.Add(1); return nil })
	must(smc.Run(tb.Context(), problem, smc.Settings{Executor: r}))(tb)
	return r
}

func (r *recording) Execute(ctx context.Context, job *smc.Job) error {
	brief := must(job.Brief())(r.tb)
	if len(brief) > len(r.brief) {
		r.brief = brief
	}
	assignment := must(smc.NewAssignment(r.problem, nil, brief))(r.tb)
	var calls []int64
	for _, position := range job.Remaining() {
		if err := job.Deliver(must(assignment.Answer(ctx, must(job.Request([]int{position}))(r.tb)))(r.tb)); err != nil {
			return err
		}
		calls = append(calls, r.calls.Swap(0))
	}
	r.rounds = append(r.rounds, calls)
	return nil
}

func (c costs) printProjection(rounds [][]int64) {
	fmt.Println("\n| Likelihood | Particles | 32 cores | 128 cores | 512 cores | 1,000 cores |\n|---|---|---|---|---|---|")
	for _, likelihood := range []time.Duration{time.Millisecond, 20 * time.Millisecond, time.Second} {
		for _, copies := range []int{1, 5} {
			fmt.Printf("| %v | %d |", likelihood, copies*len(rounds[0]))
			for _, cores := range []int{32, 128, 512, 1000} {
				var serial, parallel float64
				for _, calls := range rounds {
					work, took := c.project(calls, copies, likelihood.Seconds(), cores)
					serial, parallel = serial+work, parallel+took
				}
				fmt.Printf(" %.0f× (%.0f%%) |", serial/parallel, 100*serial/parallel/float64(cores))
			}
			fmt.Println()
		}
	}
}

// project replays a round with copies times its particles, on processes of 32 cores. Each batch goes to the core that is free first.
func (c costs) project(calls []int64, copies int, likelihood float64, cores int) (work, took float64) {
	calls = slices.Repeat(calls, copies)
	for _, n := range calls {
		work += float64(n) * likelihood
	}
	var p pace
	p.record(len(calls), time.Duration(work*float64(time.Second)))
	busy, batches := make([]float64, cores), 0.0
	for unsent := calls; len(unsent) > 0; batches++ {
		size, free := p.size(len(unsent), len(calls), cores), slices.Index(busy, slices.Min(busy))
		busy[free] = max(busy[free], batches*c.coordinatorBatch) + c.workerBatch
		for _, n := range unsent[:size] {
			busy[free] += float64(n) * likelihood
		}
		unsent = unsent[size:]
	}
	return work, float64(copies)*(c.round+math.Ceil(float64(cores)/32)*c.brief) + slices.Max(busy)
}
