package ssm

import (
	"math"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/vec"
)

// An autoregression is the hidden state of the volatility and count models, started from its stationary law.
type autoregression struct {
	mu, phi, sigma float64
	drift, startSD float64 // startSD is NaN where the parameters are invalid
}

const (
	stationaryStart = "x[1] ~ normal(mu, sigma / sqrt(1 - phi^2))"
	autoregressive  = "x[t] ~ normal(mu + phi * (x[t-1] - mu), sigma)"
)

// autoregression declares mu, phi and sigma. The prior of mu leaves 0 only for data that it would not reach from there.
func (b *builder) autoregression(typical float64) {
	centre := 0.0
	if math.Abs(typical) > 4 && !math.IsInf(typical, 0) {
		centre = math.Round(typical)
	}
	b.param("mu", dist.Normal(centre, 2))
	b.param("phi", dist.Uniform(-1, 1))
	b.param("sigma", dist.Gamma(2, 4))
}

func newAutoregression(theta []float64) *autoregression {
	mu, phi, sigma := theta[0], theta[1], theta[2]
	return &autoregression{mu, phi, sigma, mu * (1 - phi), scale(scale(sigma) / math.Sqrt((1-phi)*(1+phi)))}
}

// model has the state's part filled in.
func (a *autoregression) model() filters.Model {
	return filters.Model{
		States: 1, Observed: 1,
		Initial: a.initial, Transition: a.transition, InitialDensity: a.density, TransitionDensity: a.density,
	}
}

func (a *autoregression) initial(b *filters.Block) {
	x := b.State[0]
	b.Rand.Normals(x)
	vec.Affine(x, x, a.startSD, a.mu)
}

func (a *autoregression) transition(b *filters.Block) {
	x, z := b.State[0], b.Scratch(0)
	b.Rand.Normals(z)
	vec.Affine2(x, a.phi, x, a.sigma, z, a.drift)
}

// expect fills mean with that of the block's row given the states before, and returns the standard deviation.
func (a *autoregression) expect(mean []float64, b *filters.Block, previous [][]float64) (sd float64) {
	if b.Row.Index == 0 {
		vec.Fill(mean, a.mu)
		return a.startSD
	}
	vec.Affine(mean, previous[0], a.phi, a.drift)
	return a.sigma
}

func (a *autoregression) density(b *filters.Block, dst []float64) {
	residuals := b.Scratch(0)
	sd := a.expect(residuals, b, b.Previous)
	vec.Sub(residuals, b.State[0], residuals)
	addLogNormal(dst, residuals, sd)
}

// addLogNormal adds the log density of residuals under normal(0, sd). With sd 0 they must vanish, up to rounding.
func addLogNormal(dst, residuals []float64, sd float64) {
	if sd != 0 {
		vec.AddSquare(dst, -0.5/(sd*sd), residuals, -halfLog2Pi-math.Log(sd))
		return
	}
	for i, residual := range residuals {
		if !(math.Abs(residual) < 1e-9) {
			dst[i] = math.Inf(-1)
		}
	}
}
