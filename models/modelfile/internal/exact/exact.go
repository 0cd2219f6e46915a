// Package exact computes the likelihood of a model that has no random state, and its gradient.
//
// The lanes of its programs are rows. What depends on the data alone is worked out once. Only the steps of a
// recursion that must wait for the row before run as a scalar loop; everything else, the density included, is swept
// over a chunk of rows at a time.
package exact

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
	"github.com/tempera-smc/tempera/models/modelfile/internal/vm"
)

// chunk is the number of rows in a sweep: few enough for its columns to stay in the first-level cache.
const chunk = 512

// byRow is what makes a value differ between lanes.
const byRow = graph.UsesRow | graph.UsesState | graph.UsesAdjoint

// Likelihood is a model bound to data. It is safe for concurrent use.
type Likelihood struct {
	g       *graph.Graph
	params  int
	carried []int // the states that a later row needs
	states  int
	spans   []*span

	derive sync.Once
	works  sync.Pool
}

// span is a range of rows that share their programs. The first rows differ from the rest: they have the initial
// block, or are not scored. Giving them spans of their own spares all the other rows the tests for that.
type span struct {
	from, to int
	inputs   [][]float64 // by the index of an Input leaf; from row from on
	density  graph.ID
	next     []graph.ID // by place in carried

	forward, backward     []stage
	total, each, gradient *vm.Program
}

// New binds a model to its columns, which must be of one length and free of faults.
func New(m *model.Model, columns [][]float64) *Likelihood {
	m = m.Clone()
	l := &Likelihood{g: m.Graph, params: len(m.Params), states: len(m.States)}
	density, after := m.LogDensity(), afterRow(m)
	l.carried = carried(m, density, after)
	roots := []graph.ID{density}
	for _, s := range l.carried {
		roots = append(roots, after[s])
	}
	rows := len(columns[0])
	cuts := []int{0, min(len(m.States), 1, rows), min(m.Lead, rows), min(m.Lags, rows), rows}
	slices.Sort(cuts)
	cuts = slices.Compact(cuts)
	for i, from := range cuts[:len(cuts)-1] {
		s := &span{from: from, to: cuts[i+1]}
		hoisted := s.hoist(l.g, columns, m.Inline(model.Phase(min(from, 1)), roots...))
		s.density, s.next = hoisted[0], hoisted[1:]
		s.forward = l.stages(graph.Prev, s.next, hasEdges(l.g, hoisted))
		s.total = vm.Compile(l.g, byRow, vm.Output{Node: s.density, Sink: vm.Total, Place: l.params})
		s.each = vm.Compile(l.g, byRow, vm.Output{Node: s.density})
		l.spans = append(l.spans, s)
	}
	return l
}

// afterRow returns what each state hands to the next row.
func afterRow(m *model.Model) []graph.ID {
	after := make([]graph.ID, len(m.States))
	for i, s := range m.States {
		if after[i] = s.Updated; after[i] == graph.None {
			after[i] = m.Graph.Leaf(graph.State, i)
		}
	}
	return after
}

// carried lists the states whose Prev the density needs, at once or through later rows.
func carried(m *model.Model, density graph.ID, after []graph.ID) []int {
	inlined := m.Inline(model.Later, append([]graph.ID{density}, after...)...)
	states := m.Reads(inlined[0])
	for k := 0; k < len(states); k++ {
		for _, s := range m.Reads(inlined[1+states[k]]) {
			if !slices.Contains(states, s) {
				states = append(states, s)
			}
		}
	}
	return states
}

// hasEdges reports whether a state is compared or used as an index, so that a rounding error in it could matter.
func hasEdges(g *graph.Graph, roots []graph.ID) bool {
	return slices.ContainsFunc(g.Reach(nil, roots...), func(id graph.ID) bool {
		sharp := []graph.Op{graph.Less, graph.LessEqual, graph.Equal, graph.Gather}
		return g.Uses(id, graph.UsesState) && slices.Contains(sharp, g.Node(id).Op)
	})
}

// Evaluate returns the log likelihood of the first rows.
func (l *Likelihood) Evaluate(ctx context.Context, theta []float64, rows int) (float64, error) {
	w := l.borrow(theta, chunk)
	defer l.works.Put(w)
	err := l.forward(ctx, w, rows, true, func() { w.sweep(w.span.total) })
	return notNaN(w.totals[l.params]), err
}

// ByRow sets dst[i] to the log density of row i given the earlier ones.
func (l *Likelihood) ByRow(ctx context.Context, dst, theta []float64) error {
	w := l.borrow(theta, chunk)
	defer l.works.Put(w)
	err := l.forward(ctx, w, len(dst), true, func() { w.sweep(w.span.each, dst[w.from:w.to]) })
	if vm.MayHoldNaN(dst) {
		for i, term := range dst {
			dst[i] = notNaN(term)
		}
	}
	return err
}

// forward runs the recursions over the first rows, and calls visit after each chunk. If sliding, the traces hold
// only that chunk.
func (l *Likelihood) forward(ctx context.Context, w *work, rows int, sliding bool, visit func()) error {
	for _, w.span = range l.spans {
		for w.from = w.span.from; w.from < min(w.span.to, rows); w.from = w.to {
			if err := ctx.Err(); err != nil {
				return err
			}
			w.to = min(w.from+chunk, w.span.to, rows)
			w.run(w.span.forward, w.states, false)
			if visit(); sliding {
				for _, s := range l.carried {
					w.states[s][0] = w.states[s][w.to-w.base]
				}
				w.base = w.to
			}
		}
	}
	return nil
}

func notNaN(logDensity float64) float64 {
	if math.IsNaN(logDensity) {
		return math.Inf(-1)
	}
	return logDensity
}
