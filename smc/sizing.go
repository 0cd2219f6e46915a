package smc

import (
	"cmp"
	"slices"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
)

// probePairs is how many particles are estimated twice to measure the likelihood's noise, to about 18%.
const probePairs = 64

func (s *engine) grown(factor float64) int { return s.problem.Likelihood.Grown(s.Stage.Size, factor) }

func (s *engine) canGrow() bool { return !s.scouting() && s.grown(2) > s.Stage.Size }

func (s *engine) restartLarger(factor float64) {
	size := s.grown(factor)
	s.logSize(size, "starting again")
	s.restart(size)
}

// askProbes estimates some particles twice more. While tempering it picks the likeliest, which lie nearest the posterior.
func (s *engine) askProbes() (order, []item) {
	points := s.Path.Points
	if !s.Plan.Sequential && s.Stage.Temperature < 1 {
		points = slices.Clone(points)
		slices.SortStableFunc(points, func(a, b moves.Point) int { return cmp.Compare(b.Terms.Tempered, a.Terms.Tempered) })
		points = points[:max(1, int(float64(len(points))*max(0.25, s.Stage.Temperature)))]
	}
	items := make([]item, 2*probePairs)
	for k := range items {
		items[k].Point = points[k/2*len(points)/probePairs]
	}
	return order{Task: estimateAfresh, Stage: s.Stage}, items
}

// growth is the factor by which to enlarge the estimates, or 1.
// Exchanging is nearly free while the noise hardly counts, so both methods grow before they must.
func (s *engine) growth() float64 {
	const most = 16
	if s.Plan.Sequential {
		atLastRow := s.Noise * float64(s.Rows) / float64(s.Stage.Through)
		// The noisier the estimates already are, the more an exchange costs, and the more it must save.
		if s.Noise < 0.5 || atLastRow < min(1.3+s.Noise, 3.5) {
			return 1
		}
		return min(atLastRow, max(4, 4*s.Noise), most)
	}
	if t := s.Stage.Temperature; t*t*s.Noise < 0.03 || s.Noise < 1.4+t {
		return 1
	}
	return min(s.Noise, most)
}

func (s *engine) takeProbes(items []item) error {
	const mostExchangeVariance = 3
	var zeros int
	s.Noise, zeros = models.NoiseVariance(pointsOf(nil, items))
	factor, weight := s.growth(), s.Stage.Temperature*s.Stage.Temperature
	if s.Stage.Settled > 0 {
		weight = 1
	}
	switch {
	case factor == 1 || !s.canGrow():
		return s.advance()
	case zeros > 0 || weight*s.Noise*(1+1/factor) > mostExchangeVariance:
		// An exchange cannot bring back what estimates of zero have lost, and wild weights would waste the population.
		s.restartLarger(factor)
	default:
		s.Phase, s.NextSize = exchanging, s.grown(factor)
		s.logSize(s.NextSize, "exchanging")
	}
	return nil
}

func (s *engine) askExchange() (order, []item) {
	stage := s.Stage
	stage.Size = s.NextSize
	return order{Task: estimateAfresh, Stage: stage}, s.population()
}

// takeExchange is the exchange step of SMC² (Chopin, Jacob and Papaspiliopoulos 2013):
// each particle takes a fresh, larger estimate, and is weighted by the ratio of the new density to the old.
func (s *engine) takeExchange(items []item) error {
	for i, it := range items {
		s.Path.LogWeights[i] += it.Point.LogDensity - s.Path.Points[i].LogDensity
		s.Path.Points[i] = it.Point
	}
	s.Stage.Size = s.NextSize
	if !(s.Path.ess() > 0.1*float64(s.Plan.Particles)) {
		// Some particle was far noisier than those probed.
		s.restartLarger(1)
		return nil
	}
	if s.atPosterior() || s.Path.ess() < 1.1*s.targetESS() {
		return s.resample()
	}
	return s.advance()
}
