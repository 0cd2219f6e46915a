package smc

import (
	"math"

	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// Bridge estimates the log normalising constant of a density p by optimal bridge sampling (Meng and Wong 1996).
//
// Its arguments are log(p / g), for a normalised g, at draws from p and at independent draws from g. The draws from p
// may depend on each other, so meanError must give the standard error of the mean of one value for each of them.
// Where the two samples do not overlap, the standard error is +Inf.
func Bridge(atDraws, atProposals []float64, meanError func(values []float64) float64) (logZ, se float64) {
	if len(atDraws) == 0 || len(atProposals) == 0 {
		return math.NaN(), math.Inf(1)
	}
	draws, proposals := make([]float64, len(atDraws)), make([]float64, len(atProposals))
	logOdds := math.Log(float64(len(draws)) / float64(len(proposals)))
	logZ = particles.Quantiles(atDraws, nil, 0.5)[0]
	// At the right logZ, a classifier of the two samples makes equal expected mistakes on each. Solve by Newton's method.
	for range 100 {
		vec.Affine(draws, atDraws, -1, logZ-logOdds)
		vec.Logistic(draws, draws)
		vec.Affine(proposals, atProposals, 1, logOdds-logZ)
		vec.Logistic(proposals, proposals)
		onDraws, onProposals := vec.Sum(draws), vec.Sum(proposals)
		if !(onDraws > 0 && onProposals > 0) {
			return logZ, math.Inf(1)
		}
		slope := 2 - vec.Dot(draws, draws)/onDraws - vec.Dot(proposals, proposals)/onProposals
		step := math.Log(onProposals/onDraws) / max(slope, 0.5)
		if logZ += step; math.Abs(step) < 1e-6 {
			break
		}
	}
	mean, sd := particles.Moments(proposals, nil)
	return logZ, math.Hypot(sd/mean/math.Sqrt(float64(len(proposals))), meanError(draws)*float64(len(draws))/vec.Sum(draws))
}
