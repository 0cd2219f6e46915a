// Package graph holds expressions as a graph in which equal expressions are one node, and the algebra on it:
// simplifying, regrouping, differentiating and splitting into linear terms.
package graph

import (
	"maps"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/dist"
)

// ID names a node. A node's arguments have smaller IDs than it has.
type ID int32

// None is no node. Sums and derivatives use it for a term that is absent, which unlike 0 cannot meet a NaN.
const None ID = 0

// Uses is a set of the things that a value depends on.
type Uses uint8

// What a value can depend on.
const (
	UsesParam   Uses = 1 << iota
	UsesRow          // the time, data or inputs
	UsesState        // Prev or State
	UsesAdjoint      // Adjoint
	UsesCarry        // Carry
	UsesRandom       // Noise or Draw
)

// MaxArgs is the most arguments of a node.
const MaxArgs = 1 + dist.MaxArgs

// Node is one operation.
type Node struct {
	Op         Op
	Uses       Uses
	Index, Lag int
	Value      float64 // of a Const
	Family     *dist.Family
	Vector     *Vector
	Args       []ID
}

type key struct {
	op         Op
	index, lag int
	bits       uint64
	family     *dist.Family
	vector     *Vector
	args       [MaxArgs]ID
}

// Graph is a growing set of nodes. Only its reading methods are safe for concurrent use.
type Graph struct {
	nodes []Node
	known map[key]ID
}

// New returns an empty graph.
func New() *Graph {
	return &Graph{nodes: make([]Node, 1), known: map[key]ID{}}
}

// Clone returns a graph with the same nodes that can grow on its own.
func (g *Graph) Clone() *Graph {
	return &Graph{slices.Clone(g.nodes), maps.Clone(g.known)}
}

// Len returns a bound on the IDs.
func (g *Graph) Len() int { return len(g.nodes) }

// Node returns a node, whose Args the caller must not change.
func (g *Graph) Node(id ID) Node { return g.nodes[id] }

// Uses reports whether a node depends on any of the given things.
func (g *Graph) Uses(id ID, things Uses) bool { return g.nodes[id].Uses&things != 0 }

// Constant returns the value of a node that is a constant.
func (g *Graph) Constant(id ID) (value float64, ok bool) {
	return g.nodes[id].Value, id != None && g.nodes[id].Op == Const
}

// Is reports whether a node is the given constant.
func (g *Graph) Is(id ID, value float64) bool {
	v, ok := g.Constant(id)
	return ok && v == value
}

// Const returns a constant.
func (g *Graph) Const(value float64) ID { return g.intern(Node{Op: Const, Value: value}) }

// Leaf returns a node without arguments.
func (g *Graph) Leaf(op Op, index int) ID { return g.intern(Node{Op: op, Index: index}) }

// Do returns op applied to args, simplified.
func (g *Graph) Do(op Op, args ...ID) ID { return g.Make(Node{Op: op, Args: args}) }

// Make returns a node equal in value to n. It works out n.Uses.
func (g *Graph) Make(n Node) ID {
	if simpler := g.simplify(n); simpler != None {
		return simpler
	}
	return g.intern(n)
}

func (g *Graph) intern(n Node) ID {
	k := key{op: n.Op, index: n.Index, lag: n.Lag, bits: math.Float64bits(n.Value), family: n.Family, vector: n.Vector}
	copy(k.args[:], n.Args)
	if (n.Op == Add || n.Op == Mul) && k.args[0] > k.args[1] {
		k.args[0], k.args[1] = k.args[1], k.args[0]
	}
	if id, ok := g.known[k]; ok {
		return id
	}
	n.Args, n.Uses = slices.Clone(n.Args), ownUses(n.Op)
	for _, arg := range n.Args {
		n.Uses |= g.nodes[arg].Uses
	}
	id := ID(len(g.nodes))
	g.nodes, g.known[k] = append(g.nodes, n), id
	return id
}

func ownUses(op Op) Uses {
	switch op {
	case Param, Unknown, Gather:
		return UsesParam
	case Time, Column, Input:
		return UsesRow
	case Prev, State:
		return UsesState
	case Adjoint:
		return UsesAdjoint
	case Carry:
		return UsesCarry
	case Noise, Draw:
		return UsesRandom
	}
	return 0
}

// Reach lists the roots and all that they depend on, arguments first.
// It does not look beneath a node for which stop, if given, is true.
func (g *Graph) Reach(stop func(ID) bool, roots ...ID) []ID {
	seen := map[ID]bool{None: true}
	var found []ID
	for pending := slices.Clone(roots); len(pending) > 0; {
		id := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if seen[id] {
			continue
		}
		seen[id], found = true, append(found, id)
		if stop == nil || !stop(id) {
			pending = append(pending, g.nodes[id].Args...)
		}
	}
	slices.Sort(found)
	return found
}

// Find lists the nodes of one operation that the roots depend on.
func (g *Graph) Find(op Op, roots ...ID) []ID {
	return slices.DeleteFunc(g.Reach(nil, roots...), func(id ID) bool { return g.nodes[id].Op != op })
}

// Frontier lists the largest parts of the roots that pass a test.
func (g *Graph) Frontier(pass func(ID) bool, roots ...ID) []ID {
	return slices.DeleteFunc(g.Reach(pass, roots...), func(id ID) bool { return !pass(id) })
}

// Replace returns the roots with some nodes replaced. It does not look inside the replacements.
func (g *Graph) Replace(with map[ID]ID, roots ...ID) []ID {
	replaced := func(id ID) bool { return with[id] != None }
	return g.rebuild(replaced, roots, func(id ID, n Node) ID {
		if replaced(id) {
			return with[id]
		}
		return g.Make(n)
	})
}

// Rewrite rebuilds the roots from the leaves up: build is given each node with its arguments already rebuilt.
func (g *Graph) Rewrite(build func(Node) ID, roots ...ID) []ID {
	return g.rebuild(nil, roots, func(_ ID, n Node) ID { return build(n) })
}

func (g *Graph) rebuild(stop func(ID) bool, roots []ID, build func(ID, Node) ID) []ID {
	rebuilt := map[ID]ID{}
	lookUp := func(ids []ID) []ID {
		found := make([]ID, len(ids))
		for i, id := range ids {
			found[i] = rebuilt[id]
		}
		return found
	}
	for _, id := range g.Reach(stop, roots...) {
		n := g.nodes[id]
		n.Args = lookUp(n.Args)
		rebuilt[id] = build(id, n)
	}
	return lookUp(roots)
}

// Plus adds terms, of which any may be None.
func (g *Graph) Plus(terms ...ID) ID {
	sum := None
	for _, term := range terms {
		if sum == None {
			sum = term
		} else if term != None {
			sum = g.Do(Add, sum, term)
		}
	}
	return sum
}

// Times multiplies two factors; the product is None if either is.
func (g *Graph) Times(a, b ID) ID {
	if a == None || b == None {
		return None
	}
	return g.Do(Mul, a, b)
}

// Scale multiplies x, which may be None, by a number.
func (g *Graph) Scale(factor float64, x ID) ID { return g.Times(g.Const(factor), x) }

// OrZero turns None into 0.
func (g *Graph) OrZero(x ID) ID {
	if x == None {
		return g.Const(0)
	}
	return x
}
