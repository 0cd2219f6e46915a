package main

import (
	"math"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/moves/movetest"
	"github.com/tempera-smc/tempera/vec"
)

func toyData(t *testing.T) toy {
	t.Helper()
	m, err := read(testkit.Data(t, "toy.csv"))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func agreeWithReference(t *testing.T, examples []example, steps int) {
	want := testkit.Reference[testkit.Posterior](t, "toy")
	for _, e := range examples {
		estimates, err := e.run(steps, 1)
		if err != nil {
			t.Fatal(err)
		}
		got := estimates[0]
		t.Logf("%s: %+v", e.name, estimates)
		// The error of a standard deviation is about that of the mean, or less.
		if math.Abs(got.mean-want.Mean["upsilon"]) > 4*got.se || math.Abs(got.sd-want.SD["upsilon"]) > 4*got.se {
			t.Errorf("%s: upsilon is %+v, want %v and sd %v", e.name, got, want.Mean, want.SD)
		}
	}
}

func TestQuickExamplesAgreeWithTheReference(t *testing.T) {
	agreeWithReference(t, toyData(t).examples()[:3], 20_000)
}

func TestAllExamplesAgreeWithTheReference(t *testing.T) {
	testkit.Long(t)
	agreeWithReference(t, toyData(t).examples(), 100_000)
}

// The chains of examples 3 and 4 are too slow for a quick test, but on a few rows exact draws are cheap.
func TestJointSamplersKeepThePosterior(t *testing.T) {
	m := toy{toyData(t).y[:3]}
	marginal, upsilon := m.marginal(), moves.Point{X: []float64{0}}
	draw := func(p *moves.Point, rng *vec.Rand) {
		// Rejection from the prior. As a function of the variance, the likelihood peaks at the mean square.
		peak := -1.5 * (1 + math.Log(vec.Dot(m.y, m.y)/3))
		for accepted := false; !accepted; {
			upsilon.X[0] = rng.Normal()
			marginal.Evaluate(&upsilon)
			accepted = math.Log(rng.Float64()) < upsilon.LogDensity+upsilon.X[0]*upsilon.X[0]/2-peak
		}
		p.X[0] = upsilon.X[0]
		m.drawStates(p.X, nil, rng)
	}
	settings := movetest.Settings{Draws: 5000, Steps: 2}
	if testing.Short() {
		settings.Draws = 500
	}
	for _, e := range m.examples()[2:] {
		if err := movetest.Check(t.Context(), e.kernel, movetest.Case{Target: e.target, Draw: draw}, settings); err != nil {
			t.Errorf("%s: %v", e.name, err)
		}
	}
}

func TestReportHasALineForEachExample(t *testing.T) {
	var out strings.Builder
	if err := report(&out, toyData(t).examples()[:3], 100, 1); err != nil {
		t.Fatal(err)
	}
	if lines := strings.Split(strings.TrimSpace(out.String()), "\n"); len(lines) != 4 || !strings.HasPrefix(lines[3], "2 Gibbs") {
		t.Errorf("got\n%s", out.String())
	}
}
