package study

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/known"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/smc"
)

// misses gathers how far estimates are from the truth.
type misses struct{ errors, scores []float64 }

func (m *misses) add(estimate, se, truth float64) {
	m.errors, m.scores = append(m.errors, estimate-truth), append(m.scores, math.Abs(estimate-truth)/se)
}

// coverage is the percentage of 95% intervals that hold the truth.
func (m *misses) coverage() (percent float64) {
	for _, score := range m.scores {
		if score <= 1.96 {
			percent += 100
		}
	}
	return percent / float64(len(m.scores))
}

func (m *misses) bias() (mean float64) {
	for _, e := range m.errors {
		mean += e / float64(len(m.errors))
	}
	return mean
}

func (m *misses) rmse() float64 {
	var squares float64
	for _, e := range m.errors {
		squares += e * e
	}
	return math.Sqrt(squares / float64(len(m.errors)))
}

type scorecard struct {
	best, plain, means misses
	warned             int
	evaluations        float64
}

func score(c known.Case, results []*smc.Result) (s scorecard) {
	for _, r := range results {
		s.best.add(r.LogEvidence, r.LogEvidenceSE, c.LogEvidence)
		s.plain.add(r.SMCLogEvidence, r.SMCLogEvidenceSE, c.LogEvidence)
		for j, mean := range c.Means {
			s.means.add(r.Parameters[j].Mean, r.Parameters[j].MCSE, mean)
		}
		s.warned += min(1, len(r.Warnings))
		s.evaluations += float64(r.Evaluations) / float64(len(results))
	}
	return s
}

type setup struct {
	known.Case
	label    string
	settings smc.Settings
}

func TestCalibration(t *testing.T) {
	testkit.Long(t)
	var setups []setup
	for _, c := range []known.Case{
		known.Skewed(), known.HeavyTailed(), known.TwoModes(), known.Correlated(50), known.Banana(), known.Funnel(),
		known.Hierarchy(8, 0.5), known.Regression(42, 3), nile(t, ssm.Settings{}), nile(t, ssm.Settings{Filter: filters.Bootstrap}),
	} {
		setups = append(setups, setup{Case: c})
	}
	setups = append(setups,
		setup{nile(t, ssm.Settings{}), "-sequential", smc.Settings{Sequential: true}},
		setup{known.Skewed(), "-waste-free", smc.Settings{ChainLength: 25}})
	fmt.Println("| Problem | Calls | RMSE | Cover | Plain RMSE | Plain cover | Means cover | Warned |")
	for _, c := range setups {
		t.Run(c.Name+c.label, func(t *testing.T) {
			s := score(c.Case, repeat(t, c.Problem, c.settings, *seeds))
			fmt.Printf("| %s | %.0fk | %.4f | %.1f%% | %.3f | %.1f%% | %.1f%% | %d |\n", c.Name+c.label, s.evaluations/1000,
				s.best.rmse(), s.best.coverage(), s.plain.rmse(), s.plain.coverage(), s.means.coverage(), s.warned)
			t.Logf("bias %.4f, plain %.3f", s.best.bias(), s.plain.bias())
			for what, m := range map[string]misses{"evidence": s.best, "plain evidence": s.plain, "means": s.means} {
				if cover := m.coverage(); cover < 90 || cover > 99 {
					t.Errorf("the intervals of the %s cover in %.1f%% of runs", what, cover)
				}
			}
		})
	}
}

func starvedSetups(t *testing.T) []setup {
	var setups []setup
	for _, c := range []known.Case{known.Skewed(), known.HeavyTailed(), known.TwoModes(), known.Correlated(20), known.Funnel()} {
		setups = append(setups,
			setup{c, "50 particles", smc.Settings{Particles: 50}},
			setup{c, "200 particles", smc.Settings{Particles: 200}},
			setup{c, "1 step", smc.Settings{Particles: 400, Steps: 1}},
			setup{c, "3 random-walk steps", smc.Settings{Particles: 400, Steps: 3, Kernel: moves.RandomWalk{}}},
			setup{c, "2 temperatures", smc.Settings{Particles: 400, Schedule: []float64{0.1, 1}}})
	}
	for _, size := range []int{4, 16} {
		c := nile(t, ssm.Settings{Filter: filters.Bootstrap, Particles: size})
		setups = append(setups, setup{c, fmt.Sprint(size, " filter particles"), smc.Settings{Particles: 200, Steps: 4}})
	}
	return setups
}

// A run is off if either estimate of the evidence, or the first posterior mean, misses by more than 4 stated errors.
func TestStarvedRunsWarn(t *testing.T) {
	testkit.Long(t)
	var allOff, allWarned, all int
	for _, c := range starvedSetups(t) {
		var off, warned int
		c.Means = c.Means[:1]
		for _, r := range repeat(t, c.Problem, c.settings, *seeds/4) {
			s := score(c.Case, []*smc.Result{r})
			if all++; slices.Max(slices.Concat(s.best.scores, s.plain.scores, s.means.scores)) > 4 {
				off, warned = off+1, warned+s.warned
			}
		}
		fmt.Printf("| %s | %s | %d | %d |\n", c.Name, c.label, off, warned)
		allOff, allWarned = allOff+off, allWarned+warned
	}
	fmt.Printf("Of %d runs, %d were off, and %d of those warned.\n", all, allOff, allWarned)
	if allOff == 0 || float64(allWarned) < 0.95*float64(allOff) {
		t.Error("at least 95% of the runs that are off must warn, and some must be off")
	}
}
