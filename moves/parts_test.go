package moves_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/moves/movetest"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

func acceptances(ch *chain, steps int) (list []moves.Statistics) {
	mover := must(moves.NewMover(ch.kernel, ch.Target, ch.others, ch.tuning))
	for range steps {
		mover.Move(&ch.point, ch.rng)
	}
	return mover.Collect(nil).Statistics(ch.kernel)
}

// Given the rest, a coordinate is seven times narrower than the others show, so untuned steps are accepted 8% of the time.
func TestPartsOfCompositesAreTunedApart(t *testing.T) {
	kernel := moves.Cycle{
		moves.Block{Coordinates: []int{0}, Kernel: moves.RandomWalk{}},
		moves.Mixture{Kernels: []moves.Kernel{moves.RandomWalk{}, moves.Block{Coordinates: []int{1}, Kernel: moves.MALA{}}}, Weights: []float64{1, 3}},
	}
	parts := acceptances(newChain(kernel, correlatedGaussian(3, 0.99), 1), 4000)
	for i, want := range []moves.Statistics{{Steps: 4000, Acceptance: 0.44}, {Steps: 1000, Acceptance: 0.30}, {Steps: 3000, Acceptance: 0.574}} {
		if got := parts[i]; math.Abs(got.Acceptance-want.Acceptance) > 0.1 || math.Abs(float64(got.Steps-want.Steps)) > 4*math.Sqrt(750) {
			t.Errorf("part %d: got %+v, want about %+v", i, got, want)
		}
	}
}

func TestNoiseDoesNotShrinkStepsToNothing(t *testing.T) {
	target := &moves.Target{Dim: 1, Noisy: true, Evaluate: func(p *moves.Point) {
		p.LogDensity = -p.X[0]*p.X[0]/2 + 4*vec.NewRand(p.Noise.Seed(0)).Normal()
	}}
	rng, p := vec.NewRand(1), pointAt(target, 0)
	others := summaryOf(studentT(1, 30), 100, rng)
	var tuning moves.Tuning
	for range 100 {
		mover := must(moves.NewMover(moves.RandomWalk{}, target, others, tuning))
		for range 50 {
			mover.Move(p, rng)
		}
		tuning = tuning.Adapt(moves.RandomWalk{}, mover.Collect(nil), 1)
	}
	if scale := math.Exp(tuning[0].LogScale); scale < 0.05 {
		t.Errorf("the scale fell to %g", scale)
	}
}

func TestKernelsOfYourOwn(t *testing.T) {
	// The map multiplies x[0] by e^v and leaves v alone, so it is not its own inverse.
	stretch := func(sign float64) func(y, w, x, v []float64) float64 {
		return func(y, w, x, v []float64) float64 {
			copy(y, x)
			y[0], w[0] = x[0]*math.Exp(sign*v[0]), v[0]
			return sign * v[0]
		}
	}
	oneWay := moves.Generalised{Size: 1, Draw: func(v, _ []float64, rng *vec.Rand) { v[0] = rng.Float64() }, Map: stretch(1), Inverse: stretch(-1)}
	c := namedCase{"bounded", skewedBounded()}
	if err := movetest.CheckMap(oneWay, c.Case); err != nil {
		t.Error(err)
	}
	settings := quick()
	settings.Still = []int{1, 2}
	keepsLaw(t, oneWay, c, settings)

	drifting := moves.Metropolis{
		Propose: func(y, x []float64, rng *vec.Rand) {
			rng.Normals(y)
			vec.Affine2(y, 0.1, y, 1, x, 0.03)
		},
		// Of -|y - x - 0.03|² / 0.02, only this part is not symmetric.
		LogDensity: func(y, x []float64) float64 { return 3 * (vec.Sum(y) - vec.Sum(x)) },
	}
	keepsLaw(t, drifting, c, quick())
}

func TestEllipsesOfAGivenPrior(t *testing.T) {
	c := correlatedGaussian(2, 0.9)
	exact := &moves.Gaussian{Mean: []float64{3, 3}, Covariance: mat.NewSymDense(2, []float64{1, 1.8, 1.8, 4})}
	wide := &moves.Gaussian{Covariance: mat.NewDiagDense(2, []float64{9, 16})}
	for _, kernel := range []moves.Kernel{moves.EllipticalSlice{Prior: wide}, moves.EllipticalMetropolis{Prior: wide}} {
		keepsLaw(t, kernel, namedCase{"gaussian", c}, quick())
	}
	// With a flat likelihood every first trial succeeds, which it would not if the covariance were misread.
	if total := walk(moves.EllipticalSlice{Prior: exact}, c.Target, nil, pointAt(c.Target, 0, 0), 200); total.Calls != 200 {
		t.Errorf("200 steps on the prior itself took %d calls", total.Calls)
	}
}

func TestDifferencesMatchTheGradient(t *testing.T) {
	offset := correlatedGaussian(3, 0.9)
	sunk := movetest.Case{Draw: offset.Draw, Target: moves.Density(3, func(x []float64) float64 { return pointAt(offset.Target, x...).LogDensity - 1e10 })}
	for _, pair := range [][2]movetest.Case{{funnel(3), withoutGradient(funnel(3))}, {skewedBounded(), withoutGradient(skewedBounded())}, {offset, sunk}} {
		rng := vec.NewRand(1)
		others := summaryOf(pair[0], 500, rng)
		for _, p := range drawPoints(pair[0], 100, rng) {
			want, got := moves.Force(pair[0].Target, others, p.X), moves.Force(pair[1].Target, others, p.X)
			if !mat.EqualApprox(mat.NewVecDense(3, got), mat.NewVecDense(3, want), 1e-3) {
				t.Fatalf("at %v the differences give %v, and the gradient %v", p.X, got, want)
			}
		}
	}
	unit := must(moves.NewSummary([]moves.Point{{X: []float64{0}}}, nil))
	for _, drop := range []float64{5, math.Inf(1)} {
		cliff := moves.Density(1, func(x []float64) float64 {
			if x[0] > 0 {
				return -drop
			}
			return 2 * x[0]
		})
		if got := moves.Force(cliff, unit, []float64{-1e-9})[0]; math.Abs(got-2) > 1e-6 {
			t.Errorf("beside a drop of %v the force is %v, want 2", drop, got)
		}
	}
}

func TestAChainReusesItsGradient(t *testing.T) {
	c := studentT(3, 5)
	total := walk(moves.MALA{}, c.Target, summaryOf(c, 100, vec.NewRand(1)), pointAt(c.Target, 0, 0, 0), 100)
	if total.Calls != 2*101 {
		t.Errorf("100 steps took %d calls, want 101 gradients at 2 each", total.Calls)
	}
}

func TestRefreshingKeepsTheNoiseShortAndReachesEveryRow(t *testing.T) {
	const rows, steps = 1001, 3000
	var last particles.Noise
	renewed, longest := make([]float64, rows), 0
	target := &moves.Target{Dim: 1, Noisy: true, Rows: rows, Evaluate: func(*moves.Point) {}}
	rng, p := vec.NewRand(1), pointAt(target, 0)
	mover := must(moves.NewMover(moves.Correlated{}, target, summaryOf(studentT(1, 5), 10, rng), nil))
	for range steps {
		mover.Move(p, rng)
		for row := 0; row < rows; row += 25 {
			if p.Noise.Seed(row) != last.Seed(row) {
				renewed[row]++
			}
		}
		last, longest = p.Noise, max(longest, len(must(p.Noise.MarshalBinary())))
	}
	if longest > 9+16*16 {
		t.Errorf("the noise grew to %d bytes", longest)
	}
	for row := 0; row < rows; row += 25 {
		// The mean share is a quarter, and 1/256 more since at least one piece in 16 is renewed.
		if share := renewed[row] / steps; math.Abs(share-0.254) > 4*math.Sqrt(0.19/steps) {
			t.Errorf("row %d was renewed at a share of %.3f of the steps", row, share)
		}
	}
}
