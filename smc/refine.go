package smc

import (
	"math"
	"slices"

	"github.com/tempera-smc/tempera/moves"
)

// refining gathers passes of bridge sampling at the posterior.
//
// In each pass a half of the population is bridged to the mixture that was fitted to the other half before the
// last moves, so that the proposal owes nothing to the draws that it is judged by.
type refining struct {
	// AtDraws and AtProposals hold log(posterior / proposal), pass after pass.
	AtDraws, AtProposals []float64
	// Before is the number of evaluations that the run had taken when the first pass began.
	Before          int64
	LogEvidence, SE float64
}

// askProposals spends on proposals about half of what the last moves cost.
func (s *Sampler) askProposals() (order, []item) {
	var calls int64
	for _, tally := range s.Sweep.Tallies {
		calls += tally.Calls
	}
	each := max(1, min(8, int(calls)/(2*s.Plan.Particles)))
	if s.problem.Likelihood.Noisy {
		each = min(each, 2)
	}
	if passes := len(s.Refining.AtDraws) / s.Plan.Particles; passes > 0 {
		each = len(s.Refining.AtProposals) / len(s.Refining.AtDraws)
	}
	items := make([]item, s.Plan.Particles)
	for i := range items {
		items[i].Half = s.Sweep.half(i)
	}
	return order{Task: propose, Count: each, Stage: s.Stage, Others: s.Sweep.Others}, items
}

func (s *Sampler) takeProposals(items []item) error {
	const (
		goal       = 0.005
		mostPasses = 10
		// Further passes may add this share to the cost of the run.
		share = 0.3
	)
	r, n := &s.Refining, s.Plan.Particles
	if len(r.AtDraws) == 0 {
		r.Before = s.Usage.Evaluations
	}
	var logDensity [2]func([]float64) float64
	for half, summary := range s.others {
		_, logDensity[half] = summary.Ellipses().Sampler()
	}
	for i, p := range s.Path.Points {
		r.AtDraws = append(r.AtDraws, p.LogDensity-logDensity[s.Sweep.half(i)](p.X))
		r.AtProposals = append(r.AtProposals, items[i].Values...)
	}
	r.LogEvidence, r.SE = Bridge(r.AtDraws, r.AtProposals, s.pooledError)
	passes, spent := len(r.AtDraws)/n, s.Usage.Evaluations-r.Before
	if !(r.SE > goal) || passes >= mostPasses || float64(spent+s.passCost(len(items[0].Values))) > share*float64(r.Before) {
		s.finish()
		return nil
	}
	points, split := slices.Clone(s.Path.Points), s.Sweep.Split
	s.beginSweep(split, [2]group{{Points: points[split:]}, {Points: points[:split]}})
	return nil
}

// passCost is about what one more pass would take.
func (s *Sampler) passCost(proposalsEach int) int64 {
	cost := int64(proposalsEach * s.Plan.Particles)
	for _, tally := range s.Sweep.Tallies {
		cost += tally.Calls / 2
	}
	return cost
}

// pooledError is the standard error of the mean of values from several passes. One particle's values go together.
func (s *Sampler) pooledError(values []float64) float64 {
	n := s.Plan.Particles
	means := make([]float64, n)
	for i, v := range values {
		means[i%n] += v * float64(n) / float64(len(values))
	}
	return s.Path.Lineage.meanError(means)
}

// finish drops what only the moves needed.
func (s *Sampler) finish() {
	s.Phase, s.others = finished, [2]*moves.Summary{}
	s.Sweep.Others, s.Sweep.Tallies = [2]group{}, nil
	s.Refining.AtDraws, s.Refining.AtProposals = nil, nil
	if math.IsNaN(s.Refining.SE) {
		s.Refining.SE = math.Inf(1)
	}
}
