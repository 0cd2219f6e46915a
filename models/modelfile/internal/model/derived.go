package model

import (
	"slices"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
)

// Derived finds the states that are only reported, such as exp(level): nothing reads them, and they follow from the
// other states of their row. It returns each one's value in terms of those State leaves, and None for the others.
func (m *Model) Derived() []graph.ID {
	g, read := m.Graph, m.Reads(m.Roots()...)
	derived, values := make([]bool, len(m.States)), make([]graph.ID, len(m.States))
	for i, s := range m.States {
		derived[i] = !slices.Contains(read, i) && g.Node(s.Value[First]).Op != graph.Draw && g.Node(s.Value[Later]).Op != graph.Draw
	}
	// A state that turns out not to be derived is one that the others may follow from.
	for settled := false; !settled; {
		settled = true
		first, later := m.inTermsOfOthers(First, derived), m.inTermsOfOthers(Later, derived)
		for i := range values {
			if values[i] = graph.None; !derived[i] {
				continue
			}
			values[i] = g.Do(graph.If, g.Do(graph.Equal, g.Leaf(graph.Time, 0), g.Const(1)), first[i], later[i])
			if settled = followsFromStates(g, values[i]); !settled {
				derived[i] = false
				break
			}
		}
	}
	return values
}

// inTermsOfOthers returns every state's value, with the states that are not derived as their State leaves.
func (m *Model) inTermsOfOthers(phase Phase, derived []bool) []graph.ID {
	g, known := m.Graph, map[graph.ID]graph.ID{}
	for i, value := range m.Values(phase) {
		if !derived[i] && g.Uses(value, graph.UsesState|graph.UsesRandom|graph.UsesRow) {
			known[value] = g.Leaf(graph.State, i)
		}
	}
	return g.Replace(known, m.Values(phase)...)
}

// followsFromStates reports whether a value needs no more than this row's states, and is defined at any of them.
// One that may be undefined gives particles zero weight, so it is part of the likelihood.
func followsFromStates(g *graph.Graph, value graph.ID) bool {
	unsigned := map[graph.ID]bool{}
	for _, id := range g.Reach(nil, value) {
		switch n := g.Node(id); n.Op {
		case graph.Prev, graph.Draw, graph.Column:
			return false
		case graph.Log, graph.Log1p, graph.Sqrt, graph.Pow, graph.Gather:
			if g.Uses(n.Args[0], graph.UsesState) && (n.Op == graph.Gather || !unsigned[n.Args[0]]) {
				return false
			}
			unsigned[id] = n.Op == graph.Sqrt
		case graph.Const:
			unsigned[id] = n.Value >= 0
		case graph.Exp, graph.Abs, graph.Logistic:
			unsigned[id] = true
		case graph.Add, graph.Mul, graph.Div:
			unsigned[id] = unsigned[n.Args[0]] && unsigned[n.Args[1]] || n.Op == graph.Mul && n.Args[0] == n.Args[1]
		}
	}
	return true
}
