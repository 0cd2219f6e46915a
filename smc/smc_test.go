package smc_test

import (
	"bytes"
	"cmp"
	"context"
	"math"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/internal/known"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/smc"
	"github.com/tempera-smc/tempera/vec"
)

func TestAwkwardShapesWithDefaults(t *testing.T) {
	cases := []known.Case{known.Skewed(), known.Banana()}
	if !testing.Short() {
		cases = append(cases, known.HeavyTailed(), known.Funnel(), known.Hierarchy(8, 0.5), known.Correlated(30), known.Regression(42, 3))
	}
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			r := run(t, c.Problem, smc.Settings{})
			t.Logf("log evidence %.4f ± %.4f (plain %.3f ± %.3f), exact %.4f", r.LogEvidence, r.LogEvidenceSE, r.SMCLogEvidence, r.SMCLogEvidenceSE, c.LogEvidence)
			checkAnswers(t, r, c.LogEvidence, c.Means...)
			checkQuiet(t, r)
		})
	}
}

func TestGivenScheduleAndSchemes(t *testing.T) {
	c, schedule := known.Gaussian(2, 1, 0.3), []float64{0, 0.05, 0.2, 0.5, 1}
	for scheme := particles.Systematic; scheme <= particles.Multinomial; scheme++ {
		r := run(t, c.Problem, smc.Settings{Particles: 600, Schedule: schedule, Resampling: scheme})
		checkAnswers(t, r, c.LogEvidence, c.Means...)
		for k, stage := range r.Stages {
			if stage.Temperature != schedule[k+1] {
				t.Errorf("stage %d is at %v, want %v", k+1, stage.Temperature, schedule[k+1])
			}
		}
	}
}

func TestSequentialScoresEveryRow(t *testing.T) {
	s := newSeries(60)
	r := run(t, s.problem(0), smc.Settings{Sequential: true})
	checkAnswers(t, r, s.logEvidence[59], s.mean)
	if first := r.Stages[0]; first.Rows != 1 || first.Temperature >= 1 {
		t.Errorf("the first row is ten times sharper than the prior, but was not tempered: %+v", first)
	}
	if len(r.Rows) != 60 {
		t.Fatalf("%d rows were scored", len(r.Rows))
	}
	var scores float64
	for i, row := range r.Rows {
		if scores += row.LogScore; math.Abs(row.LogEvidence-s.logEvidence[i]) > errorsAllowed*row.LogEvidenceSE || math.Abs(scores-row.LogEvidence) > 1e-9 {
			t.Errorf("after row %d: %+v with scores adding to %v, want %v", i+1, row, scores, s.logEvidence[i])
		}
	}
}

// Fifteen rows near -5 leave no particle near +5, where the thirty that follow put the posterior.
func TestSequentialRunThatLosesAModeIsTempered(t *testing.T) {
	y := make([]float64, 45)
	for i := range y {
		y[i] = math.Copysign(5, float64(i)-14.5) + 0.3*math.Sin(float64(i))
	}
	likelihood := models.Likelihood{Rows: len(y)}
	likelihood.ByRow = func(_ context.Context, dst []float64, q models.Query) error {
		for i := range dst {
			dst[i] = dist.Cauchy(q.Theta[0], 0.3).LogDensity(y[i])
		}
		return nil
	}
	likelihood.Evaluate = func(ctx context.Context, q models.Query) (float64, error) {
		rows := make([]float64, cmp.Or(q.Rows, len(y)))
		err := likelihood.ByRow(ctx, rows, q)
		return vec.Sum(rows), err
	}
	prior := dist.Normal(0, 10)
	logZ, mean := known.Integrate(func(m float64) float64 {
		value, _ := likelihood.Evaluate(t.Context(), models.Query{Theta: []float64{m}})
		return value + prior.LogDensity(m)
	}, -10, 10)
	r := run(t, models.Problem{Prior: known.Prior(prior), Likelihood: likelihood}, smc.Settings{Sequential: true, Particles: 400})
	checkAnswers(t, r, logZ, mean)
	checkWarning(t, r, "lost a mode")
}

func TestNoisyLikelihoodGrowsByExchange(t *testing.T) {
	s := newSeries(60)
	for _, sequential := range []bool{false, true} {
		var log bytes.Buffer
		logger := zerolog.New(&log)
		r := run(t, s.problem(0.5), smc.Settings{Sequential: sequential, Logger: &logger})
		checkAnswers(t, r, s.logEvidence[59], s.mean)
		checkQuiet(t, r)
		if variance := 30 / float64(r.Size); variance < 0.4 || variance > 2.5 || !strings.Contains(log.String(), "exchanging") {
			t.Errorf("size %d gives variance %.2f, after\n%s", r.Size, variance, &log)
		}
	}
}

// An exchange would lose, for good, the share of the evidence at which the small estimator gave zero.
func TestEstimatesThatHitZeroStartAgain(t *testing.T) {
	c := known.Gaussian(1, 1, 0.5)
	exact := c.Problem.Likelihood.Evaluate
	c.Problem.Likelihood = models.Likelihood{Noisy: true, Size: 8, Evaluate: func(ctx context.Context, q models.Query) (float64, error) {
		survival := 1 - math.Exp(-float64(q.Size)/40)
		if float64(q.Noise.Seed(0)>>11)/(1<<53) > survival {
			return math.Inf(-1), nil
		}
		value, err := exact(ctx, q)
		return value - math.Log(survival), err
	}}
	r := run(t, c.Problem, smc.Settings{})
	checkAnswers(t, r, c.LogEvidence, c.Means...)
	if r.Size <= 8 {
		t.Errorf("the size stayed at %d", r.Size)
	}
}

func TestStarvedRunsSaySo(t *testing.T) {
	noisy := known.Noisy(known.Gaussian(2, 1, 0.3), 100, 8).Problem
	noisy.Likelihood.FixedSize = true
	sharp := known.Gaussian(6, 1, 0.05).Problem
	for phrase, c := range map[string]struct {
		problem  models.Problem
		settings smc.Settings
	}{
		"did not mix":    {sharp, smc.Settings{Particles: 300, Steps: 1, Kernel: moves.RandomWalk{}}},
		"finer schedule": {sharp, smc.Settings{Particles: 300, Schedule: []float64{1}}},
		"too few":        {sharp, smc.Settings{Particles: 30}},
		"too noisy":      {noisy, smc.Settings{Particles: 300}},
	} {
		checkWarning(t, run(t, c.problem, c.settings), phrase)
	}
}

func TestBadSettingsAreErrors(t *testing.T) {
	problem := known.Gaussian(2, 0, 1).Problem
	for want, settings := range map[string]smc.Settings{
		"too few":         {Particles: -5},
		"fit in memory":   {Particles: 1 << 30},
		"between 0 and 1": {TargetESS: 1},
		"negative":        {Workers: -1},
		"must rise":       {Schedule: []float64{0.5, 0.2, 1}},
		"end at 1":        {Schedule: []float64{0.5}},
		"into rows":       {Sequential: true},
		"chains of":       {Particles: 100, ChainLength: 80},
	} {
		if _, err := smc.New(problem, settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: want an error with %q, got %v", settings, want, err)
		}
	}
	if _, err := smc.New(models.Problem{}, smc.Settings{}); err == nil {
		t.Error("an empty problem was accepted")
	}
	if _, err := smc.New(newSeries(5).problem(1), smc.Settings{Kernel: moves.DirectionalSlice{}}); err == nil {
		t.Error("a slice move was accepted for a noisy likelihood")
	}
}

func TestProgressEndsAtOne(t *testing.T) {
	var seen []smc.Progress
	r := run(t, known.Gaussian(2, 1, 0.1).Problem, smc.Settings{Particles: 200, Progress: func(p smc.Progress) { seen = append(seen, p) }})
	for _, p := range seen {
		if !(p.Fraction >= 0 && p.Fraction <= 1) {
			t.Errorf("%+v", p)
		}
	}
	if last := seen[len(seen)-1]; last.Fraction != 1 || last.Evaluations != r.Evaluations || last.Stage != len(r.Stages) {
		t.Errorf("the last progress is %+v", last)
	}
}
