package ssm_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/smc"
	"github.com/tempera-smc/tempera/vec"
)

func TestSMCSquaredFromFourParticles(t *testing.T) {
	notShort(t)
	fromFour := func(t *testing.T, rows, particles int) {
		data := nileData(t).Slice(0, rows)
		problem := must(nile(t, ssm.Settings{Filter: filters.Bootstrap}).Rebind(data)).Problem
		problem.Likelihood.Size = 4
		var events strings.Builder
		logger := zerolog.New(&events)
		result := must(smc.Run(t.Context(), problem, smc.Settings{Sequential: true, Particles: particles, Seed: 1, Logger: &logger}))
		growth := slices.DeleteFunc(strings.Split(events.String(), "\n"), func(event string) bool { return !strings.Contains(event, "larger filter") })
		if t.Log(growth); result.Size <= 4 || particles == 0 && !mentions(growth, "exchanging") {
			t.Errorf("the filter did not grow by an exchange, and ended with %d particles", result.Size)
		}
		checkFit(t, result, quadrature(t, must(nile(t, ssm.Settings{}).Rebind(data)), 500, 400), particles > 0)
	}
	t.Run("short", func(t *testing.T) { fromFour(t, 20, 300) })
	t.Run("whole", func(t *testing.T) { testkit.Long(t); fromFour(t, 100, 0) })
}

func TestInvalidParametersAreRejected(t *testing.T) {
	invalid := map[string][][]float64{
		"sv": {{0, 1, 0.3}, {0, -1, 0.3}, {0, 1.2, 0.3}, {0, 1, 0}, {0, 0.5, -0.3}}, "poisson-ar": {{0, 1, 0.3}},
		"sv-leverage": {{0, 1, 0.3, 0, 5}, {0, 0.5, 0.3, 1.1, 5}, {0, 0.5, 0.3, 0, 2}}, "sv-stable": {{0, 1, 0.3, 1.5, 0}, {0, 0.5, 0.3, 2.5, 0}},
		"local-level": {{-1, 1}, {1, -1}}, "trend-seasonal": {{1, 1, 1, -1}}, "gordon": {{-1, 1}, {1, -1}}, "bearings": {{-1, 1}, {1, -1}},
	}
	for name, thetas := range invalid {
		spec, data := simulated(t, name, 5, 1)
		spec.ABC.Epsilon = 1
		for method := range filters.ABC + 1 {
			b, err := spec.Bind(t.Context(), data, ssm.Settings{Filter: method})
			for _, theta := range thetas {
				if err == nil && !math.IsInf(evaluate(t, b, theta, 0, 0), -1) {
					t.Errorf("%s at %v by %v: %v", name, theta, method, evaluate(t, b, theta, 0, 0))
				}
			}
		}
	}
}

// A prior that reaches past the unit root loses exactly that part of its mass.
func TestARunGoesOnPastAUnitRoot(t *testing.T) {
	notShort(t)
	_, data := simulated(t, "local-level", 30, 1)
	b := must(autoregression(dist.Uniform(0, 2)).Bind(t.Context(), data, ssm.Settings{}))
	if got := evaluate(t, b, []float64{1, 1}, 0, 0); !math.IsInf(got, -1) {
		t.Errorf("at phi = 1 the log likelihood is %v", got)
	}
	checkFit(t, must(smc.Run(t.Context(), b.Problem, smc.Settings{Particles: 400, Seed: 1})), quadrature(t, b, 1, 3), true)

	sv, returns := simulated(t, "sv", 20, 1)
	sv = must(sv.With(models.Changes{Priors: map[string]dist.Distribution{"phi": dist.Normal(1, 0.2)}}))
	result := must(smc.Run(t.Context(), must(sv.Bind(t.Context(), returns, ssm.Settings{})).Problem, smc.Settings{Particles: 100, Seed: 1}))
	if slices.ContainsFunc(result.Draws, func(theta []float64) bool { return theta[1] >= 1 }) || mentions(result.Warnings, "NaN") {
		t.Errorf("a draw has phi of 1 or more, or NaN reached the sampler: %q", result.Warnings)
	}
}

func TestImpossibleCounts(t *testing.T) {
	for _, bad := range []float64{-1, 2.5} {
		data := column(1, 0, bad, 2)
		spec := must(ssm.New("poisson-ar", data, nil))
		_, err := spec.Bind(t.Context(), data, ssm.Settings{})
		wantError(t, err, "row 3")
		for _, method := range []filters.Method{filters.Bootstrap, filters.Guided, filters.Auxiliary} {
			model, settings := fixed(t, spec, data, ssm.Settings{Filter: method}, 0, 0.5, 0.5).At(nil)
			if r := must(filters.Run(t.Context(), model, data, settings)); !math.IsInf(r.LogLikelihood, -1) || !mentions(r.Warnings, "row 3") {
				t.Errorf("%v on %v: %+v", method, bad, r)
			}
		}
	}
}

// Half of a Poisson population is seen at each row, so the counts are Poisson too. At a small rate no particle has enough
// members, and the sampler must reject that point and go on.
func TestASamplerGoesOnPastCountsThatNoParticleCanProduce(t *testing.T) {
	data := column(3, 7, 2, 4)
	move := func(rate float64) func(*filters.Block) {
		return func(b *filters.Block) { dist.Poisson(1).Family().DrawBlock(b.State[0], b.Rand, dist.Scalar(2*rate)) }
	}
	spec := ssm.Spec{Prior: must(dist.NewPrior(dist.Param{Name: "rate", Prior: dist.Exponential(1)})), Model: func(theta []float64) filters.Model {
		return filters.Model{States: 1, Observed: 1, Initial: move(theta[0]), Transition: move(theta[0]), LogDensity: func(b *filters.Block, w []float64) {
			dist.Binomial(1, 0.5).Family().AddLogDensity(w, dist.Scalar(b.Row.Y[0]), dist.Column(b.State[0]), dist.Scalar(0.5))
		}}
	}}
	b := must(spec.Bind(t.Context(), data, ssm.Settings{}))
	if got := evaluate(t, b, []float64{0.5}, 0, 0); !math.IsInf(got, -1) {
		t.Errorf("at a small rate the estimate is %v", got)
	}
	// The posterior is gamma(17, 5).
	want := testkit.Posterior{
		LogEvidence: math.Log(math.Gamma(17)/(6*5040*2*24)) - 17*math.Log(5),
		Mean:        map[string]float64{"rate": 17.0 / 5}, SD: map[string]float64{"rate": math.Sqrt(17) / 5},
	}
	bothMethods(t, func(t *testing.T, settings smc.Settings) {
		settings.Particles = 200
		checkFit(t, must(smc.Run(t.Context(), b.Problem, settings)), want, true)
	})
}

func TestWarningsReachTheResult(t *testing.T) {
	fit := func(name string, data filters.Data, settings ssm.Settings) []string {
		return must(smc.Run(t.Context(), bind(t, name, data, settings).Problem, smc.Settings{Particles: 50, Steps: 1})).Warnings
	}
	_, returns := simulated(t, "sv", 30, 1)
	if warnings := fit("sv", returns, ssm.Settings{}); mentions(warnings, "--demean") || mentions(warnings, "collapsed") {
		t.Errorf("on good returns: %q", warnings)
	}
	returns.Y[0][6], returns.Y[0][20] = 0, 0
	if warnings := fit("sv", returns, ssm.Settings{}); !mentions(warnings, "unbounded in sigma", "--demean", "row 7") {
		t.Errorf("on exact zeros: %q", warnings)
	}
	vec.Affine(returns.Y[0], returns.Y[0], 1, 100)
	if warnings := bind(t, "sv", returns, ssm.Settings{}).Warnings; !mentions(warnings, "--log-returns") {
		t.Errorf("on prices: %q", warnings)
	}
	if warnings := bind(t, "local-level", column(2, 2, 2), ssm.Settings{}).Warnings; !mentions(warnings, "never changes") {
		t.Errorf("on a constant: %q", warnings)
	}

	data := nileData(t)
	data.Y[0][41] += 100 * 150
	for _, method := range []filters.Method{filters.Kalman, filters.Bootstrap} {
		check := must(nileSpec().Bind(t.Context(), data, ssm.Settings{Filter: method})).Problem.Likelihood.Check
		if warnings := check(t.Context(), models.Query{Theta: []float64{123, 38}}); !mentions(warnings, "42", "outlier") {
			t.Errorf("%v on an outlier: %q", method, warnings)
		}
	}
}
