package diag

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"
)

func summarise(t interface{ Fatal(...any) }, chains [][]float64) Summary {
	s, err := Summarise(chains)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func normals(seed uint64) func() float64 { return rand.New(rand.NewPCG(seed, 0)).NormFloat64 }

func TestClosedFormOnAR1(t *testing.T) {
	n := 100000
	if testing.Short() {
		n = 8000
	}
	for _, phi := range []float64{-0.5, 0, 0.5, 0.9, 0.98} {
		chains, want := ar1(normals(1), 4, n, phi), (1+phi)/(1-phi)
		tau, se, err := AutocorrelationTime(chains)
		ess, _ := ESS(chains)
		geyer := float64(4*n) / ess
		t.Logf("phi %v: tau %.4g; Sokal %.4g ± %.2g; Geyer %.4g", phi, want, tau, se, geyer)
		// The bound on se keeps an inflated error from hiding a wrong estimate.
		if err != nil || math.Abs(tau-want) > 4*se || math.Abs(geyer-want) > 4*se || se > want*math.Sqrt(40*max(want, 1/want)/float64(4*n)) {
			t.Errorf("phi %v: Sokal %v ± %v, Geyer %v, want %v (%v)", phi, tau, se, geyer, want, err)
		}
	}
}

func TestErrorsMatchTheSpreadOverSeeds(t *testing.T) {
	if testing.Short() {
		t.Skip("many repeats")
	}
	const runs = 200
	squares := map[string]float64{}
	for seed := range uint64(runs) {
		chains := ar1(normals(seed), 4, 1000, 0.6)
		s := summarise(t, chains)
		tau, se, _ := AutocorrelationTime(chains)
		for name, z := range map[string]float64{
			"mean": s.Mean / s.MeanSE, "sd": (s.SD - 1) / s.SDSE, "median": s.Q50 / s.Q50SE,
			"q95": (s.Q95 - distuv.UnitNormal.Quantile(0.95)) / s.Q95SE, "tau": (tau - 4) / se,
		} {
			squares[name] += z * z / runs
		}
	}
	for name, meanSquare := range squares {
		if math.Abs(math.Sqrt(meanSquare)-1) > 4/math.Sqrt(2*runs) {
			t.Errorf("%s: the true error is %.2f stated errors", name, math.Sqrt(meanSquare))
		}
	}
}

func TestScaleDoesNotMatter(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		chains := ar1(normals(rapid.Uint64().Draw(t, "seed")), rapid.IntRange(1, 4).Draw(t, "chains"),
			rapid.IntRange(leastDraws, 60).Draw(t, "n"), rapid.Float64Range(-0.9, 0.9).Draw(t, "phi"))
		scale := math.Ldexp(1, rapid.IntRange(-900, 1020).Draw(t, "exponent"))
		a, b := summarise(t, chains), summarise(t, apply(chains, func(x float64) float64 { return x * scale }))
		if a.BulkESS != b.BulkESS || a.TailESS != b.TailESS || a.RHat != b.RHat || a.MeanSE != b.MeanSE/scale || a.SDSE != b.SDSE/scale {
			t.Fatalf("%+v\n%+v", a, b)
		}
	})
}

func TestStuckAndBinaryChains(t *testing.T) {
	stuckAt := func(x float64) []float64 { return slices.Repeat([]float64{x}, 100) }
	if s := summarise(t, [][]float64{stuckAt(0.1), stuckAt(0.1)}); !math.IsNaN(s.RHat) || !math.IsNaN(s.BulkESS) || s.Q50 != 0.1 {
		t.Errorf("a constant: %+v", s)
	}
	apart := [][]float64{stuckAt(0.1), stuckAt(0.2)}
	if s := summarise(t, apart); !(s.RHat > 10 && s.BulkESS < 5) {
		t.Errorf("chains stuck apart: %+v", s)
	}
	if tau, _, _ := AutocorrelationTime(apart); !math.IsInf(tau, 1) {
		t.Errorf("chains stuck apart: tau %v", tau)
	}
	coins := apply(ar1(normals(1), 4, 500, 0), func(x float64) float64 { return math.Copysign(1, x) })
	if s := summarise(t, coins); !(s.RHat < 1.01 && s.TailESS > 1000) {
		t.Errorf("coin tosses: %+v", s)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	good := []float64{1, 2, 3, 4, 5, 6}
	for want, chains := range map[string][][]float64{
		"no chains":                nil,
		"chain 2 has 2 draws; at":  {good, {1, 2}},
		"7 draws but chain 1 has":  {good, {1, 2, 3, 4, 5, 6, 7}},
		"draw 3 of chain 1 is NaN": {{1, 2, math.NaN(), 4, 5, 6}},
	} {
		_, first := Summarise(chains)
		_, second := ESS(chains)
		_, _, third := AutocorrelationTime(chains)
		for _, err := range []error{first, second, third} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	}
}
