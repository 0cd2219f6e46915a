package moves

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/tempera-smc/tempera/vec"
)

// Summary is a frozen, weighted set of particles from which kernels take directions and shapes.
// It is safe for concurrent use, and fits each shape when first asked for it.
type Summary struct {
	dim            int
	cloud          cloud
	draws          [][]float64
	weights        []float64
	cumulative     []float64
	meanLogDensity float64

	fitted  func() fit
	mixture func() *Ellipses
	// inverseSpread is one over each coordinate's typical spread.
	inverseSpread func() []float64
}

// NewSummary copies the points. Weights need not sum to 1, and nil means equal weights.
func NewSummary(points []Point, weights []float64) (*Summary, error) {
	if weights != nil && len(weights) != len(points) {
		return nil, fmt.Errorf("%d weights for %d particles", len(weights), len(points))
	}
	s := &Summary{draws: make([][]float64, 0, len(points)), weights: make([]float64, 0, len(points))}
	var total float64
	places := make(map[[2]float64]int, len(points))
	for i, p := range points {
		weight := 1.0
		if weights != nil {
			weight = weights[i]
		}
		if !(weight >= 0) || math.IsInf(weight, 0) {
			return nil, fmt.Errorf("particle %d has weight %v", i+1, weight)
		}
		if len(p.X) != len(points[0].X) || len(p.X) == 0 {
			return nil, fmt.Errorf("particle %d has %d coordinates and the first has %d", i+1, len(p.X), len(points[0].X))
		}
		if weight == 0 {
			continue
		}
		total += weight
		s.meanLogDensity += weight * p.LogDensity
		// Copies that have not parted count as one, so that the fits know how little they have to go on.
		key := [2]float64{p.X[0], p.X[len(p.X)-1]}
		if place, ok := places[key]; ok && slices.Equal(s.draws[place], p.X) {
			s.weights[place] += weight
			continue
		}
		places[key] = len(s.draws)
		s.draws, s.weights = append(s.draws, p.X), append(s.weights, weight)
	}
	if len(s.draws) == 0 {
		return nil, errors.New("no particle of positive weight to summarise")
	}
	s.dim = len(s.draws[0])
	s.meanLogDensity /= total
	s.weights = normalised(s.weights)
	s.cumulative = floats.CumSum(make([]float64, len(s.weights)), s.weights)
	// A Student-t fit would collapse onto a point that holds a few per cent of the weight.
	most := 4 / effectiveCount(s.weights)
	for i, weight := range s.weights {
		s.weights[i] = min(weight, most)
	}
	s.weights = normalised(s.weights)
	s.freeze()
	return s, nil
}

// freeze replaces the borrowed draws by copies and sets up the lazy fits.
func (s *Summary) freeze() {
	slab := make([]float64, len(s.draws)*s.dim)
	for i, x := range s.draws {
		s.draws[i] = slab[i*s.dim : (i+1)*s.dim]
		copy(s.draws[i], x)
	}
	s.cloud = newCloud(s.draws)
	s.fitted = sync.OnceValue(func() fit { return s.cloud.fitEllipse(s.weights, fullFit) })
	s.mixture = sync.OnceValue(func() *Ellipses { return s.cloud.fitBest(s.draws, s.weights, s.fitted()) })
	s.inverseSpread = sync.OnceValue(func() []float64 {
		inverse := s.ellipse().spread()
		for j, spread := range inverse {
			inverse[j] = 1 / spread
		}
		return inverse
	})
}

// Pick returns one of the particles, chosen by weight. The caller must not change it.
func (s *Summary) Pick(rng *vec.Rand) []float64 {
	last := len(s.cumulative) - 1
	return s.draws[sort.SearchFloat64s(s.cumulative[:last], rng.Float64()*s.cumulative[last])]
}

// Ellipses returns a mixture of Student-t distributions fitted to the particles.
// It has one component unless more describe them clearly better, and is warped where they form a funnel.
func (s *Summary) Ellipses() *Ellipses { return s.mixture() }

// ellipse is the one Student-t distribution that fits best.
func (s *Summary) ellipse() *ellipse { return s.fitted().ellipse }

// gaussian has the particles' mean and covariance.
func (s *Summary) gaussian() *ellipse { return s.fitted().gaussian }

// farthest caps a squared distance, so that one wild jump does not pass for good mixing.
const farthest = 4

// distance is half the mean squared change of the coordinates, each in units of its spread.
func (s *Summary) distance(a, b []float64) float64 {
	var sum float64
	for j, inverse := range s.inverseSpread() {
		change := (a[j] - b[j]) * inverse
		if square := change * change / 2; square < farthest {
			sum += square
		} else {
			sum += farthest
		}
	}
	return sum / float64(len(a))
}

// direction stores the difference of two particles in dst.
// Where those are too few to span the space, or coincide, it draws from the fitted ellipse instead.
func (s *Summary) direction(dst, scratch []float64, rng *vec.Rand) {
	if !s.fitted().sparse || rng.Float64() < 0.5 {
		vec.Sub(dst, s.Pick(rng), s.Pick(rng))
		if vec.Dot(dst, dst) > 0 {
			return
		}
	}
	rng.Normals(scratch)
	s.ellipse().stretch(dst, scratch)
}
