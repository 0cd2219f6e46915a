package ssm

import (
	"math"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/vec"
)

func gordon() Builtin {
	return Builtin{
		Name: "gordon", Summary: "The nonlinear benchmark of Gordon, Salmond and Smith, whose state has two modes", Observed: 1,
		Equations: []string{
			"x[1] ~ normal(0, x0_sd)",
			"x[t] ~ normal(x[t-1] / 2 + 25 * x[t-1] / (1 + x[t-1]^2) + 8 * cos(1.2 * (t - 1)), sigma_state)",
			"y[t] ~ normal(x[t]^2 / 20, sigma_obs)",
		},
		Scaling: "The equations fix the scale, so the priors do not depend on the data.",
		build: func(b *builder) Spec {
			b.param("sigma_state", dist.Gamma(2, 0.5))
			b.param("sigma_obs", dist.Gamma(2, 1))
			startSD := b.constant("x0_sd", 2, atLeast0(), "standard deviation of the state at row 1")
			return Spec{States: []string{"x"}, Model: func(theta []float64) filters.Model {
				g := &growth{startSD, scale(theta[0]), scale(theta[1])}
				return filters.Model{
					States: 1, Observed: 1, Initial: g.move, Transition: g.move, InitialDensity: g.density, TransitionDensity: g.density,
					LogDensity: g.logDensity, Simulate: g.simulate, LookAhead: g.lookAhead,
				}
			}}
		},
	}
}

type growth struct{ startSD, stateSD, observationSD float64 }

// expect returns the mean of the state given the one before, in scratch column 0, and its standard deviation.
func (g *growth) expect(b *filters.Block, previous [][]float64) (mean []float64, sd float64) {
	if mean = b.Scratch(0); b.Row.Index == 0 {
		clear(mean)
		return mean, g.startSD
	}
	x := previous[0]
	vec.Fill(mean, 1)
	vec.MulAdd(mean, x, x, mean)
	vec.Div(mean, x, mean)
	vec.Affine2(mean, 0.5, x, 25, mean, 8*math.Cos(1.2*float64(b.Row.Index)))
	return mean, g.stateSD
}

func (g *growth) move(b *filters.Block) {
	mean, sd := g.expect(b, b.State)
	x := b.State[0]
	b.Rand.Normals(x)
	vec.AddScaled(x, mean, sd, x)
}

func (g *growth) density(b *filters.Block, dst []float64) {
	mean, sd := g.expect(b, b.Previous)
	vec.Sub(mean, b.State[0], mean)
	addLogNormal(dst, mean, sd)
}

func (g *growth) logDensity(b *filters.Block, logWeights []float64) {
	residuals := b.Scratch(0)
	vec.Fill(residuals, -b.Row.Y[0])
	vec.AddSquare(residuals, 1.0/20, b.State[0], 0)
	addLogNormal(logWeights, residuals, g.observationSD)
}

func (g *growth) simulate(b *filters.Block, y [][]float64) {
	b.Rand.Normals(y[0])
	vec.Affine(y[0], y[0], g.observationSD, 0)
	vec.AddSquare(y[0], 1.0/20, b.State[0], 0)
}

// lookAhead is a Student-t with 4 degrees of freedom, placed and scaled by the observation's exact mean and variance.
func (g *growth) lookAhead(b *filters.Block, dst []float64) {
	surprise, sd := g.expect(b, b.State)
	spread, v := b.Scratch(1), sd*sd
	vec.Mul(surprise, surprise, surprise)
	vec.Affine(spread, surprise, v/100, v*v/200+g.observationSD*g.observationSD)
	vec.Affine(surprise, surprise, 1.0/40, v/40-b.Row.Y[0]/2)
	vec.Mul(surprise, surprise, surprise)
	vec.Div(surprise, surprise, spread)
	vec.Log1p(surprise, surprise)
	vec.Log(spread, spread)
	vec.AddAffine2(dst, -0.5, spread, -2.5, surprise, math.Log(3.0/8))
}
