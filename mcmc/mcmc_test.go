package mcmc_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/diag"
	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/mcmc"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/vec"
)

func shifted(p solved, by float64) solved {
	exact := p.Likelihood.Evaluate
	p.logEvidence += by
	p.Likelihood.Evaluate = func(ctx context.Context, q models.Query) (float64, error) {
		value, err := exact(ctx, q)
		return value + by, err
	}
	return p
}

func TestExactAnswers(t *testing.T) {
	walk, farOut := moves.RandomWalk{}, [][]float64{{1e-3, -1e9, 50}}
	for i, c := range []struct {
		name     string
		problem  solved
		settings mcmc.Settings
	}{
		{"defaults", gaussian(1, 2), mcmc.Settings{}},
		{"zero likelihood", cliff(), mcmc.Settings{}},
		{"an integer", counting(), mcmc.Settings{}},
		{"diffuse priors", diffuse(), mcmc.Settings{}},
		{"two modes", twoModes(8), mcmc.Settings{}},
		{"a huge constant", shifted(gaussian(1, 2), -1e10), mcmc.Settings{}},
		{"random walk", gaussian(1e-6, 1e7, 1), mcmc.Settings{Kernel: walk}},
		{"nuts", differentiable(), mcmc.Settings{Kernel: moves.NUTS{}}},
		{"one chain", gaussian(1, 2), mcmc.Settings{Chains: 1}},
		{"ensemble", gaussian(1e-6, 1e7, 1), mcmc.Settings{Ensemble: true, Kernel: moves.DirectionalSlice{}}},
		{"ensemble from one point", gaussian(1, 2), mcmc.Settings{Ensemble: true, Start: [][]float64{{0, 0}}}},
		{"far start", gaussian(1e-6, 1e7, 1), mcmc.Settings{Start: farOut}},
		{"far start of a random walk", gaussian(1e-6, 1e7, 1), mcmc.Settings{Start: farOut, Chains: 4, Kernel: walk}},
		{"noisy", noisy(gaussian(1, 2), 200, 4), mcmc.Settings{}},
		{"noisy from a given start", noisy(gaussian(1, 2), 200, 4), mcmc.Settings{Start: [][]float64{{9, 0}, {-5, 5}}, Kernel: walk}},
	} {
		if testing.Short() && i > 0 {
			break
		}
		t.Run(c.name, func(t *testing.T) {
			r := run(t, c.problem.Problem, c.settings)
			t.Logf("%d calls (%d to start), warm-up %d, steps %d, size %d", r.Evaluations, r.StartEvaluations, r.Warmup, r.Steps, r.Size)
			c.problem.check(t, r)
		})
	}
}

func TestSizeFollowsTheMeasuredVariance(t *testing.T) {
	// The posterior's mean variance is 200 / size. It is measured to 18%, and left alone between 0.4 and 1.5.
	problem := noisy(gaussian(1), 400, 4).Problem
	settings := mcmc.Settings{Draws: 100, Start: [][]float64{{2}}, Chains: 2}
	if r := run(t, problem, settings); r.Size < 80 || r.Size > 800 || r.NoiseVariance > 1.5 {
		t.Errorf("size %d with variance %v", r.Size, r.NoiseVariance)
	}
	problem.Likelihood.FixedSize = true
	r := run(t, problem, settings)
	if r.Size != 4 {
		t.Errorf("a fixed size became %d", r.Size)
	}
	wantWarning(t, r, "too noisy", "more filter particles")
}

func TestChainsInSeparateModesAreCaught(t *testing.T) {
	if testing.Short() {
		t.Skip("chains that run until they give up")
	}
	// Steps this short cannot cross, so only starting in both modes can reveal the second.
	local := moves.Generalised{Size: 2,
		Draw: func(v, _ []float64, rng *vec.Rand) { rng.Normals(v) },
		Map: func(y, w, x, v []float64) float64 {
			vec.AddScaled(y, x, 0.3, v)
			vec.Affine(w, v, -1, 0)
			return 0
		},
	}
	for seed := range uint64(5) {
		wantWarning(t, run(t, twoModes(2).Problem, mcmc.Settings{Kernel: local, Chains: 2, Draws: 300, Warmup: 100, Particles: 100, Seed: seed}),
			"The chains disagree", "separate modes")
	}
	r := run(t, twoModes(2).Problem, mcmc.Settings{Kernel: local, Particles: 100})
	wantWarning(t, r, "The chains disagree", "mix slowly", "Try the auto move")

	// One chain sees one mode, and only the SMC run knows better.
	wantWarning(t, run(t, twoModes(2).Problem, mcmc.Settings{Kernel: local, Chains: 1, Draws: 2000}), "missed a part of the posterior")
}

type standStill struct{ panics bool }

func (standStill) Traits() moves.Traits { return moves.Traits{Name: "stand-still"} }

func (k standStill) Bind(moves.Env) (moves.Step, error) {
	return func(*moves.Point, *vec.Rand) moves.Outcome {
		if k.panics {
			panic("broken kernel")
		}
		return moves.Outcome{}
	}, nil
}

func TestWarnings(t *testing.T) {
	problem := gaussian(1).Problem
	wantWarning(t, run(t, problem, mcmc.Settings{Kernel: standStill{}, Start: [][]float64{{1}}, Chains: 2}), "stuck: theta[1] never changed")
	wantWarning(t, run(t, problem, mcmc.Settings{Kernel: moves.RandomWalk{}, Draws: 50}), "effective sample size of", "Take more draws")
	wantWarning(t, run(t, problem, mcmc.Settings{Kernel: moves.MALA{}, Draws: 50}), "finite differences")

	problem.Likelihood = models.Exact(func(theta []float64) float64 { return math.Log(2 - theta[0]) })
	problem.Likelihood.Check = func(context.Context, models.Query) []string { return []string{"the model's own"} }
	wantWarning(t, run(t, problem, mcmc.Settings{Draws: 200}), "was NaN", "the model's own")
}

func TestEvidenceThatDisagreesWithTheStartIsWidened(t *testing.T) {
	// The likelihood gains a constant once the SMC run is over, which changes the evidence and nothing else.
	var gain float64
	problem := models.Problem{Prior: gaussian(1).Prior, Likelihood: models.Exact(func(theta []float64) float64 { return gain - theta[0]*theta[0] })}
	r := run(t, problem, mcmc.Settings{Draws: 500, Progress: func(p mcmc.Progress) {
		if p.Phase != "starting" {
			gain = 2
		}
	}})
	wantWarning(t, r, "error has been widened")
	if r.LogEvidenceSE < 0.8 {
		t.Errorf("estimates %v and %v have an error of %v", r.LogEvidence, r.SMCLogEvidence, r.LogEvidenceSE)
	}
}

func TestFixedLengthsAndLayout(t *testing.T) {
	for _, warmup := range []int{1, 24, 26, 1000} {
		r := run(t, gaussian(1, 2).Problem, mcmc.Settings{Chains: 3, Draws: 70, Thin: 3, Warmup: warmup, Particles: 50})
		if len(r.Draws) != 210 || r.Chains != 3 || r.Warmup != warmup || r.Steps != 210 || r.Thin != 3 {
			t.Errorf("%d draws: %d chains, warm-up %d, %d steps, thinned by %d", len(r.Draws), r.Chains, r.Warmup, r.Steps, r.Thin)
		}
		want, err := diag.Summarise(r.Trace(1))
		if got := r.Diagnostics[1]; err != nil || got.RHat != want.RHat || got.BulkESS != want.BulkESS {
			t.Errorf("diagnostics %+v, but the trace gives %+v, %v", got, want, err)
		}
	}
}

// A kernel that adapted after the warm-up, or was thinned wrongly, would not repeat the draws of a run of another length.
func TestALongerRunContinuesAShorterOne(t *testing.T) {
	problem := gaussian(1, 2, 3).Problem
	settings := mcmc.Settings{Kernel: moves.RandomWalk{}, ESS: 500, Warmup: 200, Particles: 100}
	thinned := run(t, problem, settings)
	if thinned.Thin == 1 || len(thinned.Draws) > 4000 {
		t.Fatalf("%d draws, thinned by %d", len(thinned.Draws), thinned.Thin)
	}
	settings.ESS, settings.Draws = 0, thinned.Steps+100
	for c, whole := range run(t, problem, settings).Trace(0) {
		for i, got := range thinned.Trace(0)[c] {
			if want := whole[(i+1)*thinned.Thin-1]; got != want {
				t.Fatalf("draw %d of chain %d is %v, want %v", i, c, got, want)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	good, given := gaussian(1, 2).Problem, [][]float64{{0, 0}}
	with := func(logLikelihood func([]float64) float64) models.Problem {
		return models.Problem{Prior: good.Prior, Likelihood: models.Exact(logLikelihood)}
	}
	nowhere := with(func([]float64) float64 { return math.Inf(-1) })
	for want, c := range map[string]struct {
		problem  models.Problem
		settings mcmc.Settings
	}{
		"no parameter":                        {models.Problem{}, mcmc.Settings{}},
		"chains must be between":              {good, mcmc.Settings{Chains: -1}},
		"can be negative":                     {good, mcmc.Settings{Workers: -1}},
		"too few to judge":                    {good, mcmc.Settings{Draws: 3}},
		"give only one":                       {good, mcmc.Settings{Draws: 100, ESS: 100}},
		"would not fit in memory":             {good, mcmc.Settings{Draws: 1 << 30}},
		"use at least 6 chains":               {good, mcmc.Settings{Ensemble: true, Chains: 4}},
		"particles are too few":               {good, mcmc.Settings{Particles: 3}},
		"2 starting points for 1":             {good, mcmc.Settings{Chains: 1, Start: slices.Repeat(given, 2)}},
		"point 1 has 1 values":                {good, mcmc.Settings{Start: [][]float64{{1}}}},
		"impossible under theta[1] ~ uniform": {cliff().Problem, mcmc.Settings{Start: [][]float64{{2}}}},
		"only estimated":                      {noisy(gaussian(1), 1, 1).Problem, mcmc.Settings{Kernel: moves.DirectionalSlice{}}},
		"draws from the prior":                {nowhere, mcmc.Settings{Particles: 20}},
		"chain 1 starts, at theta[1] = 0":     {nowhere, mcmc.Settings{Start: given}},
		"theta[2] = 0: it returned +Inf":      {with(func([]float64) float64 { return math.Inf(1) }), mcmc.Settings{Start: given}},
		"broken kernel":                       {good, mcmc.Settings{Start: given, Kernel: standStill{panics: true}}},
		"it panicked: late": {with(func(theta []float64) float64 {
			if theta[0] > 5 && theta[1] > 5 {
				panic("late")
			}
			return dist.Normal(4, 1).LogDensity(theta[0])
		}), mcmc.Settings{Start: given}},
	} {
		if r, err := mcmc.Run(t.Context(), c.problem, c.settings); r != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
