package ssm

import (
	"math"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/vec"
)

func leverageVolatility() Builtin {
	return Builtin{
		Name: "sv-leverage", Summary: "Stochastic volatility with Student-t returns that move the next row's volatility", Observed: 1,
		Equations: []string{
			stationaryStart,
			"x[t] ~ normal(mu + phi * (x[t-1] - mu) + sigma * rho * e[t-1], sigma * sqrt(1 - rho^2)), with rho taken as 0 after a missing row",
			"y[t] = exp(x[t] / 2) * e[t]",
			"e[t] ~ student_t(nu, 0, sqrt(1 - 2 / nu)), which has variance 1",
		},
		Scaling: volatilityScaling,
		build: func(b *builder) Spec {
			b.autoregression(2 * math.Log(b.y.magnitude()))
			b.param("rho", dist.Uniform(-1, 1))
			b.param("nu", dist.Gamma(2, 0.1).Truncate(2, math.Inf(1)))
			return Spec{States: []string{"x"}, CheckData: checkReturns, Model: leverageModel}
		},
	}
}

type leverage struct {
	*autoregression
	rho, nu float64
	// shock is the law of e, and peak its log density at 0.
	shock dist.Distribution
	peak  float64
}

func leverageModel(theta []float64) filters.Model {
	l := &leverage{autoregression: newAutoregression(theta), rho: theta[3], nu: theta[4]}
	if !(math.Abs(l.rho) <= 1 && l.nu > 2) {
		l.startSD = math.NaN()
	}
	l.shock = dist.StudentT(l.nu, 0, math.Sqrt(1-2/l.nu))
	l.peak = l.shock.LogDensity(0)
	model := l.model()
	model.Lags, model.Transition, model.TransitionDensity = 1, l.step, l.stepDensity
	model.LogDensity, model.LookAhead, model.Simulate = l.logDensity, l.lookAhead, l.simulate
	return model
}

// forecast fills mean, which must not be previous, with that of the state, and returns its standard deviation.
func (l *leverage) forecast(mean, previous []float64, row filters.Row) (sd float64) {
	y := row.LagY(0, 1)
	if math.IsNaN(y) || l.rho == 0 {
		vec.Affine(mean, previous, l.phi, l.drift)
		return l.sigma
	}
	vec.ExpAffine(mean, previous, -0.5, 0)
	vec.Affine2(mean, l.sigma*l.rho*y, mean, l.phi, previous, l.drift)
	return l.sigma * math.Sqrt(1-l.rho*l.rho)
}

func (l *leverage) step(b *filters.Block) {
	x, mean := b.State[0], b.Scratch(0)
	sd := l.forecast(mean, x, b.Row)
	b.Rand.Normals(x)
	vec.AddScaled(x, mean, sd, x)
}

func (l *leverage) stepDensity(b *filters.Block, dst []float64) {
	residuals := b.Scratch(0)
	sd := l.forecast(residuals, b.Previous[0], b.Row)
	vec.Sub(residuals, b.State[0], residuals)
	addLogNormal(dst, residuals, sd)
}

func (l *leverage) logDensity(b *filters.Block, logWeights []float64) {
	l.addReturn(logWeights, b.State[0], b.Scratch(0), b.Row.Y[0], 1)
}

// lookAhead is the density at the state's mean, flattened to allow for the state's own noise.
func (l *leverage) lookAhead(b *filters.Block, dst []float64) {
	mean := b.Scratch(1)
	sd := l.forecast(mean, b.State[0], b.Row)
	l.addReturn(dst, mean, b.Scratch(0), b.Row.Y[0], 1/(1+2*sd*sd))
}

// addReturn adds power times the log density of y given x.
func (l *leverage) addReturn(dst, x, spare []float64, y, power float64) {
	vec.ExpAffine(spare, x, -1, math.Log(y*y/(l.nu-2)))
	vec.Log1p(spare, spare)
	vec.AddAffine2(dst, -power/2, x, -power*(l.nu+1)/2, spare, power*l.peak)
}

func (l *leverage) simulate(b *filters.Block, y [][]float64) {
	l.shock.Family().DrawBlock(y[0], b.Rand, dist.Scalar(l.nu), dist.Scalar(0), dist.Scalar(math.Sqrt(1-2/l.nu)))
	scaleReturns(b, y[0])
}
