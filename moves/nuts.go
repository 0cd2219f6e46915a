package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// NUTS is the No-U-Turn sampler of Hoffman and Gelman (2014): [HMC] that doubles its path until the path turns back.
// It picks a point of the path by weight, as in Betancourt (2017).
type NUTS struct{}

// Traits implements [Kernel].
func (NUTS) Traits() Traits { return Traits{Name: "nuts", UsesGradient: true} }

// Bind implements [Kernel].
func (NUTS) Bind(env Env) (Step, error) {
	l, err := newLeapfrog(env)
	if err != nil {
		return nil, err
	}
	target := env.Target
	n := &nuts{leapfrog: l, typical: leapSize(env), head: newPhase(target), tail: newPhase(target), path: newSegment(target)}
	for depth := range n.spare {
		n.spare[depth] = newSegment(target)
	}
	return n.step, nil
}

const (
	// deepest allows 1023 leaps.
	deepest = 10
	// divergence is the loss of log density at which a path is given up.
	divergence = 1000
)

type nuts struct {
	*leapfrog
	typical float64
	// The path grows at head, by leaps of the signed size.
	head, tail *phase
	size       float64
	path       *segment
	// spare[k] holds 2^k new leaps until they are joined to the older ones.
	spare [deepest]*segment

	logJoint, acceptances, leaps float64
}

// segment is a run of leaps, with the momenta at its ends in the order of growth and the sum of all its momenta.
type segment struct {
	first, last, sum []float64
	pick             *phase
	logWeight        float64
}

func newSegment(target *Target) *segment {
	d := target.Dim
	return &segment{first: make([]float64, d), last: make([]float64, d), sum: make([]float64, d), pick: newPhase(target)}
}

func (s *segment) reset(at *phase, logWeight float64) {
	copy(s.first, at.momentum)
	copy(s.last, at.momentum)
	copy(s.sum, at.momentum)
	s.pick.set(at)
	s.logWeight = logWeight
}

func (n *nuts) step(p *Point, rng *vec.Rand) Outcome {
	const acceptance = 0.8
	n.start(p, rng)
	n.size, n.logJoint, n.acceptances, n.leaps = jittered(n.typical, rng), n.here.logJoint(), 0, 0
	n.head.set(n.here)
	n.tail.set(n.here)
	n.path.reset(n.here, 0)
	growing := true
	for depth := 0; growing && depth < deepest; depth++ {
		if rng.IntN(2) == 0 {
			n.head, n.tail, n.size = n.tail, n.head, -n.size
			n.path.first, n.path.last = n.path.last, n.path.first
		}
		next := n.spare[depth]
		// Weighing the new half against the old one alone favours far points, and is valid at the top level only.
		growing = n.grow(next, depth, rng) && n.path.join(next, next.logWeight-n.path.logWeight, rng)
	}
	n.here.set(n.path.pick)
	n.finish(p, rng)
	mean := n.acceptances / max(n.leaps, 1)
	return Outcome{Acceptance: mean, Nudge: mean - acceptance, Capped: growing}
}

// grow fills s with the next 2^depth leaps. It fails if they diverge or turn back.
func (n *nuts) grow(s *segment, depth int, rng *vec.Rand) bool {
	if depth == 0 {
		if !n.leap(n.head, n.size) {
			return false
		}
		change := n.head.logJoint() - n.logJoint
		n.acceptances, n.leaps = n.acceptances+math.Exp(min(change, 0)), n.leaps+1
		s.reset(n.head, change)
		return change > -divergence
	}
	next := n.spare[depth-1]
	return n.grow(s, depth-1, rng) && n.grow(next, depth-1, rng) &&
		s.join(next, next.logWeight-logAdd(s.logWeight, next.logWeight), rng)
}

// join appends next, takes its pick with the given log probability, and reports whether the whole still runs onward.
// The two tests across the seam catch a turn that the ends alone miss when the path is close to a full orbit.
func (s *segment) join(next *segment, logChance float64, rng *vec.Rand) bool {
	if _, taken := accept(logChance, rng); taken {
		s.pick.set(next.pick)
	}
	onward := runsOnward(s.sum, next.sum, s.first, next.last) &&
		runsOnward(s.sum, next.first, s.first, next.first) && runsOnward(s.last, next.sum, s.last, next.last)
	vec.Add(s.sum, s.sum, next.sum)
	copy(s.last, next.last)
	s.logWeight = logAdd(s.logWeight, next.logWeight)
	return onward
}

// runsOnward reports whether the momenta at both ends point along the sum a + b.
func runsOnward(a, b, first, last []float64) bool {
	return vec.Dot(a, first)+vec.Dot(b, first) > 0 && vec.Dot(a, last)+vec.Dot(b, last) > 0
}

func logAdd(a, b float64) float64 { return max(a, b) + math.Log1p(math.Exp(-math.Abs(a-b))) }
