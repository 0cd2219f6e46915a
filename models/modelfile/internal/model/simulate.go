package model

import (
	"slices"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
)

func (m *Model) isCurrent(n graph.Node) bool {
	return n.Op == graph.Column && n.Lag == 0 && n.Index < len(m.Observations)
}

// Current lists the observed columns whose value at this very row the roots read.
func (m *Model) Current(roots ...graph.ID) []int {
	var columns []int
	for _, id := range m.Graph.Find(graph.Column, roots...) {
		if n := m.Graph.Node(id); m.isCurrent(n) {
			columns = append(columns, n.Index)
		}
	}
	return columns
}

// ReadsCurrent reports whether any block reads an observed column at the very row.
func (m *Model) ReadsCurrent() bool { return len(m.Current(m.Roots()...)) > 0 }

// Late lists the states that read this row's observations, as the residual e = y - mean of an ARMA model does.
// A simulation can work them out only after it has drawn those.
func (m *Model) Late(phase Phase) []int {
	var late []int
	for i, s := range m.States {
		if len(m.Current(s.Value[phase])) > 0 {
			late = append(late, i)
		}
	}
	return late
}

// KeepPrevious adds an unreported copy of each Prev that a late state reads, since by then the row before is gone.
func (m *Model) KeepPrevious() {
	g := m.Graph
	for _, prev := range g.Find(graph.Prev, m.lateValues(Later)...) {
		m.States = append(m.States, State{Value: [2]graph.ID{g.Const(0), prev}})
		m.Unreported++
	}
}

// lateValues returns the values of the late states, with every other state that they use as its State leaf.
func (m *Model) lateValues(phase Phase) []graph.ID {
	g, late := m.Graph, m.Late(phase)
	known := map[graph.ID]graph.ID{}
	var values []graph.ID
	for i, s := range m.States {
		if value := s.Value[phase]; slices.Contains(late, i) {
			values = append(values, value)
		} else if g.Uses(value, graph.UsesState|graph.UsesRandom) {
			known[value] = g.Leaf(graph.State, i)
		}
	}
	return g.Replace(known, values...)
}

// Simulation returns a draw of each observed column given State leaves, and the values that the late states then take.
func (m *Model) Simulation(phase Phase) (observed, late []graph.ID) {
	g := m.Graph
	pending := map[graph.ID]graph.ID{} // each leaf that is to be drawn or worked out, and how
	for i, o := range m.Observations {
		observed = append(observed, g.Leaf(graph.Column, i))
		pending[observed[i]] = g.Draw(-1-i, graph.Law{Family: o.Family, Args: m.StartFromZero(o.Args...)})
	}
	values := m.lateValues(phase)
	for k, i := range m.Late(phase) {
		late = append(late, g.Leaf(graph.State, i))
		pending[late[k]] = values[k]
	}
	// The file has no circles, so this recursion ends.
	resolved := map[graph.ID]graph.ID{}
	var resolve func(roots ...graph.ID) []graph.ID
	resolve = func(roots ...graph.ID) []graph.ID {
		for _, id := range g.Reach(nil, roots...) {
			if pending[id] != graph.None && resolved[id] == graph.None {
				resolved[id] = resolve(pending[id])[0]
			}
		}
		return g.Replace(resolved, roots...)
	}
	return resolve(observed...), resolve(late...)
}

// StartFromZero gives the leading rows a law, so that a simulation can start: there, a lag in observe that has no
// fill is 0.
func (m *Model) StartFromZero(roots ...graph.ID) []graph.ID {
	if m.Lead == 0 {
		return roots
	}
	g, with := m.Graph, map[graph.ID]graph.ID{}
	for _, id := range g.Reach(nil, roots...) {
		switch n := g.Node(id); {
		case n.Op == graph.Column && n.Lag > 0:
			early := g.Do(graph.LessEqual, g.Leaf(graph.Time, 0), g.Const(float64(n.Lag)))
			with[id] = g.Do(graph.If, early, g.Const(0), id)
		case isFill(g, n):
			with[id] = g.Do(graph.If, n.Args[0], g.Replace(with, n.Args[1])[0], n.Args[2])
		}
	}
	return g.Replace(with, roots...)
}

// StateDensity returns the log density of the State leaves given the Prev leaves, or None if a state's law has no
// density. A state that is computed adds 0 where it matches and -Inf elsewhere.
func (m *Model) StateDensity(phase Phase) graph.ID {
	g, drawn := m.Graph, map[graph.ID]graph.ID{}
	for i, value := range slices.Backward(m.Values(phase)) {
		if g.Node(value).Op == graph.Draw {
			drawn[value] = g.Leaf(graph.State, i)
		}
	}
	sum := graph.None
	for i, value := range m.Values(phase) {
		n, state := g.Node(value), g.Leaf(graph.State, i)
		switch {
		case drawn[value] != state:
			sum = g.Plus(sum, g.Do(graph.Log, matches(g, state, g.Replace(drawn, value)[0])))
		case !n.Family.HasDensity():
			return graph.None
		default:
			sum = g.Plus(sum, g.LogDensity(graph.Law{Family: n.Family, Args: g.Replace(drawn, n.Args...)}, state))
		}
	}
	return g.OrZero(sum)
}

// matches is 1 where a and b agree to within rounding, else 0.
func matches(g *graph.Graph, a, b graph.ID) graph.ID {
	return g.Do(graph.LessEqual, g.Do(graph.Abs, g.Do(graph.Sub, a, b)), g.Scale(1e-12, g.Do(graph.Abs, a)))
}
