package exact

import (
	"math"
	"slices"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/vm"
	"github.com/tempera-smc/tempera/vec"
)

// hoist works out the parts of the roots that depend on the data alone, and replaces them by inputs, or by constants
// where they are the same on every row of the span, as the test for a missing value mostly is.
func (s *span) hoist(g *graph.Graph, columns [][]float64, roots []graph.ID) []graph.ID {
	parts := g.Frontier(func(id graph.ID) bool { return g.Node(id).Uses == graph.UsesRow }, roots...)
	with := map[graph.ID]graph.ID{}
	for k, values := range Tabulate(g, columns, s.from, s.to, parts...) {
		if slices.ContainsFunc(values, func(v float64) bool { return math.Float64bits(v) != math.Float64bits(values[0]) }) {
			with[parts[k]], s.inputs = g.Leaf(graph.Input, len(s.inputs)), append(s.inputs, values)
		} else {
			with[parts[k]] = g.Const(values[0])
		}
	}
	return g.Replace(with, roots...)
}

// Tabulate returns the values on a range of rows of some nodes that depend on the data alone. It adds nodes to g.
func Tabulate(g *graph.Graph, columns [][]float64, from, to int, roots ...graph.ID) [][]float64 {
	outputs, tables := make([]vm.Output, len(roots)), make([][]float64, len(roots))
	for k, root := range roots {
		outputs[k], tables[k] = vm.Output{Node: root, Place: k, Exact: true}, vec.Make(to-from)
	}
	p := vm.Compile(g, graph.UsesRow, outputs...)
	m := p.Borrow(nil)
	for low := from; low < to; low += chunk {
		high := min(low+chunk, to)
		for i, leaf := range p.Columns {
			m.Columns[i] = m.Columns[i][:0]
			for row := low; row < high; row++ {
				m.Columns[i] = append(m.Columns[i], cell(columns, leaf, row))
			}
		}
		for k, table := range tables {
			m.Outputs[k] = table[low-from : high-from]
		}
		m.Run(high - low)
	}
	return tables
}

func cell(columns [][]float64, leaf vm.Leaf, row int) float64 {
	switch {
	case leaf.Op == graph.Time:
		return float64(row + 1)
	case row < leaf.Lag:
		return math.NaN()
	}
	return columns[leaf.Index][row-leaf.Lag]
}
