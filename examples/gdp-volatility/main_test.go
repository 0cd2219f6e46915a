package main

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/vec"
)

func TestVolatilityFellInTheEighties(t *testing.T) {
	if testing.Short() {
		t.Skip("not short")
	}
	var out strings.Builder
	if err := run(t.Context(), &out, testkit.Data(t, "us_macro.csv"), 100); err != nil {
		t.Fatal(err)
	}
	t.Log("\n" + out.String())
	scan := func(start, format string) (a, b float64) {
		_, rest, _ := strings.Cut(out.String(), "\n"+start)
		if _, err := fmt.Sscanf(rest, format, &a, &b); err != nil {
			t.Fatalf("%s: %v", start, err)
		}
		return a, b
	}
	constant, se := scan("constant variance", "%f ± %f")
	if want := constantEvidence(testkit.Columns(t, "us_macro.csv")["gdp_growth"]); math.Abs(constant-want) > 4*se+0.01 {
		t.Errorf("the log evidence for a constant variance is %v ± %v, and by quadrature %v", constant, se, want)
	}
	if varying, _ := scan("stochastic volatility", "%f ± %f"); varying < constant+5 {
		t.Errorf("a changing variance has log evidence %v, and a constant one %v", varying, constant)
	}
	before, _ := scan("1980Q1", "%f (%f")
	if after, _ := scan("1995Q1", "%f (%f"); after > 0.6*before {
		t.Errorf("the standard deviation went from %v to %v", before, after)
	}
}

func constantEvidence(growth []float64) float64 {
	const step = 0.01
	n := float64(len(growth))
	_, variance := stat.PopMeanVariance(growth, nil)
	var logs []float64
	for mu := 0.0; mu < 5; mu += step {
		logs = append(logs, dist.Normal(0, 2).LogDensity(mu)-n/2*(math.Log(2*math.Pi)+mu+variance*math.Exp(-mu)))
	}
	return vec.LogSumExp(logs) + math.Log(step)
}
