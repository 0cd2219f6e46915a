package smc_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/internal/known"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/smc"
)

func scalar(prior dist.Distribution, logLikelihood func(x float64) float64) models.Problem {
	return models.Problem{Prior: known.Prior(prior), Likelihood: models.Exact(func(theta []float64) float64 { return logLikelihood(theta[0]) })}
}

func observedAtZero(x float64) float64 { return known.LogNormal(0, x, 1) }

func TestLikelihoodThatIsMostlyZero(t *testing.T) {
	for _, edge := range []float64{0.1, 0.001} {
		r := run(t, scalar(dist.Uniform(0, 1), func(x float64) float64 {
			if x < edge {
				return 0
			}
			return math.Inf(-1)
		}), smc.Settings{})
		checkAnswers(t, r, math.Log(edge), edge/2)
		checkQuiet(t, r)
	}
}

func TestNaNIsZeroWeightAndIsCounted(t *testing.T) {
	r := run(t, scalar(dist.Normal(0, 1), func(x float64) float64 {
		if x > 2 {
			return math.NaN()
		}
		return observedAtZero(x)
	}), smc.Settings{})
	checkAnswers(t, r, -1.26785)
	checkWarning(t, r, "NaN in", "theta[1] = 2.")
}

func TestBrokenLikelihoodsNameTheCauseAndThePlace(t *testing.T) {
	above := func(bad func() float64) func(float64) float64 {
		return func(x float64) float64 {
			if x > 1 {
				return bad()
			}
			return 0
		}
	}
	for want, logLikelihood := range map[string]func(float64) float64{
		"zero at all":    func(float64) float64 { return math.Inf(-1) },
		"zero or NaN":    func(float64) float64 { return math.NaN() },
		"+Inf":           above(func() float64 { return math.Inf(1) }),
		"panicked: boom": above(func() float64 { panic("boom") }),
	} {
		before := runtime.NumGoroutine()
		_, err := smc.Run(t.Context(), scalar(dist.Normal(0, 1), logLikelihood), smc.Settings{Particles: 200, Workers: 7})
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "theta[1] = ") {
			t.Errorf("want an error with %q and the parameter, got %v", want, err)
		}
		// A goroutine that has signalled its end may take a moment to leave the count.
		for wait := 0; runtime.NumGoroutine() > before && wait < 500; wait++ {
			time.Sleep(10 * time.Millisecond)
		}
		if after := runtime.NumGoroutine(); after > before {
			t.Errorf("%s: %d goroutines before and %d after", want, before, after)
		}
	}
}

func TestErrorOfTheModelIsWrapped(t *testing.T) {
	cause := errors.New("no solution")
	problem := scalar(dist.Normal(0, 1), observedAtZero)
	problem.Likelihood.Evaluate = func(context.Context, models.Query) (float64, error) { return 0, cause }
	if _, err := smc.Run(t.Context(), problem, smc.Settings{}); !errors.Is(err, cause) {
		t.Errorf("got %v", err)
	}
}

func TestHugeConstantOnlyShiftsTheEvidence(t *testing.T) {
	const shift = -1e10
	logLikelihood := func(x float64) float64 { return known.LogNormal(1, x, 0.1) }
	plain := run(t, scalar(dist.Normal(0, 1), logLikelihood), smc.Settings{})
	shifted := run(t, scalar(dist.Normal(0, 1), func(x float64) float64 { return logLikelihood(x) + shift }), smc.Settings{})
	checkAnswers(t, shifted, known.LogNormal(1, 0, math.Hypot(1, 0.1))+shift, 1/1.01)
	if len(shifted.Stages) != len(plain.Stages) || math.Abs(shifted.Stages[0].Temperature/plain.Stages[0].Temperature-1) > 1e-4 {
		t.Errorf("the constant changed the stages from %v to %v", plain.Stages, shifted.Stages)
	}
}

func TestHeavyTailedPriorMeetsTheESSTarget(t *testing.T) {
	prior := dist.Cauchy(0, 1)
	logLikelihood := func(x float64) float64 { return known.LogNormal(5, x, 0.2) }
	r := run(t, scalar(prior, logLikelihood), smc.Settings{})
	logZ, mean := known.Integrate(func(x float64) float64 { return prior.LogDensity(x) + logLikelihood(x) }, 0, 10)
	checkAnswers(t, r, logZ, mean)
	for k, stage := range r.Stages {
		if last := k == len(r.Stages)-1; stage.ESS < 999.9 || !last && stage.ESS > 1000.1 {
			t.Errorf("stage %d has ESS %v, want 1000", k+1, stage.ESS)
		}
	}
}

func TestBadlyConditionedPosteriors(t *testing.T) {
	t.Run("a sum pinned to 1e-9", func(t *testing.T) {
		r := run(t, models.Problem{
			Prior:      known.Prior(dist.Normal(0, 1), dist.Normal(0, 1)),
			Likelihood: models.Exact(func(theta []float64) float64 { return known.LogNormal(1, theta[0]+theta[1], 1e-9) }),
		}, smc.Settings{Particles: 500})
		checkAnswers(t, r, known.LogNormal(1, 0, math.Sqrt2), 0.5, 0.5)
		checkQuiet(t, r)
	})
	t.Run("scales 1e-6 and 1e7", func(t *testing.T) {
		r := run(t, models.Problem{
			Prior: known.Prior(dist.Normal(0, 1e-6), dist.Normal(0, 1e7)),
			Likelihood: models.Exact(func(theta []float64) float64 {
				return known.LogNormal(1e-6, theta[0], 1e-6) + known.LogNormal(1e7, theta[1], 1e7)
			}),
		}, smc.Settings{})
		checkAnswers(t, r, known.LogNormal(1e-6, 0, math.Sqrt2*1e-6)+known.LogNormal(1e7, 0, math.Sqrt2*1e7), 0.5e-6, 0.5e7)
	})
	t.Run("20 parameters and 10 particles", func(t *testing.T) {
		_, err := smc.Run(t.Context(), known.Gaussian(20, 0, 1).Problem, smc.Settings{Particles: 10})
		if err == nil || !strings.Contains(err.Error(), "use at least 42") {
			t.Errorf("got %v", err)
		}
	})
}

func TestTenParametersWasteFreeOrNot(t *testing.T) {
	c := known.Gaussian(10, 0, 1)
	if math.Abs(c.LogEvidence+12.6551) > 1e-4 {
		t.Fatalf("the exact answer is %v", c.LogEvidence)
	}
	for _, settings := range []smc.Settings{{}, {Particles: 1999, ChainLength: 30}} {
		r := run(t, c.Problem, settings)
		checkAnswers(t, r, c.LogEvidence, c.Means...)
		if settings.Particles > 0 && len(r.Draws) != settings.Particles {
			t.Errorf("%d draws from %d particles", len(r.Draws), settings.Particles)
		}
	}
}

func TestTruncatedPriorIsRenormalised(t *testing.T) {
	prior, err := dist.Parse("normal(0, 1) in (0, inf)")
	if err != nil {
		t.Fatal(err)
	}
	r := run(t, scalar(prior, observedAtZero), smc.Settings{})
	checkAnswers(t, r, -1.26551, 1/math.Sqrt(math.Pi))
	for _, draw := range r.Draws {
		if draw[0] <= 0 {
			t.Fatalf("drew %v", draw[0])
		}
	}
}

func TestTwoModesKeepTheirWeights(t *testing.T) {
	c := known.TwoModes()
	r := run(t, c.Problem, smc.Settings{})
	checkAnswers(t, r, -17.928, c.Means...)
	checkQuiet(t, r)
	var upper float64
	for _, draw := range r.Draws {
		if draw[0] > 0 {
			upper += 1 / float64(len(r.Draws))
		}
	}
	// The modes are 4 apart, so the weight's error is a quarter of the mean's.
	if se := r.Parameters[0].MCSE / 4; math.Abs(upper-0.75) > errorsAllowed*se || se > 0.02 {
		t.Errorf("the upper mode has weight %.3f ± %.3f, want 0.75", upper, se)
	}
}
