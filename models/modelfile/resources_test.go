package modelfile_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/smc"
)

func TestRowsAllocateNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("pools drop their contents under the race detector")
	}
	for name, text := range feedbackModels {
		f := compile(t, text, nil)
		model, settings := f.bind(filters.Auto).At(nil)
		settings.Particles = 100
		live, y := must(filters.New(model, settings)), []float64{0.5, 1}[:model.Observed]
		if count := testing.AllocsPerRun(200, func() { must(live.Step(y, nil)) }); count > 0 {
			t.Errorf("%s: a row allocates %v times", name, count)
		}
	}
	f := compile(t, hierarchy, columns{"y": {1, 2, 3}})
	likelihood, x, theta := f.bind(filters.Auto).Problem.Likelihood, []float64{0, 0, 0, 0, 0, 1, 0}, make([]float64, 7)
	if count := testing.AllocsPerRun(200, func() {
		f.Prior.Constrain(theta, x)
		must(likelihood.Evaluate(context.Background(), models.Query{Theta: theta}))
	}); count > 0 {
		t.Errorf("a prior and an exact likelihood allocate %v times", count)
	}
}

func TestWorkersDoNotChangeTheBits(t *testing.T) {
	const recursion = `data y, n; param a ~ normal(0, 1); param b ~ normal(a, 1)
		initial { m = a }; transition { m = b * tanh(prev(m)) }; observe { y ~ normal(m, 1) }`
	for text, kernel := range map[string]moves.Kernel{recursion: moves.NUTS{}, switchingTrend: nil} {
		fit := func(workers int) [][]float64 {
			problem := compile(t, text, columns{"y": noise(1, 3), "n": {1, 0, 2}}).bind(filters.Auto).Problem
			return must(smc.Run(context.Background(), problem, smc.Settings{Particles: 60, Steps: 2, Workers: workers, Kernel: kernel})).Draws
		}
		if diff := cmp.Diff(fit(1), fit(7)); diff != "" {
			t.Error(diff)
		}
	}
}

// A seasonal pattern of a year of months under stochastic volatility has many states to integrate out.
// With the volatility all but fixed, the Kalman filter gives the answer.
func TestManyStatesAreIntegratedOut(t *testing.T) {
	var initial, transition, sum strings.Builder
	for i := 1; i <= 11; i++ {
		fmt.Fprintf(&initial, "s%d ~ normal(0, 100)\n", i)
		fmt.Fprintf(&sum, " - prev(s%d)", i)
		if i > 1 {
			fmt.Fprintf(&transition, "s%d = prev(s%d)\n", i, i-1)
		}
	}
	text := func(sd string) string {
		return "data y\ninitial { h ~ normal(0, 1e-9); level ~ normal(0, 1000); slope ~ normal(0, 10)\n" + initial.String() +
			"}\ntransition { h = prev(h); slope ~ normal(prev(slope), 0.1); level ~ normal(prev(level) + slope, 0.3)\n" +
			"s1 ~ normal(0" + sum.String() + ", 0.2)\n" + transition.String() + "}\nobserve { y ~ normal(level + s1, " + sd + ") }"
	}
	table := columns{"y": noise(1, 60, 5, 30)}
	marginal, kalman := compile(t, text("exp(h)"), table), compile(t, text("1"), table)
	marginal.wantFilter("rao-blackwellised")
	kalman.wantFilter("kalman")
	wantClose(t, "the log likelihood", marginal.logLikelihood(), kalman.logLikelihood(), 1e-6)
}
