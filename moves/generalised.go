package moves

import (
	"cmp"
	"errors"
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// Generalised is the generalised Metropolis-Hastings step. From x it draws v, maps (x, v) to (y, w), and moves to y
// with probability
//
//	min(1, π(y) q(w | y) |J| / (π(x) q(v | x)))
//
// where J is the Jacobian of the map. It preserves π whenever the map is its own inverse. On a noisy target it
// estimates the density at y afresh and keeps the estimate at x, which makes it pseudo-marginal.
//
// Goroutines share the functions, which must not change x or v. A kernel that needs scratch space or Env.Others
// builds a Generalised inside its own Bind, as [RandomWalk] does.
type Generalised struct {
	Name string
	// Size is the length of v. It may be 0.
	Size int
	// Draw fills v.
	Draw func(v, x []float64, rng *vec.Rand)
	// LogDensity is log q(v | x), up to a constant. Nil means that q(w | y) always equals q(v | x).
	LogDensity func(v, x []float64) float64
	// Map fills y and w, and returns log |J|.
	Map func(y, w, x, v []float64) (logJacobian float64)
	// Inverse undoes a Map that is not its own inverse, and returns its own log |J|.
	// A fair coin then picks one of the two: flipping that coin makes the pair self-inverse.
	Inverse func(y, w, x, v []float64) (logJacobian float64)
}

// Traits implements [Kernel].
func (g Generalised) Traits() Traits {
	return Traits{Name: cmp.Or(g.Name, "generalised"), AllowsNoise: true}
}

// Bind implements [Kernel].
func (g Generalised) Bind(env Env) (Step, error) {
	if g.Map == nil || g.Size < 0 || (g.Size > 0) != (g.Draw != nil) {
		return nil, errors.New("it needs a Map, and either both or neither of Draw and a positive Size")
	}
	return g.step(env.Target), nil
}

func (g Generalised) step(target *Target) Step {
	v, w := make([]float64, g.Size), make([]float64, g.Size)
	return proposing(target, func(y, x []float64, rng *vec.Rand) float64 {
		if g.Draw != nil {
			g.Draw(v, x, rng)
		}
		apply := g.Map
		if g.Inverse != nil && rng.IntN(2) == 0 {
			apply = g.Inverse
		}
		logRatio := apply(y, w, x, v)
		if g.LogDensity != nil {
			logRatio += g.LogDensity(w, y) - g.LogDensity(v, x)
		}
		return logRatio
	})
}

// proposing is the step's test. propose fills y and returns log(q(w | y) |J| / q(v | x)).
func proposing(target *Target, propose func(y, x []float64, rng *vec.Rand) (logRatio float64)) Step {
	proposal := target.newPoint()
	return func(p *Point, rng *vec.Rand) Outcome {
		logRatio := propose(proposal.X, p.X, rng)
		if !(logRatio > math.Inf(-1)) {
			return Outcome{}
		}
		target.evaluateAfresh(proposal, rng)
		return decide(p, proposal, logRatio, rng)
	}
}

// decide moves p to an evaluated proposal if the ratio of their densities, times e^logRatio, passes the test.
func decide(p, proposal *Point, logRatio float64, rng *vec.Rand) Outcome {
	probability, accepted := accept(proposal.LogDensity-p.LogDensity+logRatio, rng)
	if accepted {
		p.Set(proposal)
	}
	return Outcome{Acceptance: probability}
}

// translate is the map of Metropolis-Hastings: (x, v) to (x + v, -v).
func translate(y, w, x, v []float64) float64 {
	vec.Add(y, x, v)
	vec.Affine(w, v, -1, 0)
	return 0
}

// swap is the map of an independent proposal: (x, v) to (v, x).
func swap(y, w, x, v []float64) float64 {
	copy(y, v)
	copy(w, x)
	return 0
}
