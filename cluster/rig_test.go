package cluster

import (
	"bytes"
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	natsd "github.com/nats-io/nats-server/v2/server"
	"github.com/rs/zerolog"

	"github.com/tempera-smc/tempera/cluster/server"
	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/internal/known"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/smc"
)

const testLease = 500 * time.Millisecond

// journal is a log that tests can wait on.
type journal struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (j *journal) Write(data []byte) (int, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.Write(data)
}

func (j *journal) String() string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.String()
}

func (j *journal) logger() *zerolog.Logger { return new(zerolog.New(j)) }

func (j *journal) await(tb testing.TB, words string) {
	tb.Helper()
	eventually(tb, "the log to say "+words, func() bool { return strings.Contains(j.String(), words) })
}

func eventually(tb testing.TB, what string, done func() bool) {
	tb.Helper()
	for start := time.Now(); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			tb.Fatalf("still waiting for %s", what)
		}
	}
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
		return value
	}
}

func wantError(tb testing.TB, err error, words string) {
	tb.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		tb.Errorf("the error is %q, and should hold %q", err, words)
	}
}

func startServer(tb testing.TB, settings server.Settings) *server.Server {
	tb.Helper()
	if settings.Address == "" {
		settings.Address = "127.0.0.1:0"
	}
	s := must(server.Start(tb.Context(), settings))(tb)
	tb.Cleanup(s.Close)
	return s
}

// startForeignServer is a server that someone else has set up, with limits of their own.
func startForeignServer(tb testing.TB, options natsd.Options) string {
	tb.Helper()
	options.Host, options.Port, options.StoreDir, options.NoSigs = "127.0.0.1", natsd.RANDOM_PORT, tb.TempDir(), true
	s := must(natsd.NewServer(&options))(tb)
	s.Start()
	tb.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
	eventually(tb, "the server", func() bool { return s.ReadyForConnections(time.Second) })
	return s.ClientURL()
}

// startWorker returns a function that stops the worker and waits for it.
func startWorker(tb testing.TB, resolve Resolver, settings Settings) (stop func()) {
	ctx, cancel := context.WithCancel(tb.Context())
	result := make(chan error, 1)
	go func() { result <- Work(ctx, resolve, settings) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-result; err != nil {
			tb.Errorf("worker: %v", err)
		}
	})
	tb.Cleanup(stop)
	return stop
}

// remotely is the settings of a coordinator that leaves all the work to others.
func remotely(url string, log *journal) Settings {
	return Settings{URL: url, Workers: -1, Lease: testLease, Logger: log.logger()}
}

func coordinate(tb testing.TB, task Task, model string, settings Settings) *Coordinator {
	tb.Helper()
	c := must(Coordinate(tb.Context(), task, []byte(model), settings))(tb)
	tb.Cleanup(c.Close)
	return c
}

// startRun returns a function that waits for the run, and fails the test unless it has the local run's bits.
func startRun(tb testing.TB, c *Coordinator, problem models.Problem, settings smc.Settings) (finish func()) {
	local, remote := settings, settings
	local.Progress, remote.Executor = nil, c
	var got *smc.Result
	ended := make(chan error, 1)
	go func() {
		var err error
		got, err = smc.Run(tb.Context(), problem, remote)
		ended <- err
	}()
	return func() {
		tb.Helper()
		if err := <-ended; err != nil {
			tb.Fatal(err)
		}
		wantSame(tb, got, must(smc.Run(tb.Context(), problem, local))(tb))
	}
}

func wantSame(tb testing.TB, got, want *smc.Result) {
	tb.Helper()
	if difference := cmp.Diff(want, got, cmpopts.EquateNaNs(), cmpopts.EquateEmpty()); difference != "" {
		tb.Errorf("the result differs from the local run's:\n%.2000s", difference)
	}
}

var small = smc.Settings{Particles: 100, Seed: 7}

func gaussian(y float64) models.Problem { return known.Gaussian(2, y, 0.3).Problem }

// series is a mean that is observed in rows, so that it can be taken in sequentially.
func series(rows int) models.Problem {
	score := func(theta []float64, row int) float64 { return known.LogNormal(float64(row%3), theta[0], 1) }
	return models.Problem{Prior: known.Prior(dist.Normal(0, 3)), Likelihood: models.Likelihood{
		Rows: rows,
		Evaluate: func(_ context.Context, q models.Query) (sum float64, _ error) {
			for row := range rows {
				if q.Rows == 0 || row < q.Rows {
					sum += score(q.Theta, row)
				}
			}
			return sum, nil
		},
		ByRow: func(_ context.Context, dst []float64, q models.Query) error {
			for row := range dst {
				dst[row] = score(q.Theta, row)
			}
			return nil
		},
	}}
}

// hooked calls hook before each evaluation past the probes of joining, with the count of those so far.
func hooked(problem models.Problem, hook func(ctx context.Context, call int64) error) models.Problem {
	const probes = 2
	var calls atomic.Int64
	evaluate := problem.Likelihood.Evaluate
	problem.Likelihood.Evaluate = func(ctx context.Context, q models.Query) (float64, error) {
		if call := calls.Add(1) - probes; call > 0 {
			if err := hook(ctx, call); err != nil {
				return 0, err
			}
		}
		return evaluate(ctx, q)
	}
	return problem
}

// stuckAt makes one call wait until release is closed, and closes reached first.
func stuckAt(problem models.Problem, at int64) (_ models.Problem, reached, release chan struct{}) {
	reached, release = make(chan struct{}), make(chan struct{})
	return hooked(problem, func(ctx context.Context, call int64) error {
		if call == at {
			close(reached)
			select {
			case <-release:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		return nil
	}), reached, release
}

func streamsAt(tb testing.TB, url string) (names []string) {
	tb.Helper()
	l := must(connect(tb.Context(), must(Settings{URL: url}.complete())(tb)))(tb)
	defer l.Close()
	for name := range l.streams.StreamNames(tb.Context()).Name() {
		names = append(names, name)
	}
	return names
}
