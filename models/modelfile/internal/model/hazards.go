package model

import (
	"slices"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
)

// hazard is a node whose value may be lacking, with the rows on which it is needed.
type hazard struct {
	node   graph.ID // a Column, or a Gather whose index depends on the row alone
	needed graph.ID // 1 or 0, by the row alone
}

// byRow reports whether a node is known from the data, before any parameter or state is.
func byRow(g *graph.Graph, id graph.ID) bool { return !g.Uses(id, ^graph.UsesRow) }

// hazards finds the nodes of one operation that the roots need. The branch that an if does not take is not needed,
// which is what lets if(t > 1, z[t - 1], 0) pass. Where more than the row decides the branch, a column counts as
// needed, but an index is given the benefit of the doubt: out of range, it gives zero weight.
func hazards(g *graph.Graph, op graph.Op, roots ...graph.ID) []hazard {
	var found []hazard
	zero, one := g.Const(0), g.Const(1)
	needed := map[graph.ID]graph.ID{}
	need := func(when graph.ID, ids ...graph.ID) {
		for _, id := range ids {
			needed[id] = either(g, needed[id], when)
		}
	}
	need(one, roots...)
	for _, id := range slices.Backward(g.Reach(nil, roots...)) {
		n, when := g.Node(id), needed[id]
		if when == graph.None || n.Op == graph.Missing {
			continue
		}
		if n.Op == op && (op == graph.Column || byRow(g, n.Args[0])) {
			found = append(found, hazard{id, when})
		}
		switch {
		case isFill(g, n):
			need(g.Do(graph.If, n.Args[0], when, zero), n.Args[1])
		case n.Op == graph.If && byRow(g, n.Args[0]):
			holds := g.Do(graph.If, g.Do(graph.Missing, n.Args[0]), zero, n.Args[0])
			need(when, n.Args[0])
			need(g.Do(graph.If, holds, when, zero), n.Args[1])
			need(g.Do(graph.If, holds, zero, when), n.Args[2])
		case n.Op == graph.If && op == graph.Gather:
			need(when, n.Args[0])
		default:
			need(when, n.Args...)
		}
	}
	slices.Reverse(found)
	return found
}

// isFill reports whether n is a lag with a fill.
func isFill(g *graph.Graph, n graph.Node) bool {
	return n.Op == graph.If && g.Node(n.Args[0]).Op == graph.Missing && g.Node(n.Args[0]).Args[0] == n.Args[2]
}

// either is the "or" of two truths, of which the first may be None.
func either(g *graph.Graph, a, b graph.ID) graph.ID {
	switch {
	case a == graph.None || a == b || g.Is(b, 1):
		return b
	case g.Is(a, 1):
		return a
	}
	return g.Do(graph.Max, a, b)
}

// Lacking is 1 on the rows where the roots need a value that the data does not have, else 0.
func (m *Model) Lacking(roots ...graph.ID) graph.ID {
	g, lacking := m.Graph, graph.None
	for _, h := range hazards(g, graph.Column, roots...) {
		lacking = either(g, lacking, g.Times(h.needed, g.Do(graph.Missing, h.node)))
	}
	return g.OrZero(lacking)
}

// SetScored works out on which rows each observation counts: after the leading ones, and where neither its value
// nor any that its law needs is missing.
func (m *Model) SetScored() {
	g := m.Graph
	for i := range m.Observations {
		o := &m.Observations[i]
		skipped := m.Lacking(append([]graph.ID{g.Leaf(graph.Column, i)}, o.Args...)...)
		if m.Lead > 0 {
			skipped = either(g, skipped, g.Do(graph.LessEqual, g.Leaf(graph.Time, 0), g.Const(float64(m.Lead))))
		}
		o.Scored = g.Do(graph.Sub, g.Const(1), skipped)
	}
}
