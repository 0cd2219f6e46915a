package vm

import "github.com/tempera-smc/tempera/models/modelfile/internal/graph"

// Loop is a recursion over rows, cut down to the steps that really wait for the row before.
type Loop struct {
	// Drivers are the parts that do not wait. The caller works them out for many rows at once.
	Drivers []graph.ID

	scalars
	linear                bool // next = Drivers[0]*carry + Drivers[1]
	drivers, carry, nexts []int32
}

// NewLoop compiles the recursion in which next[i] is the following row's Carry i.
// If exact, sums keep the order in which they were written.
func NewLoop(g *graph.Graph, exact bool, next ...graph.ID) *Loop {
	if !exact {
		next = g.Regroup(graph.UsesCarry, nil, next...)
	}
	free := func(id graph.ID) bool { return !g.Uses(id, graph.UsesCarry) }
	if n := g.Node(next[0]); len(next) == 1 && n.Op == graph.MulAdd &&
		free(n.Args[0]) && g.Node(n.Args[1]).Op == graph.Carry && free(n.Args[2]) {
		return &Loop{Drivers: []graph.ID{n.Args[0], n.Args[2]}, linear: true}
	}
	l, c := &Loop{}, newScalarCompiler(g)
	for _, id := range g.Frontier(free, next...) {
		if g.Uses(id, ^graph.UsesParam) {
			l.Drivers, l.drivers = append(l.Drivers, id), append(l.drivers, c.reserve(id))
		}
	}
	for i := range next {
		l.carry = append(l.carry, c.reserve(g.Leaf(graph.Carry, i)))
	}
	l.nexts = c.each(next)
	l.scalars = c.scalars
	return l
}

// Prepare returns the registers for a run at theta, reusing those given.
func (l *Loop) Prepare(registers, theta []float64) []float64 {
	registers = append(registers[:0], l.start...)
	l.setup.run(registers, theta)
	return registers
}

// Run steps through rows. Each trace has one entry more than there are rows: going forward, row i reads entry i
// and writes entry i+1, and going backward the reverse.
func (l *Loop) Run(registers, theta []float64, drivers, traces [][]float64, backward bool) {
	if l.linear {
		runLinear(traces[0], drivers[0], drivers[1], backward)
		return
	}
	rows := len(traces[0]) - 1
	row, read, stride := 0, 0, 1
	if backward {
		row, read, stride = rows-1, rows, -1
	}
	for range rows {
		for k, r := range l.drivers {
			registers[r] = drivers[k][row]
		}
		for k, r := range l.carry {
			registers[r] = traces[k][read]
		}
		l.body.run(registers, theta)
		row, read = row+stride, read+stride
		for k, r := range l.nexts {
			traces[k][read] = registers[r]
		}
	}
}

func runLinear(trace, slope, shift []float64, backward bool) {
	rows := len(trace) - 1
	slope, shift = slope[:rows], shift[:rows]
	if backward {
		for i, x := rows-1, trace[rows]; i >= 0; i-- {
			x = float64(slope[i]*x) + shift[i]
			trace[i] = x
		}
		return
	}
	x, later := trace[0], trace[1:]
	for i := range later {
		x = float64(slope[i]*x) + shift[i]
		later[i] = x
	}
}
