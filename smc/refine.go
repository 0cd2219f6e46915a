package smc

import (
	"math"

	"github.com/tempera-smc/tempera/moves"
)

// refining gathers passes of bridge sampling at the posterior.
//
// In each pass a half of the population is bridged to the mixture that was fitted to the other half before the
// last moves, so that the proposal owes nothing to the draws that it is judged by.
type refining struct {
	// AtDraws and AtProposals hold log(posterior / proposal), pass after pass.
	AtDraws, AtProposals []float64
	// Passes counts them all, and Discards the times that the estimate was seen to drift and earlier ones were dropped.
	Passes, Discards int
	// Before is the number of evaluations that the run had taken when the first pass began.
	Before          int64
	LogEvidence, SE float64
	// Drifting says that too few passes in a row have agreed.
	Drifting bool
}

// proposalsEach spends on proposals about half of what the last moves cost. Passes that are pooled keep one proportion.
func (s *engine) proposalsEach() int {
	if r := &s.Refining; len(r.AtDraws) > 0 {
		return len(r.AtProposals) / len(r.AtDraws)
	}
	var calls int64
	for _, tally := range s.Sweep.Tallies {
		calls += tally.Calls
	}
	most := 8
	if s.problem.Likelihood.Noisy {
		most = 2
	}
	return max(1, min(most, int(calls)/(2*s.Plan.Particles)))
}

func (s *engine) askProposals() (order, []item) {
	items := make([]item, s.Plan.Particles)
	for i := range items {
		items[i].Half = s.Sweep.half(i)
	}
	return order{Task: propose, Count: s.proposalsEach(), Stage: s.Stage, Others: s.Sweep.Others}, items
}

func (s *engine) takeProposals(items []item) error {
	r := &s.Refining
	if r.Passes++; r.Passes == 1 {
		r.Before = s.Usage.Evaluations
	}
	atDraws, atProposals := s.ratios(items)
	if len(r.AtDraws) > 0 {
		// The bridge measures the mass that the particles have found. If that is still changing, they are still spreading.
		latest, se := Bridge(atDraws, atProposals, s.pooledError)
		drifted := math.Abs(latest-r.LogEvidence) > 3*math.Hypot(se, r.SE)
		if drifted {
			r.Discards++
		}
		// Fresh from resampling, a population is a few particles short in its tails, so the first pass goes too if it can be spared.
		if drifted || r.Passes == 2 && !s.problem.Likelihood.Noisy {
			r.AtDraws, r.AtProposals = nil, nil
		}
	}
	r.AtDraws, r.AtProposals = append(r.AtDraws, atDraws...), append(r.AtProposals, atProposals...)
	r.LogEvidence, r.SE = Bridge(r.AtDraws, r.AtProposals, s.pooledError)
	if s.refined() {
		s.finish()
	} else {
		s.beginSweep(s.Sweep.Split, s.presentHalves())
	}
	return nil
}

func (s *engine) ratios(items []item) (atDraws, atProposals []float64) {
	var logDensity [2]func([]float64) float64
	for half, summary := range s.others {
		_, logDensity[half] = summary.Ellipses().Sampler()
	}
	for i, p := range s.Path.Points {
		atDraws = append(atDraws, p.LogDensity-logDensity[s.Sweep.half(i)](p.X))
		atProposals = append(atProposals, items[i].Values...)
	}
	return atDraws, atProposals
}

// refined decides whether to stop: the passes must agree for a while, and longer the odder the posterior's shape.
// After that they go on only while they are cheap and the error is above the goal.
func (s *engine) refined() bool {
	const (
		goal       = 0.005
		mostPasses = 24
		// Further passes may add this share to the cost of the run.
		share = 0.3
	)
	r, agreeing := &s.Refining, 2
	switch funnel, groups := s.shape(); {
	case s.problem.Likelihood.Noisy && r.Discards == 0:
		if !funnel {
			agreeing = 1
		}
	case funnel || r.Discards > 0:
		agreeing = 4
	case groups:
		agreeing = 3
	}
	if r.Drifting = len(r.AtDraws) < agreeing*s.Plan.Particles; r.Passes >= mostPasses {
		return true
	}
	spent := s.Usage.Evaluations - r.Before + s.passCost()
	return !r.Drifting && (!(r.SE > goal) || float64(spent) > share*float64(r.Before))
}

// passCost is about what one more pass would take.
func (s *engine) passCost() int64 {
	cost := int64(s.proposalsEach() * s.Plan.Particles)
	for _, tally := range s.Sweep.Tallies {
		cost += tally.Calls / 2
	}
	return cost
}

// pooledError is the standard error of the mean of values from several passes. One particle's values go together.
func (s *engine) pooledError(values []float64) float64 {
	n := s.Plan.Particles
	means := make([]float64, n)
	for i, v := range values {
		means[i%n] += v * float64(n) / float64(len(values))
	}
	return s.Path.Lineage.meanError(means)
}

// finish drops what only the moves needed.
func (s *engine) finish() {
	s.Phase, s.others = finished, [2]*moves.Summary{}
	s.Sweep.Others, s.Sweep.Tallies = [2]group{}, nil
	s.Refining.AtDraws, s.Refining.AtProposals = nil, nil
	if math.IsNaN(s.Refining.SE) {
		s.Refining.SE = math.Inf(1)
	}
	if s.Plan.Sequential {
		s.sendScout()
	}
}
