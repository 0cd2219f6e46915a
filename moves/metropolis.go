package moves

import (
	"cmp"
	"errors"

	"github.com/tempera-smc/tempera/vec"
)

// Metropolis is Metropolis-Hastings with a proposal of your own, in unconstrained space.
// Goroutines share the functions, which must not change x.
type Metropolis struct {
	Name string
	// Propose fills y with a draw from q(y | x).
	Propose func(y, x []float64, rng *vec.Rand)
	// LogDensity is log q(y | x), up to a constant. Nil means that the proposal is symmetric.
	LogDensity func(y, x []float64) float64
}

// Traits implements [Kernel].
func (m Metropolis) Traits() Traits {
	return Traits{Name: cmp.Or(m.Name, "metropolis-hastings"), AllowsNoise: true}
}

// Bind implements [Kernel].
func (m Metropolis) Bind(env Env) (Step, error) {
	if m.Propose == nil {
		return nil, errors.New("it needs a Propose function")
	}
	return Generalised{Size: env.Target.Dim, Draw: m.Propose, LogDensity: m.LogDensity, Map: swap}.step(env.Target), nil
}
