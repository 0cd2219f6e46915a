package blocks

import (
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models/modelfile/internal/gaussian"
	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/vm"
)

const matrixCount = 8

// linear fills in a filters.Linear. Inputs enter through Vary, since they may do so in any way.
type linear struct {
	states, observed, inputs int
	sizes                    [matrixCount]int
	total                    int
	fixed, varying           entries
}

// entries is a formula with the place of each of its results.
type entries struct {
	*vm.Formula
	places []place
}

type place struct{ matrix, index int }

func matricesOf(m *filters.Matrices) [matrixCount]*[]float64 {
	return [...]*[]float64{
		&m.InitialMean, &m.InitialCovariance, &m.Transition, &m.Drift, &m.StateNoise,
		&m.Observation, &m.Offset, &m.ObservationNoise,
	}
}

func newLinear(whole *gaussian.Split) *linear {
	g, m := whole.Graph, whole.Matrices()
	l := &linear{states: len(whole.States), observed: len(whole.Observations), inputs: len(whole.Columns) - len(whole.Observations)}
	var fixed, varying []graph.ID
	for k, matrix := range [matrixCount][]graph.ID{
		m.InitialMean, m.InitialCovariance, m.Transition, m.Drift, m.StateNoise, m.Observation, m.Offset, m.ObservationNoise,
	} {
		l.sizes[k], l.total = len(matrix), l.total+len(matrix)
		for i, entry := range matrix {
			if g.Uses(entry, graph.UsesRow) {
				varying, l.varying.places = append(varying, entry), append(l.varying.places, place{k, i})
			} else if entry != graph.None {
				fixed, l.fixed.places = append(fixed, entry), append(l.fixed.places, place{k, i})
			}
		}
	}
	l.fixed.Formula, l.varying.Formula = vm.NewFormula(g, fixed...), vm.NewFormula(g, varying...)
	return l
}

func (l *linear) at(theta []float64) *filters.Linear {
	form, store := &filters.Linear{States: l.states, Observed: l.observed, Inputs: l.inputs}, make([]float64, l.total)
	for k, matrix := range matricesOf(&form.Matrices) {
		*matrix, store = store[:l.sizes[k]], store[l.sizes[k]:]
	}
	l.fixed.fill(&form.Matrices, theta, nil)
	if len(l.varying.places) > 0 {
		form.Vary = func(m *filters.Matrices, row filters.Row) {
			l.varying.fill(m, theta, func(leaf vm.Leaf) float64 { return read(&row, leaf, l.observed) })
		}
	}
	return form
}

func (e *entries) fill(m *filters.Matrices, theta []float64, leaf func(vm.Leaf) float64) {
	matrices := matricesOf(m)
	e.Evaluate(theta, leaf, func(i int, value float64) { (*matrices[e.places[i].matrix])[e.places[i].index] = value })
}
