package regression_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/regression"
	"github.com/tempera-smc/tempera/vec"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A study is made-up data, with a point at which to score it.
type study struct {
	linear bool
	data   regression.Data
	theta  []float64
}

func newStudy(linear, noIntercept bool, rows, predictors int, missing float64, seed uint64) study {
	r := vec.NewRand(seed)
	s := study{linear: linear, data: regression.Data{Y: make([]float64, rows), NoIntercept: noIntercept}}
	for range predictors {
		column := make([]float64, rows)
		r.Normals(column)
		s.data.X = append(s.data.X, column)
	}
	for i := range rows {
		if s.data.Y[i] = float64(r.IntN(2)); linear {
			s.data.Y[i] += r.Normal()
		}
		if r.Float64() < missing {
			s.data.Y[i] = math.NaN()
		}
	}
	s.theta = make([]float64, len(s.model().Names()))
	r.Uniforms(s.theta)
	s.theta[len(s.theta)-1]++
	return s
}

func (s study) model() *regression.Model {
	if s.linear {
		return must(regression.Linear(s.data))
	}
	return must(regression.Logit(s.data))
}

// row is the textbook log density of one row.
func (s study) row(i int, theta []float64) float64 {
	y, mean := s.data.Y[i], 0.0
	if !s.data.NoIntercept {
		mean, theta = theta[0], theta[1:]
	}
	for j, column := range s.data.X {
		mean += theta[j] * column[i]
	}
	switch {
	case math.IsNaN(y):
		return 0
	case s.linear:
		return distuv.Normal{Mu: mean, Sigma: theta[len(theta)-1]}.LogProb(y)
	}
	return y*mean - math.Log1p(math.Exp(mean))
}

func (s study) total(rows int, theta []float64) (sum float64) {
	for i := range rows {
		sum += s.row(i, theta)
	}
	return sum
}

func agree(got, want, tolerance float64) bool {
	return scalar.EqualWithinAbsOrRel(got, want, tolerance, tolerance)
}

func TestLikelihoodFollowsTheTextbook(t *testing.T) {
	ctx := t.Context()
	rapid.Check(t, func(t *rapid.T) {
		// The sizes straddle the edges of the panels in which rows are stored.
		sizes := rapid.OneOf(rapid.IntRange(1, 20), rapid.IntRange(446, 450), rapid.IntRange(895, 1000))
		rows, predictors := sizes.Draw(t, "rows"), rapid.IntRange(0, 5).Draw(t, "predictors")
		s := newStudy(rapid.Bool().Draw(t, "linear"), predictors > 0 && rapid.Bool().Draw(t, "no intercept"), rows, predictors,
			rapid.SampledFrom([]float64{0, 0.02, 0.7}).Draw(t, "missing"), rapid.Uint64().Draw(t, "seed"))
		likelihood := s.model().Likelihood()
		for _, q := range []models.Query{{Theta: s.theta}, {Theta: s.theta, Rows: min(rows, sizes.Draw(t, "prefix"))}} {
			n := cmp.Or(q.Rows, likelihood.Rows)
			got, grad := must(likelihood.Evaluate(ctx, q)), slices.Clone(s.theta)
			if want := s.total(n, s.theta); !agree(got, want, 1e-12) || must(likelihood.Gradient(ctx, grad, q)) != got {
				t.Fatalf("%d rows: got %v, want %v, and the same with the gradient", n, got, want)
			}
			want := fd.Gradient(nil, func(theta []float64) float64 { return s.total(n, theta) }, s.theta, &fd.Settings{Formula: fd.Central, Step: 1e-5})
			if !floats.EqualApprox(grad, want, 1e-5) {
				t.Fatalf("%d rows: gradient %v, want %v", n, grad, want)
			}
			byRow := slices.Repeat([]float64{9}, n)
			if err := likelihood.ByRow(ctx, byRow, q); err != nil {
				t.Fatal(err)
			}
			for i, got := range byRow {
				if want := s.row(i, s.theta); !agree(got, want, 1e-12) {
					t.Fatalf("row %d: got %v, want %v", i, got, want)
				}
			}
		}
	})
}

func TestWideLinearModels(t *testing.T) {
	for _, shape := range [][2]int{{5, 30}, {32, 30}, {460, 450}} {
		s := newStudy(true, false, shape[0], shape[1], 0, 1)
		got := must(s.model().Likelihood().Evaluate(t.Context(), models.Query{Theta: s.theta}))
		if want := s.total(shape[0], s.theta); !agree(got, want, 1e-12) {
			t.Errorf("%v: got %v, want %v", shape, got, want)
		}
	}
}

// Sums of squares near 1e21 could not resolve these residuals, whose squares add up to 3000.
func TestLinearKeepsItsDigitsFarFromZero(t *testing.T) {
	s := newStudy(true, false, 3000, 2, 0, 1)
	s.theta = []float64{1e9, 1, 1, 1}
	floats.AddConst(1e6, s.data.X[0])
	copy(s.data.X[1], s.data.X[0]) // and the predictors are collinear
	for i, x := range s.data.X[0] {
		s.data.Y[i] += 1e9 + 2*x
	}
	got := must(s.model().Likelihood().Evaluate(t.Context(), models.Query{Theta: s.theta}))
	if want := s.total(3000, s.theta); math.Abs(got-want) > 0.01 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestExtremeParameters(t *testing.T) {
	data := regression.Data{Y: []float64{0, 1, 1}}
	logit, linear, grad := must(regression.Logit(data)).Likelihood(), must(regression.Linear(data)).Likelihood(), []float64{0}
	if got := must(logit.Gradient(t.Context(), grad, models.Query{Theta: []float64{-1e6}})); got != -2e6 || grad[0] != 2 {
		t.Errorf("logit at -1e6: %v with slope %v, want -2e6 and 2", got, grad[0])
	}
	for _, sigma := range []float64{0, -1, 1e-200, 1e-320} {
		q, rows := models.Query{Theta: []float64{1, sigma}}, make([]float64, 3)
		if got := must(linear.Evaluate(t.Context(), q)); !math.IsInf(got, -1) {
			t.Errorf("sigma %v: got %v, want -Inf", sigma, got)
		}
		if err := linear.ByRow(t.Context(), rows, q); err != nil || !math.IsInf(rows[0], -1) {
			t.Errorf("sigma %v: rows %v and error %v, want -Inf first", sigma, rows, err)
		}
	}
}

func TestConcurrentCallsAgree(t *testing.T) {
	for _, linear := range []bool{false, true} {
		s := newStudy(linear, false, 500, 3, 0.1, 1)
		likelihood := s.model().Likelihood()
		var group errgroup.Group
		for worker := range 7 {
			q := models.Query{Theta: s.theta, Rows: 70 * worker}
			want, grad := must(likelihood.Evaluate(t.Context(), q)), slices.Clone(s.theta)
			group.Go(func() error {
				for range 200 {
					if got, err := likelihood.Gradient(t.Context(), grad, q); err != nil || got != want {
						return fmt.Errorf("got %v and error %w, want %v", got, err, want)
					}
				}
				return nil
			})
		}
		if err := group.Wait(); err != nil {
			t.Error(err)
		}
	}
}

func TestNoAllocation(t *testing.T) {
	if testing.Short() {
		t.Skip("the race detector, which runs the short tests, makes pools forget")
	}
	for _, linear := range []bool{false, true} {
		s := newStudy(linear, false, 1000, 3, 0.1, 1)
		likelihood, q, rows := s.model().Likelihood(), models.Query{Theta: s.theta, Rows: 900}, make([]float64, 900)
		if allocations := testing.AllocsPerRun(100, func() {
			must(likelihood.Evaluate(t.Context(), q))
			must(likelihood.Gradient(t.Context(), rows[:len(s.theta)], q))
			must(0, likelihood.ByRow(t.Context(), rows, q))
		}); allocations > 0 {
			t.Errorf("linear %t: %v allocations", linear, allocations)
		}
	}
}

func BenchmarkLikelihood(b *testing.B) {
	for name, s := range map[string]study{
		"logit768x9":     newStudy(false, false, 768, 8, 0, 1),
		"logit208x61":    newStudy(false, false, 208, 60, 0, 1),
		"linear10000x11": newStudy(true, false, 10_000, 10, 0, 1),
	} {
		likelihood, q, grad := s.model().Likelihood(), models.Query{Theta: s.theta}, slices.Clone(s.theta)
		for job, call := range map[string]func(){
			"Evaluate": func() { must(likelihood.Evaluate(b.Context(), q)) },
			"Gradient": func() { must(likelihood.Gradient(b.Context(), grad, q)) },
		} {
			b.Run(name+"/"+job, func(b *testing.B) {
				for b.Loop() {
					call()
				}
				const repeats = 100
				start := time.Now()
				for range repeats {
					s.total(len(s.data.Y), s.theta)
				}
				b.ReportMetric(time.Since(start).Seconds()/repeats/b.Elapsed().Seconds()*float64(b.N), "x-plain-value")
			})
		}
	}
}
