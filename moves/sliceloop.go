package moves

import (
	"math"
	"slices"

	"github.com/tempera-smc/tempera/vec"
)

const (
	mostExpansions = 32
	// briefExpansions serves where other moves are at hand. A round of work waits for its longest step.
	briefExpansions = 6
	// Each rejection shrinks the bracket by about e^-0.5, so this many span twenty orders of magnitude.
	mostShrinkings = 100
)

// bracket is an interval around 0, the current point, on a line or an orbit.
type bracket struct{ lo, hi float64 }

// sliceDepth draws the log of the ratio of the slice's height to the density.
func sliceDepth(rng *vec.Rand) float64 { return math.Log(rng.Float64()) }

func randomBracket(width float64, rng *vec.Rand) bracket {
	hi := width * rng.Float64()
	return bracket{hi - width, hi}
}

// stepOut widens the bracket until both ends are outside the slice.
// The cap is split at random between the ends, which keeps a capped move invariant (Neal 2003).
func (b *bracket) stepOut(inside func(r float64) bool, most int, rng *vec.Rand) (expansions int, capped bool) {
	width := b.hi - b.lo
	left := rng.IntN(most + 1)
	right := most - left
	for ; left > 0 && inside(b.lo); left-- {
		b.lo -= width
	}
	for ; right > 0 && inside(b.hi); right-- {
		b.hi += width
	}
	return most - left - right, left+right == 0
}

// shrink tries points of the bracket, pulling it toward 0, until one is inside the slice.
// That one is the last that inside saw. Giving up is symmetric, so it keeps invariance too.
func (b bracket) shrink(inside func(r float64) bool, rng *vec.Rand) (rejections int, found bool) {
	for ; rejections < mostShrinkings; rejections++ {
		r := b.lo + (b.hi-b.lo)*rng.Float64()
		switch {
		case inside(r):
			return rejections, true
		case r < 0:
			b.lo = r
		default:
			b.hi = r
		}
	}
	return rejections, false
}

// settle moves p to the point that a slice loop found. One that shrank all the way back counts as capped.
func settle(p, proposal *Point, found bool) Outcome {
	if !found || slices.Equal(p.X, proposal.X) {
		return Outcome{Capped: true}
	}
	p.Set(proposal)
	return Outcome{Acceptance: 1}
}

// line is a slice of the target along x + r·direction. The point's noise is held fixed along it.
type line struct {
	target    *Target
	direction []float64
	origin    *Point
	proposal  *Point
	level     float64
	// reach caps stepping out.
	reach int
}

func newLine(target *Target) *line {
	return &line{target: target, direction: make([]float64, target.Dim), proposal: target.newPoint(), reach: mostExpansions}
}

// start draws the slice's height at p.
func (l *line) start(p *Point, rng *vec.Rand) {
	l.origin, l.level, l.proposal.Noise = p, p.LogDensity+sliceDepth(rng), p.Noise
}

func (l *line) inside(r float64) bool {
	vec.AddScaled(l.proposal.X, l.origin.X, r, l.direction)
	l.target.Evaluate(l.proposal)
	return l.proposal.LogDensity >= l.level
}

// sample moves p along the direction by stepping out and shrinking. It asks for the width at which the two balance.
func (l *line) sample(p *Point, width float64, rng *vec.Rand) Outcome {
	l.start(p, rng)
	return l.sampleWhere(l.inside, width, rng)
}

// sampleWhere is sample on a slice that has been drawn already.
func (l *line) sampleWhere(inside func(r float64) bool, width float64, rng *vec.Rand) Outcome {
	b := randomBracket(width, rng)
	expansions, capped := b.stepOut(inside, l.reach, rng)
	rejections, found := b.shrink(inside, rng)
	outcome := settle(l.origin, l.proposal, found)
	outcome.Capped = outcome.Capped || capped
	outcome.Nudge = float64(expansions-rejections) / float64(expansions+rejections+1)
	return outcome
}

// nudgeByFirstTrial asks for the scale at which the given share of first trials is inside the slice.
func nudgeByFirstTrial(rejections int, share float64) float64 {
	if rejections == 0 {
		return 1 - share
	}
	return -share
}
