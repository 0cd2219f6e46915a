package ssm_test

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/smc"
	"github.com/tempera-smc/tempera/vec"
)

func TestAutomaticEpsilonIsAffordableAtThePosterior(t *testing.T) {
	notShort(t)
	// Most draws from this prior fit very badly.
	spec := must(nileSpec().With(models.Changes{Priors: map[string]dist.Distribution{"*": dist.LogNormal(1, 3)}}))
	b := must(spec.Bind(t.Context(), nileData(t), ssm.Settings{Filter: filters.ABC}))
	_, _, variance := logMean(t, b, []float64{118, 44}, 2048, 100)
	t.Logf("epsilon %v gives variance %.2f", b.Epsilon, variance)
	if variance < 0.4 || variance > 2.5 {
		t.Errorf("epsilon %v gives variance %.2f, where about 1 is wanted", b.Epsilon, variance)
	}
	again := must(spec.Bind(t.Context(), nileData(t), ssm.Settings{Filter: filters.ABC, Epsilon: b.Epsilon}))
	if again.Problem.Identity != b.Problem.Identity {
		t.Error("giving the chosen epsilon makes another problem")
	}
}

func TestAWideToleranceIsSpokenOf(t *testing.T) {
	for epsilon, want := range map[float64]bool{10: false, 169: true} {
		check := nile(t, ssm.Settings{Filter: filters.ABC, Epsilon: epsilon}).Problem.Likelihood.Check
		if warnings := check(t.Context(), models.Query{Theta: []float64{123, 38}}); mentions(warnings, "biases the posterior") != want {
			t.Errorf("epsilon %v: %q", epsilon, warnings)
		}
	}
}

func TestColumnsKeepTheirScalesOnLongerData(t *testing.T) {
	spec := ssm.LinearGaussian(must(dist.NewPrior()), []string{"x"}, 2, 0, func([]float64) filters.Matrices {
		return filters.Matrices{InitialCovariance: []float64{1}, StateNoise: []float64{1}, Observation: []float64{1, 1000}}
	})
	data := filters.Data{Y: [][]float64{{1, -1, 0, 9}, {1000, -1000, 0, 0}}}
	b := must(spec.Bind(t.Context(), data.Slice(0, 3), ssm.Settings{Filter: filters.ABC, Epsilon: 0.1}))
	if _, settings := must(b.Rebind(data)).At(nil); !slices.Equal(settings.ABC.Scales, []float64{1, 1000}) {
		t.Errorf("the scales are %v", settings.ABC.Scales)
	}
}

// Parameters drawn from the prior lie in their 90% intervals nine times in ten, if the whole chain of tools is right.
// Intervals as wide as the prior's would do that too, so they must also be narrower.
func TestStableIntervalsCover(t *testing.T) {
	testkit.Long(t)
	const series, rows = 40, 60
	spec := must(ssm.New("sv-stable", filters.Data{}, nil))
	prior, rng := spec.Prior, vec.NewRand(1)
	x, truth, covered, widths := make([]float64, 5), make([]float64, 5), make([]float64, 5), make([]float64, 5)
	for seed := range uint64(series) {
		prior.Draw(x, rng)
		prior.Constrain(truth, x)
		data, _, err := filters.Simulate(t.Context(), spec.Model(truth), rows, nil, seed)
		if err != nil {
			t.Fatal(err)
		}
		own := must(ssm.New("sv-stable", data, nil))
		own.Prior, own.ABC.Seed = prior, seed
		b := must(own.Bind(t.Context(), data, ssm.Settings{Particles: 192}))
		for j, p := range must(smc.Run(t.Context(), b.Problem, smc.Settings{Particles: 150, Seed: seed})).Parameters {
			if widths[j] += (p.Q95 - p.Q05) / series; p.Q05 <= truth[j] && truth[j] <= p.Q95 {
				covered[j]++
			}
		}
		t.Logf("series %d: epsilon %v", seed, b.Epsilon)
	}
	t.Logf("%v: covered %v of %d; mean widths %.2f", prior.Names(), covered, series, widths)
	for j, count := range append(covered, vec.Sum(covered)) {
		law := distuv.Binomial{N: series, P: 0.9}
		if j == len(covered) {
			law.N *= 5
		}
		if law.CDF(count) < 0.002 || law.Survival(count-1) < 0.002 {
			t.Errorf("%v of %v intervals cover", count, law.N)
		}
	}
	if widths[0] > 0.4*6.58 || widths[3] > 0.85*0.9 {
		t.Errorf("the intervals of mu and alpha have widths %.2f and %.2f, and the prior's 6.58 and 0.9", widths[0], widths[3])
	}
}
