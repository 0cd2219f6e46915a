package exact

import (
	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/vm"
	"github.com/tempera-smc/tempera/vec"
)

// work is the memory of one evaluation.
type work struct {
	theta    []float64
	span     *span
	from, to int // the chunk of rows in hand

	// Traces, by state. Entry row-base is the state that the row receives, or the adjoint that it hands back.
	states, adjoints [][]float64
	base             int

	totals []float64 // the gradient, and then the log likelihood

	buffers, drivers, traces [][]float64
	registers                []float64
}

// borrow returns a work whose traces of the states have room for some rows.
func (l *Likelihood) borrow(theta []float64, rows int) *work {
	w, ok := l.works.Get().(*work)
	if !ok {
		w = &work{states: make([][]float64, l.states), adjoints: make([][]float64, l.states), totals: make([]float64, l.params+1)}
	}
	w.theta, w.base = theta, 0
	clear(w.totals)
	l.reserve(w.states, rows)
	return w
}

func (l *Likelihood) reserve(traces [][]float64, rows int) {
	for _, s := range l.carried {
		if len(traces[s]) <= rows {
			traces[s] = vec.Make(rows + 1)
		}
	}
}

// window returns the entries of a trace on both sides of each row of the chunk.
func (w *work) window(trace []float64) []float64 { return trace[w.from-w.base : w.to-w.base+1] }

// sweep runs a program over the chunk.
func (w *work) sweep(p *vm.Program, outputs ...[]float64) {
	m, lanes := p.Borrow(w.theta), w.to-w.from
	for i, leaf := range p.Columns {
		switch leaf.Op {
		case graph.Prev:
			m.Columns[i] = w.window(w.states[leaf.Index])[:lanes]
		case graph.Adjoint:
			m.Columns[i] = w.window(w.adjoints[leaf.Index])[1:]
		default:
			m.Columns[i] = w.span.inputs[leaf.Index][w.from-w.span.from:][:lanes]
		}
	}
	copy(m.Outputs, outputs)
	m.Totals = w.totals
	m.Run(lanes)
	m.Return()
}

// run fills in the traces over the chunk.
func (w *work) run(stages []stage, traces [][]float64, backward bool) {
	for _, s := range stages {
		w.traces = w.traces[:0]
		for _, state := range s.states {
			w.traces = append(w.traces, w.window(traces[state]))
		}
		switch {
		case s.loop != nil:
			w.sweep(s.program, w.spare(len(s.loop.Drivers))...)
			w.registers = s.loop.Prepare(w.registers, w.theta)
			s.loop.Run(w.registers, w.theta, w.drivers, w.traces, backward)
		case backward:
			w.sweep(s.program, w.traces[0][:w.to-w.from])
		default:
			w.sweep(s.program, w.traces[0][1:])
		}
	}
}

// spare makes w.drivers a number of columns as long as the chunk, and returns them.
func (w *work) spare(count int) [][]float64 {
	w.drivers = w.drivers[:0]
	for i := range count {
		if i == len(w.buffers) {
			w.buffers = append(w.buffers, vec.Make(chunk))
		}
		w.drivers = append(w.drivers, w.buffers[i][:w.to-w.from])
	}
	return w.drivers
}
