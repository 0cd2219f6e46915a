package moves

import (
	"errors"
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// PseudoHamiltonianSlice is the paper's pseudo-marginal Hamiltonian slice. It makes one trial on the orbit, at a
// Gaussian angle and with fresh noise, since shrinking with fresh noise would not be valid.
type PseudoHamiltonianSlice struct {
	// Gaussian selects the paper's Gaussian ellipse in place of the Student-t.
	Gaussian bool
	// Zeta divides the angle's variance by h^Zeta, where h is the slice's height relative to a typical one.
	Zeta float64
	// Truncated limits the angle to h over the current joint density. The paper omits the Hastings ratio that this needs.
	Truncated bool
}

// Traits implements [Kernel].
func (h PseudoHamiltonianSlice) Traits() Traits {
	name := "pseudo-hamiltonian-slice" + suffix(h.Gaussian, "-gaussian") + suffix(h.Truncated, "-truncated") +
		suffix(h.Zeta == 1, "-scaled") + suffix(h.Zeta != 0 && h.Zeta != 1, fmt.Sprintf("[zeta %v]", h.Zeta))
	return Traits{Name: name, AllowsNoise: true, MaxScale: 2}
}

// Bind implements [Kernel].
func (h PseudoHamiltonianSlice) Bind(env Env) (Step, error) {
	if env.Others == nil {
		return nil, errNoOthers
	}
	if !(h.Zeta >= 0) {
		return nil, errors.New("its Zeta must not be negative")
	}
	o := newOrbit(env.Target, orbitShapes(env.Others, h.Gaussian))
	return seeking(walkAcceptance(env.Target), func(p *Point, rng *vec.Rand) Outcome {
		o.start(p, h.Gaussian, rng)
		sd := env.Scale * h.widening(o, env.Others)
		mass := 1.0
		if h.Truncated {
			mass = math.Erf(math.Exp(o.level-o.logRatio) / (sd * math.Sqrt2))
		}
		angle := sd * math.Sqrt2 * math.Erfinv(mass*(2*rng.Float64()-1))
		logEllipse := o.turn(angle)
		env.Target.evaluateAfresh(o.proposal, rng)
		depth := o.level - (o.proposal.LogDensity - logEllipse)
		if !(depth <= 0) {
			return Outcome{}
		}
		if h.Truncated {
			limit := math.Exp(depth)
			if math.Abs(angle) > limit || rng.Float64() > mass/math.Erf(limit/(sd*math.Sqrt2)) {
				return Outcome{}
			}
		}
		p.Set(o.proposal)
		return Outcome{Acceptance: 1}
	}), nil
}

// widening is h^(-Zeta/2), from quantities that the orbit conserves and a constant fixed before the move.
func (h PseudoHamiltonianSlice) widening(o *orbit, others *Summary) float64 {
	if h.Zeta == 0 {
		return 1
	}
	logHeight := o.level
	if o.mixture.Len() == 1 {
		logHeight += o.shape.logFalloff(o.zz + o.mm)
	}
	typical := others.meanLogDensity - float64(others.dim)/2 - 1
	return math.Exp(max(-3, min(3, -h.Zeta*(logHeight-typical)/2)))
}
