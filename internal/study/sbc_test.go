package study

import (
	"context"
	"fmt"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/smc"
	"github.com/tempera-smc/tempera/vec"
)

const rankBins = 10

// ranks draws parameters from the prior and data from them, fits the data, and says in which tenth of
// the posterior each true value lies. If all is right, every tenth is equally likely (Talts et al. 2018).
func ranks(ctx context.Context, spec ssm.Spec, rows int, seed uint64) ([]int, error) {
	x, truth := make([]float64, spec.Prior.Dim()), make([]float64, spec.Prior.Dim())
	spec.Prior.Draw(x, vec.NewRand(vec.Derive(seed, 1)))
	spec.Prior.Constrain(truth, x)
	simulated, _, err := filters.Simulate(ctx, spec.Model(truth), rows, nil, vec.Derive(seed, 2))
	if err != nil {
		return nil, err
	}
	binding, err := spec.Bind(ctx, simulated, ssm.Settings{})
	if err != nil {
		return nil, err
	}
	result, err := smc.Run(ctx, binding.Problem, smc.Settings{Seed: seed, Workers: 1})
	if err != nil {
		return nil, err
	}
	bins := make([]int, len(truth))
	for j := range truth {
		var below int
		for _, draw := range result.Draws {
			if draw[j] < truth[j] {
				below++
			}
		}
		bins[j] = below * rankBins / (len(result.Draws) + 1)
	}
	return bins, nil
}

func TestSimulationBasedCalibration(t *testing.T) {
	testkit.Long(t)
	const rows = 60
	for name, spec := range map[string]ssm.Spec{"local-level": localLevel(t), "sv": volatility(t)} {
		runs := overSeeds(t, *seeds, func(seed uint64) ([]int, error) { return ranks(t.Context(), spec, rows, seed) })
		for j, parameter := range spec.Prior.Names() {
			var counts [rankBins]int
			for _, bins := range runs {
				counts[bins[j]]++
			}
			statistic, expected := 0.0, float64(len(runs))/rankBins
			for _, count := range counts {
				statistic += (float64(count) - expected) * (float64(count) - expected) / expected
			}
			p := distuv.ChiSquared{K: rankBins - 1}.Survival(statistic)
			fmt.Printf("| %s | %s | %v | %.2f |\n", name, parameter, counts, p)
			// Five parameters are tested, so a right sampler fails one time in a hundred.
			if p < 0.002 {
				t.Errorf("the ranks of %s in %s are not uniform", parameter, name)
			}
		}
	}
}
