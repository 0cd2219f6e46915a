package gaussian

import (
	"slices"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
)

// Guide is a proposal that has seen the row. It changes the law of the standard normal noises behind the states,
// so the states themselves may be any functions of those.
type Guide struct {
	States []graph.ID
	Weight graph.ID // log(transition × observation / proposal density)

	// Ahead approximates the log density of the row given Prev leaves alone. It is None if that would need a draw.
	Ahead graph.ID
}

// NewGuide returns the best proposal that the model's structure gives in a phase. The observations must have densities.
func NewGuide(full *model.Model, phase model.Phase) Guide {
	g, m := full.Graph, *full
	m.Observations = slices.Clone(m.Observations)
	for i, o := range m.Observations {
		m.Observations[i].Args = g.OpenDraws(m.Inline(phase, o.Args...)...)
	}
	states := g.OpenDraws(m.Values(phase)...)
	var guide Guide
	if noises := linearNoises(&m); len(noises) > 0 {
		guide = optimalGuide(&m, states, noises)
	} else {
		guide = shiftedGuide(&m, states)
	}
	guide.Ahead = at(g, guide.Ahead, g.Find(graph.Noise, guide.Ahead), nil)
	if g.Uses(guide.Ahead, graph.UsesRandom) {
		guide.Ahead = graph.None
	} else {
		guide.Ahead = finiteOrZero(g, guide.Ahead)
	}
	return guide
}

// linearNoises lists the noises that the observations see only as linear terms in the means of normal laws.
func linearNoises(m *model.Model) []graph.ID {
	g, noises := m.Graph, m.Graph.Find(graph.Noise, m.Arguments()...)
	var means, others []graph.ID
	for _, o := range m.Observations {
		if o.IsNormal() {
			means, others = append(means, o.Args[0]), append(others, o.Args[1])
		} else {
			others = append(others, o.Args...)
		}
	}
	for ok := false; !ok; ok = len(others) == 0 {
		barred := g.Find(graph.Noise, others...)
		noises = slices.DeleteFunc(noises, func(id graph.ID) bool { return slices.Contains(barred, id) })
		_, others = g.Linearise(func(id graph.ID) bool { return slices.Contains(noises, id) }, means...)
	}
	if len(noises) > MaxStates {
		return nil
	}
	return noises
}

// optimalGuide draws the noises from their exact law given the row.
func optimalGuide(m *model.Model, states, noises []graph.ID) Guide {
	g, b := m.Graph, newBelief(m.Graph, noises)
	for k := range noises {
		b.root[k][k] = g.Const(1)
	}
	for i, o := range m.Observations {
		if o.IsNormal() {
			forms, _ := g.Linearise(func(id graph.ID) bool { return slices.Contains(noises, id) }, o.Args[0])
			m.Observations[i].Law = b.observe(g.Leaf(graph.Column, i), o, forms[0])
		}
	}
	weight := m.LogDensity()
	return Guide{g.Replace(pairs(noises, b.draw(noises)), states...), weight, weight}
}

// shiftedGuide moves the noises' means towards the peak of a parabola through the observation density, taken one
// standard deviation to either side. It keeps their variance, so the weights' stays finite whatever the tails.
func shiftedGuide(m *model.Model, states []graph.ID) Guide {
	const (
		furthest   = 3
		mostNoises = 8 // each costs two more densities
	)
	g, density := m.Graph, m.LogDensity()
	noises := g.Find(graph.Noise, density)
	if len(noises) > mostNoises || len(g.Find(graph.Draw, density)) > 0 {
		return Guide{states, density, density}
	}
	centre, precision := at(g, density, noises, nil), g.Const(1)
	slopes := make([]graph.ID, len(noises))
	for k, noise := range noises {
		above := at(g, density, noises, map[graph.ID]graph.ID{noise: g.Const(1)})
		below := at(g, density, noises, map[graph.ID]graph.ID{noise: g.Const(-1)})
		slopes[k] = g.Scale(0.5, g.Do(graph.Sub, above, below))
		bend := g.Do(graph.Sub, g.Scale(2, centre), g.Plus(above, below))
		precision = g.Plus(precision, g.Do(graph.Max, finiteOrZero(g, bend), g.Const(0)))
	}
	shifts, shifted := make([]graph.ID, len(noises)), make([]graph.ID, len(noises))
	cost, correction := graph.None, graph.None
	for k, noise := range noises {
		shift := finiteOrZero(g, g.Do(graph.Div, slopes[k], precision))
		shifts[k] = g.Do(graph.Max, g.Do(graph.Min, shift, g.Const(furthest)), g.Const(-furthest))
		shifted[k] = g.Plus(shifts[k], noise)
		cost, correction = g.Plus(cost, g.Scale(-0.5, g.Times(shifts[k], shifts[k]))), g.Plus(correction, g.Times(shifts[k], noise))
	}
	moved := g.Replace(pairs(noises, shifted), append([]graph.ID{density}, states...)...)
	peak := at(g, density, noises, pairs(noises, shifts))
	return Guide{
		States: moved[1:], Weight: g.Plus(moved[0], cost, g.Scale(-1, correction)),
		Ahead: g.Plus(peak, cost, g.Scale(-0.5, g.Do(graph.Log, precision))),
	}
}

// at returns root with the noises at the values given, and otherwise at 0.
func at(g *graph.Graph, root graph.ID, noises []graph.ID, values map[graph.ID]graph.ID) graph.ID {
	with := map[graph.ID]graph.ID{}
	for _, noise := range noises {
		with[noise] = g.OrZero(values[noise])
	}
	return g.Replace(with, root)[0]
}

func pairs(from, to []graph.ID) map[graph.ID]graph.ID {
	with := map[graph.ID]graph.ID{}
	for k, id := range from {
		with[id] = to[k]
	}
	return with
}

func finiteOrZero(g *graph.Graph, x graph.ID) graph.ID {
	return g.Do(graph.If, g.Do(graph.Missing, g.Scale(0, x)), g.Const(0), x)
}
