package ssm

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// Estimates describes states, and in a forecast observations too, row by row and with the parameters' uncertainty.
type Estimates struct {
	Probabilities []float64
	// States follows Binding.States, and Observed the observed columns.
	States, Observed []Band
	Warnings         []string
}

// A Band is the distribution of one series at each row.
type Band struct {
	Mean, SD []float64
	// MCSE is the Monte Carlo standard error of Mean, from the spread between the filters. It is NaN for a lone particle filter.
	MCSE []float64
	// Quantiles is indexed by probability, then by row.
	Quantiles [][]float64
}

// A table holds an equally weighted sample of some series at each row. Each run fills its own share of every sample,
// so the order in which runs finish leaves no trace.
type table struct {
	series, rows, runs, share int
	values                    []float64
	// scores, for Gaussian runs, stands for a standard normal sample.
	scores []float64
}

// newTable aims at paths in all. It gives up paths, and then runs, to stay within its memory.
func (a *average) newTable(series, rows, paths int) (*table, error) {
	const fewestPaths, mostValues = 200, 1 << 30
	cells := max(series, 1) * rows
	if rows > mostValues || cells > mostValues/fewestPaths {
		return nil, fmt.Errorf("%d rows of %d series are too many to summarise: the limit is %d values", rows, series, mostValues/fewestPaths)
	}
	if paths = min(paths, max(mostKept/cells, fewestPaths)); paths < 1000 {
		a.warnings = append(a.warnings, fmt.Sprintf("To bound the memory, each row's quantiles rest on only %d paths.", paths))
	}
	a.Runs = min(a.Runs, paths/2)
	t := &table{series: series, rows: rows, runs: a.Runs, share: paths / 2 / a.Runs * 2}
	if t.values = make([]float64, series*rows*t.runs*t.share); a.exact {
		t.scores = normalScores(t.runs, t.share)
	}
	return t, nil
}

// normalScores returns evenly spaced quantiles of the standard normal, dealt out to the runs in pairs ±z and scaled to
// variance 1. Unlike random draws they leave a Gaussian's mean and standard deviation exact.
func normalScores(runs, share int) []float64 {
	n := runs * share
	scores, order, rng := make([]float64, n), make([]int, runs), vec.NewRand(0)
	for run := range order {
		other := rng.IntN(run + 1) // shuffled, since the draws may come sorted
		order[run], order[other] = order[other], run
	}
	for i := range n / 2 {
		at := order[i%runs]*share + i/runs*2
		scores[at] = distuv.UnitNormal.Quantile((float64(i) + 0.5) / float64(n))
		scores[at+1] = -scores[at]
	}
	vec.Affine(scores, scores, math.Sqrt(float64(n)/vec.Dot(scores, scores)), 0)
	return scores
}

func (t *table) sample(series, row int) []float64 {
	n := t.runs * t.share
	return t.values[(series*t.rows+row)*n:][:n]
}

// setPaths stores a run's paths, indexed [series][row][path], from series first on.
func (t *table) setPaths(run, first int, paths [][][]float64) {
	for j, rows := range paths {
		for row, values := range rows {
			copy(t.sample(first+j, row)[run*t.share:], values)
		}
	}
}

func (t *table) setNormal(run, series, row int, mean, sd float64) {
	vec.Affine(t.sample(series, row)[run*t.share:][:t.share], t.scores[run*t.share:], sd, mean)
}

// meanError treats the runs as independent, and leaves out any with an undefined path.
func (t *table) meanError(sample []float64) float64 {
	if t.runs == 1 && t.scores != nil {
		return 0
	}
	var count, mean, squares float64
	for share := range slices.Chunk(sample, t.share) {
		if value := vec.Sum(share) / float64(t.share); !math.IsNaN(value) {
			count++
			deviation := value - mean
			mean += deviation / count
			squares += deviation * (value - mean)
		}
	}
	return math.Sqrt(squares / (count * (count - 1)))
}

// estimates summarises a table whose first series are the states.
func (a *average) estimates(ctx context.Context, t *table) (*Estimates, error) {
	bands := make([]Band, t.series)
	for j := range bands {
		columns := slices.Collect(slices.Chunk(make([]float64, (3+len(a.Probabilities))*t.rows), t.rows))
		bands[j] = Band{Mean: columns[0], SD: columns[1], MCSE: columns[2], Quantiles: columns[3:]}
	}
	type room struct {
		selector  particles.Selector
		quantiles []float64
	}
	err := inParallel(ctx, t.series*t.rows, a.Workers, func(_ context.Context, r *room, cell int) error {
		band, row := bands[cell/t.rows], cell%t.rows
		sample := t.sample(cell/t.rows, row)
		band.MCSE[row] = t.meanError(sample)
		sample = slices.DeleteFunc(sample, math.IsNaN)
		band.Mean[row], band.SD[row] = particles.Moments(sample, nil)
		r.quantiles = append(r.quantiles[:0], a.Probabilities...)
		r.selector.Quantiles(r.quantiles, sample, nil, a.Probabilities)
		for i, q := range r.quantiles {
			band.Quantiles[i][row] = q
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	states := len(a.States)
	return &Estimates{a.Probabilities, bands[:states:states], bands[states:], a.allWarnings()}, nil
}
