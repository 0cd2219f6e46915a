package main

import (
	"math"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/vec"
)

// toy is the model y = x + noise, with x ~ normal(0, 1), noise of variance e^upsilon, and upsilon ~ normal(0, 1).
// Its parameters are upsilon, and then one x for each y unless those are integrated out.
type toy struct{ y []float64 }

// marginal is the posterior of upsilon alone.
func (m toy) marginal() *moves.Target {
	squares, n := vec.Dot(m.y, m.y), float64(len(m.y))
	return moves.Density(1, func(theta []float64) float64 {
		variance := 1 + math.Exp(theta[0])
		return -(theta[0]*theta[0] + squares/variance + n*math.Log(variance)) / 2
	})
}

// joint is the posterior of upsilon and every x.
func (m toy) joint() *moves.Target {
	logs := make([]float64, len(m.y))
	return moves.Density(1+len(m.y), func(theta []float64) float64 {
		m.logFactors(logs, theta, nil)
		return vec.Sum(logs) - theta[0]*theta[0]/2
	})
}

// logFactors gives each row's factor of the joint posterior. Only the prior of upsilon is left over.
func (m toy) logFactors(dst, theta []float64, _ func(row int) float64) {
	upsilon, x := theta[0], theta[1:]
	vec.Sub(dst, m.y, x)
	vec.Mul(dst, dst, dst)
	vec.Affine(dst, dst, -math.Exp(-upsilon)/2, 0)
	vec.AddSquare(dst, -0.5, x, -upsilon/2)
}

// drawStates draws every x given upsilon. The mean is y / (1 + e^upsilon), not the one that the paper prints.
func (m toy) drawStates(theta []float64, _ func(row int) float64, rng *vec.Rand) {
	noise, x := math.Exp(theta[0]), theta[1:]
	rng.Normals(x)
	vec.Affine2(x, 1/(1+noise), m.y, math.Sqrt(noise/(1+noise)), x, 0)
}

// example is one of the paper's samplers, with what the paper says of its autocorrelation times.
type example struct {
	name, paper string
	target      *moves.Target
	kernel      moves.Kernel
}

func (m toy) examples() []example {
	gibbs := moves.Cycle{
		moves.Block{Coordinates: []int{0}, Kernel: moves.Slice{}},
		moves.Gibbs{Conditionals: []moves.Conditional{m.drawStates}},
	}
	return []example{
		{"1 Metropolis", "5.6", m.marginal(), moves.RandomWalk{}},
		{"1 its slice form", "4.6", m.marginal(), moves.MetropolisSlice{}},
		{"2 Gibbs", "like example 1; about 1 for x[60]", m.joint(), gibbs},
		{"3 101 heights", "the worst", m.joint(), moves.Auxiliary{Factors: len(m.y), LogFactors: m.logFactors}},
		{"4 one height", "less than example 3", m.joint(), moves.Auxiliary{}},
	}
}
