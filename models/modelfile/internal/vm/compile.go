package vm

import (
	"slices"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
)

// column is a value with one number for each lane. It gets its slot once all of its uses are known.
type column struct {
	slot        int
	placed      bool // in a column or output of the caller's
	first, last int  // the kernels that make it and that use it last
}

func (c *column) in(m *Machine) []float64 { return m.slots[c.slot] }

type compiler struct {
	*scalarCompiler
	varying graph.Uses
	users   map[graph.ID]int
	scores  []graph.ID
	columns map[graph.ID]*column
	inputs  []graph.ID
	made    []*column // by kernels, in order
	kernels []func(*Machine)
}

// Compile returns the program for some outputs. What depends on the varying things, or is random, gets a value
// for each lane; all else is scalar. It adds nodes to g.
func Compile(g *graph.Graph, varying graph.Uses, outputs ...Output) *Program {
	c := &compiler{scalarCompiler: newScalarCompiler(g), varying: varying | graph.UsesRandom, columns: map[graph.ID]*column{}}
	outputs = c.optimise(outputs)
	p := &Program{}
	stored := make([]*column, len(outputs))
	for i, out := range outputs {
		stored[i] = c.output(out)
		if out.Sink == Store || out.Sink == Accumulate {
			p.outputs = max(p.outputs, out.Place+1)
		}
	}
	for i, id := range c.inputs {
		c.columns[id].slot = i
	}
	for i, out := range outputs {
		if stored[i] != nil {
			c.store(out, stored[i])
		}
	}
	p.buffers = c.allocate(len(c.inputs) + p.outputs)
	p.Scalars, p.Columns, p.given = leaves(g, c.given), leaves(g, c.inputs), c.each(c.given)
	p.scalars, p.kernels = c.scalars, c.kernels
	return p
}

func (c *compiler) optimise(outputs []Output) []Output {
	g, outputs := c.g, slices.Clone(outputs)
	var roots, exact, indices []graph.ID
	for _, out := range outputs {
		roots = append(roots, out.Node)
	}
	roots = g.OpenDraws(roots...)
	for i, out := range outputs {
		if out.Exact {
			exact = append(exact, roots[i])
		}
		if out.Sink == Scatter {
			indices = append(indices, g.Node(out.Gather).Args[0])
		}
	}
	roots = g.Regroup(c.varying, exact, roots...)
	for i := range outputs {
		outputs[i].Node = roots[i]
	}
	c.users, c.scores = g.Users(append(indices, roots...)...), g.Find(graph.Score, roots...)
	if len(g.Find(graph.Draw, roots...)) > 0 {
		// Some draws use more or fewer random numbers as the parameters change, and would shift the normal ones.
		for _, noise := range g.Find(graph.Noise, roots...) {
			c.column(noise)
		}
	}
	return outputs
}

func (c *compiler) varies(id graph.ID) bool { return c.g.Uses(id, c.varying) }

// column returns the column of a node, compiling it first if need be.
func (c *compiler) column(id graph.ID) *column {
	if !c.varies(id) {
		return c.broadcast(id)
	}
	if c.columns[id] == nil {
		c.columns[id] = c.compute(id)
	}
	return c.columns[id]
}

// emit adds a kernel that uses the given columns.
func (c *compiler) emit(kernel func(*Machine), uses ...*column) {
	for _, used := range uses {
		if used != nil {
			used.last = len(c.kernels)
		}
	}
	c.kernels = append(c.kernels, kernel)
}

// fresh returns a column for the next kernel to make. It may share memory with one that the kernel uses last.
func (c *compiler) fresh() *column {
	made := &column{first: len(c.kernels), last: len(c.kernels)}
	c.made = append(c.made, made)
	return made
}

// produce adds a kernel that fills a new column.
func (c *compiler) produce(kernel func(m *Machine, dst []float64), uses ...*column) *column {
	dst := c.fresh()
	c.emit(func(m *Machine) { kernel(m, dst.in(m)) }, uses...)
	return dst
}

// store has a value made in its output's own memory, unless that would overwrite what is still to be read.
func (c *compiler) store(out Output, value *column) {
	old := c.columns[out.Overwrites]
	if !value.placed && (old == nil || old.last <= value.first) {
		value.slot, value.placed = len(c.inputs)+out.Place, true
		return
	}
	c.emit(func(m *Machine) { copy(m.Outputs[out.Place], value.in(m)) }, value)
}

// allocate shares buffers among the columns, taking the one freed last since it is the likeliest to be in cache.
// It returns their number.
func (c *compiler) allocate(firstSlot int) (buffers int) {
	var free []int
	var live []*column
	for _, made := range c.made {
		if made.placed {
			continue
		}
		live = slices.DeleteFunc(live, func(old *column) bool {
			dead := old.last <= made.first && old.first < made.first
			if dead {
				free = append(free, old.slot)
			}
			return dead
		})
		if len(free) == 0 {
			free, buffers = append(free, firstSlot+buffers), buffers+1
		}
		made.slot, free, live = free[len(free)-1], free[:len(free)-1], append(live, made)
	}
	return buffers
}
