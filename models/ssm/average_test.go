package ssm_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models/ssm"
)

// The Kalman answers must match to the reference's last digit. Those of a particle filter rest on 10,000 paths that share
// particles, and get 4 standard errors of a quarter as many independent ones.
func TestSmoothAndForecastMatchTheReference(t *testing.T) {
	notShort(t)
	states := testkit.Reference[map[string][]float64](t, "nile_states")
	forecast := testkit.Reference[map[string][]float64](t, "nile_forecast")
	for method, share := range map[filters.Method]float64{filters.Kalman: 2e-6, filters.Bootstrap: 4 / math.Sqrt(2500)} {
		t.Run(method.String(), func(t *testing.T) {
			check := func(what string, band ssm.Band, at int, mean, sd float64) {
				t.Logf("%s %d: mean %.4f ± %.4f (%.4f), sd %.4f (%.4f)", what, at, band.Mean[at-1], band.MCSE[at-1], mean, band.SD[at-1], sd)
				near(t, fmt.Sprint("the mean at ", what, at), band.Mean[at-1], mean, 4*band.MCSE[at-1]+1e-4)
				near(t, fmt.Sprint("its error at ", what, at), band.MCSE[at-1], 0, share*sd/4)
				near(t, fmt.Sprint("the sd at ", what, at), band.SD[at-1], sd, share*sd)
				near(t, fmt.Sprint("the 95% quantile at ", what, at), band.Quantiles[4][at-1], mean+1.644854*sd, max(2.1*share, 1e-3)*sd)
			}
			b, settings := fixed(t, nileSpec(), nileData(t), ssm.Settings{Filter: method}, 123, 38), ssm.Averaging{Runs: 100}
			smoothed, ahead := must(b.Smooth(t.Context(), nil, settings)), must(b.Forecast(t.Context(), nil, 10, nil, settings))
			for i, row := range states["rows"] {
				check("row", smoothed.States[0], int(row), states["smoothed_mean"][i], states["smoothed_sd"][i])
			}
			for i, step := range forecast["steps"] {
				check("step", ahead.Observed[0], int(step), forecast["mean"][i], forecast["sd"][i])
			}
			if warnings := slices.Concat(smoothed.Warnings, ahead.Warnings); len(warnings) > 0 {
				t.Errorf("unexpected warnings: %q", warnings)
			}
		})
	}
}

func TestSmoothMixesTheDraws(t *testing.T) {
	b, draws := nile(t, ssm.Settings{}), [][]float64{{150, 5}, {60, 90}}
	got := must(b.Smooth(t.Context(), draws, ssm.Averaging{Probabilities: []float64{0.1}})).States[0]
	const row = 27
	var mean, square, below float64
	for _, theta := range draws {
		means, sds, err := filters.KalmanSmooth(t.Context(), nileSpec().Model(theta), nileData(t))
		if err != nil {
			t.Fatal(err)
		}
		law := distuv.Normal{Mu: means[0][row], Sigma: sds[0][row]}
		mean, square, below = mean+law.Mu/2, square+(law.Variance()+law.Mu*law.Mu)/2, below+law.CDF(got.Quantiles[0][row])/2
	}
	near(t, "the mean", got.Mean[row], mean, 1e-9)
	near(t, "the sd", got.SD[row], math.Sqrt(square-mean*mean), 0.05)
	near(t, "the probability below the 10% quantile", below, 0.1, 1e-3)
}

// With sharp observations a small filter lags behind the jumps in the data, however many runs are averaged.
func TestSmoothSizesItsFilter(t *testing.T) {
	notShort(t)
	data := column(1000, 1030, 990, 1130, 1100, 1120)
	want := must(fixed(t, nileSpec(), data, ssm.Settings{}, 20, 38).Smooth(t.Context(), nil, ssm.Averaging{})).States[0]
	b := fixed(t, nileSpec(), data, ssm.Settings{Filter: filters.Bootstrap}, 20, 38)
	bias := func(e *ssm.Estimates) float64 { return (e.States[0].Mean[3] - want.Mean[3]) / want.SD[3] }

	sized := must(b.Smooth(t.Context(), nil, ssm.Averaging{Runs: 200}))
	near(t, "the bias in sds", bias(sized), 0, 0.1)
	small := must(b.Smooth(t.Context(), nil, ssm.Averaging{Runs: 200, Particles: 32}))
	t.Logf("bias: %.3f sd when sized, %.3f with 32 particles", bias(sized), bias(small))
	if bias(small) > -0.3 || !mentions(small.Warnings, "32 particles", "biased") || len(sized.Warnings) > 0 {
		t.Errorf("the small filter has bias %.2f and warnings %q; the sized one has warnings %q", bias(small), small.Warnings, sized.Warnings)
	}
}

func TestAveragesIgnoreWorkers(t *testing.T) {
	for name, theta := range typical() {
		spec, data := simulated(t, name, 15, 1)
		var settings ssm.Settings
		if name == "sv-stable" {
			settings.Epsilon = 0.3
		}
		b, draws := must(spec.Bind(t.Context(), data, settings)), [][]float64{theta, slices.Concat([]float64{theta[0] * 1.1}, theta[1:])}
		all := func(workers int) []*ssm.Estimates {
			a := ssm.Averaging{Runs: 7, Particles: 100, Seed: 3, Workers: workers}
			checks := &ssm.Estimates{States: []ssm.Band{{Quantiles: must(b.Checks(t.Context(), draws, a))}}}
			if testing.Short() {
				return []*ssm.Estimates{checks}
			}
			return []*ssm.Estimates{checks, must(b.Smooth(t.Context(), draws, a)), must(b.Forecast(t.Context(), draws, 2, nil, a))}
		}
		if diff := cmp.Diff(all(1), all(7)); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

// kolmogorov is the distance of values from the uniform law, times √n. It passes 1.95 one time in a thousand.
func kolmogorov(values []float64) (distance float64) {
	n := float64(len(values))
	for i, v := range slices.Sorted(slices.Values(values)) {
		distance = max(distance, math.Abs(v-(float64(i)+0.5)/n)+0.5/n)
	}
	return distance * math.Sqrt(n)
}

func TestChecksAreUniformOnlyUnderTheRightModel(t *testing.T) {
	notShort(t)
	for name, theta := range map[string][]float64{"local-level": {1, 0.5}, "sv-leverage": typical()["sv-leverage"], "poisson-ar": {-1, 0.7, 0.5}} {
		spec := simulator(name)
		data, _, err := filters.Simulate(t.Context(), spec.Model(theta), 600, nil, 1)
		if err != nil {
			t.Fatal(err)
		}
		data.Y[0][0] = math.NaN()
		b, settings := must(spec.Bind(t.Context(), data, ssm.Settings{})), ssm.Averaging{Runs: 8, Particles: 64}
		right := must(b.Checks(t.Context(), [][]float64{theta}, settings))[0]
		wrong := must(b.Checks(t.Context(), [][]float64{slices.Concat([]float64{theta[0] + 3}, theta[1:])}, settings))[0]
		if !math.IsNaN(right[0]) || !(kolmogorov(right[1:]) < 1.95) || !(kolmogorov(wrong[1:]) > 1.95) {
			t.Errorf("%s: the missing row has %v, and the distances are %.2f and %.2f", name, right[0], kolmogorov(right[1:]), kolmogorov(wrong[1:]))
		}
	}
}

func TestAveragesRefuseBadInput(t *testing.T) {
	b, ctx, draws := nile(t, ssm.Settings{}), t.Context(), [][]float64{{123, 38}}
	refused := func(_ *ssm.Estimates, err error) error { return err }
	wantError(t, refused(b.Smooth(ctx, nil, ssm.Averaging{})), "no draws")
	wantError(t, refused(b.Smooth(ctx, [][]float64{{1}}, ssm.Averaging{})), "draw 1 has 1 values")
	wantError(t, refused(b.Smooth(ctx, [][]float64{{123, -1}}, ssm.Averaging{})), "sigma_level = -1")
	wantError(t, refused(b.Smooth(ctx, draws, ssm.Averaging{Probabilities: []float64{95}})), "not 95")
	wantError(t, refused(b.Smooth(ctx, draws, ssm.Averaging{Runs: -1})), "negative")
	wantError(t, refused(b.Forecast(ctx, draws, 0, nil, ssm.Averaging{})), "1 step or more")
	wantError(t, refused(b.Forecast(ctx, draws, math.MaxInt, nil, ssm.Averaging{})), "too many")
	wantError(t, refused(b.Forecast(ctx, draws, 1, [][]float64{{1}}, ssm.Averaging{})), "0 input columns")
	stopped, stop := context.WithCancel(ctx)
	stop()
	if err := refused(b.Smooth(stopped, draws, ssm.Averaging{})); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancelling", err)
	}
}
