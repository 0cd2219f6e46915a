package moves

import (
	"math"
	"slices"

	"github.com/tempera-smc/tempera/vec"
)

// Auto is the default kernel. Each step is one of several moves, chosen by the distance that each has lately gained
// per likelihood call, and each keeps a floor, since one that is slow on average may be the only way out of a corner.
//
// With an exact likelihood the moves are Hamiltonian slice, directional slice, the independent proposal and, where the
// target has a gradient, Hamiltonian Monte Carlo. With a noisy one they are pseudo-marginal Hamiltonian slice, the
// independent proposal and the random walk.
type Auto struct{}

// Traits implements [Kernel].
func (Auto) Traits() Traits { return Traits{Name: "auto", AllowsNoise: true} }

func (Auto) parts() []Kernel {
	return []Kernel{Independent{}, HamiltonianSlice{}, DirectionalSlice{brief: true}, splitHMC{}, PseudoHamiltonianSlice{}, RandomWalk{}, funnelSlice{}}
}

// contenders are the parts that compete by merit. The last part has a fixed chance, since merit cannot see unexplored tails.
func (a Auto) contenders() []Kernel { return a.parts()[:len(a.parts())-1] }

func (Auto) suits(part Kernel, target *Target) bool {
	if _, ok := part.(Independent); ok {
		return true
	}
	traits := part.Traits()
	return traits.AllowsNoise == target.Noisy && (!traits.UsesGradient || target.Gradient != nil)
}

// Bind implements [Kernel].
func (a Auto) Bind(env Env) (Step, error) {
	const funnelChance = 0.2
	var steps []Step
	var dials []Dial
	for i, part := range a.contenders() {
		if !a.suits(part, env.Target) {
			continue
		}
		own := env.part(a, i)
		step, err := own.bind(part)
		if err != nil {
			return nil, err
		}
		steps, dials = append(steps, step), append(dials, own.dial())
	}
	chances := chancesByMerit(dials)
	if env.Others.Ellipses().Funnel() && !env.Target.Noisy {
		step, err := env.part(a, len(a.contenders())).bind(funnelSlice{})
		if err != nil {
			return nil, err
		}
		vec.Affine(chances, chances, 1-funnelChance, 0)
		steps, chances = append(steps, step), append(chances, funnelChance)
	}
	return func(p *Point, rng *vec.Rand) Outcome { return steps[choose(chances, rng)](p, rng) }, nil
}

// chancesByMerit shares the likelihood calls by the fourth power of each move's rate of progress,
// and turns those shares into chances per step.
func chancesByMerit(dials []Dial) []float64 {
	const floor = 0.06
	shares := make([]float64, len(dials))
	if slices.ContainsFunc(dials, func(d Dial) bool { return d.Steps == 0 }) {
		vec.Fill(shares, 1)
		return normalised(shares)
	}
	for i, d := range dials {
		// A move must change both position and density: the harmonic mean follows the slower of the two.
		rate := 1 / (1/d.Travel + 1/d.Climb) / max(d.Calls, d.Steps)
		// Rejections fall on the same particles again and again, so they cost more than their share.
		rate *= math.Sqrt(d.Acceptance / d.Steps)
		shares[i] = math.Pow(rate, 4) + 1e-100
	}
	shares = normalised(shares)
	for i, d := range dials {
		shares[i] = (floor + (1-floor*float64(len(dials)))*shares[i]) * d.Steps / max(d.Calls, d.Steps)
	}
	return normalised(shares)
}
