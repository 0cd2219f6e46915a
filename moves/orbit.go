package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// orbit is the exact Hamiltonian trajectory of an ellipse ψ that stands in for the target π:
//
//	x(r) = mean + (x - mean) cos r + velocity sin r
//
// It preserves ψ(x) q(velocity), so the slice of π(x) q(velocity) along it is the slice of π/ψ. Hamiltonian slice,
// elliptical slice and generalised elliptical slice therefore differ only in ψ and in how they draw the velocity.
type orbit struct {
	target  *Target
	mixture *mixtureScratch
	shape   *ellipse
	// z and momentum are the whitened forms of offset and velocity.
	z, momentum, offset, velocity []float64
	// straight is the origin in the coordinates of ψ, which may be warped.
	straight []float64
	// zz, zm and mm are the inner products of z and momentum.
	zz, zm, mm float64
	origin     *Point
	proposal   *Point
	// logRatio is log π/ψ at the origin, and level is the slice's height on that scale.
	logRatio, level float64
}

func newOrbit(target *Target, ellipses *Ellipses) *orbit {
	vector := func() []float64 { return make([]float64, target.Dim) }
	return &orbit{target: target, mixture: ellipses.newScratch(), proposal: target.newPoint(),
		z: vector(), momentum: vector(), offset: vector(), velocity: vector(), straight: vector()}
}

// start draws, in turn, the mixture's component, the t's latent scale, a fresh momentum and the slice's height.
// With refresh it then redraws the momentum given the height, as the paper does for a Gaussian ψ.
func (o *orbit) start(p *Point, refresh bool, rng *vec.Rand) {
	o.origin, o.proposal.Noise = p, p.Noise
	logJacobian := o.mixture.warp.straighten(o.straight, p.X)
	o.shape = o.mixture.componentAt(o.straight, rng)
	o.zz = o.shape.whiten(o.z, o.offset, o.straight)
	rng.Normals(o.momentum)
	vec.Affine(o.momentum, o.momentum, o.shape.drawSpread(o.zz, len(o.z), rng), 0)
	depth := sliceDepth(rng)
	if refresh {
		depth = refreshMomentum(o.momentum, depth, rng)
	}
	o.shape.stretch(o.velocity, o.momentum)
	o.zm, o.mm = vec.Dot(o.z, o.momentum), vec.Dot(o.momentum, o.momentum)
	o.logRatio = p.LogDensity - o.logEllipse(o.straight, o.zz) - logJacobian
	o.level = o.logRatio + depth
}

// refreshMomentum draws the momentum uniformly from the ball |m|² ≤ ρ in which the slice holds,
// and returns the depth of the same slice under the new momentum. The ball's radius is √ρ; the paper prints 1/√ρ.
func refreshMomentum(momentum []float64, depth float64, rng *vec.Rand) float64 {
	rho := vec.Dot(momentum, momentum) - 2*depth
	length2 := rho * math.Pow(rng.Float64(), 2/float64(len(momentum)))
	rng.Normals(momentum)
	vec.Affine(momentum, momentum, math.Sqrt(length2/vec.Dot(momentum, momentum)), 0)
	return (length2 - rho) / 2
}

// logEllipse is log ψ(x) up to a constant, for an x whose whitened length is known.
func (o *orbit) logEllipse(x []float64, radius2 float64) float64 {
	if o.mixture.Len() > 1 {
		return o.mixture.logStraight(x)
	}
	return o.shape.logFalloff(radius2)
}

// turn puts the proposal at the given angle, without evaluating it, and returns log ψ there.
func (o *orbit) turn(angle float64) float64 {
	sin, cos := math.Sincos(angle)
	vec.AddScaled(o.proposal.X, o.straight, cos-1, o.offset)
	vec.AddScaled(o.proposal.X, o.proposal.X, sin, o.velocity)
	logStraight := o.logEllipse(o.proposal.X, o.zz*cos*cos+2*o.zm*cos*sin+o.mm*sin*sin)
	return logStraight + o.mixture.warp.restore(o.proposal.X)
}

func (o *orbit) inside(angle float64) bool {
	logEllipse := o.turn(angle)
	o.target.Evaluate(o.proposal)
	return o.proposal.LogDensity-logEllipse >= o.level
}

// sample shrinks an arc, a fraction of the whole orbit, around the origin.
// It asks for the arc at which about a third of first trials succeed.
func (o *orbit) sample(fraction float64, rng *vec.Rand) Outcome {
	const firstTrials = 0.35
	rejections, found := randomBracket(2*math.Pi*min(fraction, 1), rng).shrink(o.inside, rng)
	outcome := settle(o.origin, o.proposal, found)
	outcome.Nudge = nudgeByFirstTrial(rejections, firstTrials)
	return outcome
}

// orbitShapes is the mixture of t's fitted to the others, or the Gaussian with their mean and covariance.
func orbitShapes(others *Summary, gaussian bool) *Ellipses {
	if gaussian {
		return single(others.gaussian())
	}
	return others.Ellipses()
}
