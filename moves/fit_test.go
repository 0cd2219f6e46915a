package moves_test

import (
	"math"
	"testing"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/moves/movetest"
	"github.com/tempera-smc/tempera/vec"
)

// misfit is the Kullback-Leibler divergence of the fit from the case. The case's constant comes from
// importance sampling with the fit's own draws, so a density that did not match those draws would show too.
func misfit(c movetest.Case, fitted *moves.Ellipses, rng *vec.Rand) float64 {
	const n = 4000
	draw, logDensity := fitted.Sampler()
	var logRatio float64
	for _, p := range drawPoints(c, n, rng) {
		logRatio += (p.LogDensity - logDensity(p.X)) / n
	}
	logWeights, p := make([]float64, n), moves.Point{X: make([]float64, c.Target.Dim)}
	for i := range logWeights {
		draw(p.X, rng)
		c.Target.Evaluate(&p)
		logWeights[i] = p.LogDensity - logDensity(p.X)
	}
	return logRatio - (vec.LogSumExp(logWeights) - math.Log(n))
}

func TestFitsFindTheShape(t *testing.T) {
	for _, c := range []struct {
		namedCase
		components int
	}{
		{namedCase{"correlated", correlatedGaussian(6, 0.95)}, 1},
		{namedCase{"pinned to 1e-9", squeezed(studentT(3, 30), 1e18)}, 1},
		{namedCase{"t with 3 degrees", studentT(4, 3)}, 1},
		{namedCase{"Cauchy", studentT(2, 1)}, 1},
		{namedCase{"funnel", funnel(4)}, 1},
		// One component for each mode, and one for their tails.
		{namedCase{"two modes", twoModes(5, 6)}, 3},
		{namedCase{"two modes on a line", twoModes(1, 8)}, 3},
	} {
		rng := vec.NewRand(1)
		fitted := summaryOf(c.Case, 2000, rng).Ellipses()
		// Estimating k parameters from n points costs k/2n, under 0.02 here, and the bound on the degrees of freedom 0.03.
		divergence := misfit(c.Case, fitted, rng)
		t.Logf("%s: %d components, divergence %.3f", c.name, fitted.Len(), divergence)
		if fitted.Len() != c.components || !(math.Abs(divergence) < 0.1) {
			t.Errorf("%s: %d components at a divergence of %.3f, want %d and near 0", c.name, fitted.Len(), divergence, c.components)
		}
	}
}

func TestFitsHonourWeights(t *testing.T) {
	rng, c := vec.NewRand(1), twoModes(2, 4)
	points, weights := make([]moves.Point, 20_000), make([]float64, 20_000)
	for i := range points {
		points[i] = *pointAt(c.Target, 14*rng.Float64()-7, 14*rng.Float64()-7)
		weights[i] = math.Exp(points[i].LogDensity)
	}
	if divergence := misfit(c, must(moves.NewSummary(points, weights)).Ellipses(), rng); !(math.Abs(divergence) < 0.1) {
		t.Errorf("the fit to weighted uniform points has a divergence of %.3f", divergence)
	}
}

// Bridge sampling needs the fit's density to integrate to 1 and to be the density of its draws.
func TestFittedDensityIsThatOfItsDraws(t *testing.T) {
	const draws, cells = 20_000, 200
	for _, c := range []namedCase{{"t", studentT(2, 3)}, {"modes", twoModes(2, 4)}, {"funnel", funnel(2)}} {
		rng := vec.NewRand(1)
		draw, logDensity := summaryOf(c.Case, 2000, rng).Ellipses().Sampler()
		// Integrate over the square from -1 to 3.
		var mass, share float64
		x := make([]float64, 2)
		for i := range cells * cells {
			x[0], x[1] = 4*(float64(i/cells)+0.5)/cells-1, 4*(float64(i%cells)+0.5)/cells-1
			mass += math.Exp(logDensity(x)) * 16 / (cells * cells)
		}
		for range draws {
			if draw(x, rng); max(math.Abs(x[0]-1), math.Abs(x[1]-1)) < 2 {
				share += 1.0 / draws
			}
		}
		if math.Abs(mass-share) > 4*math.Sqrt(mass*(1-mass)/draws) {
			t.Errorf("%s: the density gives a square the mass %.4f, and the draws %.4f", c.name, mass, share)
		}
	}
}

func TestBadParticlesAreRefused(t *testing.T) {
	one, two := moves.Point{X: []float64{1}}, moves.Point{X: []float64{1, 2}}
	for name, c := range map[string]struct {
		points  []moves.Point
		weights []float64
	}{
		"none": {}, "ragged": {points: []moves.Point{one, two}}, "no weight": {[]moves.Point{one}, []float64{0}},
		"NaN weight": {[]moves.Point{one}, []float64{math.NaN()}}, "too many weights": {[]moves.Point{one}, []float64{1, 1}},
	} {
		if _, err := moves.NewSummary(c.points, c.weights); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}
