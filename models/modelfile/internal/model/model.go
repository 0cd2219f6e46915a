// Package model holds a checked model file as graphs, and answers questions about its structure.
package model

import (
	"slices"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/syntax"
)

// Model is a model file with every name resolved.
type Model struct {
	Graph *graph.Graph

	Columns      []Column // the observed ones first, in the order of Observations
	Constants    []Constant
	Params       []Param // the free ones, a vector element by element
	States       []State
	Observations []Observation

	Unreported int // trailing states that the file does not declare
	Lead       int // leading rows that are conditioned on
	Lags       int // how far back the data is read

	Sites     map[Site]syntax.Pos // where columns and vectors are first read
	Summaries []Summary
}

// Summary is a mean(col) or sd(col) that the file uses.
type Summary struct {
	syntax.Pos
	Column int
	Text   string
	Node   graph.ID // a constant, or without the data an Unknown
}

// Column is a column of the data.
type Column struct {
	syntax.Pos
	Name string
}

// Constant is a const. Its value is NaN if only the data can tell it.
type Constant struct {
	Name  string
	Value float64
}

// Param is a free parameter. The elements of a vector share their Prior.
type Param struct {
	Name  string
	Prior *Prior
}

// Prior is a law whose arguments and bounds depend on earlier parameters at most.
type Prior struct {
	syntax.Pos
	graph.Law
	Bounds []graph.ID // none, or the lower and the upper
	Text   string
}

// Phase tells the first row from the later ones.
type Phase int

// The phases, which index a State's values.
const (
	First Phase = iota
	Later
)

// State is a hidden state. Its values never use State leaves: the states assigned before it are written out.
type State struct {
	Name  string
	Value [2]graph.ID // by Phase

	// Updated, unless None, replaces the value once the row has been scored. It uses State leaves.
	Updated graph.ID
}

// Observation is the law of one column, given State leaves.
type Observation struct {
	syntax.Pos
	graph.Law

	// Scored is 1 on the rows where the column counts towards the likelihood, else 0.
	Scored graph.ID
}

// Site is a node as it appears in a block, or at the top level if Block is empty.
type Site struct {
	Block string
	Node  graph.ID
}

// Clone returns a model whose graph, states and observations can change on their own.
func (m *Model) Clone() *Model {
	clone := *m
	clone.Graph, clone.States, clone.Observations = m.Graph.Clone(), slices.Clone(m.States), slices.Clone(m.Observations)
	return &clone
}

// Values returns every state's value in a phase.
func (m *Model) Values(phase Phase) []graph.ID {
	values := make([]graph.ID, len(m.States))
	for i, s := range m.States {
		values[i] = s.Value[phase]
	}
	return values
}

// Arguments returns the arguments of every observation's law.
func (m *Model) Arguments() []graph.ID {
	var args []graph.ID
	for _, o := range m.Observations {
		args = append(args, o.Args...)
	}
	return args
}

// Roots returns every expression in the blocks.
func (m *Model) Roots() []graph.ID {
	return slices.Concat(m.Arguments(), m.Values(First), m.Values(Later))
}

// Inline replaces each State leaf by that state's value in a phase.
func (m *Model) Inline(phase Phase, roots ...graph.ID) []graph.ID {
	with := map[graph.ID]graph.ID{}
	for i, s := range m.States {
		with[m.Graph.Leaf(graph.State, i)] = s.Value[phase]
	}
	return m.Graph.Replace(with, roots...)
}

// HasDensity reports whether every observation has one.
func (m *Model) HasDensity() bool {
	return !slices.ContainsFunc(m.Observations, func(o Observation) bool { return !o.Family.HasDensity() })
}

// Term returns the log density of observation i, on a row where it is scored.
func (m *Model) Term(i int) graph.ID {
	return m.Graph.LogDensity(m.Observations[i].Law, m.Graph.Leaf(graph.Column, i))
}

// LogDensity returns the log density of all that is scored on a row.
func (m *Model) LogDensity() graph.ID {
	g, sum := m.Graph, graph.None
	for i, o := range m.Observations {
		sum = g.Plus(sum, g.Do(graph.If, o.Scored, m.Term(i), g.Const(0)))
	}
	return g.OrZero(sum)
}

// Reads lists the states whose Prev or State leaves the roots use.
func (m *Model) Reads(roots ...graph.ID) []int {
	var states []int
	stateless := func(id graph.ID) bool { return !m.Graph.Uses(id, graph.UsesState) }
	for _, id := range m.Graph.Reach(stateless, roots...) {
		if n := m.Graph.Node(id); n.Op == graph.Prev || n.Op == graph.State {
			states = append(states, n.Index)
		}
	}
	slices.Sort(states)
	return slices.Compact(states)
}

// Random reports for each state whether it differs from one particle to another.
func (m *Model) Random() []bool {
	random, readers := make([]bool, len(m.States)), make([][]int, len(m.States))
	var pending []int
	for i, s := range m.States {
		for _, read := range m.Reads(s.Value[Later]) {
			readers[read] = append(readers[read], i)
		}
		if m.Graph.Uses(s.Value[First], graph.UsesRandom) || m.Graph.Uses(s.Value[Later], graph.UsesRandom) {
			pending = append(pending, i)
		}
	}
	for ; len(pending) > 0; pending = pending[1:] {
		if i := pending[0]; !random[i] {
			random[i], pending = true, append(pending, readers[i]...)
		}
	}
	return random
}

// Deterministic reports whether no state is random.
func (m *Model) Deterministic() bool { return !slices.Contains(m.Random(), true) }
