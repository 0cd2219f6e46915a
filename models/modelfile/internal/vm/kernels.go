package vm

import (
	"math"
	"slices"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/vec"
)

var unaryKernels = map[graph.Op]func(dst, x []float64){
	graph.Log: vec.Log, graph.Log1p: vec.Log1p, graph.Sqrt: vec.Sqrt, graph.Abs: vec.Abs, graph.Sin: vec.Sin,
	graph.Cos: vec.Cos, graph.Tanh: vec.Tanh, graph.Logistic: vec.Logistic, graph.Softplus: vec.Softplus,
	graph.Positive: positive,
}

var binaryKernels = map[graph.Op]func(dst, a, b []float64){
	graph.Add: vec.Add, graph.Sub: vec.Sub, graph.Mul: vec.Mul, graph.Div: vec.Div, graph.Min: vec.Min,
	graph.Max: vec.Max, graph.Atan2: vec.Atan2, graph.Chain: chain,
	graph.Less: keepNaN(graph.Less, vec.Less), graph.LessEqual: keepNaN(graph.LessEqual, vec.LessEqual),
	graph.Equal: keepNaN(graph.Equal, vec.Equal),
}

// compute adds the kernels for a node that varies.
func (c *compiler) compute(id graph.ID) *column {
	switch n := c.g.Node(id); {
	case n.Op == graph.Noise:
		return c.produce(func(m *Machine, dst []float64) { m.Rand.Normals(dst) })
	case len(n.Args) == 0:
		c.inputs = append(c.inputs, id)
		return &column{placed: true, last: -1}
	case n.Family != nil:
		return c.family(id, n)
	case n.Op == graph.Gather:
		return c.gather(n)
	case n.Op == graph.MulAdd && !c.varies(n.Args[0]):
		return c.affine(id)
	case n.Op == graph.Exp:
		return c.exp(n.Args[0])
	case n.Op == graph.If:
		return c.choice(n)
	case n.Op == graph.Pow && !c.varies(n.Args[1]):
		x, exponent := c.column(n.Args[0]), c.scalar(n.Args[1])
		return c.produce(func(m *Machine, dst []float64) { power(dst, x.in(m), m.r[exponent]) }, x)
	case unaryKernels[n.Op] != nil:
		kernel, x := unaryKernels[n.Op], c.column(n.Args[0])
		return c.produce(func(m *Machine, dst []float64) { kernel(dst, x.in(m)) }, x)
	case binaryKernels[n.Op] != nil:
		return c.binary(n)
	default:
		x := c.columnsOf(n.Args)
		a, b, third := x[0], x[min(1, len(x)-1)], x[len(x)-1]
		return c.produce(func(m *Machine, dst []float64) { laneByLane(n.Op, dst, a.in(m), b.in(m), third.in(m)) }, x...)
	}
}

// columnsOf returns the columns of some nodes. It fills those of scalars last, so that they are short-lived.
func (c *compiler) columnsOf(ids []graph.ID) []*column {
	for _, id := range ids {
		if c.varies(id) {
			c.column(id)
		}
	}
	columns := make([]*column, len(ids))
	for i, id := range ids {
		columns[i] = c.column(id)
	}
	return columns
}

func (c *compiler) broadcast(id graph.ID) *column {
	r := c.scalar(id)
	return c.produce(func(m *Machine, dst []float64) { vec.Fill(dst, m.r[r]) })
}

func (c *compiler) binary(n graph.Node) *column {
	g := c.g
	fixed := slices.IndexFunc(n.Args, func(id graph.ID) bool { return !c.varies(id) })
	if fixed < 0 || n.Op != graph.Add && n.Op != graph.Sub && n.Op != graph.Mul {
		kernel, x := binaryKernels[n.Op], c.columnsOf(n.Args)
		return c.produce(func(m *Machine, dst []float64) { kernel(dst, x[0].in(m), x[1].in(m)) }, x...)
	}
	// Each of these rounds just as the operation does; adding -0 changes nothing, not even a zero's sign.
	scale, shift := g.Const(1), n.Args[fixed]
	switch {
	case n.Op == graph.Mul:
		scale, shift = shift, g.Const(math.Copysign(0, -1))
	case n.Op == graph.Sub && fixed == 0:
		scale = g.Const(-1)
	case n.Op == graph.Sub:
		shift = g.Scale(-1, shift)
	}
	x, a, b := c.column(n.Args[1-fixed]), c.scalar(scale), c.scalar(shift)
	return c.produce(func(m *Machine, dst []float64) { vec.Affine(dst, x.in(m), m.r[a], m.r[b]) }, x)
}

func (c *compiler) choice(n graph.Node) *column {
	if c.varies(n.Args[0]) {
		x := c.columnsOf(n.Args)
		return c.produce(func(m *Machine, dst []float64) { choose(dst, x[0].in(m), x[1].in(m), x[2].in(m)) }, x...)
	}
	condition, branches := c.scalar(n.Args[0]), c.operands(n.Args[1:])
	return c.produce(func(m *Machine, dst []float64) {
		switch holds := m.r[condition]; {
		case math.IsNaN(holds):
			vec.Fill(dst, holds)
		case holds != 0:
			branches[0].copyTo(m, dst)
		default:
			branches[1].copyTo(m, dst)
		}
	}, branches.columns()...)
}

func (c *compiler) gather(n graph.Node) *column {
	index := c.column(n.Args[0])
	return c.produce(func(m *Machine, dst []float64) {
		for lane, i := range index.in(m) {
			dst[lane] = n.Vector.At(m.theta, i)
		}
	}, index)
}

// MayHoldNaN is true if x holds a NaN, and otherwise only if it holds infinities of both signs.
func MayHoldNaN(x []float64) bool { return math.IsNaN(vec.Sum(x)) }

func laneByLane(op graph.Op, dst, a, b, c []float64) {
	for i := range dst {
		dst[i] = graph.Apply(op, a[i], b[i], c[i])
	}
}

// keepNaN wraps a comparison that would turn NaN into 0.
func keepNaN(op graph.Op, compare func(dst, a, b []float64)) func(dst, a, b []float64) {
	return func(dst, a, b []float64) {
		if MayHoldNaN(a) || MayHoldNaN(b) {
			laneByLane(op, dst, a, b, b)
		} else {
			compare(dst, a, b)
		}
	}
}

func choose(dst, condition, a, b []float64) {
	if MayHoldNaN(condition) {
		laneByLane(graph.If, dst, condition, a, b)
	} else {
		vec.Select(dst, condition, a, b)
	}
}

func positive(dst, x []float64) {
	for i, v := range x {
		if !(v > 0 && v <= math.MaxFloat64) {
			v = math.NaN()
		}
		dst[i] = v
	}
}

func chain(dst, a, b []float64) {
	if !math.IsNaN(vec.Dot(a, b)) {
		vec.Mul(dst, a, b)
	} else {
		laneByLane(graph.Chain, dst, a, b, b)
	}
}

func power(dst, x []float64, exponent float64) {
	if exponent == math.Trunc(exponent) || math.IsInf(vec.Sum(x), -1) { // a negative base may have a power
		for i, base := range x {
			dst[i] = graph.Apply(graph.Pow, base, exponent, 0)
		}
		return
	}
	vec.Log(dst, x)
	vec.ExpAffine(dst, dst, exponent, 0)
}
