package mcmc_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/internal/known"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/mcmc"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
)

// funnel is Neal's, with no data: v is normal(0, 3), and the others are normal(0, exp(v / 2)).
func funnel(dim int) solved {
	params := known.Prior(slices.Repeat([]dist.Distribution{dist.Normal(0, 3)}, dim)...).Params()
	for j := 1; j < dim; j++ {
		params[j].Prior, params[j].Given = dist.Distribution{}, func(earlier []float64) dist.Distribution {
			return dist.Normal(0, math.Exp(earlier[0]/2))
		}
	}
	flat := models.Exact(func([]float64) float64 { return 0 })
	return solved{Problem: models.Problem{Prior: must(dist.NewPrior(params...)), Likelihood: flat}, mean: []float64{0}}
}

// Right errors cover 95% of the time, give or take 1.5% over 200 seeds.
func TestErrorsAreCalibrated(t *testing.T) {
	testkit.Long(t)
	const seeds = 200
	for _, c := range []struct {
		name     string
		problem  solved
		settings mcmc.Settings
	}{
		{"diffuse", diffuse(), mcmc.Settings{}},
		{"two modes", twoModes(4), mcmc.Settings{}},
		{"funnel", funnel(4), mcmc.Settings{}},
		{"random walk", gaussian(1, 2), mcmc.Settings{Kernel: moves.RandomWalk{}}},
		{"ensemble", gaussian(1, 2), mcmc.Settings{Kernel: moves.DirectionalSlice{}, Ensemble: true}},
		{"noisy", noisy(gaussian(1, 2), 200, 4), mcmc.Settings{}},
	} {
		t.Run(c.name, func(t *testing.T) {
			covered, warned := map[string]float64{"bridge": 0, "truncated": 0, "mean": 0}, 0
			for c.settings.Seed = range uint64(seeds) {
				r := run(t, c.problem.Problem, c.settings)
				if len(r.Warnings) > 0 {
					t.Logf("seed %d: %q", c.settings.Seed, r.Warnings)
					warned++
				}
				for name, z := range map[string]float64{
					"bridge":    (r.LogEvidence - c.problem.logEvidence) / r.LogEvidenceSE,
					"truncated": (r.TruncatedLogEvidence - c.problem.logEvidence) / r.TruncatedLogEvidenceSE,
					"mean":      (r.Parameters[0].Mean - c.problem.mean[0]) / r.Parameters[0].MCSE,
				} {
					if math.Abs(z) < 1.96 {
						covered[name]++
					}
				}
			}
			t.Logf("of %d runs, covered: %v; warned: %d", seeds, covered, warned)
			for name, count := range covered {
				if count < 0.9*seeds || count > 0.99*seeds {
					t.Errorf("%s: %v of %d intervals cover", name, count, seeds)
				}
			}
		})
	}
}

// On shapes that defeat many chains, a run must be right or say that it may not be.
func TestHardShapesAreRightOrWarn(t *testing.T) {
	testkit.Long(t)
	const seeds = 10
	for _, c := range []known.Case{known.Funnel(), known.Banana(), known.HeavyTailed(), known.Skewed(), known.TwoModes(), known.Hierarchy(8, 0.5)} {
		warned, worst := 0, 0.0
		for seed := range uint64(seeds) {
			r := run(t, c.Problem, mcmc.Settings{Seed: seed})
			off := math.Abs(r.LogEvidence-c.LogEvidence) / r.LogEvidenceSE
			for j, mean := range c.Means {
				off = max(off, math.Abs(r.Parameters[j].Mean-mean)/r.Parameters[j].MCSE)
			}
			if len(r.Warnings) > 0 {
				warned++
			} else if worst = max(worst, off); !(off < 4) {
				t.Errorf("%s, seed %d: %.1f errors off with no warning", c.Name, seed, off)
			}
		}
		t.Logf("%s: %d of %d runs warned, and the rest were at most %.1f errors off", c.Name, warned, seeds, worst)
	}
}
