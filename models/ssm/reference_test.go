package ssm_test

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/smc"
)

func TestLikelihoodsMatchTheReference(t *testing.T) {
	notShort(t)
	theta := []float64{123, 38}
	near(t, "nile", evaluate(t, nile(t, ssm.Settings{}), theta, 0, 0), testkit.Reference[float64](t, "nile_log_likelihood"), 1e-6)

	y := nileData(t).Y[0]
	gap := slices.Repeat([]float64{math.NaN()}, 20)
	gaps := must(nileSpec().Bind(t.Context(), column(slices.Concat(y[:20], gap, y[40:60], gap, y[80:])...), ssm.Settings{}))
	near(t, "nile with gaps", evaluate(t, gaps, theta, 0, 0), testkit.Reference[float64](t, "nile_gaps_log_likelihood"), 1e-6)

	got, se, _ := logMean(t, nile(t, ssm.Settings{Filter: filters.ABC, Epsilon: 30}), theta, 2000, 30)
	near(t, "nile by ABC", got, testkit.Reference[float64](t, "nile_abc_log_likelihood"), 4*se)

	got, se, _ = logMean(t, gbpusd(t), []float64{-1.7, 0.9, 0.25}, 1000, 30)
	near(t, "gbpusd", got, testkit.Reference[float64](t, "gbpusd_log_likelihood"), 4*se)
}

func TestNileByKalman(t *testing.T) {
	notShort(t)
	result := must(smc.Run(t.Context(), nile(t, ssm.Settings{}).Problem, smc.Settings{Seed: 1}))
	checkFit(t, result, testkit.Reference[testkit.Posterior](t, "nile"), false)
	if len(result.Warnings) > 0 {
		t.Errorf("unexpected warnings: %q", result.Warnings)
	}
}

func bothMethods(t *testing.T, test func(t *testing.T, settings smc.Settings)) {
	t.Run("tempered", func(t *testing.T) { test(t, smc.Settings{Seed: 1}) })
	t.Run("sequential", func(t *testing.T) { test(t, smc.Settings{Seed: 1, Sequential: true}) })
}

func TestNileByParticleFilter(t *testing.T) {
	testkit.Long(t)
	bothMethods(t, func(t *testing.T, settings smc.Settings) {
		result := must(smc.Run(t.Context(), nile(t, ssm.Settings{Filter: filters.Bootstrap}).Problem, settings))
		checkFit(t, result, testkit.Reference[testkit.Posterior](t, "nile"), false)
	})
}

func TestGBPUSD(t *testing.T) {
	testkit.Long(t)
	bothMethods(t, func(t *testing.T, settings smc.Settings) {
		checkFit(t, must(smc.Run(t.Context(), gbpusd(t).Problem, settings)), testkit.Reference[testkit.Posterior](t, "gbpusd"), false)
	})
}

func TestFitSeventyRowsThenThirtyMore(t *testing.T) {
	notShort(t)
	for _, method := range []filters.Method{filters.Kalman, filters.Bootstrap} {
		t.Run(method.String(), func(t *testing.T) {
			if method != filters.Kalman {
				testkit.Long(t)
			}
			data, settings := nileData(t), smc.Settings{Seed: 1}
			first := must(nileSpec().Bind(t.Context(), data.Slice(0, 70), ssm.Settings{Filter: method}))
			sampler := must(smc.New(first.Problem, settings))
			must(sampler.Run(t.Context()))
			var saved bytes.Buffer
			if err := sampler.Save(&saved); err != nil {
				t.Fatal(err)
			}
			longer := must(smc.Extend(t.Context(), &saved, must(first.Rebind(data)).Problem, settings))
			checkFit(t, must(longer.Run(t.Context())), testkit.Reference[testkit.Posterior](t, "nile"), false)
		})
	}
}

func TestEveryReadyModelRecoversItsParameters(t *testing.T) {
	testkit.Long(t)
	for name, truth := range typical() {
		t.Run(name, func(t *testing.T) {
			_, data := simulated(t, name, 80, 1)
			b := bind(t, name, data, ssm.Settings{})
			result := must(smc.Run(t.Context(), b.Problem, smc.Settings{Particles: 200, Seed: 1}))
			t.Logf("%s filter of %d, %d calls; %q", b.Filter, result.Size, result.Evaluations, result.Warnings)
			for j, p := range result.Parameters {
				t.Logf("%s: %.3g ± %.2g, truly %v", p.Name, p.Mean, p.SD, truth[j])
				near(t, p.Name, p.Mean, truth[j], 4*p.SD)
			}
			smoothed := must(b.Smooth(t.Context(), result.Draws, ssm.Averaging{Runs: 100}))
			_, states, err := filters.Simulate(t.Context(), simulator(name).Model(truth), 80, nil, 1)
			if err != nil {
				t.Fatal(err)
			}
			var squares float64
			for row, x := range states[0] {
				z := (x - smoothed.States[0].Mean[row]) / smoothed.States[0].SD[row]
				squares += z * z / 80
			}
			// Neighbouring rows err together, so this is a chi-square with few degrees of freedom.
			if t.Logf("the true state lies %.2f sd from the smoothed one; %q", math.Sqrt(squares), smoothed.Warnings); !(squares < 9) {
				t.Error("the smoothed state misses the true one")
			}
		})
	}
}
