package mcmc

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/diag"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// goodRHat is the bound of Vehtari et al. (2021).
const goodRHat = 1.01

// mostSteps bounds each chain of a run that goes by ESS. It allows several times the autocorrelation time of a
// random walk on a Gaussian, about 3.3 steps for each parameter.
func (s *engine) mostSteps() int {
	effective := max(float64(s.Plan.ESS)/float64(s.Plan.Chains), 250)
	return int(min(mostSteps, effective*float64(100+20*len(s.Names))))
}

// beginSampling freezes the kernel.
func (s *engine) beginSampling() {
	s.Pilot.Points = nil
	s.beginLeg(sampling, s.firstDraws()*s.Plan.Thin, s.Plan.Thin)
}

// firstDraws is the length of each chain at the first look.
func (s *engine) firstDraws() int { return cmp.Or(s.Plan.Draws, max(200, s.Plan.ESS/s.Plan.Chains)) }

func (s *engine) takeDraws() (err error) {
	if s.Plan.Draws == 0 && s.Chains[0].length() > s.Plan.mostDraws() {
		s.Leg.Thin *= 2
		for c := range s.Chains {
			s.Chains[c].halve()
		}
	}
	if s.nextPause() {
		return nil
	}
	if s.Summaries, err = s.summarise(s.columns(s.problem.Prior.Constrain)); err != nil {
		return err
	}
	worst, steps := s.weakest(s.Summaries), s.Leg.End-s.Leg.Begin
	s.log().Int("steps", steps).Float64("ess", worst.bulk.value).Float64("tail_ess", worst.tail.value).
		Float64("r_hat", worst.rHat.value).Int64("evaluations", s.evaluations()).Msg("sampled")
	if more := s.stepsWanted(worst, steps) - steps; more > 0 {
		s.Leg.End += more
		s.nextPause()
		return nil
	}
	return s.beginProposals()
}

// stepsWanted projects the length at which the goals will be met. It is no more than steps when it is time to stop.
func (s *engine) stepsWanted(worst weakest, steps int) int {
	const hopelessRHat = 1.5
	goal := float64(s.Plan.ESS)
	// The excess of R-hat over 1 falls as one over the length too.
	shortfall := max(goal/worst.bulk.value, goal/2/worst.tail.value, (worst.rHat.value-1)/(goodRHat-1))
	if s.Plan.Draws > 0 || shortfall <= 1 || worst.rHat.value > hopelessRHat && steps >= s.mostSteps()/8 {
		return steps
	}
	return int(min(float64(s.mostSteps()), float64(steps)*min(4, max(1.2, 1.1*shortfall))))
}

func (s *engine) summarise(columns [][][]float64) ([]diag.Summary, error) {
	summaries := make([]diag.Summary, len(columns))
	return summaries, s.inParallel(context.Background(), len(columns), func(context.Context) (func(int) error, error) {
		return func(j int) (err error) {
			summaries[j], err = diag.Summarise(columns[j])
			return err
		}, nil
	})
}

// weakest holds the worst of each diagnostic over all quantities.
type weakest struct{ bulk, tail, rHat reading }

type reading struct {
	value float64
	of    string
}

func (s *engine) weakest(summaries []diag.Summary) weakest {
	w := weakest{bulk: reading{value: math.Inf(1)}, tail: reading{value: math.Inf(1)}}
	integers, moved := s.problem.Prior.Integers(), s.moved()
	for j, name := range append(slices.Clone(s.Names), "the log density") {
		summary := summaries[j]
		if math.IsNaN(summary.RHat) {
			// An integer can be certain and a density flat, but any other constant is a chain that is stuck.
			if moved && (j == len(s.Names) || slices.Contains(integers, j)) {
				continue
			}
			summary.BulkESS, summary.TailESS, summary.RHat = 0, 0, math.Inf(1)
		}
		if summary.BulkESS < w.bulk.value {
			w.bulk = reading{summary.BulkESS, name}
		}
		if summary.TailESS < w.tail.value {
			w.tail = reading{summary.TailESS, name}
		}
		if summary.RHat > w.rHat.value {
			w.rHat = reading{summary.RHat, name}
		}
	}
	return w
}

// moved reports whether the first chain has left the place of its first draw in this leg.
func (s *engine) moved() bool {
	c := &s.Chains[0]
	return !slices.Equal(c.Point.X, c.Trace[:len(c.Point.X)])
}

// meanError is the standard error of the mean of one value for each draw, given chain after chain.
func (s *engine) meanError(values []float64) float64 {
	chains := slices.Collect(slices.Chunk(values, len(values)/len(s.Chains)))
	se := meanError(chains)
	if s.Plan.Ensemble {
		// Members are not quite independent, and their average at each moment takes that in.
		average := make([]float64, len(chains[0]))
		for _, chain := range chains {
			vec.AddScaled(average, average, 1/float64(len(chains)), chain)
		}
		se = max(se, meanError([][]float64{average}))
	}
	return se
}

func meanError(chains [][]float64) float64 {
	ess, err := diag.ESS(chains)
	switch {
	case err != nil:
		return math.Inf(1)
	case math.IsNaN(ess):
		return 0
	}
	_, sd := particles.Moments(slices.Concat(chains...), nil)
	return sd / math.Sqrt(ess)
}
