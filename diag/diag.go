// Package diag says how far the draws of Markov chains can be trusted: their autocorrelation time, effective
// sample sizes, R-hat and Monte Carlo errors.
//
// Every function takes the draws of one quantity as chains[chain][iteration], and leaves them unchanged.
// Apart from [AutocorrelationTime], the definitions are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner
// (2021), as in Stan and in R's posterior package.
package diag

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// leastDraws is the length of the shortest chain that can be judged.
const leastDraws = 6

// Summary describes the draws of one quantity. If they are all equal, the effective sizes, the errors and RHat
// are NaN, since a constant cannot be told from a chain that is stuck.
type Summary struct {
	Mean, SD      float64
	Q05, Q50, Q95 float64

	// Monte Carlo standard errors of the figures above.
	MeanSE, SDSE        float64
	Q05SE, Q50SE, Q95SE float64

	// BulkESS is the effective sample size of the ranks, and TailESS the smaller of those of the 5% and 95%
	// quantiles. Each should reach 100 a chain.
	BulkESS, TailESS float64

	// RHat compares the halves of all chains in location and in spread, by ranks. It should be below 1.01.
	RHat float64
}

// Summarise returns the estimates, errors and diagnostics of one quantity.
func Summarise(chains [][]float64) (Summary, error) {
	if err := check(chains); err != nil {
		return Summary{}, err
	}
	sorted := slices.Concat(chains...)
	slices.Sort(sorted)
	s := moments(chains)
	var lowESS, highESS float64
	s.Q05, s.Q05SE, lowESS = quantileWithError(chains, sorted, 0.05)
	s.Q50, s.Q50SE, _ = quantileWithError(chains, sorted, 0.5)
	s.Q95, s.Q95SE, highESS = quantileWithError(chains, sorted, 0.95)

	scores := normalScores(halves(chains))
	folded := normalScores(halves(apply(chains, func(x float64) float64 { return math.Abs(x/2 - s.Q50/2) })))
	s.BulkESS = effectiveSize(scores)
	// With few distinct values a tail indicator or the folded draws can be constant; the rest then speaks.
	s.TailESS = firstDefined(min(lowESS, highESS), lowESS, highESS, s.BulkESS)
	located := scaleReduction(scores)
	s.RHat = firstDefined(max(located, scaleReduction(folded)), located)
	return s, nil
}

// ESS returns the effective sample size for the mean: its Monte Carlo error is the standard deviation of the
// draws over the square root of this. It is NaN if the draws are all equal.
func ESS(chains [][]float64) (float64, error) {
	if err := check(chains); err != nil {
		return 0, err
	}
	unit, _ := rescale(chains)
	return effectiveSize(halves(unit)), nil
}

func check(chains [][]float64) error {
	if len(chains) == 0 {
		return errors.New("there are no chains")
	}
	for c, chain := range chains {
		if len(chain) < leastDraws {
			return fmt.Errorf("chain %d has %d draws; at least %d are needed", c+1, len(chain), leastDraws)
		}
		if len(chain) != len(chains[0]) {
			return fmt.Errorf("chain %d has %d draws but chain 1 has %d", c+1, len(chain), len(chains[0]))
		}
		for i, x := range chain {
			if math.IsNaN(x) || math.IsInf(x, 0) {
				return fmt.Errorf("draw %d of chain %d is %v", i+1, c+1, x)
			}
		}
	}
	return nil
}

// rescale divides by a power of two, which is exact, so that fourth powers neither overflow nor underflow.
func rescale(chains [][]float64) (unit [][]float64, exponent int) {
	largest := 0.0
	for _, chain := range chains {
		largest = max(largest, slices.Max(chain), -slices.Min(chain))
	}
	_, exponent = math.Frexp(largest)
	return apply(chains, func(x float64) float64 { return math.Ldexp(x, -exponent) }), exponent
}

func moments(chains [][]float64) Summary {
	unit, exponent := rescale(chains)
	mean, sd := stat.MeanStdDev(slices.Concat(unit...), nil)
	squares := apply(unit, func(x float64) float64 { return (x - mean) * (x - mean) })
	variance, spread := stat.PopMeanVariance(slices.Concat(squares...), nil)
	return Summary{
		Mean:   math.Ldexp(mean, exponent),
		SD:     math.Ldexp(sd, exponent),
		MeanSE: math.Ldexp(sd/math.Sqrt(effectiveSize(halves(unit))), exponent),
		SDSE:   math.Ldexp(math.Sqrt(spread/effectiveSize(halves(squares))/(4*variance)), exponent), // the delta method
	}
}

// quantileWithError reads the error off the sorted draws: given the effective size, the probability below the
// estimate has a beta law, whose central 68% spans two standard errors.
func quantileWithError(chains [][]float64, sorted []float64, p float64) (quantile, se, ess float64) {
	whole, fraction := math.Modf(p * float64(len(sorted)-1))
	lo, hi := sorted[int(whole)], sorted[int(whole)+1]
	quantile = min(max((1-fraction)*lo+fraction*hi, lo), hi)
	ess = effectiveSize(halves(apply(chains, func(x float64) float64 {
		if x <= quantile {
			return 1
		}
		return 0
	})))
	if math.IsNaN(ess) {
		return quantile, ess, ess
	}
	position, n := distuv.Beta{Alpha: ess*p + 1, Beta: ess*(1-p) + 1}, float64(len(sorted))
	first := max(math.Floor(n*position.Quantile(distuv.UnitNormal.CDF(-1))), 1)
	last := min(math.Ceil(n*position.Quantile(distuv.UnitNormal.CDF(1))), n)
	return quantile, sorted[int(last)-1]/2 - sorted[int(first)-1]/2, ess
}

// halves cuts each chain in two, so that a drift shows as a disagreement. An odd middle draw is left out.
func halves(chains [][]float64) [][]float64 {
	split := make([][]float64, 0, 2*len(chains))
	for _, chain := range chains {
		half := len(chain) / 2
		split = append(split, chain[:half], chain[len(chain)-half:])
	}
	return split
}

func apply(chains [][]float64, f func(float64) float64) [][]float64 {
	mapped := make([][]float64, len(chains))
	for c, chain := range chains {
		mapped[c] = make([]float64, len(chain))
		for i, x := range chain {
			mapped[c][i] = f(x)
		}
	}
	return mapped
}

func constant(chains [][]float64) bool {
	for _, chain := range chains {
		if slices.ContainsFunc(chain, func(x float64) bool { return x != chains[0][0] }) {
			return false
		}
	}
	return true
}

func firstDefined(values ...float64) float64 {
	for _, v := range values {
		if !math.IsNaN(v) {
			return v
		}
	}
	return math.NaN()
}
