package smc_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/internal/known"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/smc"
	"github.com/tempera-smc/tempera/vec"
)

// errorsAllowed is in stated standard errors. The package makes a few hundred such comparisons,
// and at 4 the chance that any fails by luck is about 2%.
const errorsAllowed = 4

func run(t *testing.T, problem models.Problem, settings smc.Settings) *smc.Result {
	t.Helper()
	r, err := smc.Run(t.Context(), problem, settings)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// checkAnswers also bounds the stated errors, since a large enough error would excuse any answer.
func checkAnswers(t *testing.T, r *smc.Result, logEvidence float64, means ...float64) {
	t.Helper()
	check := func(what string, got, se, want, largest float64) {
		t.Helper()
		if !(math.Abs(got-want) <= errorsAllowed*se && se <= largest) {
			t.Errorf("%s is %.6g ± %.2g, want %.6g with an error below %.2g", what, got, se, want, largest)
		}
	}
	check("the log evidence", r.LogEvidence, r.LogEvidenceSE, logEvidence, 0.06)
	check("the plain log evidence", r.SMCLogEvidence, r.SMCLogEvidenceSE, logEvidence, 0.35)
	for j, mean := range means {
		p := r.Parameters[j]
		check("the mean of "+p.Name, p.Mean, p.MCSE, mean, 0.12*p.SD)
	}
}

func checkQuiet(t *testing.T, r *smc.Result) {
	t.Helper()
	if len(r.Warnings) > 0 {
		t.Errorf("unexpected warnings: %q", r.Warnings)
	}
}

func checkWarning(t *testing.T, r *smc.Result, phrases ...string) {
	t.Helper()
	if !slices.ContainsFunc(r.Warnings, func(w string) bool {
		return !slices.ContainsFunc(phrases, func(phrase string) bool { return !strings.Contains(w, phrase) })
	}) {
		t.Errorf("no warning has %q: %q", phrases, r.Warnings)
	}
}

// series is a normal(0, 10) mean observed with sd 1 at each row, with its exact log evidence after each.
type series struct {
	y, logEvidence []float64
	mean           float64
}

func newSeries(rows int) series {
	s := series{y: make([]float64, rows)}
	rng, variance, total := vec.NewRand(7), 100.0, 0.0
	for i := range s.y {
		s.y[i] = 2 + rng.Normal()
		total += known.LogNormal(s.y[i], s.mean, math.Sqrt(variance+1))
		s.mean, variance = s.mean+variance/(variance+1)*(s.y[i]-s.mean), variance/(variance+1)
		s.logEvidence = append(s.logEvidence, total)
	}
	return s
}

// problem multiplies each row's density by noise of mean 1, whose log has variance noise / Size.
func (s series) problem(noise float64) models.Problem {
	row := func(i int, q models.Query) float64 {
		value := known.LogNormal(s.y[i], q.Theta[0], 1)
		if noise > 0 {
			var rng vec.Rand
			rng.Reseed(q.Noise.Seed(i))
			variance := noise / float64(q.Size)
			value += math.Sqrt(variance)*rng.Normal() - variance/2
		}
		return value
	}
	likelihood := models.Likelihood{
		Rows: len(s.y),
		Evaluate: func(_ context.Context, q models.Query) (sum float64, _ error) {
			for i := range len(s.y) {
				if q.Rows == 0 || i < q.Rows {
					sum += row(i, q)
				}
			}
			return sum, nil
		},
		ByRow: func(_ context.Context, dst []float64, q models.Query) error {
			for i := range dst {
				dst[i] = row(i, q)
			}
			return nil
		},
	}
	if noise > 0 {
		likelihood.Noisy, likelihood.Size = true, 4
	}
	return models.Problem{Prior: known.Prior(dist.Normal(0, 10)), Likelihood: likelihood}
}

func TestMain(m *testing.M) { testkit.Main(m) }
