package ssm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// Averaging controls how smoothed states, forecasts and checks are averaged over draws of the parameters.
// The zero value is a good default.
type Averaging struct {
	// Probabilities are those of the quantiles. The default is 0.05, 0.25, 0.5, 0.75 and 0.95.
	Probabilities []float64
	// Runs is the number of filters, at evenly spaced draws. The default is 1000, or as few as 100 where they are costly.
	Runs int
	// Particles is the size of each particle filter. By default it is measured: a small filter's bias does not average out.
	Particles int
	Seed      uint64
	// Workers defaults to the number of cores, and never changes the result.
	Workers int
}

const (
	// mostFiltered bounds the numbers that smoothers hold at once (512 MB), and mostKept those in a table of paths (256 MB).
	mostFiltered = 1 << 26
	mostKept     = 1 << 25
	fewestRuns   = 100
)

// An average is one pass over the posterior: a number of runs of the filter, each at its own draw and with its own noise.
type average struct {
	*Binding
	Averaging
	draws    [][]float64
	exact    bool // the Kalman filter runs
	warnings []string
	// doubts has each run's own warnings.
	doubts [][]string
}

// newAverage checks the settings and fills them in. With whole, the filters must carry every row's particles to the end.
func (b *Binding) newAverage(ctx context.Context, draws [][]float64, settings Averaging, whole bool) (*average, error) {
	if len(draws) == 0 && b.spec.Prior.Dim() == 0 {
		draws = [][]float64{nil}
	}
	a := &average{Binding: b, Averaging: settings, draws: draws, exact: b.settings.Method == filters.Kalman}
	if err := a.validate(); err != nil {
		return nil, err
	}
	if a.Probabilities = slices.Clone(a.Probabilities); len(a.Probabilities) == 0 {
		a.Probabilities = []float64{0.05, 0.25, 0.5, 0.75, 0.95}
	}
	a.Workers = cmp.Or(a.Workers, runtime.GOMAXPROCS(0))
	// A run's cost for each row, in steps of one state of one particle.
	cost := 4 * a.shape.width * (a.shape.width + 4)
	if !a.exact {
		if err := a.sizeFilters(ctx, whole); err != nil {
			return nil, err
		}
		cost = a.Particles * max(1, a.shape.width)
	}
	if a.Runs == 0 {
		const effort = 4e8
		if a.Runs = min(max(effort/cost/b.data.Rows(), fewestRuns), 1000); a.exact {
			a.Runs = min(a.Runs, len(draws))
		}
	}
	return a, nil
}

func (a *average) validate() error {
	switch {
	case a.data.Rows() == 0:
		return errors.New("the model is bound to no data")
	case len(a.draws) == 0:
		return errors.New("there are no draws of the parameters to average over")
	case min(a.Runs, a.Particles, a.Workers) < 0 || a.Runs > 1e6:
		return fmt.Errorf("the runs (%d, at most a million), particles (%d) and workers (%d) must not be negative", a.Runs, a.Particles, a.Workers)
	}
	for i, draw := range a.draws {
		if len(draw) != a.spec.Prior.Dim() {
			return fmt.Errorf("draw %d has %d values, but the parameters are %v", i+1, len(draw), a.spec.Prior.Names())
		}
	}
	for _, p := range a.Probabilities {
		if !(p > 0 && p < 1) {
			return fmt.Errorf("a quantile's probability must lie between 0 and 1, not %v", p)
		}
	}
	return nil
}

// Names of the streams under a seed.
const (
	streamRuns = iota
	streamSizing
	streamTies
	streamChains
)

// query is run number run of count.
func (a *average) query(run, count int, noise uint64) models.Query {
	return models.Query{Theta: a.draws[(2*run+1)*len(a.draws)/(2*count)], Size: a.Particles, Noise: particles.NewNoise(noise)}
}

// each does every run. An estimate of zero, at a draw that the sampler could explain, is bad luck and gets further tries.
func (a *average) each(ctx context.Context, do func(ctx context.Context, r *runner, run int, q models.Query) ([]string, error)) error {
	a.doubts = make([][]string, a.Runs)
	return inParallel(ctx, a.Runs, a.Workers, func(ctx context.Context, r *runner, run int) (err error) {
		for try := uint64(0); ; try++ {
			q := a.query(run, a.Runs, vec.Derive(a.Seed, streamRuns, uint64(run), try))
			if a.doubts[run], err = do(ctx, r, run, q); err == nil || ctx.Err() != nil {
				return err
			}
			if a.exact || try == 7 {
				return a.failedAt(q.Theta, err)
			}
		}
	})
}

func (b *Binding) failedAt(theta []float64, err error) error {
	if len(theta) == 0 {
		return err
	}
	return fmt.Errorf("at %s: %w", b.Problem.Describe(theta), err)
}

// allWarnings adds those of a typical run, if more than a tenth of the runs had any.
func (a *average) allWarnings() []string {
	warned := slices.DeleteFunc(a.doubts, func(w []string) bool { return len(w) == 0 })
	if 10*len(warned) > a.Runs {
		for _, warning := range warned[len(warned)/2] {
			if a.Runs > 1 {
				warning = fmt.Sprintf("%d of %d filters gave warnings, such as: %s", len(warned), a.Runs, warning)
			}
			a.warnings = append(a.warnings, sentence(warning))
		}
	}
	return a.warnings
}

// inParallel does count tasks, and gives each goroutine its own room to work in.
func inParallel[Room any](ctx context.Context, count, workers int, do func(ctx context.Context, room *Room, task int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var taken atomic.Int64
	for range min(workers, count) {
		group.Go(func() (err error) {
			defer catch(&err)
			room := new(Room)
			for task := int(taken.Add(1)) - 1; task < count; task = int(taken.Add(1)) - 1 {
				if err := ctx.Err(); err != nil {
					return err
				}
				if err := do(ctx, room, task); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}
