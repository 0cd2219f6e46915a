// Package vm compiles graphs to programs: tapes of scalar steps for what is the same in every lane, and calls
// into vec for the rest. A lane is a particle or a row.
package vm

import (
	"slices"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
)

// step is one scalar operation on registers.
type step struct {
	op           graph.Op
	dst, a, b, c int32
	rare         *rareStep
}

// rareStep holds what only parameters, vectors and distributions need, so that a step stays small.
type rareStep struct {
	node graph.Node
	args []int32
}

type tape []step

func (t tape) run(r, theta []float64) {
	for i := range t {
		switch s := &t[i]; s.op {
		case graph.Add:
			r[s.dst] = r[s.a] + r[s.b]
		case graph.Sub:
			r[s.dst] = r[s.a] - r[s.b]
		case graph.Mul:
			r[s.dst] = r[s.a] * r[s.b]
		case graph.Div:
			r[s.dst] = r[s.a] / r[s.b]
		case graph.MulAdd:
			r[s.dst] = float64(r[s.a]*r[s.b]) + r[s.c]
		case graph.Param, graph.Gather, graph.Density, graph.Score:
			r[s.dst] = s.rare.run(r, theta)
		default:
			r[s.dst] = graph.Apply(s.op, r[s.a], r[s.b], r[s.c])
		}
	}
}

func (s *rareStep) run(r, theta []float64) float64 {
	switch s.node.Op {
	case graph.Param:
		return theta[s.node.Index]
	case graph.Gather:
		return s.node.Vector.At(theta, r[s.args[0]])
	}
	var values [graph.MaxArgs]float64
	for i, arg := range s.args {
		values[i] = r[arg]
	}
	if s.node.Op == graph.Density {
		return s.node.Family.LogDensity(values[0], values[1:len(s.args)]...)
	}
	return slopes(s.node.Family, values[:len(s.args)])[s.node.Index]
}

// slopes returns the derivatives of a log density by the value and by each argument.
func slopes(family *dist.Family, values []float64) (by [graph.MaxArgs]float64) {
	byValue, byArgs := family.Slopes(values[0], values[1:]...)
	by[0] = byValue
	copy(by[1:], byArgs[:])
	return by
}

// scalars is the scalar part of a program. Work that depends only on the parameters goes on the setup tape.
type scalars struct {
	start       []float64 // the registers, with the constants in place
	setup, body tape
}

// scalarCompiler gives nodes their registers.
type scalarCompiler struct {
	scalars
	g        *graph.Graph
	register map[graph.ID]int32
	given    []graph.ID // the leaves, other than parameters, that the caller must supply
}

func newScalarCompiler(g *graph.Graph) *scalarCompiler {
	return &scalarCompiler{g: g, register: map[graph.ID]int32{}}
}

// reserve gives a node a register that nothing computes.
func (c *scalarCompiler) reserve(id graph.ID) int32 {
	c.register[id] = int32(len(c.start))
	c.start = append(c.start, c.g.Node(id).Value)
	return c.register[id]
}

func (c *scalarCompiler) scalar(id graph.ID) int32 {
	if r, ok := c.register[id]; ok {
		return r
	}
	n := c.g.Node(id)
	if n.Op != graph.Param && len(n.Args) == 0 {
		if n.Op != graph.Const {
			c.given = append(c.given, id)
		}
		return c.reserve(id)
	}
	var args [graph.MaxArgs]int32
	for i, arg := range n.Args {
		args[i] = c.scalar(arg)
	}
	s := step{op: n.Op, dst: c.reserve(id), a: args[0], b: args[1], c: args[2]}
	if n.Op < graph.Add {
		s.rare = &rareStep{n, slices.Clone(args[:len(n.Args)])}
	}
	if n.Uses&^graph.UsesParam == 0 {
		c.setup = append(c.setup, s)
	} else {
		c.body = append(c.body, s)
	}
	return s.dst
}

func (c *scalarCompiler) each(ids []graph.ID) []int32 {
	registers := make([]int32, len(ids))
	for i, id := range ids {
		registers[i] = c.scalar(id)
	}
	return registers
}

// Leaf is a value that the caller of a program supplies.
type Leaf struct {
	Op         graph.Op
	Index, Lag int
}

func leaves(g *graph.Graph, ids []graph.ID) []Leaf {
	found := make([]Leaf, len(ids))
	for i, id := range ids {
		n := g.Node(id)
		found[i] = Leaf{n.Op, n.Index, n.Lag}
	}
	return found
}
