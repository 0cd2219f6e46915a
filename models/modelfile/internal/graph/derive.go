package graph

import "slices"

// Derive differentiates root in reverse mode. It returns the derivative by every leaf and Gather that depends on
// the given things; one that is absent has none. Comparisons and indices count as constant.
func (g *Graph) Derive(root ID, by Uses) map[ID]ID {
	adjoint := map[ID]ID{root: g.Const(1)}
	// Beneath a choice or an infinite slope, a factor of 0 must silence whatever it multiplies.
	guarded := map[ID]bool{}
	derivatives := map[ID]ID{}
	for _, id := range slices.Backward(g.Reach(nil, root)) {
		n, outer := g.nodes[id], adjoint[id]
		if outer == None || !g.Uses(id, by) {
			continue
		}
		if len(n.Args) == 0 || n.Op == Gather {
			if ownUses(n.Op)&by != 0 {
				derivatives[id] = outer
			}
			continue
		}
		guard := guarded[id] || slices.Contains([]Op{If, Min, Max, Sqrt, Pow}, n.Op)
		for i, arg := range n.Args {
			if !g.Uses(arg, by) {
				continue
			}
			if slope := g.slope(id, i); slope != None {
				op := Mul
				if guard {
					op = Chain
				}
				adjoint[arg], guarded[arg] = g.Plus(adjoint[arg], g.Do(op, outer, slope)), guarded[arg] || guard
			}
		}
	}
	return derivatives
}

// slope returns the derivative of a node by its argument i, or None.
func (g *Graph) slope(id ID, i int) ID {
	n, one := g.nodes[id], g.Const(1)
	switch a := n.Args[0]; n.Op {
	case Density:
		return g.Make(Node{Op: Score, Family: n.Family, Index: i, Args: n.Args})
	case Add, Positive:
		return one
	case Exp:
		return id
	case Log:
		return g.Do(Div, one, a)
	case Log1p:
		return g.Do(Div, one, g.Do(Add, one, a))
	case Sqrt:
		return g.Do(Div, g.Const(0.5), id)
	case Abs:
		return g.Do(Sign, a)
	case Sin:
		return g.Do(Cos, a)
	case Cos:
		return g.Scale(-1, g.Do(Sin, a))
	case Tanh:
		return g.Do(Sub, one, g.Times(id, id))
	case Logistic:
		return g.Times(id, g.Do(Sub, one, id))
	case Softplus:
		return g.Do(Logistic, a)
	case If:
		zero := g.Const(0)
		return [3]ID{None, g.Do(If, a, one, zero), g.Do(If, a, zero, one)}[i]
	case MulAdd:
		return [3]ID{n.Args[1], a, one}[i]
	case Sub, Mul, Div, Pow, Min, Max, Atan2:
		return g.slopes(id, a, n.Args[1])[i]
	}
	return None
}

// slopes returns both derivatives of an operation on a and b.
func (g *Graph) slopes(id, a, b ID) [2]ID {
	one := g.Const(1)
	switch g.nodes[id].Op {
	case Sub:
		return [2]ID{one, g.Const(-1)}
	case Mul:
		return [2]ID{b, a}
	case Div:
		inverse := g.Do(Div, one, b)
		return [2]ID{inverse, g.Scale(-1, g.Times(id, inverse))}
	case Pow:
		return [2]ID{g.Do(Chain, b, g.Do(Pow, a, g.Do(Sub, b, one))), g.Do(Chain, id, g.Do(Log, a))}
	case Min:
		return [2]ID{g.Do(LessEqual, a, b), g.Do(Less, b, a)}
	case Max:
		return [2]ID{g.Do(LessEqual, b, a), g.Do(Less, a, b)}
	}
	radius := g.Plus(g.Times(a, a), g.Times(b, b))
	return [2]ID{g.Do(Div, b, radius), g.Scale(-1, g.Do(Div, a, radius))}
}
