package smc

import (
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
)

// restart returns to the prior, with estimates of the given size.
func (s *engine) restart(size int) {
	s.Phase, s.Path, s.Sweep, s.Refining, s.Tuning = drawing, path{}, sweep{}, refining{}, nil
	s.others, s.Caution, s.Footholds = [2]*moves.Summary{}, 0, nil
	s.Stage = models.Stage{Size: size, Smooth: s.settings.kernel().Traits().HoldsNoise}
	if s.Plan.Sequential {
		s.Stage.Through = 1
	}
}

// askDraws fills the places that have no particle of positive likelihood yet.
// Where the likelihood is mostly zero, drawing again keeps the first stage from resting on a handful of particles.
func (s *engine) askDraws() (order, []item) {
	return order{Task: drawFromPrior, Stage: s.Stage}, make([]item, s.Plan.Particles-len(s.Path.Points))
}

func (s *engine) takeDraws(items []item) error {
	const patienceForAny, patienceForAll = 20, 100
	n, path := s.Plan.Particles, &s.Path
	path.PriorDraws += len(items)
	for _, it := range items {
		if it.Point.LogDensity > math.Inf(-1) {
			path.Points = append(path.Points, it.Point)
		}
	}
	alive := len(path.Points)
	if alive == 0 && s.canGrow() {
		s.restartLarger(8)
		return nil
	}
	if alive == 0 && path.PriorDraws >= patienceForAny*n {
		return s.noLikelihood(items[0].Point)
	}
	if alive < n && path.PriorDraws < patienceForAll*n {
		return nil
	}
	path.LogWeights = make([]float64, n)
	for i := alive; i < n; i++ {
		path.Points, path.LogWeights[i] = append(path.Points, path.Points[0]), math.Inf(-1)
	}
	path.LogEvidence = math.Log(float64(n) / float64(path.PriorDraws))
	path.Lineage = newLineage(n, 1/float64(n)-1/float64(path.PriorDraws))
	return s.advance()
}

func (s *engine) noLikelihood(example moves.Point) error {
	what := "zero"
	if s.Usage.NaNs > 0 {
		what = fmt.Sprintf("zero or NaN (%d times)", s.Usage.NaNs)
	}
	return fmt.Errorf("the likelihood is %s at all %d draws from the prior, for example at %s: "+
		"check that the model can produce these data, and that the prior reaches where it does",
		what, s.Path.PriorDraws, s.problem.Describe(s.problem.Theta(example.X)))
}
