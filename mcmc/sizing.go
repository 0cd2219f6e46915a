package mcmc

import "github.com/tempera-smc/tempera/models"

// probePairs is how many points are estimated twice to measure the likelihood's noise, to about 18%.
const probePairs = 64

func (s *engine) beginProbes() {
	points := s.Shape
	if len(points) == 0 {
		points = positions(s.Chains)
	}
	s.beginBatch(probing, s.afresh(spaced(spaced(points, probePairs), 2*probePairs), s.roundRand()))
}

// takeProbes aims at a variance of 1, near which a pseudo-marginal chain gains most for its cost
// (Doucet, Pitt, Deligiannidis and Kohn 2015). The variance falls about as one over the size.
func (s *engine) takeProbes() {
	const least, most, mostGrowth = 0.4, 1.5, 16
	s.Noise, _ = models.NoiseVariance(s.Batch.Points)
	// The size may shrink, since starting points far out can ask for more than the posterior needs.
	wrong := s.Noise > most || s.Noise < least && !s.Warmup.Resized
	if size := s.resized(min(s.Noise, mostGrowth)); wrong && size != s.Stage.Size {
		s.resize(size)
		return
	}
	s.Warmup.Sized = true
	s.goOnWarming()
}

func (s *engine) resize(size int) {
	s.log().Int("from", s.Stage.Size).Int("to", size).Float64("variance", s.Noise).Msg("changing the filter's size")
	s.Stage.Size, s.Warmup.Resized = size, true
	s.beginPlacing()
}

// resized returns the size times factor, within what the likelihood allows.
func (s *engine) resized(factor float64) int {
	// Growing from the first size lets a size that has reached its bound shrink again.
	l := s.problem.Likelihood
	return l.Grown(l.Size, max(1, factor*float64(s.Stage.Size)/float64(l.Size)))
}
