package vm

import (
	"sync"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
)

// Formula evaluates some expressions for one lane. It is safe for concurrent use.
type Formula struct {
	scalars
	leaves         []Leaf
	given, results []int32
	spare          sync.Pool // of registers too many for the stack
}

// NewFormula compiles expressions that hold no draws.
func NewFormula(g *graph.Graph, roots ...graph.ID) *Formula {
	c := newScalarCompiler(g)
	results := c.each(roots)
	return &Formula{scalars: c.scalars, leaves: leaves(g, c.given), given: c.each(c.given), results: results}
}

// Evaluate asks leaf for every leaf but the parameters, and then hands the value of each root in turn to result.
func (f *Formula) Evaluate(theta []float64, leaf func(Leaf) float64, result func(i int, value float64)) {
	var room [32]float64
	r := room[:]
	if len(f.start) > len(room) {
		registers, ok := f.spare.Get().(*[]float64)
		if !ok {
			registers = new(make([]float64, len(f.start)))
		}
		defer f.spare.Put(registers)
		r = *registers
	}
	copy(r, f.start)
	for i, l := range f.leaves {
		r[f.given[i]] = leaf(l)
	}
	f.setup.run(r, theta)
	f.body.run(r, theta)
	for i, register := range f.results {
		result(i, r[register])
	}
}
