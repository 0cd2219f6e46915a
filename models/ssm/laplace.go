package ssm

import (
	"math"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/vec"
)

// A logLink is an observation's log density of the form slope·x - weight·exp(sign·x) + constant, with sign 1 or -1.
// Gaussian returns with log variance x have that form, and so have Poisson counts with log rate x.
type logLink struct{ slope, weight, sign, constant float64 }

func (l logLink) add(dst, x, spare []float64) {
	vec.ExpAffine(spare, x, l.sign, 0)
	vec.AddAffine2(dst, l.slope, x, -l.weight, spare, l.constant)
}

// A laplace guides particles by a Laplace approximation to the law of each one's state given the row.
type laplace struct {
	state *autoregression
	link  func(y float64) logLink
}

// fit returns the mean and sd of the state before the row is seen, and its mode and log precision afterwards.
// They are scratch columns 0 to 2, and it spoils the next two.
//
// With v = sd², the mode is mean + v·slope - sign·ω and the precision (1 + ω) / v, where ω + log ω = z and
// z = sign·(mean + v·slope) + log(v·weight). Newton's method on the mode itself would crawl after a surprising row.
func (g laplace) fit(b *filters.Block, l logLink) (mean []float64, sd float64, mode, logPrecision []float64) {
	mean, z, omega, spare, rest := b.Scratch(0), b.Scratch(1), b.Scratch(2), b.Scratch(3), b.Scratch(4)
	sd = g.state.expect(mean, b, b.State)
	v := sd * sd
	vec.Affine(z, mean, l.sign, l.sign*v*l.slope+math.Log(v*max(l.weight, 1e-100)))

	// ω is within a few per cent of s·(1 - log(1 + s) / (2 + s)), for s = softplus(z). One Newton step follows.
	vec.Softplus(omega, z)
	vec.Log1p(spare, omega)
	vec.Mul(spare, spare, omega)
	vec.Affine(rest, omega, 1, 2)
	vec.Div(spare, spare, rest)
	vec.Sub(omega, omega, spare)
	vec.Log(spare, omega)
	vec.Affine2(spare, 1, z, -1, spare, 1)
	vec.Affine(rest, omega, 1, 1)
	vec.Div(spare, spare, rest)
	vec.Mul(omega, omega, spare)

	mode, logPrecision = z, omega
	vec.Affine2(mode, 1, mean, -l.sign, omega, v*l.slope)
	vec.Affine(logPrecision, omega, 1/v, 1/v)
	vec.Log(logPrecision, logPrecision)
	return mean, sd, mode, logPrecision
}

// guide proposes from a logistic law about the mode. Its tails are heavier than the target's, so the weights are bounded,
// which a normal proposal's are not.
func (g laplace) guide(b *filters.Block, logWeights []float64) {
	const width = 0.57 // of the logistic law that is nearest a standard normal
	x, l := b.State[0], g.link(b.Row.Y[0])
	if g.state.startSD == 0 {
		g.state.expect(x, b, b.State)
		l.add(logWeights, x, b.Scratch(0))
		return
	}
	mean, sd, mode, logPrecision := g.fit(b, l)
	below, above := x, b.Scratch(3)
	b.Rand.Uniforms(below)
	vec.Affine(above, below, -1, 1)
	vec.Log(below, below)
	vec.Log(above, above)
	vec.AddAffine2(logWeights, -1, below, -1, above, math.Log(width))
	vec.AddScaled(logWeights, logWeights, -0.5, logPrecision)

	vec.Affine2(x, width, below, -width, above, 0)
	vec.ExpAffine(above, logPrecision, -0.5, 0)
	vec.MulAdd(x, x, above, mode)
	addJoint(logWeights, l, x, mean, sd)
}

func (g laplace) lookAhead(b *filters.Block, dst []float64) {
	if g.state.startSD == 0 {
		return // the particles are all alike
	}
	l := g.link(b.Row.Y[0])
	mean, sd, mode, logPrecision := g.fit(b, l)
	vec.AddScaled(dst, dst, -0.5, logPrecision)
	addJoint(dst, l, mode, mean, sd)
}

// addJoint adds the log densities of the state x and of the observation. It spoils mean.
func addJoint(dst []float64, l logLink, x, mean []float64, sd float64) {
	vec.Sub(mean, x, mean)
	addLogNormal(dst, mean, sd)
	l.add(dst, x, mean)
}

// model is the autoregression seen through the link, with every capability but Simulate.
func (g laplace) model() filters.Model {
	model := g.state.model()
	model.Guide, model.LookAhead = g.guide, g.lookAhead
	model.LogDensity = func(b *filters.Block, logWeights []float64) {
		g.link(b.Row.Y[0]).add(logWeights, b.State[0], b.Scratch(0))
	}
	return model
}
