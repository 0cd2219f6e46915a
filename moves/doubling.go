package moves

import "github.com/tempera-smc/tempera/vec"

// mostDoublings lets a bracket grow a billionfold.
const mostDoublings = 30

// doubler samples a line by doubling the bracket, then shrinking it (Neal 2003, figures 4 and 6).
type doubler struct {
	*line
	// whole is the doubled bracket, loInside and hiInside say where its ends lie, and doublings made it.
	whole              bracket
	loInside, hiInside bool
	doublings          int
	kept               *Point
}

func newDoubler(l *line) *doubler { return &doubler{line: l, kept: l.target.newPoint()} }

func (d *doubler) sample(p *Point, width float64, rng *vec.Rand) Outcome {
	d.start(p, rng)
	d.widen(randomBracket(width, rng), rng)
	rejections, found := d.whole.shrink(d.acceptable, rng)
	outcome := settle(p, d.kept, found)
	outcome.Capped = outcome.Capped || d.loInside || d.hiInside
	// Doubling overshoots and rejections follow from it, so only the first bracket says much about the width.
	if d.doublings > 0 {
		outcome.Nudge = 0.7
	} else if rejections > 0 {
		outcome.Nudge = -0.7
	}
	return outcome
}

func (d *doubler) widen(b bracket, rng *vec.Rand) {
	d.loInside, d.hiInside = d.inside(b.lo), d.inside(b.hi)
	for d.doublings = 0; d.doublings < mostDoublings && (d.loInside || d.hiInside); d.doublings++ {
		if width := b.hi - b.lo; rng.IntN(2) == 0 {
			b.lo -= width
			d.loInside = d.inside(b.lo)
		} else {
			b.hi += width
			d.hiInside = d.inside(b.hi)
		}
	}
	d.whole = b
}

// acceptable reports whether r is inside the slice, and doubling from there could have made the same bracket.
func (d *doubler) acceptable(r float64) bool {
	if !d.inside(r) {
		return false
	}
	d.kept.Set(d.proposal)
	b, parted := d.whole, false
	for range d.doublings {
		middle := (b.lo + b.hi) / 2
		parted = parted || (middle > 0) != (middle > r)
		if r < middle {
			b.hi = middle
		} else {
			b.lo = middle
		}
		if parted && !d.holds(b.lo) && !d.holds(b.hi) {
			return false
		}
	}
	return true
}

// holds is inside, without a second evaluation at the bracket's own ends.
func (d *doubler) holds(r float64) bool {
	switch r {
	case d.whole.lo:
		return d.loInside
	case d.whole.hi:
		return d.hiInside
	}
	return d.inside(r)
}
