package diag

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// ar1 returns stationary chains with unit variance.
func ar1(normal func() float64, chains, n int, phi float64) [][]float64 {
	draws := make([][]float64, chains)
	for c := range draws {
		draws[c] = append(make([]float64, 0, n), normal())
		for i := 1; i < n; i++ {
			draws[c] = append(draws[c], phi*draws[c][i-1]+math.Sqrt(1-phi*phi)*normal())
		}
	}
	return draws
}

// casesOfR repeats the draws of testdata/posterior.R.
func casesOfR() map[string][][]float64 {
	state := uint64(1)
	normal := func() float64 {
		state = state * 48271 % 2147483647
		return distuv.UnitNormal.Quantile(float64(state) / 2147483647)
	}
	cases := map[string][][]float64{}
	add := func(name string, chains, n int, phi float64, change func(x float64, chain, i int) float64) {
		cases[name] = ar1(normal, chains, n, phi)
		for c, chain := range cases[name] {
			for i := range chain {
				chain[i] = change(chain[i], c, i)
			}
		}
	}
	same := func(x float64, _, _ int) float64 { return x }
	add("independent", 4, 500, 0, same)
	add("sticky", 4, 1000, 0.95, same)
	add("antithetic", 4, 500, -0.6, same)
	add("capped", 2, 300, -0.95, same)
	add("one_odd", 1, 777, 0.5, same)
	add("short", 3, 21, 0.3, same)
	add("shortest", 4, 7, 0, same)
	add("heavy", 4, 500, 0.7, func(x float64, _, _ int) float64 { return math.Tan(math.Pi * (distuv.UnitNormal.CDF(x) - 0.5)) })
	add("ties", 4, 500, 0.8, func(x float64, _, _ int) float64 { return math.Floor(2 * x) })
	add("shifted", 4, 400, 0.5, func(x float64, c, _ int) float64 { return x + float64(2*(c/3)) })
	add("stretched", 4, 400, 0.5, func(x float64, c, _ int) float64 { return x * float64(1+3*(c/3)) })
	add("drifting", 2, 400, 0.2, func(x float64, _, i int) float64 { return x + float64(i)/200 })
	return cases
}

func TestAgreesWithPosteriorPackage(t *testing.T) {
	file, err := os.Open("testdata/posterior.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	reader := csv.NewReader(file)
	reader.Comment = '#'
	rows, err := reader.ReadAll()
	cases := casesOfR()
	if err != nil || len(rows) != len(cases)+1 {
		t.Fatalf("%d rows, %v", len(rows), err)
	}
	worst := 0.0
	for _, row := range rows[1:] {
		s := summarise(t, cases[row[0]])
		ess, _ := ESS(cases[row[0]])
		for k, got := range []float64{
			s.Mean, s.SD, s.Q05, s.Q50, s.Q95, s.MeanSE, s.SDSE, s.Q05SE, s.Q50SE, s.Q95SE, s.BulkESS, s.TailESS, s.RHat, ess,
		} {
			want, err := strconv.ParseFloat(row[k+1], 64)
			if err != nil || !(math.Abs(got-want) <= 1e-6*math.Abs(want)) {
				t.Errorf("%s, %s: got %v, R has %s", row[0], rows[0][k+1], got, row[k+1])
			} else if want != 0 {
				worst = max(worst, math.Abs(got/want-1))
			}
		}
	}
	t.Logf("largest relative difference: %.1e", worst)
}
