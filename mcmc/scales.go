package mcmc

import (
	"math"
	"slices"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/vec"
)

// Given starting points say nothing of the posterior's scales, which may differ by many orders of magnitude.
// So each coordinate is stepped both ways from the first start, until the log density changes by a few units.

func (s *engine) beginScaling() {
	w, start := &s.Warmup, s.Chains[0].Point
	if w.Reach == nil {
		w.Reach = slices.Repeat([]float64{1}, len(start.X))
	}
	var points []moves.Point
	for j, reach := range w.Reach {
		for _, step := range []float64{-reach, reach} {
			p := moves.Point{X: slices.Clone(start.X), Noise: start.Noise}
			p.X[j] += step
			points = append(points, p)
		}
	}
	s.beginBatch(scaling, points)
}

func (s *engine) takeScales() {
	// The band is above the noise of an estimated likelihood, and wider than the ninefold effect of one adjustment.
	const least, most, adjustment, mostRounds = 4, 50, 3, 40
	reach, centre, settled := s.Warmup.Reach, s.Chains[0].Point.LogDensity, true
	for j := range reach {
		change := min(math.Abs(s.Batch.Points[2*j].LogDensity-centre), math.Abs(s.Batch.Points[2*j+1].LogDensity-centre))
		switch {
		case change > most && reach[j] > 1:
		case change > most:
			reach[j], settled = reach[j]/adjustment, false
		case change < least && reach[j] >= 1:
			reach[j], settled = reach[j]*adjustment, false
		}
	}
	if !settled && s.Batch.Repeats < mostRounds {
		s.beginScaling()
		return
	}
	points, rng := make([]moves.Point, 20*(len(reach)+1)), s.roundRand()
	for i := range points {
		x := make([]float64, len(reach))
		rng.Normals(x)
		vec.Mul(x, x, reach)
		vec.AddScaled(x, s.Chains[0].Point.X, 0.25, x) // four sd from a Gaussian's centre change it by 8
		points[i] = moves.Point{X: x, LogDensity: centre}
	}
	s.setShape(points)
	s.goOnWarming()
}
