package smc

import (
	"fmt"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// advance leads a population whose moves are done toward the next stage.
func (s *engine) advance() error {
	const mostStages = 100_000
	switch {
	case len(s.Path.Stages) >= mostStages:
		return fmt.Errorf("after %d stages the temperature is still %.3g: the likelihood may be unbounded", mostStages, s.Stage.Temperature)
	case s.atPosterior() && s.scouting():
		s.recallScout(true)
		return nil
	case s.atPosterior():
		s.Phase, s.Footholds = proposing, nil
		return nil
	}
	if s.keepFoothold(); s.Stage.Temperature < 1 {
		if goOn, err := s.warm(); !goOn {
			return err
		}
	}
	s.Phase = reading
	return nil
}

func (s *engine) atPosterior() bool {
	return s.Stage.Temperature == 1 && (s.Stage.Through == 0 || s.Stage.Through == s.Rows)
}

// warm raises the temperature as far as the weights allow, and reports whether they can take another row.
// If they cannot, it resamples.
func (s *engine) warm() (goOn bool, err error) {
	h := newHeating(s.Path)
	if math.IsInf(h.top, -1) {
		return false, s.impossibleRow()
	}
	next := s.nextTemperature(h)
	h.ess(next - s.Stage.Temperature)
	copy(s.Path.LogWeights, h.logWeights)
	s.Path.LogEvidence += (next - s.Stage.Temperature) * h.top
	s.Stage.Temperature = next
	if next == 1 && s.Plan.Sequential {
		s.settleRow()
		if !s.atPosterior() && s.Path.ess() > s.targetESS() {
			return true, nil
		}
	}
	return false, s.resample()
}

func (s *engine) nextTemperature(h *heating) float64 {
	now := s.Stage.Temperature
	if len(s.Plan.Schedule) > 0 {
		return s.Plan.Schedule[slices.IndexFunc(s.Plan.Schedule, func(t float64) bool { return t > now })]
	}
	target, enough := s.targetESS(), s.targetESS()
	if s.Plan.Sequential {
		// Stopping inside a row makes each evaluation dearer, so only a very informative row is split.
		enough *= 0.7
	}
	switch whole, start := h.ess(1-now), h.ess(0); {
	case whole >= enough || start <= target && whole >= 0.9*start:
		return 1
	case start <= target:
		// Losing the particles of zero likelihood is a stage in itself.
		return now
	}
	// The step may be of any order of magnitude, so bisect its logarithm.
	lo, hi := math.Log(1e-305), math.Log(1-now)
	for range 40 {
		if middle := (lo + hi) / 2; h.ess(math.Exp(middle)) >= target {
			lo = middle
		} else {
			hi = middle
		}
	}
	return min(1, max(now+math.Exp(lo), math.Nextafter(now, 1)))
}

// heating tries steps in temperature on a population.
type heating struct {
	// top is the largest log likelihood. Measuring from it keeps a huge common constant out of the weights.
	top                                  float64
	start, belowTop, logWeights, weights []float64
}

func newHeating(p path) *heating {
	n := len(p.Points)
	h := &heating{top: math.Inf(-1), start: slices.Clone(p.LogWeights),
		belowTop: make([]float64, n), logWeights: make([]float64, n), weights: make([]float64, n)}
	for i := range p.Points {
		if tempered := p.Points[i].Terms.Tempered; math.IsInf(tempered, -1) {
			h.start[i] = tempered
		} else if h.start[i] > math.Inf(-1) {
			h.top = max(h.top, tempered)
		}
	}
	for i := range p.Points {
		if h.start[i] > math.Inf(-1) {
			h.belowTop[i] = max(p.Points[i].Terms.Tempered-h.top, -math.MaxFloat64)
		}
	}
	return h
}

// ess leaves the log weights after the step in h.logWeights, and returns their effective sample size.
func (h *heating) ess(step float64) float64 {
	vec.AddScaled(h.logWeights, h.start, step, h.belowTop)
	sum, squares := vec.ExpSums(h.weights, h.logWeights, vec.Largest(h.logWeights))
	return sum * sum / squares
}

// weigh returns the normalised weights, the log evidence so far and the effective sample size.
func (p *path) weigh() (weights []float64, logEvidence, ess float64) {
	weights = make([]float64, len(p.LogWeights))
	logSum, ess := particles.Normalise(weights, p.LogWeights)
	return weights, p.LogEvidence + (logSum - math.Log(float64(len(weights)))), ess
}

func (p *path) ess() float64 {
	_, _, ess := p.weigh()
	return ess
}
