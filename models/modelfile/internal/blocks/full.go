package blocks

import (
	"math"
	"slices"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models/modelfile/internal/gaussian"
	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
	"github.com/tempera-smc/tempera/models/modelfile/internal/vm"
)

// Full is a model with every state drawn. It is immutable.
type Full struct {
	*bootstrap
	linear *linear // if not nil, the filters derive all else from it

	// By phase; nil where the model has no such thing.
	simulate, stateDensity, guide [2]*routine
	ahead                         *routine
}

// NewFull compiles a model. whole is its linear form, or nil.
func NewFull(m *model.Model, whole *gaussian.Split) *Full {
	f := &Full{bootstrap: newBootstrap(m, shapeOf(m))}
	f.shape.Unreported = m.Unreported
	if whole != nil {
		f.linear = newLinear(whole)
		return f
	}
	for _, phase := range []model.Phase{model.First, model.Later} {
		f.simulate[phase] = compileSimulation(m, phase)
		if density := m.StateDensity(phase); density != graph.None {
			f.stateDensity[phase] = accumulating(m, density)
		}
		if m.HasDensity() {
			f.compileGuide(m, phase)
		}
	}
	return f
}

func shapeOf(m *model.Model) filters.Model {
	shape := filters.Model{Observed: len(m.Observations), Inputs: len(m.Columns) - len(m.Observations), Lags: m.Lags}
	if m.ReadsCurrent() {
		shape.Lags = max(shape.Lags, 1) // so that the filter keeps the row as it was before the screen
	}
	shape.Screen = newScreen(m)
	return shape
}

func compileSimulation(m *model.Model, phase model.Phase) *routine {
	observed, late := m.Simulation(phase)
	var columns, states []vm.Output
	for _, draw := range observed {
		columns = append(columns, vm.Output{Node: draw})
	}
	for k, i := range m.Late(phase) {
		states = append(states, vm.Output{Node: late[k], Place: i, Overwrites: m.Graph.Leaf(graph.State, i), Exact: true})
	}
	return compile(m, columns, states...)
}

func (f *Full) compileGuide(m *model.Model, phase model.Phase) {
	guide := gaussian.NewGuide(m, phase)
	roots := whenObserved(m, append([]graph.ID{guide.Ahead, guide.Weight}, guide.States...)...)
	f.guide[phase] = accumulating(m, roots[1], moves(m, phase, roots[2:])...)
	if phase == model.Later && roots[0] != graph.None {
		f.ahead = accumulating(m, roots[0])
	}
}

// instance is a Full at one value of the parameters.
type instance struct {
	*Full
	theta []float64
}

// At returns the model at theta, which it keeps.
func (f *Full) At(theta []float64) filters.Model {
	if f.linear != nil {
		m := f.shape
		m.Linear = f.linear.at(theta)
		return m
	}
	m, x := f.at(theta), &instance{f, theta}
	m.Simulate = x.drawObservations
	if f.stateDensity[model.First] != nil {
		m.InitialDensity = x.addStateDensity
	}
	if f.stateDensity[model.Later] != nil {
		m.TransitionDensity = x.addStateDensity
	}
	if f.guide[model.Later] != nil {
		m.Guide = x.propose
	}
	if f.ahead != nil {
		m.LookAhead = x.lookAhead
	}
	return m
}

func (x *instance) drawObservations(b *filters.Block, y [][]float64) {
	r := x.simulate[phaseOf(&b.Row)]
	m := r.Borrow(x.theta)
	states := m.Outputs[copy(m.Outputs, y):]
	copy(states, b.State)
	if !isBlank(&b.Row) {
		// The late states have seen the real row, which these draws are only to be compared with.
		for i := range states {
			states[i] = b.Scratch(i)
		}
	}
	r.run(m, b, nil)
	for _, state := range b.State {
		for _, column := range y {
			reject(column, state)
		}
	}
}

func isBlank(row *filters.Row) bool {
	return !slices.ContainsFunc(row.Y, func(y float64) bool { return !math.IsNaN(y) })
}

func (x *instance) addStateDensity(b *filters.Block, dst []float64) {
	r := x.stateDensity[phaseOf(&b.Row)]
	m := r.Borrow(x.theta)
	m.Outputs[0] = dst
	r.run(m, b, b.Previous)
}

func (x *instance) propose(b *filters.Block, logWeights []float64) {
	r := x.guide[phaseOf(&b.Row)]
	r.update(r.Borrow(x.theta), b, logWeights)
	for _, state := range b.State {
		reject(logWeights, state)
	}
}

func (x *instance) lookAhead(b *filters.Block, dst []float64) {
	x.ahead.update(x.ahead.Borrow(x.theta), b, dst)
}

// Marginal is a model with its linear Gaussian states integrated out. It is immutable.
type Marginal struct {
	*bootstrap
	full *Full
	draw *routine
}

// NewMarginal compiles the Rao-Blackwellised form of full.
func NewMarginal(full *Full, m *gaussian.Marginal) *Marginal {
	shape := full.shape
	shape.Unreported = 0
	var draws []vm.Output
	for _, draw := range m.Draw() {
		draws = append(draws, vm.Output{Node: draw})
	}
	return &Marginal{newBootstrap(m.Model, shape), full, compile(m.Model, draws)}
}

// At returns the model at theta, which it keeps.
func (r *Marginal) At(theta []float64) filters.Model {
	m := r.at(theta)
	m.Marginal = &filters.Marginal{Full: r.full.At(theta), Draw: func(b *filters.Block, full [][]float64) {
		machine := r.draw.Borrow(theta)
		copy(machine.Outputs, full)
		r.draw.run(machine, b, nil)
	}}
	return m
}
