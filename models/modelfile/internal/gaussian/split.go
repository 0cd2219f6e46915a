// Package gaussian finds the states of a model that are linear and Gaussian given the rest, and writes the Kalman
// filter's equations for them into the model's graph.
package gaussian

import (
	"slices"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
)

// MaxStates is the most states for which the equations are written out; their number grows as its cube.
const MaxStates = 40

// Split is a model with some of its states marked as linear and Gaussian given the others.
type Split struct {
	*model.Model
	linear []bool

	values [2][]graph.ID      // of the states by phase, with the normal draws opened up
	owners map[graph.ID][]int // the states that each Prev, State and Noise leaf belongs to
}

func newSplit(m *model.Model) *Split {
	g := m.Graph
	s := &Split{Model: m, linear: make([]bool, len(m.States)), owners: map[graph.ID][]int{}}
	for i, state := range m.States {
		s.linear[i] = true
		leaves := []graph.ID{g.Leaf(graph.Prev, i), g.Leaf(graph.State, i)}
		for _, value := range state.Value {
			if n := g.Node(value); n.Op == graph.Draw {
				s.linear[i] = s.linear[i] && n.Law().IsNormal()
				leaves = append(leaves, g.Leaf(graph.Noise, n.Index))
			}
		}
		for _, leaf := range leaves {
			s.owners[leaf] = append(s.owners[leaf], i)
		}
	}
	for phase := range s.values {
		s.values[phase] = g.OpenDraws(m.Values(model.Phase(phase))...)
	}
	return s
}

// Whole returns the split in which every state is linear and every observation normal, or nil if there is none.
func Whole(m *model.Model) *Split {
	s := newSplit(m)
	other := func(o model.Observation) bool { return !o.IsNormal() }
	if slices.Contains(s.linear, false) || slices.ContainsFunc(m.Observations, other) || len(s.offenders()) > 0 {
		return nil
	}
	return s
}

// Integrate integrates out a set of random states to which no other can be added.
// It returns nil if that would take no noise out of what the observations see.
func Integrate(m *model.Model) *Marginal {
	if len(m.States) > MaxStates {
		return nil
	}
	derived := m.Derived()
	m = without(m, derived)
	s := newSplit(m)
	for i, random := range m.Random() {
		s.linear[i] = s.linear[i] && random
	}
	candidates := slices.Clone(s.linear)
	for offenders := s.offenders(); len(offenders) > 0; offenders = s.offenders() {
		for _, i := range offenders {
			s.linear[i] = false
		}
	}
	// One side of a product was given up at a guess, perhaps needlessly.
	for grown := true; grown; {
		grown = false
		for i, candidate := range candidates {
			if candidate && !s.linear[i] {
				s.linear[i] = true
				s.linear[i] = len(s.offenders()) == 0
				grown = grown || s.linear[i]
			}
		}
	}
	marginal := s.marginal()
	if !slices.ContainsFunc(marginal.Reads(marginal.Arguments()...), func(i int) bool { return i >= len(m.States) }) {
		return nil
	}
	marginal.derived = derived
	return marginal
}

// without returns the model with its derived states at 0, so that they stand in no other's way.
func without(m *model.Model, derived []graph.ID) *model.Model {
	rest, zero := *m, m.Graph.Const(0)
	rest.States = slices.Clone(m.States)
	for i, value := range derived {
		if value != graph.None {
			rest.States[i].Value = [2]graph.ID{zero, zero}
		}
	}
	return &rest
}

// variable reports whether a node is a leaf that belongs to linear states.
func (s *Split) variable(id graph.ID) bool {
	owners := s.owners[id]
	return len(owners) > 0 && !slices.ContainsFunc(owners, func(i int) bool { return !s.linear[i] })
}

// offenders lists the states marked as linear that something uses in another way.
func (s *Split) offenders() []int {
	var linear, others []graph.ID
	for i := range s.States {
		if s.linear[i] {
			linear = append(linear, s.values[model.First][i], s.values[model.Later][i])
		} else {
			others = append(others, s.values[model.First][i], s.values[model.Later][i])
		}
		others = append(others, s.spreads(i)...)
	}
	for _, o := range s.Observations {
		if o.IsNormal() {
			linear, others = append(linear, o.Args[0]), append(others, o.Args[1])
		} else {
			others = append(others, o.Args...)
		}
	}
	_, obstacles := s.Graph.Linearise(s.variable, linear...)
	var states []int
	for _, id := range s.Graph.Reach(nil, append(others, obstacles...)...) {
		if s.variable(id) {
			states = append(states, s.owners[id]...)
		}
	}
	return states
}

// spreads returns the standard deviations with which state i is drawn. Were one to vary, Linearise might
// blame its noise instead.
func (s *Split) spreads(i int) []graph.ID {
	var spreads []graph.ID
	for _, value := range s.States[i].Value {
		if n := s.Graph.Node(value); n.Op == graph.Draw && n.Law().IsNormal() {
			spreads = append(spreads, n.Args[1])
		}
	}
	return s.Graph.OpenDraws(spreads...)
}

// forms writes each root as linear in the leaves of the linear states.
func (s *Split) forms(roots ...graph.ID) []graph.Linear {
	forms, _ := s.Graph.Linearise(s.variable, roots...)
	return forms
}

// noiseCovariance returns the covariance that two forms get from this row's noise.
func noiseCovariance(g *graph.Graph, a, b graph.Linear) graph.ID {
	sum := graph.None
	for _, v := range a.Variables() {
		if g.Node(v).Op == graph.Noise {
			sum = g.Plus(sum, g.Times(a.Slopes[v], b.Slopes[v]))
		}
	}
	return sum
}

// variance is the square of a standard deviation, or NaN where it is none.
func variance(g *graph.Graph, sd graph.ID) graph.ID { return g.Times(g.Spread(sd), g.Spread(sd)) }
