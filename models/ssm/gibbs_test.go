package ssm_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/moves"
)

func TestGibbsGivesTheReferencePosteriors(t *testing.T) {
	testkit.Long(t)
	for name, bind := range map[string]func(testing.TB) *ssm.Binding{
		"nile":   func(tb testing.TB) *ssm.Binding { return nile(tb, ssm.Settings{Filter: filters.Bootstrap}) },
		"gbpusd": gbpusd,
	} {
		t.Run(name, func(t *testing.T) {
			result := must(bind(t).Gibbs(t.Context(), ssm.GibbsSettings{Seed: 1}))
			t.Logf("%d sweeps a chain; %q", result.Sweeps, result.Warnings)
			checkMeans(t, result.Posterior, testkit.Reference[testkit.Posterior](t, name), false)
		})
	}
}

// On a short series the prior and its Jacobian matter, and four particles would show any bias from the filter.
func TestGibbsAgreesWithKalmanOnAShortSeries(t *testing.T) {
	notShort(t)
	spec := must(nileSpec().With(models.Changes{Priors: map[string]dist.Distribution{"*": dist.Gamma(5, 0.05)}}))
	b := must(spec.Bind(t.Context(), nileData(t).Slice(0, 8), ssm.Settings{}))
	want := quadrature(t, b, 700, 500)
	for _, kernel := range []moves.Kernel{nil, moves.RandomWalk{}} {
		settings := ssm.GibbsSettings{Particles: 4, Kernel: kernel, Warmup: 100, ESS: 400, Seed: 1}
		result := must(b.Gibbs(t.Context(), settings))
		checkMeans(t, result.Posterior, want, true)
		if len(result.Warnings) > 0 {
			t.Errorf("unexpected warnings: %q", result.Warnings)
		}
	}
}

func TestGibbsWarnsWhenCutShortAndIgnoresWorkers(t *testing.T) {
	b, settings := must(nile(t, ssm.Settings{}).Rebind(nileData(t).Slice(0, 10))), ssm.GibbsSettings{Warmup: 20, MaxSweeps: 30, Workers: 1}
	alone := must(b.Gibbs(t.Context(), settings))
	if !mentions(alone.Warnings, "mix slowly", "30 sweeps") {
		t.Errorf("warnings: %q", alone.Warnings)
	}
	settings.Workers = 7
	if diff := cmp.Diff(alone, must(b.Gibbs(t.Context(), settings))); diff != "" {
		t.Error(diff)
	}
}

func TestGibbsRefusals(t *testing.T) {
	_, err := nile(t, ssm.Settings{Filter: filters.ABC, Epsilon: 30}).Gibbs(t.Context(), ssm.GibbsSettings{})
	wantError(t, err, "needs the densities")
	_, err = nile(t, ssm.Settings{}).Gibbs(t.Context(), ssm.GibbsSettings{Particles: 1})
	wantError(t, err, "2 or more particles")
	_, err = fixed(t, nileSpec(), nileData(t), ssm.Settings{}, 123, 38).Gibbs(t.Context(), ssm.GibbsSettings{})
	wantError(t, err, "no parameter")
}
