package mcmc

import (
	"fmt"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/models"
)

func (s *engine) warnings(parameters []models.Parameter) []string {
	worst := s.weakest(s.Summaries)
	own := []string{
		s.warnRHat(worst), s.warnESS(worst), s.warnMeans(parameters), s.warnEvidence(), s.warnNoise(), s.warnCaps(), s.warnDifferences(),
	}
	return slices.Concat(slices.DeleteFunc(own, func(w string) bool { return w == "" }), s.Usage.Warnings(s.problem), s.Checks)
}

// remedy says what to change when the chains mix badly.
func (s *engine) remedy() string {
	switch {
	case s.Noise > mostNoise:
		return "Use more filter particles."
	case s.Plan.Draws > 0:
		return "Take more draws, or let their number adapt."
	case s.Plan.Warmup > 0 && !s.Warmup.Mixed:
		return "Use a longer warm-up, or let it adapt."
	case s.Plan.Kernel != "auto":
		return "Try the auto move, or the tempered method."
	}
	return "Try the tempered method, or write the model so that its parameters depend less on each other."
}

func (s *engine) warnRHat(worst weakest) string {
	switch r := worst.rHat; {
	case math.IsInf(r.value, 1):
		return fmt.Sprintf("The chains are stuck: %s never changed in any of them, so the draws are not the posterior. %s", r.of, s.remedy())
	case r.value > 1.1:
		return fmt.Sprintf("The chains disagree: R-hat is %.2f for %s, where below %v is wanted. They may be in separate modes, "+
			"and neither the posterior nor the evidence can be trusted. %s", r.value, r.of, goodRHat, s.remedy())
	case r.value > goodRHat:
		return fmt.Sprintf("The chains do not quite agree: R-hat is %.3f for %s, where below %v is wanted, "+
			"so the result may be further off than its errors say. %s", r.value, r.of, goodRHat, s.remedy())
	}
	return ""
}

func (s *engine) warnESS(worst weakest) string {
	// Below this the errors and R-hat are themselves unreliable (Vehtari et al. 2021).
	const reliable = 400
	goal := float64(s.Plan.ESS)
	if s.Plan.Draws > 0 {
		goal = reliable
	}
	kind, least := "bulk", worst.bulk
	if least.value >= goal {
		kind, least, goal = "tail", worst.tail, goal/2
	}
	if least.value >= goal || least.value == 0 {
		return ""
	}
	return fmt.Sprintf("The chains mix slowly: after %d steps each, the %s effective sample size of %s is %.0f, where %.0f is wanted. %s",
		s.Leg.End-s.Leg.Begin, kind, least.of, least.value, goal, s.remedy())
}

// warnMeans compares the chains with the SMC run, since chains that agree with each other can still all miss the
// same part of the posterior. The bar is high because that run is small and there may be many parameters.
func (s *engine) warnMeans(parameters []models.Parameter) string {
	for j, start := range s.Pilot.Parameters {
		own := parameters[j]
		if gap := math.Abs(own.Mean - start.Mean); gap > 5*math.Hypot(own.MCSE, start.MCSE) && gap > 0.2*own.SD {
			return fmt.Sprintf("The mean of %s is %.4g ± %.2g in the chains, but was %.4g ± %.2g in the SMC run that started them, "+
				"so one of them has missed a part of the posterior. Use more chains and more particles, or compare the tempered method.",
				own.Name, own.Mean, own.MCSE, start.Mean, start.MCSE)
		}
	}
	return ""
}

// disagreement is the gap between the chains' evidence and that of the SMC run, or 0 if their errors explain it.
func (s *engine) disagreement() float64 {
	plain := s.Pilot.Plain
	if gap := math.Abs(s.Bridge.LogEvidence - plain.LogEvidence); s.Pilot.Ran && gap > 4*math.Hypot(s.Bridge.SE, plain.SE) {
		return gap
	}
	return 0
}

func (s *engine) warnEvidence() string {
	switch b, plain := s.Bridge, s.Pilot.Plain; {
	case s.disagreement() > 0:
		return fmt.Sprintf("The log evidence from the chains (%.2f ± %.2f) and that from the SMC run that started them (%.2f ± %.2f) "+
			"disagree, so either may be wrong, and the stated error has been widened. "+
			"Use more particles, or compare the tempered method.", b.LogEvidence, b.SE, plain.LogEvidence, plain.SE)
	case b.SE > 0.3:
		return fmt.Sprintf("The log evidence is imprecise: its standard error is %.2g, and one that large is often understated. "+
			"Use a longer warm-up, or the tempered method.", b.SE)
	}
	return ""
}

// mostNoise is the variance of the log likelihood past which a chain sticks to lucky estimates for long.
const mostNoise = 4

func (s *engine) warnNoise() string {
	if s.Noise <= mostNoise {
		return ""
	}
	return fmt.Sprintf("The estimated log likelihood is too noisy: at size %d its variance is %.3g where about 1 is wanted, and chains "+
		"then stick without R-hat always showing it. Use more filter particles, or look for outliers that the model cannot explain.",
		s.Stage.Size, s.Noise)
}

func (s *engine) warnCaps() string {
	for _, m := range s.Tallies.Statistics(s.settings.kernel()) {
		if m.Capped > m.Steps/20 && m.Capped > 10 {
			return fmt.Sprintf("The %s move hit the bound on its loop in %d of %d steps. They were valid, but slow: "+
				"rescale the parameters, or try another move.", m.Name, m.Capped, m.Steps)
		}
	}
	return ""
}

func (s *engine) warnDifferences() string {
	if s.settings.kernel().Traits().UsesGradient && s.problem.Likelihood.Gradient == nil {
		return fmt.Sprintf("Each gradient of the %s move cost about %d likelihood calls, since the model has none and finite "+
			"differences stood in. Supply one, or use the auto move.", s.Plan.Kernel, 2*len(s.Names)+1)
	}
	return ""
}
