package gaussian

import (
	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
)

// belief is a normal law over some variables, whose moments are nodes. None is a moment that is always 0.
type belief struct {
	g          *graph.Graph
	variables  []graph.ID
	mean       []graph.ID
	covariance [][]graph.ID
}

func newBelief(g *graph.Graph, variables []graph.ID) *belief {
	b := &belief{g, variables, make([]graph.ID, len(variables)), make([][]graph.ID, len(variables))}
	for i := range b.covariance {
		b.covariance[i] = make([]graph.ID, len(variables))
	}
	return b
}

// setCovariance sets both triangles from the lower one, which entry must give without reading the upper.
func (b *belief) setCovariance(entry func(i, j int) graph.ID) {
	for i := range b.covariance {
		for j := range i + 1 {
			b.covariance[i][j] = entry(i, j)
			b.covariance[j][i] = b.covariance[i][j]
		}
	}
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

// covariances returns the covariance of a form with each variable.
func (b *belief) covariances(form graph.Linear) []graph.ID {
	with := make([]graph.ID, len(b.variables))
	for i, row := range b.covariance {
		with[i] = b.dot(form, row)
	}
	return with
}

// observe conditions the belief, on the rows where it is scored, on column y with the law normal(mean, o's sd).
// It returns the law of y under the belief as it was.
func (b *belief) observe(y graph.ID, o model.Observation, mean graph.Linear) graph.Law {
	g, with := b.g, b.covariances(mean)
	forecast, spread := g.OrZero(b.expect(mean)), b.dot(mean, with)
	if spread == graph.None {
		return graph.Law{Family: o.Family, Args: []graph.ID{forecast, o.Args[1]}}
	}
	noise := variance(g, o.Args[1])
	total := g.Plus(spread, noise)
	precision, surprise := g.Do(graph.Div, g.Const(1), total), g.Do(graph.Sub, y, forecast)
	ifScored := func(updated, old graph.ID) graph.ID {
		if updated == old {
			return old
		}
		return g.Do(graph.If, o.Scored, updated, g.OrZero(old))
	}
	for i, old := range b.mean {
		b.mean[i] = ifScored(g.Plus(old, g.Times(g.Times(with[i], precision), surprise)), old)
	}
	b.setCovariance(func(i, j int) graph.ID {
		old := b.covariance[i][j]
		if len(mean.Slopes) == 1 && mean.Slopes[b.variables[i]]|mean.Slopes[b.variables[j]] != graph.None {
			return ifScored(g.Times(old, g.Times(noise, precision)), old) // the same, with nothing to cancel
		}
		return ifScored(g.Plus(old, g.Scale(-1, g.Times(g.Times(with[i], precision), with[j]))), old)
	})
	return graph.Law{Family: o.Family, Args: []graph.ID{forecast, g.Do(graph.Sqrt, total)}}
}

// draw returns a joint draw of the variables, made from noises by a Cholesky factor that allows a singular law.
func (b *belief) draw(noises []graph.ID) []graph.ID {
	g, draws := b.g, make([]graph.ID, len(b.mean))
	factor := newBelief(g, b.variables).covariance
	rest := func(i, j int) graph.ID {
		sum := b.covariance[i][j]
		for k := range j {
			sum = g.Plus(sum, g.Scale(-1, g.Times(factor[i][k], factor[j][k])))
		}
		return sum
	}
	for j := range draws {
		if b.covariance[j][j] == graph.None {
			continue
		}
		pivot, zero := rest(j, j), g.Const(0)
		alive := g.Do(graph.Less, g.Scale(1e-13, b.covariance[j][j]), pivot)
		root := g.Do(graph.Sqrt, pivot)
		factor[j][j] = g.Do(graph.If, alive, root, zero)
		for i := j + 1; i < len(draws); i++ {
			factor[i][j] = g.Times(rest(i, j), g.Do(graph.If, alive, g.Do(graph.Div, g.Const(1), root), zero))
		}
	}
	for i := range draws {
		draws[i] = b.mean[i]
		for k, loading := range factor[i] {
			draws[i] = g.Plus(draws[i], g.Times(loading, noises[k]))
		}
		draws[i] = g.OrZero(draws[i])
	}
	return draws
}
