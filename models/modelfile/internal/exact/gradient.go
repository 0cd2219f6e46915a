package exact

import (
	"context"
	"maps"
	"slices"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/vm"
)

// Gradient is Evaluate that also stores the derivatives by theta in grad.
//
// Let a row's adjoints be the derivatives of all later rows' log density by the states that it hands on, and
// H = log density + adjoints · states handed on. The derivatives of H by the states received are the adjoints of the
// row before, which is a recursion like the forward one. The gradient is the sum over rows of H's by theta.
func (l *Likelihood) Gradient(ctx context.Context, grad, theta []float64, rows int) (float64, error) {
	l.derive.Do(l.compileGradient)
	w := l.borrow(theta, rows)
	defer l.works.Put(w)
	if err := l.forward(ctx, w, rows, false, func() {}); err != nil {
		return 0, err
	}
	l.reserve(w.adjoints, rows)
	for _, s := range l.carried {
		w.adjoints[s][rows] = 0
	}
	for _, w.span = range slices.Backward(l.spans) {
		for w.to = min(w.span.to, rows); w.to > w.span.from; w.to = w.from {
			if err := ctx.Err(); err != nil {
				return 0, err
			}
			w.from = max(w.to-chunk, w.span.from)
			w.run(w.span.backward, w.adjoints, true)
			w.sweep(w.span.gradient)
		}
	}
	copy(grad, w.totals[:l.params])
	return notNaN(w.totals[l.params]), nil
}

func (l *Likelihood) compileGradient() {
	g := l.g
	for _, s := range l.spans {
		h := s.density
		for k, state := range l.carried {
			h = g.Plus(h, g.Times(g.Leaf(graph.Adjoint, state), s.next[k]))
		}
		by := g.Derive(h, graph.UsesParam|graph.UsesState)
		earlier := make([]graph.ID, len(l.carried))
		for k, state := range l.carried {
			earlier[k] = g.OrZero(by[g.Leaf(graph.Prev, state)])
		}
		s.backward = l.stages(graph.Adjoint, earlier, false)
		outputs := []vm.Output{{Node: s.density, Sink: vm.Total, Place: l.params}}
		for _, id := range slices.Sorted(maps.Keys(by)) {
			if n := g.Node(id); n.Op == graph.Param {
				outputs = append(outputs, vm.Output{Node: by[id], Sink: vm.Total, Place: n.Index})
			} else if n.Op == graph.Gather {
				outputs = append(outputs, vm.Output{Node: by[id], Sink: vm.Scatter, Gather: id})
			}
		}
		s.gradient = vm.Compile(g, byRow, outputs...)
	}
}
