package vm

import (
	"slices"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/vec"
)

// operand is a column or, where that is nil, a register.
type operand struct {
	column   *column
	register int32
}

func (o operand) copyTo(m *Machine, dst []float64) {
	if o.column == nil {
		vec.Fill(dst, m.r[o.register])
	} else {
		copy(dst, o.column.in(m))
	}
}

type operands []operand

func (c *compiler) operands(ids []graph.ID) operands {
	found := make(operands, len(ids))
	for i, id := range ids {
		if c.varies(id) {
			found[i].column = c.column(id)
		} else {
			found[i].register = c.scalar(id)
		}
	}
	return found
}

func (os operands) columns() []*column {
	columns := make([]*column, len(os))
	for i, o := range os {
		columns[i] = o.column
	}
	return columns
}

func (os operands) in(m *Machine) (values [graph.MaxArgs]dist.Operand) {
	for i, o := range os {
		if o.column == nil {
			values[i] = dist.Scalar(m.r[o.register])
		} else {
			values[i] = dist.Column(o.column.in(m))
		}
	}
	return values
}

// family adds the kernels for a draw, a log density or its derivative.
func (c *compiler) family(id graph.ID, n graph.Node) *column {
	if n.Op == graph.Score {
		c.allScores(n)
		return c.columns[id]
	}
	args := c.operands(n.Args)
	if n.Op == graph.Draw {
		return c.produce(func(m *Machine, dst []float64) {
			values := args.in(m)
			n.Family.DrawBlock(dst, m.Rand, values[:len(args)]...)
		}, args.columns()...)
	}
	sum := c.broadcast(c.g.Const(0))
	c.emitDensity(sum.in, sum, n.Family, args)
	return sum
}

func (c *compiler) emitDensity(dst func(*Machine) []float64, own *column, family *dist.Family, args operands) {
	c.emit(func(m *Machine) {
		values := args.in(m)
		family.AddLogDensity(dst(m), values[0], values[1:len(args)]...)
	}, append(args.columns(), own)...)
}

// allScores computes in one pass every derivative that the program needs of the log density that n is one of.
func (c *compiler) allScores(n graph.Node) {
	args := c.columnsOf(n.Args)
	var results [graph.MaxArgs]*column
	for _, id := range c.scores {
		if other := c.g.Node(id); other.Family == n.Family && slices.Equal(other.Args, n.Args) {
			c.columns[id] = c.fresh()
			results[other.Index] = c.columns[id]
		}
	}
	c.emit(func(m *Machine) {
		var values [graph.MaxArgs]float64
		for lane := range m.lanes {
			for k, arg := range args {
				values[k] = arg.in(m)[lane]
			}
			for k, slope := range slopes(n.Family, values[:len(args)]) {
				if results[k] != nil {
					results[k].in(m)[lane] = slope
				}
			}
		}
	}, args...)
}
