// Package blocks compiles a model to the functions on blocks of particles that package filters runs.
package blocks

import (
	"math"
	"slices"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
	"github.com/tempera-smc/tempera/models/modelfile/internal/vm"
)

// routine is a program whose lanes are particles. Its outputs are some leading ones, and then the states.
type routine struct {
	*vm.Program
	leading  int
	observed int // columns of the model
}

func compile(m *model.Model, leading []vm.Output, states ...vm.Output) *routine {
	outputs := slices.Clone(leading)
	for i := range outputs {
		outputs[i].Place = i
	}
	for _, state := range states {
		state.Place += len(leading)
		outputs = append(outputs, state)
	}
	return &routine{vm.Compile(m.Graph, graph.UsesState, outputs...), len(leading), len(m.Observations)}
}

// accumulating returns the routine that adds a log density to its one leading output.
func accumulating(m *model.Model, logDensity graph.ID, states ...vm.Output) *routine {
	return compile(m, []vm.Output{{Node: logDensity, Sink: vm.Accumulate}}, states...)
}

// moves returns the outputs that take the states, in place, from one row to the given values at the next.
func moves(m *model.Model, phase model.Phase, values []graph.ID) []vm.Output {
	outputs := make([]vm.Output, len(values))
	for i, s := range m.States {
		// A computed state may be a count, or lie on the edge of a later row's domain.
		computed := m.Graph.Node(s.Value[phase]).Op != graph.Draw && s.Updated == graph.None
		outputs[i] = vm.Output{Node: values[i], Place: i, Overwrites: m.Graph.Leaf(graph.Prev, i), Exact: computed}
	}
	return outputs
}

// run runs a borrowed machine whose leading outputs are set, and returns it. Prev leaves read previous.
func (r *routine) run(m *vm.Machine, b *filters.Block, previous [][]float64) {
	for i, leaf := range r.Scalars {
		m.SetScalar(i, read(&b.Row, leaf, r.observed))
	}
	for i, leaf := range r.Columns {
		if leaf.Op == graph.Prev {
			m.Columns[i] = previous[leaf.Index]
		} else {
			m.Columns[i] = b.State[leaf.Index]
		}
	}
	m.Rand = b.Rand
	m.Run(b.Len())
	m.Return()
}

// update is run for a routine that writes to the block's states, and adds to logs if it has a leading output.
func (r *routine) update(m *vm.Machine, b *filters.Block, logs []float64) {
	if r.leading > 0 {
		m.Outputs[0] = logs
	}
	copy(m.Outputs[r.leading:], b.State)
	r.run(m, b, b.State)
}

// read returns the value of a Time or Column leaf.
func read(row *filters.Row, leaf vm.Leaf, observed int) float64 {
	switch {
	case leaf.Op == graph.Time:
		return float64(row.Index + 1)
	case leaf.Index >= observed && leaf.Lag == 0:
		return row.X[leaf.Index-observed]
	case leaf.Index >= observed:
		return row.LagX(leaf.Index-observed, leaf.Lag)
	case leaf.Lag == 0 && !math.IsNaN(row.Y[leaf.Index]):
		return row.Y[leaf.Index]
	}
	return row.LagY(leaf.Index, leaf.Lag) // at lag 0, a value that is known although it is not scored
}

func phaseOf(row *filters.Row) model.Phase { return model.Phase(min(row.Index, 1)) }

// bootstrap is the part of a model that the bootstrap filter needs.
type bootstrap struct {
	shape               filters.Model // the dimensions and the screen
	initial, transition *routine
	density             *routine // nil if an observation has none
	watched             []int    // states whose NaN might not reach the density
}

func newBootstrap(m *model.Model, shape filters.Model) *bootstrap {
	shape.States = len(m.States)
	b := &bootstrap{
		shape:      shape,
		initial:    compile(m, nil, moves(m, model.First, m.Values(model.First))...),
		transition: compile(m, nil, moves(m, model.Later, m.Values(model.Later))...),
	}
	if !m.HasDensity() {
		return b
	}
	g, roots := m.Graph, []graph.ID{m.LogDensity()}
	for _, s := range m.States {
		roots = append(roots, s.Updated)
	}
	roots = whenObserved(m, roots...)
	var updates []vm.Output
	seen := g.Reach(func(id graph.ID) bool { return g.Node(id).Op == graph.If }, roots[0])
	for i, updated := range roots[1:] {
		state := g.Leaf(graph.State, i)
		if updated != graph.None {
			updates = append(updates, vm.Output{Node: updated, Place: i, Overwrites: state})
		}
		if !slices.Contains(seen, state) {
			b.watched = append(b.watched, i)
		}
	}
	b.density = accumulating(m, roots[0], updates...)
	return b
}

// whenObserved simplifies the roots for a row on which something is scored: a lone column then is.
func whenObserved(m *model.Model, roots ...graph.ID) []graph.ID {
	if len(m.Observations) > 1 {
		return roots
	}
	return m.Graph.Replace(map[graph.ID]graph.ID{m.Observations[0].Scored: m.Graph.Const(1)}, roots...)
}

// filter is a bootstrap at one value of the parameters.
type filter struct {
	*bootstrap
	theta             []float64
	moving, weighting vm.Setting
}

func (b *bootstrap) at(theta []float64) filters.Model {
	f, m := &filter{bootstrap: b, theta: theta, moving: b.transition.Prepare(theta)}, b.shape
	m.Initial, m.Transition = f.start, f.move
	if b.density != nil {
		f.weighting, m.LogDensity = b.density.Prepare(theta), f.weigh
	}
	return m
}

func (f *filter) start(b *filters.Block) { f.initial.update(f.initial.Borrow(f.theta), b, nil) }

func (f *filter) move(b *filters.Block) { f.transition.update(f.transition.Resume(&f.moving), b, nil) }

func (f *filter) weigh(b *filters.Block, logWeights []float64) {
	for _, i := range f.watched {
		reject(logWeights, b.State[i])
	}
	f.density.update(f.density.Resume(&f.weighting), b, logWeights)
}

// reject makes dst NaN where a state is, which is how a draw with arguments outside their domain comes out.
func reject(dst, state []float64) {
	if !vm.MayHoldNaN(state) {
		return
	}
	for lane, x := range state {
		if math.IsNaN(x) {
			dst[lane] = x
		}
	}
}
