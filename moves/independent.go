package moves

import "github.com/tempera-smc/tempera/vec"

// Independent proposes from a Student-t distribution fitted to the other particles, or from a mixture of them where
// those fall into groups. It jumps between modes, and near a Gaussian it forgets its start in one evaluation.
type Independent struct{}

// Traits implements [Kernel].
func (Independent) Traits() Traits { return Traits{Name: "independent", AllowsNoise: true} }

// Bind implements [Kernel].
func (Independent) Bind(env Env) (Step, error) {
	if env.Others == nil {
		return nil, errNoOthers
	}
	draw, logDensity := env.Others.Ellipses().Sampler()
	return Generalised{
		Size:       env.Target.Dim,
		Draw:       func(v, _ []float64, rng *vec.Rand) { draw(v, rng) },
		LogDensity: func(v, _ []float64) float64 { return logDensity(v) },
		Map:        swap,
	}.step(env.Target), nil
}
