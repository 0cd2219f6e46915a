package ssm

import (
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/vec"
)

func poissonAR() Builtin {
	return Builtin{
		Name: "poisson-ar", Summary: "Counts whose log rate is an autoregression", Observed: 1,
		Equations: []string{stationaryStart, autoregressive, "y[t] ~ poisson(exp(x[t]))"},
		Scaling:   "The prior of mu is centred on 0, or on the log of the mean count where that lies beyond ±4.",
		build:     buildPoisson,
	}
}

func buildPoisson(b *builder) Spec {
	mean, sd := b.y.moments()
	b.autoregression(math.Log(mean))
	poisson := dist.Poisson(1).Family()
	spec := Spec{States: []string{"x"}, CheckData: checkCounts, Model: func(theta []float64) filters.Model {
		model := laplace{newAutoregression(theta), count}.model()
		model.Simulate = func(b *filters.Block, y [][]float64) {
			vec.Exp(y[0], b.State[0])
			poisson.DrawBlock(y[0], b.Rand, dist.Column(y[0]))
		}
		return model
	}}
	// Counts that vary far more than a Poisson's each pin the state down, and then blind proposals mostly miss.
	if sd*sd > 3*mean {
		spec.Filter = filters.Guided
	}
	return spec
}

func isCount(y float64) bool { return y >= 0 && y == math.Floor(y) }

func count(y float64) logLink {
	if !isCount(y) {
		return logLink{weight: 1, sign: 1, constant: math.Inf(-1)}
	}
	logFactorial, _ := math.Lgamma(y + 1)
	return logLink{slope: y, weight: 1, sign: 1, constant: -logFactorial}
}

func checkCounts(data filters.Data) ([]string, error) {
	for row, y := range data.Y[0] {
		if !isCount(y) && !math.IsNaN(y) {
			return nil, impossibleData{fmt.Errorf("row %d holds %v, which is not a count: poisson-ar takes whole numbers from 0", row+1, y)}
		}
	}
	return nil, nil
}
