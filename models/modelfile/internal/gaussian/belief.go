package gaussian

import (
	"slices"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
)

// belief is a normal law over some variables, made of nodes. None is an entry that is always 0.
//
// It holds a square root of the covariance, and changes that by rotations alone. The covariance itself would lose
// every digit once a start is 1e8 times as wide as the noise.
type belief struct {
	g         *graph.Graph
	variables []graph.ID
	mean      []graph.ID
	root      [][]graph.ID // the columns of a lower triangle
}

func newBelief(g *graph.Graph, variables []graph.ID) *belief {
	b := &belief{g, variables, make([]graph.ID, len(variables)), make([][]graph.ID, len(variables))}
	for j := range b.root {
		b.root[j] = make([]graph.ID, len(variables))
	}
	return b
}

// dot returns the sum of the form's slopes times the values given for their variables.
func (b *belief) dot(form graph.Linear, values []graph.ID) graph.ID {
	sum := graph.None
	for i, v := range b.variables {
		sum = b.g.Plus(sum, b.g.Times(form.Slopes[v], values[i]))
	}
	return sum
}

func (b *belief) expect(form graph.Linear) graph.ID {
	return b.g.Plus(form.Constant, b.dot(form, b.mean))
}

// widen adds an independent standard normal that the variables load on as given. It overwrites the loadings.
func (b *belief) widen(loadings []graph.ID) {
	const negligible = 1e-290 // a smaller square has too few digits to give a rotation
	g, zero := b.g, b.g.Const(0)
	for j, column := range b.root {
		if loadings[j] == graph.None {
			continue
		}
		if column[j] == graph.None {
			copy(column[j:], loadings[j:])
			return
		}
		length, cos, sin := rotation(g, column[j], loadings[j])
		alive := g.Do(graph.Less, g.Const(negligible), squares(g, column[j], loadings[j]))
		column[j] = g.Do(graph.If, alive, length, zero)
		rotate(g, column[j+1:], loadings[j+1:], g.Do(graph.If, alive, cos, g.Const(1)), g.Do(graph.If, alive, sin, zero))
	}
}

// observe conditions the belief, on the rows where it is scored, on column y with the law normal(mean, o's sd).
// It returns the law of y under the belief as it was.
func (b *belief) observe(y graph.ID, o model.Observation, mean graph.Linear) graph.Law {
	g := b.g
	settle := func(entries, updated []graph.ID) {
		for i, old := range entries {
			if updated[i] != old {
				entries[i] = g.Do(graph.If, o.Scored, updated[i], g.OrZero(old))
			}
		}
	}
	// Each column in turn gives up the part that y sees. Going from the last keeps the triangle.
	forecast, sd, seen := g.OrZero(b.expect(mean)), g.Spread(o.Args[1]), make([]graph.ID, len(b.mean))
	for _, column := range slices.Backward(b.root) {
		if loading := b.dot(mean, column); loading != graph.None {
			var cos, sin graph.ID
			sd, cos, sin = rotation(g, sd, loading)
			rest := slices.Clone(column)
			rotate(g, seen, rest, cos, sin)
			settle(column, rest)
		}
	}
	if sd == g.Spread(o.Args[1]) {
		return graph.Law{Family: o.Family, Args: []graph.ID{forecast, o.Args[1]}}
	}
	surprise := g.Times(g.Do(graph.Sub, y, forecast), g.Do(graph.Div, g.Const(1), sd))
	for i, old := range b.mean {
		seen[i] = g.Plus(old, g.Times(seen[i], surprise))
	}
	settle(b.mean, seen)
	return graph.Law{Family: o.Family, Args: []graph.ID{forecast, sd}}
}

func squares(g *graph.Graph, a, b graph.ID) graph.ID { return g.Plus(g.Times(a, a), g.Times(b, b)) }

// rotation turns (a, b) into (length, 0).
func rotation(g *graph.Graph, a, b graph.ID) (length, cos, sin graph.ID) {
	length = g.Do(graph.Sqrt, squares(g, a, b))
	inverse := g.Do(graph.Div, g.Const(1), length)
	return length, g.Times(a, inverse), g.Times(b, inverse)
}

func rotate(g *graph.Graph, a, b []graph.ID, cos, sin graph.ID) {
	for i := range a {
		a[i], b[i] = g.Plus(g.Times(cos, a[i]), g.Times(sin, b[i])), g.Plus(g.Times(cos, b[i]), g.Times(g.Scale(-1, sin), a[i]))
	}
}

// draw returns a joint draw of the variables, made from a noise for each.
func (b *belief) draw(noises []graph.ID) []graph.ID {
	g, draws := b.g, slices.Clone(b.mean)
	for i := range draws {
		for j, column := range b.root {
			draws[i] = g.Plus(draws[i], g.Times(column[i], noises[j]))
		}
		draws[i] = g.OrZero(draws[i])
	}
	return draws
}
