package graph

import (
	"maps"
	"slices"
)

// Linear is an expression written as Constant plus the sum of Slopes[v] * v, where neither the constant nor a slope
// depends on any variable v. A constant of 0 may be None, and a slope of 0 absent.
type Linear struct {
	Constant ID
	Slopes   map[ID]ID
}

// Variables lists the variables that have a slope, in a fixed order.
func (l Linear) Variables() []ID { return slices.Sorted(maps.Keys(l.Slopes)) }

// Linearise writes the roots as linear in the given variables. Where that cannot be done it returns instead
// the obstacles: parts of the roots that would have to be free of the variables.
func (g *Graph) Linearise(variable func(ID) bool, roots ...ID) (forms []Linear, obstacles []ID) {
	form := map[ID]Linear{}
	for _, id := range g.Reach(variable, roots...) {
		if variable(id) {
			form[id] = Linear{Slopes: map[ID]ID{id: g.Const(1)}}
			continue
		}
		var obstacle ID
		if form[id], obstacle = g.linearNode(id, form); obstacle != None {
			obstacles = append(obstacles, obstacle)
		}
	}
	for _, root := range roots {
		forms = append(forms, form[root])
	}
	return forms, obstacles
}

func (g *Graph) linearNode(id ID, form map[ID]Linear) (linear Linear, obstacle ID) {
	n := g.nodes[id]
	varies := func(arg ID) bool { return len(form[arg].Slopes) > 0 }
	first := slices.IndexFunc(n.Args, varies)
	if first < 0 {
		return Linear{Constant: id}, None
	}
	switch a := n.Args[0]; {
	case n.Op == Add:
		return combine(form[a], form[n.Args[1]], func(x, y ID) ID { return g.Plus(x, y) }), None
	case n.Op == Sub:
		return combine(form[a], form[n.Args[1]], func(x, y ID) ID { return g.Plus(x, g.Scale(-1, y)) }), None
	case n.Op == Mul && !varies(n.Args[1-first]):
		return combine(form[n.Args[first]], Linear{}, func(x, _ ID) ID { return g.Times(n.Args[1-first], x) }), None
	case n.Op == Div && !varies(n.Args[1]):
		return combine(form[a], Linear{}, func(x, _ ID) ID { return g.Do(Div, x, n.Args[1]) }), None
	case n.Op == If && !varies(a):
		return combine(form[n.Args[1]], form[n.Args[2]], func(x, y ID) ID { return g.Do(If, a, g.OrZero(x), g.OrZero(y)) }), None
	case n.Op == Div, n.Op == Mul && len(form[n.Args[1]].Slopes) < len(form[a].Slopes):
		return Linear{Constant: id}, n.Args[1] // of two factors, give up the one with fewer variables
	}
	return Linear{Constant: id}, n.Args[first]
}

// combine applies join to the constants and to each pair of slopes, unless both are None.
func combine(a, b Linear, join func(x, y ID) ID) Linear {
	joined := Linear{Slopes: map[ID]ID{}}
	if a.Constant != None || b.Constant != None {
		joined.Constant = join(a.Constant, b.Constant)
	}
	for _, v := range append(a.Variables(), b.Variables()...) {
		joined.Slopes[v] = join(a.Slopes[v], b.Slopes[v])
	}
	return joined
}
