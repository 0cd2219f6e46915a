package filters_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/diag"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

type nileStates struct {
	Rows         []int
	FilteredMean []float64 `json:"filtered_mean"`
	SmoothedMean []float64 `json:"smoothed_mean"`
	SmoothedSD   []float64 `json:"smoothed_sd"`
}

// hasMoments checks a sample that is worth so many independent draws, to 4 standard errors.
func hasMoments(tb testing.TB, what string, sample []float64, mean, sd, worth float64) {
	tb.Helper()
	gotMean, gotSD := particles.Moments(sample, nil)
	near(tb, what+": mean", gotMean, mean, 4*sd/math.Sqrt(worth)+1e-7)
	near(tb, what+": sd", gotSD, sd, 4*sd/math.Sqrt(2*worth)+1e-7)
}

// replicated checks statistics whose Monte Carlo error is measured over 16 seeds, to 4.5 standard errors (of a t with 15
// degrees of freedom), and that those errors are small beside the given scale.
func replicated(tb testing.TB, want []float64, scale float64, run func(noise particles.Noise) []float64) {
	tb.Helper()
	const runs = 16
	results := make([][]float64, runs)
	for seed := range results {
		results[seed] = run(particles.NewNoise(uint64(seed)))
	}
	for i := range want {
		mean, sd := stat.MeanStdDev(rowOf(results, i), nil)
		tb.Logf("statistic %d: %.5g ± %.2g, exactly %.5g", i, mean, sd/math.Sqrt(runs), want[i])
		near(tb, fmt.Sprint("statistic ", i), mean, want[i], 4.5*sd/math.Sqrt(runs))
		if sd/math.Sqrt(runs) > scale/10 {
			tb.Errorf("statistic %d is too noisy to prove anything", i)
		}
	}
}

func TestKalmanStatesMatchTheNileReference(t *testing.T) {
	want, data := testkit.Reference[nileStates](t, "nile_states"), nile(t)
	means, sds, err := filters.KalmanSmooth(t.Context(), nileModel(), data)
	succeed(t, err)
	paths := must(filters.Smooth(t.Context(), nileModel(), data, filters.Settings{}, 5000))
	for i, row := range want.Rows {
		f, summary := must(filters.New(nileModel(), filters.Settings{})), filters.Summary{}
		must(f.Run(t.Context(), data.Slice(0, row), nil))
		succeed(t, f.Summarise(&summary, 0))
		near(t, "filtered mean", summary.Mean[0], want.FilteredMean[i], 1e-4) // the reference has four decimals
		near(t, "smoothed mean", means[0][row-1], want.SmoothedMean[i], 1e-4)
		near(t, "smoothed sd", sds[0][row-1], want.SmoothedSD[i], 1e-4)
		hasMoments(t, "simulation smoother", paths.States[0][row-1], want.SmoothedMean[i], want.SmoothedSD[i], 5000)
	}
}

func TestBackwardSimulationMatchesTheNileReference(t *testing.T) {
	reference, data := testkit.Reference[nileStates](t, "nile_states"), nile(t)
	var want []float64
	for i := range reference.Rows {
		want = append(want, reference.SmoothedMean[i], reference.SmoothedSD[i])
	}
	replicated(t, want, 50, func(noise particles.Noise) (got []float64) {
		settings := filters.Settings{Method: filters.Bootstrap, Particles: 2000, Noise: noise}
		paths := must(filters.Smooth(t.Context(), nileModel(), data, settings, scaled(600)))
		if paths.Warnings != nil {
			t.Error(paths.Warnings)
		}
		for _, row := range reference.Rows {
			mean, sd := particles.Moments(paths.States[0][row-1], nil)
			got = append(got, mean, sd)
		}
		return got
	})
}

func steps(state [][]float64, row int) []float64 {
	differences := make([]float64, len(state[row]))
	vec.Sub(differences, state[row], state[row-1])
	return differences
}

func TestSimulationSmootherDrawsFromTheJointLaw(t *testing.T) {
	const paths = 4000
	for name, model := range map[string]filters.Model{"coupled": coupled(), "tracking": tracking(), "seasonal": seasonal(3, 100)} {
		data := simulate(t, model, 8, 1)
		data.Y[0][3] = nan
		truth, drawn := newJoint(model.Linear, data).posterior(), must(filters.Smooth(t.Context(), model, data, filters.Settings{}, paths))
		for j, state := range drawn.States {
			for _, row := range []int{1, 3, 7} {
				mean, sd := truth.moments(j, row)
				earlier, _ := truth.moments(j, row-1)
				hasMoments(t, name, state[row], mean, sd, paths)
				hasMoments(t, name+" step", steps(state, row), mean-earlier, truth.stepSD(j, row), paths)
			}
		}
	}
}

func TestParticleSmoothersDrawFromTheJointLaw(t *testing.T) {
	blind := plainScalar(1, 0.9, 1, 1)
	blind.TransitionDensity = nil
	for name, c := range map[string]struct {
		model, linear filters.Model
		method        filters.Method
		warning       string
	}{
		"backward simulation": {coupled(), coupled(), filters.Auxiliary, ""},
		"degenerate":          {tracking(), tracking(), filters.Guided, "degenerate"},
		"no density":          {blind.Model(), scalar(0, 1, 0.9, 1, 1), filters.Bootstrap, "no transition density"},
	} {
		t.Run(name, func(t *testing.T) {
			data := simulate(t, c.linear, 8, 2)
			data.Y[0][4] = nan
			truth := newJoint(c.linear.Linear, data).posterior()
			mean, sd := truth.moments(0, 2)
			replicated(t, []float64{mean, sd, truth.stepSD(0, 4)}, sd, func(noise particles.Noise) []float64 {
				paths := must(filters.Smooth(t.Context(), c.model, data, filters.Settings{Method: c.method, Particles: 3000, Noise: noise}, 1000))
				if mentions(t, paths.Warnings, c.warning); c.warning == "" && paths.Warnings != nil {
					t.Error(paths.Warnings)
				}
				mean, sd := particles.Moments(paths.States[0][2], nil)
				return []float64{mean, sd, stat.StdDev(steps(paths.States[0], 4), nil)}
			})
		})
	}
}

func TestFixedLagSmoothing(t *testing.T) {
	const lag = 3
	data := withGaps(simulate(t, coupled(), 12, 3))
	truth := newJoint(coupled().Linear, data).posterior()
	var want []float64
	for back := range lag + 1 {
		mean, sd := truth.moments(1, 11-back)
		want = append(want, mean, sd, mean+1.2815515655446004*sd)
	}
	run := func(settings filters.Settings) (got []float64) {
		settings.Lag = lag
		f, s := must(filters.New(coupled(), settings)), filters.Summary{Probabilities: []float64{0.9}}
		must(f.Run(t.Context(), data, nil))
		for back := range lag + 1 {
			succeed(t, f.Summarise(&s, back))
			got = append(got, s.Mean[1], s.SD[1], s.Quantiles[1][0])
		}
		fails(t, f.Summarise(&s, lag+1), "4 rows back")
		return got
	}
	for i, got := range run(filters.Settings{}) {
		near(t, "Kalman", got, want[i], 1e-9)
	}
	replicated(t, want, 0.5, func(noise particles.Noise) []float64 {
		return run(filters.Settings{Method: filters.Bootstrap, Particles: 3000, Noise: noise})
	})
}

// Three particles are far too few for an ordinary smoother, so only an invariant kernel passes.
func TestConditionalFilterKeepsTheSmoothingLaw(t *testing.T) {
	blind := plainScalar(1, 0.9, 1, 1)
	blind.TransitionDensity = nil
	for name, pair := range map[string][2]filters.Model{
		"ancestor sampling": {coupled(), coupled()},
		"no density":        {blind.Model(), scalar(0, 1, 0.9, 1, 1)},
	} {
		data := simulate(t, pair[1], 4, 4)
		data.Y[0][1] = nan
		truth, sweeps := newJoint(pair[1].Linear, data).posterior(), scaled(40000)
		var f filters.Filter
		var path [][]float64
		chains := make([][]float64, data.Rows())
		for sweep := range sweeps {
			path = must(f.Conditional(t.Context(), pair[0], data, filters.Settings{Particles: 3, Noise: particles.NewNoise(uint64(sweep))}, path))
			for row, x := range path[0] {
				chains[row] = append(chains[row], x)
			}
		}
		for row, chain := range chains {
			mean, sd := truth.moments(0, row)
			hasMoments(t, fmt.Sprint(name, " at row ", row), chain, mean, sd, must(diag.ESS([][]float64{chain})))
		}
		change := steps(chains, 2)
		earlier, _ := truth.moments(0, 1)
		later, _ := truth.moments(0, 2)
		hasMoments(t, name+" step", change, later-earlier, truth.stepSD(0, 2), must(diag.ESS([][]float64{change})))
	}
}

func TestPathDensity(t *testing.T) {
	const count = 2
	data := withGaps(simulate(t, coupled(), 7, 5))
	paths := must(filters.Smooth(t.Context(), coupled(), data, filters.Settings{}, count))
	var f filters.Filter
	for k := range count {
		path, truth := [][]float64{rowOf(paths.States[0], k), rowOf(paths.States[1], k)}, newJoint(coupled().Linear, data)
		for row := range data.Rows() {
			truth.observed, truth.values = append(truth.observed, 4*row, 4*row+1), append(truth.values, rowOf(path, row)...)
		}
		near(t, "one path", must(f.PathDensity(t.Context(), coupled(), data, path)), truth.logLikelihood(), 1e-9)
	}
	if broken := must(f.PathDensity(t.Context(), tracking(), series(0, 0), [][]float64{{0, 5}, {1, 1}})); !math.IsInf(broken, -1) {
		t.Errorf("a path that breaks an exact equation has log density %v", broken)
	}
	_, err := f.PathDensity(t.Context(), volatility(0, 0.9, 1), series(1), [][]float64{{0}})
	fails(t, err, "TransitionDensity")
}
