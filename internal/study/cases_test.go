package study

import (
	"flag"
	"fmt"
	"runtime"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/known"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/regression"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/smc"
)

var seeds = flag.Int("seeds", 200, "runs in each study")

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// withReference attaches the answers of reference.json to a problem.
func withReference(tb testing.TB, key string, problem models.Problem) known.Case {
	reference := testkit.Reference[testkit.Posterior](tb, key)
	c := known.Case{Name: key, Problem: problem, LogEvidence: reference.LogEvidence}
	if len(reference.Mean) > 0 {
		for _, name := range problem.Prior.Names() {
			c.Means = append(c.Means, reference.Mean[name])
		}
	}
	return c
}

func logit(tb testing.TB, name string) known.Case {
	columns := testkit.Columns(tb, name+".csv")
	data := regression.Data{Y: columns["y"]}
	for j := 1; j < len(columns); j++ {
		predictor := fmt.Sprint("x", j)
		data.Names, data.X = append(data.Names, predictor), append(data.X, columns[predictor])
	}
	model, err := regression.Logit(data)
	check(tb, err)
	problem, err := model.Problem(nil, nil)
	check(tb, err)
	problem.Prior, _, err = models.Changes{Priors: map[string]dist.Distribution{"*": dist.Normal(0, 5)}}.Apply(problem.Prior)
	check(tb, err)
	return withReference(tb, name, problem)
}

func builtin(tb testing.TB, name string, constants map[string]float64, priors map[string]dist.Distribution) ssm.Spec {
	spec, err := ssm.New(name, filters.Data{}, constants)
	check(tb, err)
	spec, err = spec.With(models.Changes{Priors: priors})
	check(tb, err)
	return spec
}

func localLevel(tb testing.TB) ssm.Spec {
	return builtin(tb, "local-level", map[string]float64{"level0_mean": 1000, "level0_sd": 500},
		map[string]dist.Distribution{"sigma_obs": dist.HalfNormal(200), "sigma_level": dist.HalfNormal(100)})
}

func volatility(tb testing.TB) ssm.Spec {
	return builtin(tb, "sv", nil, map[string]dist.Distribution{"mu": dist.Normal(0, 2), "phi": dist.Uniform(-1, 1), "sigma": dist.Gamma(2, 4)})
}

func series(tb testing.TB, file, column string) filters.Data {
	return filters.Data{Y: [][]float64{testkit.Columns(tb, file)[column]}}
}

func nile(tb testing.TB, settings ssm.Settings) known.Case {
	binding, err := localLevel(tb).Bind(tb.Context(), series(tb, "nile.csv", "flow"), settings)
	check(tb, err)
	c := withReference(tb, "nile", binding.Problem)
	c.Name += "-" + binding.Filter
	return c
}

func gbpusd(tb testing.TB) known.Case {
	binding, err := volatility(tb).Bind(tb.Context(), series(tb, "gbpusd.csv", "y"), ssm.Settings{})
	check(tb, err)
	return withReference(tb, "gbpusd", binding.Problem)
}

// overSeeds calls do for seeds 1 to count, one on each core.
func overSeeds[T any](tb testing.TB, count int, do func(seed uint64) (T, error)) []T {
	results := make([]T, count)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range results {
		group.Go(func() (err error) {
			results[i], err = do(uint64(i + 1))
			return err
		})
	}
	check(tb, group.Wait())
	return results
}

// repeat fits one problem under each seed, and drops the draws.
func repeat(tb testing.TB, problem models.Problem, settings smc.Settings, count int) []*smc.Result {
	return overSeeds(tb, count, func(seed uint64) (*smc.Result, error) {
		own := settings
		own.Seed, own.Workers = seed, 1
		result, err := smc.Run(tb.Context(), problem, own)
		if err == nil {
			result.Draws = nil
		}
		return result, err
	})
}
