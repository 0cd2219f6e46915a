package moves

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tempera-smc/tempera/vec"
)

// Gaussian is a Gaussian distribution in unconstrained space, such as the prior of a Gaussian process.
// A kernel preserves its target whatever Gaussian it is given, and is fastest when the two are alike.
type Gaussian struct {
	// Mean defaults to zero.
	Mean       []float64
	Covariance mat.Symmetric
}

// ellipses is g, or if g is nil the one Student-t that fits the other particles.
func (g *Gaussian) ellipses(env Env) (*Ellipses, error) {
	d := env.Target.Dim
	switch {
	case g == nil && env.Others == nil:
		return nil, errNoOthers
	case g == nil:
		return single(env.Others.ellipse()), nil
	case g.Covariance == nil || g.Covariance.SymmetricDim() != d || g.Mean != nil && len(g.Mean) != d:
		return nil, fmt.Errorf("its Gaussian needs a covariance and a mean of the target's dimension, %d", d)
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(g.Covariance) {
		return nil, errors.New("its Gaussian's covariance is not positive definite")
	}
	// The upper factor by rows is the lower one by columns.
	factor := mat.DenseCopyOf(cholesky.RawU()).RawMatrix().Data
	mean := make([]float64, d)
	copy(mean, g.Mean)
	if size := vec.Dot(mean, mean) + vec.Dot(factor, factor); !(size < math.Inf(1)) {
		return nil, errors.New("its Gaussian's mean or covariance is not finite")
	}
	return single(newEllipse(mean, factor, math.Inf(1))), nil
}

// EllipticalSlice samples the slice of π/ψ around a whole ellipse, with nothing to tune. Given a Gaussian prior as ψ it
// is the sampler of Murray, Adams and MacKay (2010). By default it is the generalised form of Nishihara, Murray and
// Adams (2014), in which ψ is a Student-t fitted to the other particles by EM.
type EllipticalSlice struct {
	Prior *Gaussian
}

// Traits implements [Kernel].
func (e EllipticalSlice) Traits() Traits {
	return Traits{Name: "elliptical-slice" + suffix(e.Prior != nil, "[prior]")}
}

// Bind implements [Kernel].
func (e EllipticalSlice) Bind(env Env) (Step, error) {
	shapes, err := e.Prior.ellipses(env)
	if err != nil {
		return nil, err
	}
	o := newOrbit(env.Target, shapes)
	return func(p *Point, rng *vec.Rand) Outcome {
		o.start(p, false, rng)
		outcome := o.sample(1, rng)
		outcome.Nudge = 0
		return outcome
	}, nil
}

// EllipticalMetropolis is Neal's (1999) Metropolis form: one proposal on the ellipse, at a tuned angle, accepted by
// the ratio of π/ψ. Its ψ is that of [EllipticalSlice].
type EllipticalMetropolis struct {
	Prior *Gaussian
}

// Traits implements [Kernel].
func (e EllipticalMetropolis) Traits() Traits {
	return Traits{Name: "elliptical-metropolis" + suffix(e.Prior != nil, "[prior]"), AllowsNoise: true, MaxScale: 1}
}

// Bind implements [Kernel].
func (e EllipticalMetropolis) Bind(env Env) (Step, error) {
	shapes, err := e.Prior.ellipses(env)
	if err != nil {
		return nil, err
	}
	o := newOrbit(env.Target, shapes)
	return seeking(walkAcceptance(env.Target), func(p *Point, rng *vec.Rand) Outcome {
		o.start(p, false, rng)
		// The velocity is as likely as its negative, so the angle needs no sign.
		logEllipse := o.turn(env.Scale * math.Pi / 2 * (1 - rng.Float64()/4))
		return tryOnce(env.Target, p, o.proposal, o.level+logEllipse, rng)
	}), nil
}
