package vec

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"
)

func TestReductionsFollowTheirFormulas(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, r := rapid.IntRange(1, 2200).Draw(t, "n"), NewRand(rapid.Uint64().Draw(t, "seed"))
		x, y := normals(r, n), normals(r, n)
		var sum, squares, softplus float64
		for _, v := range x {
			sum, squares, softplus = sum+math.Exp(v-2), squares+math.Exp(2*v-4), softplus+plainSoftplus(v)
		}
		gotSum, gotSquares := ExpSums(Make(n), x, 2)
		for name, pair := range map[string][2]float64{
			"Sum":         {Sum(x), floats.Sum(x)},
			"Dot":         {Dot(x, y), plainDot(x, y)},
			"Largest":     {Largest(x), slices.Max(x)},
			"LogSumExp":   {LogSumExp(x), math.Log(sum) + 2},
			"sum":         {gotSum, sum},
			"squares":     {gotSquares, squares},
			"SoftplusSum": {SoftplusSum(nil, x), softplus},
		} {
			if !near(pair[0], pair[1], 1e-11) {
				t.Fatalf("%s is %v, want %v", name, pair[0], pair[1])
			}
		}
	})
}

func TestReductionsAtTheExtremes(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	onEachPath(func() {
		for i, pair := range [][2]float64{
			{Sum(nil), 0}, {Largest(nil), -inf}, {LogSumExp(nil), -inf}, {SoftplusSum(nil, nil), 0},
			{Largest([]float64{-3, -2}), -2}, {Largest([]float64{nan, inf}), nan}, {Largest([]float64{-inf, inf}), inf},
			{LogSumExp([]float64{-inf, -inf}), -inf}, {LogSumExp([]float64{1, inf}), inf}, {LogSumExp([]float64{1, nan}), nan},
			{LogSumExp([]float64{-1e6, -inf, -1e6}), -1e6 + math.Ln2},
			{SoftplusSum(nil, []float64{-inf, 1e300}), 1e300}, {SoftplusSum(nil, []float64{0, nan}), nan},
			{SoftplusSum(nil, Make(5000)), 5000 * math.Ln2}, // one product of these would overflow
		} {
			if !near(pair[0], pair[1], 1e-15) {
				t.Errorf("case %d on %s: got %v, want %v", i, Path(), pair[0], pair[1])
			}
		}
	})
}

func TestMatrixProducts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rows, columns := rapid.IntRange(0, 150).Draw(t, "rows"), rapid.IntRange(0, 12).Draw(t, "columns")
		r := NewRand(rapid.Uint64().Draw(t, "seed"))
		a, x, y := normals(r, rows*columns), normals(r, columns), normals(r, rows)
		wantTall, wantWide := Make(rows), Make(columns)
		for k, v := range a {
			wantTall[k%rows] += v * x[k/rows]
			wantWide[k/rows] += v * y[k%rows]
		}
		tall, wide := normals(r, rows), normals(r, columns)
		MatVec(tall, a, x)
		MatTVec(wide, a, y)
		if !floats.EqualApprox(tall, wantTall, 1e-12) || !floats.EqualApprox(wide, wantWide, 1e-12) {
			t.Fatalf("A x = %v, want %v; A' y = %v, want %v", tall, wantTall, wide, wantWide)
		}
	})
}
