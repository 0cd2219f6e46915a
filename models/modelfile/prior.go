package modelfile

import (
	"maps"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
	"github.com/tempera-smc/tempera/models/modelfile/internal/vm"
)

func newPrior(m *model.Model) (*dist.Prior, error) {
	params, shared := make([]dist.Param, len(m.Params)), map[*model.Prior]dist.Param{}
	for i, p := range m.Params {
		param, known := shared[p.Prior]
		if !known {
			param = compilePrior(m.Graph, p.Prior)
			shared[p.Prior] = param
		}
		params[i], params[i].Name = param, p.Name
	}
	prior, err := dist.NewPrior(params...)
	if err == nil {
		return prior, nil
	}
	for _, p := range m.Params {
		if strings.HasPrefix(err.Error(), "prior of "+p.Name+":") {
			return nil, p.Prior.Errorf("%v", err)
		}
	}
	return nil, err
}

// dependentPrior is a prior as a function of the earlier parameters.
type dependentPrior struct {
	family    *dist.Family
	count     int // of arguments
	truncated bool
	values    *vm.Formula // the arguments, and then the bounds

	// slopes gives two results for each of the sources: its index if it is a Gather, and the derivative by it.
	slopes  *vm.Formula
	sources []graph.Node
}

func compilePrior(g *graph.Graph, written *model.Prior) dist.Param {
	values := slices.Concat(written.Args, written.Bounds)
	p := &dependentPrior{family: written.Family, count: len(written.Args), truncated: written.Bounds != nil, values: vm.NewFormula(g, values...)}
	weighted := graph.None
	for k, value := range values {
		if g.Uses(value, graph.UsesParam) {
			weighted = g.Plus(weighted, g.Times(g.Leaf(graph.Input, k), value))
		}
	}
	if weighted == graph.None {
		return dist.Param{Prior: p.given(nil)}
	}
	by := g.Derive(weighted, graph.UsesParam)
	var slopes []graph.ID
	for _, id := range slices.Sorted(maps.Keys(by)) {
		source, index := g.Node(id), id
		if source.Op == graph.Gather {
			index = source.Args[0]
		}
		p.sources, slopes = append(p.sources, source), append(slopes, index, by[id])
	}
	p.slopes = vm.NewFormula(g, slopes...)
	return dist.Param{Given: p.given, Chain: p.chain, Text: written.Text}
}

func (p *dependentPrior) given(earlier []float64) dist.Distribution {
	var values [dist.MaxArgs + 2]float64
	p.values.Evaluate(earlier, nil, func(i int, value float64) { values[i] = value })
	law := p.family.New(values[:p.count]...)
	if p.truncated {
		return law.Truncate(values[p.count], values[p.count+1])
	}
	return law
}

func (p *dependentPrior) chain(dst, earlier []float64, by dist.Sensitivity) {
	weights := [dist.MaxArgs + 2]float64{}
	copy(weights[:], by.Args[:])
	weights[p.count], weights[p.count+1] = by.Lo, by.Hi
	var index float64
	p.slopes.Evaluate(earlier, func(leaf vm.Leaf) float64 { return weights[leaf.Index] }, func(i int, value float64) {
		switch source := &p.sources[i/2]; {
		case i%2 == 0:
			index = value
		case source.Op == graph.Gather:
			source.Vector.AddAt(dst, index, value)
		default:
			dst[source.Index] += value
		}
	})
}
