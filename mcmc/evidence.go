package mcmc

import (
	"math"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/smc"
)

// Both estimates compare the posterior with g, the mixture of t distributions that was fitted in the warm-up.
// So g owes nothing to the draws that it is judged by.

func (s *engine) beginProposals() error {
	summary, err := s.frozen()
	if err != nil {
		return err
	}
	draw, _ := summary.Ellipses().Sampler()
	// A run that was made short because each call is dear gets few proposals too.
	count := max(200, min(4*s.Plan.ESS, (s.Leg.End-s.Leg.Begin)*len(s.Chains)/2))
	points, rng := make([]moves.Point, count), s.roundRand()
	for i := range points {
		points[i].X = make([]float64, len(s.Names))
		draw(points[i].X, rng)
	}
	s.beginBatch(proposing, s.afresh(points, rng))
	return nil
}

func (s *engine) takeProposals() error {
	summary, err := s.frozen()
	if err != nil {
		return err
	}
	_, logDensity := summary.Ellipses().Sampler()
	var atDraws, atProposals []float64
	for c := range s.Chains {
		for _, draw := range s.Chains[c].draws() {
			atDraws = append(atDraws, draw[len(s.Names)]-logDensity(draw[:len(s.Names)]))
		}
	}
	for _, p := range s.Batch.Points {
		if !impossible(p) {
			p.LogDensity -= logDensity(p.X)
		}
		atProposals = append(atProposals, p.LogDensity)
	}
	s.Bridge = newEstimate(smc.Bridge(atDraws, atProposals, s.meanError))
	s.Truncated = newEstimate(truncatedIdentity(atDraws, atProposals, s.meanError))
	return nil
}

func newEstimate(logEvidence, se float64) estimate {
	if math.IsNaN(se) {
		se = math.Inf(1)
	}
	return estimate{logEvidence, se}
}

// truncatedIdentity estimates log Z by Z = 1 / E[φ / p], where p is the unnormalised posterior and φ any density.
// Its arguments are those of [smc.Bridge].
//
// With φ = g the variance is infinite wherever g has the heavier tails, and the mean is wrong if g reaches outside
// the support. So φ is g cut down to the set where p / g is above a floor: then φ / p is bounded, for any shape of
// posterior and for a noisy likelihood too. The proposals measure the mass of g that the cut keeps.
func truncatedIdentity(atDraws, atProposals []float64, meanError func([]float64) float64) (logZ, se float64) {
	floor := particles.Quantiles(atDraws, nil, 0.1)[0]
	terms, kept := make([]float64, len(atDraws)), 0.0
	for i, logRatio := range atDraws {
		if logRatio >= floor {
			terms[i] = math.Exp(floor - logRatio)
		}
	}
	for _, logRatio := range atProposals {
		if logRatio >= floor {
			kept++
		}
	}
	mean, _ := particles.Moments(terms, nil)
	share := kept / float64(len(atProposals))
	return floor + math.Log(share/mean), math.Hypot(meanError(terms)/mean, math.Sqrt((1-share)/kept))
}
