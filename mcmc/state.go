package mcmc

import (
	"slices"

	"github.com/tempera-smc/tempera/diag"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
)

// phase says which round of work comes next. The values are stored in snapshots.
type phase int

const (
	piloting  phase = iota // the short SMC run
	screening              // evaluating its draws
	placing                // evaluating the chains where they stand
	probing                // the variance of a noisy likelihood
	scaling                // a first scale for each coordinate, where there was no SMC run
	fitting                // a window of the warm-up, after which the shape is fitted again
	tuning                 // the last window, in which only the step sizes adapt
	sampling
	proposing // for the evidence
	finished
)

// state is the whole of a run. Each round of work is a pure function of it.
// The X of a point outside Chains is never changed in place.
type state struct {
	Plan     plan
	Identity string
	Names    []string
	Rows     int

	Phase phase
	// Round counts the rounds, and names the random streams that do not belong to a chain.
	Round uint64
	Usage models.Usage
	// Failure is why the run cannot go on, if it cannot.
	Failure string

	Pilot  pilot
	Stage  models.Stage
	Batch  batch
	Chains []chain
	Leg    leg
	Warmup warmup

	// Shape holds the points that the kernel learns from, and Tuning its step sizes.
	Shape   []moves.Point
	Tuning  moves.Tuning
	Tallies moves.Tallies

	// Noise is the latest measured variance of the log likelihood.
	Noise float64
	// Summaries has an entry for each parameter and a last one for the log density, as of the latest look.
	Summaries         []diag.Summary
	Bridge, Truncated estimate
	// Checks holds the model's own warnings.
	Checks []string
}

type estimate struct{ LogEvidence, SE float64 }

// batch is a round in which some points are each evaluated once.
type batch struct {
	Points []moves.Point
	Done   []bool
	// Repeats counts the earlier rounds of the same phase.
	Repeats int
}

// leg is a stretch of the chains whose draws are looked at together: a window of the warm-up, or the sample.
type leg struct {
	// Begin, Pause and End are counts of steps: where the leg began, and where this round and the leg will end.
	Begin, Pause, End int
	// Thin is the number of steps to a draw.
	Thin int
}

type chain struct {
	Point moves.Point
	Steps int
	// Trace holds the draws of this leg one after another, each as its X and then its log density.
	Trace []float64
}

func (c *chain) draws() [][]float64 { return slices.Collect(slices.Chunk(c.Trace, len(c.Point.X)+1)) }

func (c *chain) length() int { return len(c.Trace) / (len(c.Point.X) + 1) }

// halve keeps every second draw, as if the leg had been thinned twice as much all along.
func (c *chain) halve() {
	draws := c.draws()
	c.Trace = c.Trace[:0]
	for i := 1; i < len(draws); i += 2 {
		c.Trace = append(c.Trace, draws[i]...)
	}
}

// columns returns the draws of this leg as [quantity][chain][draw]: the parameters, and last the log density.
// Unless it is nil, convert changes the parameters' scale.
func (s *state) columns(convert func(dst, x []float64) float64) [][][]float64 {
	dim, length := len(s.Names), s.Chains[0].length()
	columns, values := make([][][]float64, dim+1), make([]float64, dim+1)
	for j := range columns {
		columns[j] = slices.Collect(slices.Chunk(make([]float64, len(s.Chains)*length), length))
	}
	for c := range s.Chains {
		for i, draw := range s.Chains[c].draws() {
			if copy(values, draw); convert != nil {
				convert(values[:dim], draw[:dim])
			}
			for j, value := range values {
				columns[j][c][i] = value
			}
		}
	}
	return columns
}

func positions(chains []chain) []moves.Point {
	points := make([]moves.Point, len(chains))
	for c := range chains {
		points[c] = chains[c].Point
		points[c].X = slices.Clone(points[c].X)
	}
	return points
}

// spaced returns n of the items, evenly spaced, with repeats if there are fewer.
func spaced[T any](items []T, n int) []T {
	picked := make([]T, n)
	for k := range picked {
		picked[k] = items[int64(k)*int64(len(items))/int64(n)]
	}
	return picked
}
