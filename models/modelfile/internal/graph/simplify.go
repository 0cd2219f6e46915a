package graph

import "math"

// simplify returns a cheaper node with the value of n, or None. A rule may change the last bits of a
// transcendental function, or spare it an overflow, but must keep NaN wherever n gives it:
// so 0*x, exp(log(x)) and sqrt(x)^2 stay as they are.
func (g *Graph) simplify(n Node) ID {
	if n.Op == Gather {
		if index, ok := g.Constant(n.Args[0]); ok && n.Vector.Has(index) {
			return g.Element(n.Vector.Elements[int(index)-1])
		}
	}
	if n.Op < Add {
		return None
	}
	if folded := g.fold(n); folded != None {
		return folded
	}
	switch a := n.Args[0]; n.Op {
	case Add, Sub:
		return g.simplifySum(n.Op, a, n.Args[1])
	case Mul:
		return g.simplifyProduct(a, n.Args[1])
	case Div:
		if divisor, ok := g.Constant(n.Args[1]); ok && powerOfTwo(divisor) {
			return g.Scale(1/divisor, a)
		}
		return g.simplifyOdds(a, n.Args[1])
	case Chain:
		return g.simplifyChain(a, n.Args[1])
	case Pow:
		return g.simplifyPower(a, n.Args[1])
	case Log:
		return g.simplifyLog(a)
	case Sqrt:
		if inner := g.nodes[a]; inner.Op == Exp {
			return g.Do(Exp, g.Scale(0.5, inner.Args[0]))
		}
	case If:
		return g.simplifyChoice(a, n.Args[1], n.Args[2])
	}
	return None
}

func (g *Graph) fold(n Node) ID {
	var values [3]float64
	for i, arg := range n.Args {
		value, ok := g.Constant(arg)
		if !ok {
			return None
		}
		values[i] = value
	}
	return g.Const(Apply(n.Op, values[0], values[1], values[2]))
}

func (g *Graph) simplifySum(op Op, a, b ID) ID {
	switch {
	case g.Is(b, 0):
		return a
	case g.Is(a, 0) && op == Add:
		return b
	}
	return None
}

func (g *Graph) simplifyProduct(a, b ID) ID {
	if _, ok := g.Constant(b); ok {
		return g.Do(Mul, b, a) // constants come first; fold has dealt with two of them
	}
	outer, ok := g.Constant(a)
	if !ok {
		return None
	}
	if outer == 1 {
		return b
	}
	if product := g.nodes[b]; product.Op == Mul {
		if inner, ok := g.Constant(product.Args[0]); ok && (powerOfTwo(outer) || powerOfTwo(inner)) {
			return g.Scale(outer*inner, product.Args[1])
		}
	}
	return None
}

// simplifyOdds finds the logistic function in 1 / (1 + exp(x)) and exp(x) / (1 + exp(x)), so that a law sees the logit.
func (g *Graph) simplifyOdds(top, bottom ID) ID {
	sum := g.nodes[bottom]
	if sum.Op != Add {
		return None
	}
	for i, odds := range sum.Args {
		switch n := g.nodes[odds]; {
		case n.Op != Exp || !g.Is(sum.Args[1-i], 1):
		case top == odds:
			return g.Do(Logistic, n.Args[0])
		case g.Is(top, 1):
			return g.Do(Logistic, g.Scale(-1, n.Args[0]))
		}
	}
	return None
}

func (g *Graph) simplifyChain(a, b ID) ID {
	for _, factor := range []ID{a, b} {
		if value, ok := g.Constant(factor); ok && value == 0 {
			return factor
		} else if ok && !math.IsNaN(value-value) {
			return g.Do(Mul, a, b)
		}
	}
	return None
}

func (g *Graph) simplifyPower(base, exponent ID) ID {
	const mostProducts = 8
	power, ok := g.Constant(exponent)
	switch {
	case !ok || power == 0:
		return None
	case power == 1:
		return base
	case power == 0.5:
		return g.Do(Sqrt, base)
	case power != math.Trunc(power) || math.Abs(power) > mostProducts:
		return None
	case power < 0:
		return g.Do(Div, g.Const(1), g.Do(Pow, base, g.Const(-power)))
	}
	half := math.Floor(power / 2)
	return g.Do(Mul, g.Do(Pow, base, g.Const(half)), g.Do(Pow, base, g.Const(power-half)))
}

func (g *Graph) simplifyLog(x ID) ID {
	switch n := g.nodes[x]; n.Op {
	case Exp:
		return n.Args[0]
	case Sqrt:
		return g.Scale(0.5, g.Do(Log, n.Args[0]))
	case Mul, Div:
		// With one factor never negative, the other's log is NaN exactly where the product's is.
		if g.HasCheapLog(n.Args[0]) || g.HasCheapLog(n.Args[1]) {
			op := Add
			if n.Op == Div {
				op = Sub
			}
			return g.Do(op, g.Do(Log, n.Args[0]), g.Do(Log, n.Args[1]))
		}
	}
	return None
}

// HasCheapLog reports whether x is an exponential, which is positive and whose log is free.
func (g *Graph) HasCheapLog(x ID) bool { return g.nodes[x].Op == Exp }

func (g *Graph) simplifyChoice(condition, a, b ID) ID {
	switch value, ok := g.Constant(condition); {
	case !ok:
		return None
	case math.IsNaN(value):
		return condition
	case value != 0:
		return a
	}
	return b
}

// powerOfTwo reports whether multiplying by x is exact, barring overflow at sizes that no model reaches.
func powerOfTwo(x float64) bool {
	fraction, exponent := math.Frexp(math.Abs(x))
	return fraction == 0.5 && exponent > -64 && exponent < 64
}
