package moves

import (
	"cmp"
	"errors"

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
	v, w, proposal := make([]float64, g.Size), make([]float64, g.Size), target.newPoint()
	return func(p *Point, rng *vec.Rand) Outcome {
		if g.Draw != nil {
			g.Draw(v, p.X, rng)
		}
		logRatio := g.Map(proposal.X, w, p.X, v)
		if g.LogDensity != nil {
			logRatio += g.LogDensity(w, proposal.X) - g.LogDensity(v, p.X)
		}
		target.evaluateAfresh(proposal, rng)
		probability, accepted := accept(proposal.LogDensity-p.LogDensity+logRatio, rng)
		if accepted {
			p.Set(proposal)
		}
		return Outcome{Acceptance: probability}
	}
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
