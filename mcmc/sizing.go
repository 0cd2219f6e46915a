package mcmc

import (
	"math"
	"slices"

	"github.com/tempera-smc/tempera/moves"
)

// probePairs is how many points are estimated twice to measure the likelihood's noise, to about 18%.
const probePairs = 64

func (s *Sampler) beginProbes() {
	points := s.Shape
	if len(points) == 0 {
		points = positions(s.Chains)
	}
	s.beginBatch(probing, s.afresh(spaced(spaced(points, probePairs), 2*probePairs), s.roundRand()))
}

// takeProbes aims at a variance of 1, near which a pseudo-marginal chain gains most for its cost
// (Doucet, Pitt, Deligiannidis and Kohn 2015). The variance falls about as one over the size.
func (s *Sampler) takeProbes() {
	const least, most, mostGrowth = 0.4, 1.5, 16
	s.Noise = noiseVariance(s.Batch.Points)
	// The size may shrink, since starting points far out can ask for more than the posterior needs.
	wrong := s.Noise > most || s.Noise < least && !s.Warmup.Resized
	if size := s.resized(min(s.Noise, mostGrowth)); wrong && size != s.Stage.Size {
		s.resize(size)
		return
	}
	s.Warmup.Sized = true
	s.goOnWarming()
}

func (s *Sampler) resize(size int) {
	s.log().Int("from", s.Stage.Size).Int("to", size).Float64("variance", s.Noise).Msg("changing the filter's size")
	s.Stage.Size, s.Warmup.Resized = size, true
	s.beginPlacing()
}

// resized returns the size times factor, within what the likelihood allows.
func (s *Sampler) resized(factor float64) int {
	l := s.problem.Likelihood
	if l.FixedSize || l.Size == 0 {
		return s.Stage.Size
	}
	rows := max(1, s.Rows)
	largest := min(1<<15, max(2*rows, 4_000_000/rows))
	return max(l.Size, min(largest, 8*int(math.Ceil(factor*float64(s.Stage.Size)/8))))
}

func noiseVariance(pairs []moves.Point) (variance float64) {
	var halfSquares []float64
	zeros := 0
	for pair := range slices.Chunk(pairs, 2) {
		if impossible(pair[0]) || impossible(pair[1]) {
			zeros++
		} else {
			halfSquares = append(halfSquares, math.Pow(pair[0].LogDensity-pair[1].LogDensity, 2)/2)
		}
	}
	slices.Sort(halfSquares)
	for _, v := range halfSquares {
		variance += min(v, 20*halfSquares[len(halfSquares)/2]) / float64(len(halfSquares))
	}
	return variance + float64(zeros)/float64(len(halfSquares)+1)
}
