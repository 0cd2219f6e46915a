package smc

import (
	"slices"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
)

// phase says which round of work comes next. The values are stored in snapshots.
type phase int

const (
	drawing    phase = iota // from the prior
	reading                 // the likelihood of the coming rows
	moving                  // kernel steps
	chaining                // one link of each waste-free chain
	probing                 // the variance of a noisy likelihood
	exchanging              // to estimates of a larger size
	proposing               // for the bridge
	finished
)

// state is the whole of a run. Each round of work is a pure function of it.
// The X of a point is never changed in place, so copies of a point share it.
type state struct {
	Plan     plan
	Identity string
	Names    []string
	Rows     int

	Phase phase
	// Round counts the rounds, and names their random streams.
	Round   uint64
	Pending pending
	Usage   models.Usage
	Tuning  moves.Tuning
	// Failure is why the run cannot go on, if it cannot.
	Failure string

	Stage models.Stage
	Path  path
	Sweep sweep
	// Caution counts the stages that are still to be small, and Footholds are where the last larger ones set out from.
	Caution   int
	Footholds []foothold
	// NextSize is the size that the exchange step moves to.
	NextSize int
	// Noise is the latest measured variance of the log likelihood.
	Noise    float64
	Refining refining
	// Waiting is the finished sequential run while its scout is out.
	Waiting *state
	// Shortfall is by how much a scout beat a sequential run, which was then given up for tempering.
	Shortfall float64
	// Checks holds the model's own warnings.
	Checks []string
}

// path is the population and its history since it was drawn from the prior.
type path struct {
	Points     []moves.Point
	LogWeights []float64
	// PriorDraws counts the draws that it took to fill the population.
	PriorDraws int
	// LogEvidence runs up to the last resampling. LogWeights holds the rest.
	LogEvidence float64
	// Scored is the log evidence after the last whole row.
	Scored  float64
	Lineage lineage
	Stages  []Stage
	Rows    []Row
}

// item is the work on one particle, as asked and as answered.
type item struct {
	// Half picks the group of other particles that shapes the kernel or the proposal.
	Half   int
	Point  moves.Point
	Values []float64
}

// emptied returns n zero items, in the memory of old if it is enough.
func emptied(old []item, n int) []item {
	items := slices.Grow(old[:0], n)[:n]
	clear(items)
	return items
}

// pointsOf returns the items' points, in the memory of dst if it is enough.
func pointsOf(dst []moves.Point, items []item) []moves.Point {
	dst = slices.Grow(dst[:0], len(items))
	for i := range items {
		dst = append(dst, items[i].Point)
	}
	return dst
}

// pending holds the answers so far in the current round, so that a stop inside a round loses almost nothing.
type pending struct {
	Done    []bool
	Items   []item
	Tallies moves.Tallies
	Usage   models.Usage
}

// group is a weighted set of particles that stands still while others move.
type group struct {
	Points  []moves.Point
	Weights []float64
}
