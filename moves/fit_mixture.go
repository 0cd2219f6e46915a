package moves

import (
	"math"
	"slices"

	"github.com/tempera-smc/tempera/vec"
)

const (
	mostComponents = 8
	// leastMembers is the effective number of points below which a component is not believed.
	leastMembers = 4
)

// mixtureFit is a mixture fitted to a cloud.
type mixtureFit struct {
	components []*ellipse
	shares     []float64
	// members holds, for each component, every point's weight times the probability that it belongs there.
	members [][]float64
	// score is the mean log density, less the optimism expected from the number of parameters.
	score float64
}

// fitEllipses grows a mixture from one ellipse, splitting a component for as long as that pays.
func (c cloud) fitEllipses(weights []float64, whole fit) mixtureFit {
	const worthwhile = 0.03
	best := c.assemble(weights, []fit{whole}, []float64{1})
	for len(best.components) < mostComponents {
		grown := false
		for _, cut := range c.promisingCuts(best) {
			members := slices.Concat(best.members[:cut.component], best.members[cut.component+1:], cut.apply(best.members[cut.component]))
			if trial, ok := c.refine(weights, members, best.score+worthwhile); ok {
				best, grown = trial, true
				break
			}
		}
		if !grown {
			break
		}
	}
	return best
}

// refine runs EM from the given memberships, and reports whether the score passed the bar.
func (c cloud) refine(weights []float64, members [][]float64, bar float64) (mixtureFit, bool) {
	const iterations = 12
	best := mixtureFit{score: math.Inf(-1)}
	for iteration := range iterations {
		fits, shares := make([]fit, len(members)), make([]float64, len(members))
		for k, member := range members {
			shares[k] = vec.Sum(member)
			own := normalised(member)
			if !(effectiveCount(own) >= leastMembers) {
				return best, best.score > bar
			}
			fits[k] = c.fitEllipse(own, 1)
		}
		next := c.assemble(weights, fits, shares)
		gain := next.score - best.score
		if !(gain > 0) {
			break
		}
		best, members = next, next.members
		// Gains shrink from one iteration to the next, so a fit this far behind will not catch up.
		if gain < 0.003 || best.score+gain*float64(iterations-iteration)/2 < bar {
			break
		}
	}
	return best, best.score > bar
}

// assemble is the expectation step: it scores the components together and shares the points among them.
func (c cloud) assemble(weights []float64, fits []fit, shares []float64) mixtureFit {
	m := mixtureFit{shares: shares}
	top, total := make([]float64, c.n), make([]float64, c.n)
	vec.Fill(top, math.Inf(-1))
	for k, f := range fits {
		term := make([]float64, c.n)
		vec.Affine(term, f.logDensities, 1, math.Log(shares[k]))
		vec.Max(top, top, term)
		m.components, m.members = append(m.components, f.ellipse), append(m.members, term)
	}
	for _, term := range m.members {
		vec.Sub(term, term, top)
		vec.Exp(term, term)
		vec.Add(total, total, term)
	}
	for _, term := range m.members {
		vec.Div(term, term, total)
		vec.Mul(term, term, weights)
	}
	vec.Log(total, total)
	// Akaike's correction, raised by half since the cut was chosen by looking at the points.
	parameters := float64(len(fits) * (c.d*(c.d+3)/2 + 2))
	m.score = vec.Dot(weights, top) + vec.Dot(weights, total) - 1.5*parameters/effectiveCount(weights)
	return m
}

// fitBest fits a mixture to the points as they are, and again after a warp if one is found, and keeps the better.
func (c cloud) fitBest(points [][]float64, weights []float64, whole fit) *Ellipses {
	best, w := c.fitEllipses(weights, whole), c.fitWarp(weights, whole.ellipse)
	if len(w) > 0 {
		straight, y := c.blank(), make([]float64, c.d)
		var logJacobian float64
		for i, x := range points {
			logJacobian += weights[i] * w.straighten(y, x)
			for j, v := range y {
				straight.values[j*c.n+i] = v
			}
		}
		// The warp is not charged for its parameters: it reaches beyond the particles, which the score cannot see.
		straightWhole := straight.fitEllipse(weights, fullFit)
		if warped := straight.fitEllipses(weights, straightWhole); warped.score+logJacobian > best.score {
			best, whole = warped, straightWhole
		} else {
			w = nil
		}
	}
	if len(best.components) > 1 {
		best.guard(whole.ellipse)
	}
	ellipses := newEllipses(best.components, best.shares)
	ellipses.warp, ellipses.whole = w, whole.ellipse
	return ellipses
}

// guard adds a wide, heavy-tailed component. A mixture hugs the points that it was fitted to, and without this
// the tails beyond them would be seldom proposed, and so drain of particles.
func (m *mixtureFit) guard(whole *ellipse) {
	const share, widening, df = 0.05, 1.5, 3
	factor := make([]float64, len(whole.factor))
	vec.Affine(factor, whole.factor, widening, 0)
	vec.Affine(m.shares, m.shares, 1-share, 0)
	m.components, m.shares = append(m.components, newEllipse(whole.mean, factor, min(df, whole.df))), append(m.shares, share)
}
