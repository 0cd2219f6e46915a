package smc

import (
	"fmt"
	"math"
	"slices"
)

func (s *engine) warnings() []string {
	all := []string{
		s.warnLostMode(), s.warnDisagreement(), s.warnDrift(), s.warnMixing(), s.warnWeights(), s.warnPopulation(),
		s.warnNoise(), s.warnImprecise(), s.warnCaps(), s.warnDifferences(),
	}
	all = slices.Concat(all, s.Usage.Warnings(s.problem), s.Checks)
	return slices.DeleteFunc(all, func(w string) bool { return w == "" })
}

// disagreement compares the two estimates of the evidence. Their errors have different causes, so it is a real check.
func (s *engine) disagreement() (gap float64, disagree bool) {
	gap = s.Refining.LogEvidence - s.Path.LogEvidence
	return gap, math.Abs(gap) > 3.5*math.Sqrt(s.Refining.SE*s.Refining.SE+s.Path.Lineage.Variance)
}

// bridgeStands says that a disagreement is the plain estimate's fault. The bridge counts only mass that well mixed
// particles have found, so it can be too low but hardly too high; a lower plain estimate lost some on the way.
func (s *engine) bridgeStands() bool {
	gap, _ := s.disagreement()
	mixed := s.Path.Stages[len(s.Path.Stages)-1].Memory <= s.memoryGoal()
	return gap > 0 && mixed && !s.Refining.Drifting && s.Refining.Discards == 0 && s.Refining.SE < math.Sqrt(s.Path.Lineage.Variance)
}

func (s *engine) warnDisagreement() string {
	if _, disagree := s.disagreement(); !disagree {
		return ""
	}
	verdict := "Either may be wrong, and the stated error has been widened."
	if s.bridgeStands() {
		verdict = "The plain one is too low, as happens when the posterior changes abruptly on the way from the prior. " +
			"The bridge does not depend on that way, unless a whole mode was lost on it."
	}
	return fmt.Sprintf("The bridge estimate of the log evidence (%.3f ± %.2g) and the plain one (%.3f ± %.2g) disagree. %s "+
		"Use more particles, and compare another seed.",
		s.Refining.LogEvidence, s.Refining.SE, s.Path.LogEvidence, math.Sqrt(s.Path.Lineage.Variance), verdict)
}

func (s *engine) warnDrift() string {
	if !s.Refining.Drifting {
		return ""
	}
	return fmt.Sprintf("The log evidence was still changing after %d passes at the posterior, so the particles have not found all of it. "+
		"Use more particles, or write the model so that its parameters depend less on each other.", s.Refining.Passes)
}

func (s *engine) warnMixing() string {
	stages, stuck, worst := s.Path.Stages, 0, 0.0
	for k, stage := range stages {
		if stage.Memory > 0.5 || k == len(stages)-1 && stage.Memory > 0.3 {
			stuck, worst = stuck+1, max(worst, stage.Memory)
		}
	}
	if stuck == 0 {
		return ""
	}
	remedy := "Use more particles, or write the model so that its parameters depend less on each other; it may also have separate modes."
	if s.Plan.Steps > 0 {
		remedy = "Take more steps, or let their number adapt."
	} else if s.Plan.Kernel != "auto" {
		remedy = "Try the auto move."
	}
	return fmt.Sprintf("The particles did not mix at %d of %d stages: their correlation with where they started was still %.2f. "+
		"The posterior and the evidence may be further off than their errors say. %s", stuck, len(stages), worst, remedy)
}

func (s *engine) warnWeights() string {
	n := float64(s.Plan.Particles)
	for k, stage := range s.Path.Stages {
		if stage.ESS < 0.05*n || stage.ESS < 20 && stage.ESS < 0.6*s.targetESS() {
			remedy := "Use more particles."
			if len(s.Plan.Schedule) > 0 {
				remedy = "Use a finer schedule, or let it adapt."
			}
			return fmt.Sprintf("At stage %d the weight rested on about %.0f of the %.0f particles, so the errors may be understated. %s",
				k+1, stage.ESS, n, remedy)
		}
	}
	return ""
}

func (s *engine) warnPopulation() string {
	if enough := max(100, 10*len(s.Names)); s.Plan.Particles < enough {
		return fmt.Sprintf("%d particles are too few for the errors to be trusted with %d parameters. Use at least %d.",
			s.Plan.Particles, len(s.Names), enough)
	}
	if s.chains() < 15 {
		return fmt.Sprintf("%d waste-free chains are too few for the errors to be trusted. Use shorter chains or more particles.", s.chains())
	}
	return ""
}

func (s *engine) warnNoise() string {
	if s.Noise <= 4 {
		return ""
	}
	remedy := "Use more filter particles, or let their number adapt."
	if !s.problem.Likelihood.FixedSize && s.Stage.Size > 0 && !s.canGrow() {
		remedy = fmt.Sprintf("It is so even at %d filter particles: look for outliers that the model cannot explain, or set a larger number.", s.Stage.Size)
	}
	return fmt.Sprintf("The estimated log likelihood is too noisy: its variance is %.3g where about 1 is wanted, "+
		"so the result may be further off than its errors say. %s", s.Noise, remedy)
}

// warnImprecise speaks where an error is so large that it is itself unreliable: the estimate's log is then biased low.
func (s *engine) warnImprecise() string {
	plain := math.Sqrt(s.Path.Lineage.Variance)
	if min(s.Refining.SE, plain) <= 0.3 && plain <= 1 {
		return ""
	}
	return fmt.Sprintf("The log evidence is imprecise: the standard errors of its two estimates are %.2g and %.2g, "+
		"and errors that large are often understated. Use more particles, and check that the likelihood is bounded.", s.Refining.SE, plain)
}

func (s *engine) warnCaps() string {
	var steps, capped int64
	for _, stage := range s.Path.Stages {
		for _, m := range stage.Moves {
			steps, capped = steps+m.Steps, capped+m.Capped
		}
	}
	if capped <= steps/20 {
		return ""
	}
	return fmt.Sprintf("%d of %d steps hit the bound on their loop. They were valid, but slow: the density may be flat, "+
		"spiked or on a scale that float64 cannot resolve. Rescale the parameters, or try the auto move.", capped, steps)
}

func (s *engine) warnDifferences() string {
	if !s.settings.kernel().Traits().UsesGradient || s.problem.Likelihood.Gradient != nil {
		return ""
	}
	return fmt.Sprintf("The model has no gradient, so the %s move took finite differences, at about %d likelihood calls each. "+
		"Supply a gradient, or use the auto move.", s.Plan.Kernel, 2*len(s.Names)+1)
}
