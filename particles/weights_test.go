package particles

import (
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"
)

func TestNormalise(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	for _, c := range []struct{ logs, want []float64 }{ // want is the weights, logSum and ess
		{[]float64{0, math.Log(3)}, []float64{0.25, 0.75, math.Log(4), 1.6}},
		{[]float64{-1e10, -1e10}, []float64{0.5, 0.5, -1e10 + math.Ln2, 2}},
		{[]float64{nan, 800, -inf}, []float64{0, 1, 0, 800, 1}},
		{[]float64{nan, -inf}, []float64{0, 0, -inf, 0}},
		{[]float64{inf, 1, inf}, []float64{0.5, 0, 0.5, inf, 2}},
		{nil, []float64{-inf, 0}},
	} {
		weights := slices.Clone(c.logs)
		logSum, ess := Normalise(weights, weights)
		if diff := cmp.Diff(c.want, append(weights, logSum, ess), cmpopts.EquateApprox(1e-14, 0)); diff != "" {
			t.Errorf("%v: %s", c.logs, diff)
		}
	}
}

func TestMomentsAndQuantilesAgreeWithGonum(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		// Whole numbers give ties, and exact sums.
		whole := func(low, high int) *rapid.Generator[float64] {
			return rapid.Map(rapid.IntRange(low, high), func(i int) float64 { return float64(i) })
		}
		x := rapid.SliceOfN(whole(-20, 20), 1, 60).Draw(t, "x")
		weights := rapid.SliceOfN(whole(1, 9), len(x), len(x)).Draw(t, "weights")
		p := rapid.Float64Range(0, 1).Draw(t, "p")
		padded, paddedWeights := append([]float64{math.NaN(), -99}, x...), append([]float64{0, 0}, weights...)
		mean, sd := Moments(padded, paddedWeights)
		got := append(Quantiles(padded, paddedWeights, 0, p, 1), mean, sd)

		stat.SortWeighted(x, weights)
		mean, sd = stat.PopMeanStdDev(x, weights)
		want := []float64{x[0], stat.Quantile(p, stat.Empirical, x, weights), x[len(x)-1], mean, sd}
		if diff := cmp.Diff(want, got, cmpopts.EquateApprox(0, 1e-9)); diff != "" {
			t.Fatal(diff)
		}
	})
}

func TestSummariesOfNothingAreNaN(t *testing.T) {
	mean, sd := Moments([]float64{1}, []float64{0})
	for _, x := range []float64{mean, sd, Quantiles(nil, nil, 0.5)[0], Quantiles([]float64{1}, nil, 1.5)[0]} {
		if !math.IsNaN(x) {
			t.Errorf("got %v", x)
		}
	}
}
