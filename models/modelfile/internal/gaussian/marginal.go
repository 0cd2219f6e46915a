package gaussian

import (
	"cmp"
	"slices"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
)

// Marginal is a model whose linear states are integrated out. Each of them holds its conditional mean instead,
// and further states hold the entries of the covariance's square root that are not always 0.
type Marginal struct {
	*model.Model
	split   *Split
	linear  []int          // the states that hold means
	slots   map[[2]int]int // the state that holds each entry of the root, by column and row
	derived []graph.ID     // see [model.Model.Derived]
}

// marginal integrates out the linear states. The result shares the graph.
func (s *Split) marginal() *Marginal {
	copied := *s.Model
	m := &Marginal{Model: &copied, split: s, slots: map[[2]int]int{}}
	m.States, m.Observations = slices.Clone(s.States), slices.Clone(s.Observations)
	for i, linear := range s.linear {
		if linear {
			m.linear = append(m.linear, i)
		}
	}
	// One entry that is not 0 can make others so at the next row.
	for count := 0; count < len(m.States); {
		count = len(m.States)
		m.predict(model.First)
		m.predict(model.Later)
		m.update()
	}
	for i := range m.States {
		for phase, value := range m.States[i].Value {
			m.States[i].Value[phase] = m.Graph.OrZero(value)
		}
	}
	m.Unreported = 0
	return m
}

// held returns the belief that the states hold, as Prev or State leaves.
func (m *Marginal) held(op graph.Op) *belief {
	g := m.Graph
	variables := make([]graph.ID, len(m.linear))
	for k, i := range m.linear {
		variables[k] = g.Leaf(op, i)
	}
	b := newBelief(g, variables)
	copy(b.mean, variables)
	for j, column := range b.root {
		for i := range column {
			if slot, ok := m.slots[[2]int{j, i}]; ok {
				column[i] = g.Leaf(op, slot)
			}
		}
	}
	return b
}

// hold hands each moment of a belief to set, with the state that is to hold it.
func (m *Marginal) hold(b *belief, set func(state *model.State, moment graph.ID)) {
	for i, state := range m.linear {
		set(&m.States[state], b.mean[i])
		for j, column := range b.root[:i+1] {
			place := [2]int{j, i}
			if _, ok := m.slots[place]; !ok && column[i] != graph.None {
				m.slots[place], m.States = len(m.States), append(m.States, model.State{})
			}
			if slot, ok := m.slots[place]; ok {
				set(&m.States[slot], column[i])
			}
		}
	}
}

func (m *Marginal) predict(phase model.Phase) {
	g, before := m.Graph, m.held(graph.Prev)
	forms, after := m.split.forms(m.split.values[phase]...), newBelief(g, before.variables)
	widen := func(loading func(form graph.Linear) graph.ID) {
		loadings := make([]graph.ID, len(m.linear))
		for k, i := range m.linear {
			loadings[k] = loading(forms[i])
		}
		after.widen(loadings)
	}
	var opened []graph.ID
	for k, i := range m.linear {
		after.mean[k], opened = before.expect(forms[i]), append(opened, forms[i].Variables()...)
	}
	for _, column := range slices.Backward(before.root) {
		widen(func(form graph.Linear) graph.ID { return before.dot(form, column) })
	}
	for _, noise := range g.Find(graph.Noise, opened...) {
		widen(func(form graph.Linear) graph.ID { return form.Slopes[noise] })
	}
	m.hold(after, func(state *model.State, moment graph.ID) { state.Value[phase] = moment })
}

// update takes the observations one at a time, which their independence given the states allows.
func (m *Marginal) update() {
	g, b := m.Graph, m.held(graph.State)
	for i, o := range m.split.Observations {
		if o.IsNormal() {
			m.Observations[i].Law = b.observe(g.Leaf(graph.Column, i), o, m.split.forms(o.Args[0])[0])
		}
	}
	m.hold(b, func(state *model.State, moment graph.ID) { state.Updated = moment })
}

// Draw returns a draw of each of the full model's states, given State leaves of the marginal one.
func (m *Marginal) Draw() []graph.ID {
	g := m.Graph
	full, noises := make([]graph.ID, len(m.split.States)), make([]graph.ID, len(m.linear))
	for i := range full {
		full[i] = g.Leaf(graph.State, i)
	}
	for k := range noises {
		noises[k] = g.Leaf(graph.Noise, k)
	}
	for k, draw := range m.held(graph.State).draw(noises) {
		full[m.linear[k]] = draw
	}
	drawn := map[graph.ID]graph.ID{}
	for i, draw := range full {
		drawn[g.Leaf(graph.State, i)] = draw
	}
	for i, value := range g.Replace(drawn, m.derived...) {
		full[i] = cmp.Or(value, full[i])
	}
	return full
}
