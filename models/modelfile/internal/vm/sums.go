package vm

import (
	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/vec"
)

// terms opens up a chain of MulAdd into its terms and its constant. It opens the first link only if told to,
// and a later one only if nothing else needs it.
func (c *compiler) terms(id graph.ID, open bool) (terms []graph.Term, constant graph.ID) {
	for c.varies(id) {
		n := c.g.Node(id)
		if n.Op != graph.MulAdd || c.varies(n.Args[0]) || !open {
			return append(terms, graph.Term{Coefficient: c.g.Const(1), Of: id}), c.g.Const(0)
		}
		terms, id = append(terms, graph.Term{Coefficient: n.Args[0], Of: n.Args[1]}), n.Args[2]
		open = c.users[id] == 1
	}
	return terms, id
}

// affine computes a chain of MulAdd, two terms to a pass.
func (c *compiler) affine(id graph.ID) *column {
	terms, constant := c.terms(id, true)
	shift, a, x := c.scalar(constant), c.scalar(terms[0].Coefficient), c.column(terms[0].Of)
	if len(terms) == 1 {
		return c.produce(func(m *Machine, dst []float64) { vec.Affine(dst, x.in(m), m.r[a], m.r[shift]) }, x)
	}
	b, y := c.scalar(terms[1].Coefficient), c.column(terms[1].Of)
	sum := c.produce(func(m *Machine, dst []float64) { vec.Affine2(dst, m.r[a], x.in(m), m.r[b], y.in(m), m.r[shift]) }, x, y)
	c.addTerms(sum.in, sum, terms[2:], c.g.Const(0))
	return sum
}

// exp computes an exponential, in the same pass as the scaling and shifting of its argument where it can.
func (c *compiler) exp(argument graph.ID) *column {
	terms, constant := c.terms(argument, c.users[argument] == 1)
	if len(terms) != 1 {
		terms, constant = c.terms(argument, false)
	}
	shift, a, x := c.scalar(constant), c.scalar(terms[0].Coefficient), c.column(terms[0].Of)
	return c.produce(func(m *Machine, dst []float64) { vec.ExpAffine(dst, x.in(m), m.r[a], m.r[shift]) }, x)
}

// factors returns the two sides of a product of columns that nothing else needs.
func (c *compiler) factors(id graph.ID) (a, b graph.ID, ok bool) {
	n := c.g.Node(id)
	if n.Op != graph.Mul || c.users[id] != 1 || !c.varies(n.Args[0]) || !c.varies(n.Args[1]) {
		return graph.None, graph.None, false
	}
	return n.Args[0], n.Args[1], true
}

// addTerms adds terms and a constant to dst, which is the memory of own or else of an output.
func (c *compiler) addTerms(dst func(*Machine) []float64, own *column, terms []graph.Term, constant graph.ID) {
	zero := c.g.Const(0)
	for len(terms) > 0 {
		term := terms[0]
		if terms = terms[1:]; c.addDensity(dst, own, term) {
			continue
		}
		shift, a := c.scalar(constant), c.scalar(term.Coefficient)
		constant = zero
		if left, right, ok := c.factors(term.Of); ok && left == right {
			x := c.column(left)
			c.emit(func(m *Machine) { vec.AddSquare(dst(m), m.r[a], x.in(m), m.r[shift]) }, own, x)
			continue
		}
		x := c.column(term.Of)
		if len(terms) == 0 {
			c.emit(func(m *Machine) { vec.Affine2(dst(m), m.r[a], x.in(m), 1, dst(m), m.r[shift]) }, own, x)
			break
		}
		b, y := c.scalar(terms[0].Coefficient), c.column(terms[0].Of)
		c.emit(func(m *Machine) { vec.AddAffine2(dst(m), m.r[a], x.in(m), m.r[b], y.in(m), m.r[shift]) }, own, x, y)
		terms = terms[1:]
	}
	if constant != zero {
		shift := c.scalar(constant)
		c.emit(func(m *Machine) { vec.Affine(dst(m), dst(m), 1, m.r[shift]) }, own)
	}
}

// addDensity adds a term that is just a log density straight to dst, and reports whether it was one.
func (c *compiler) addDensity(dst func(*Machine) []float64, own *column, term graph.Term) bool {
	n := c.g.Node(term.Of)
	if n.Op != graph.Density || !c.g.Is(term.Coefficient, 1) || c.users[term.Of] != 1 {
		return false
	}
	c.emitDensity(dst, own, n.Family, c.operands(n.Args))
	return true
}

// output compiles an output. For one that is to be stored, it returns the column that holds it.
func (c *compiler) output(out Output) *column {
	switch out.Sink {
	case Accumulate:
		terms, constant := c.terms(out.Node, c.users[out.Node] == 1)
		c.addTerms(func(m *Machine) []float64 { return m.Outputs[out.Place] }, nil, terms, constant)
	case Total:
		c.total(out)
	case Scatter:
		gather := c.g.Node(out.Gather)
		index, amount := c.column(gather.Args[0]), c.column(out.Node)
		c.emit(func(m *Machine) {
			amounts := amount.in(m)
			for lane, i := range index.in(m) {
				gather.Vector.AddAt(m.Totals, i, amounts[lane])
			}
		}, index, amount)
	case Store:
		if out.Node == out.Overwrites {
			return nil
		}
		value := c.column(out.Node)
		if !value.placed {
			return value
		}
		// Another output may overwrite this leaf before the copy is due, as when two states swap.
		return c.produce(func(m *Machine, dst []float64) { copy(dst, value.in(m)) }, value)
	}
	return nil
}

// total sums term by term, which spares the passes that would scale and add them.
func (c *compiler) total(out Output) {
	terms, constant := c.terms(out.Node, c.users[out.Node] == 1)
	if !c.g.Is(constant, 0) {
		shift := c.scalar(constant)
		c.emit(func(m *Machine) { m.Totals[out.Place] += float64(m.lanes) * m.r[shift] })
	}
	for _, term := range terms {
		a := c.scalar(term.Coefficient)
		if left, right, ok := c.factors(term.Of); ok {
			x, y := c.column(left), c.column(right)
			c.emit(func(m *Machine) { m.Totals[out.Place] += m.r[a] * vec.Dot(x.in(m), y.in(m)) }, x, y)
		} else if n := c.g.Node(term.Of); n.Op == graph.Softplus && c.users[term.Of] == 1 {
			x := c.column(n.Args[0])
			c.emit(func(m *Machine) { m.Totals[out.Place] += m.r[a] * vec.SoftplusSum(nil, x.in(m)) }, x)
		} else {
			x := c.column(term.Of)
			c.emit(func(m *Machine) { m.Totals[out.Place] += m.r[a] * vec.Sum(x.in(m)) }, x)
		}
	}
}
