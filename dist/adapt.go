package dist

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/tempera-smc/tempera/vec"
)

// Law is what [Adapt] needs of a distribution. The types of gonum's stat/distuv have these methods.
type Law interface {
	// LogProb returns the log of the density at x, or of the probability of an integer x, with all constants.
	LogProb(x float64) float64
	// CDF returns the probability of a value up to x.
	CDF(x float64) float64
}

// Adapt turns one of gonum's distributions, or your own, into a Distribution.
//
// It also uses these methods of law where they exist: Quantile(p) for the support and for quick draws,
// Survival(x) for far upper tails, ScoreInput(x) for gradients, and String. Without Quantile the support is the
// whole line. A law whose CDF jumps at its median is taken to be on the integers.
// Draws invert the CDF, so law's own source of random numbers is never used and a seed still fixes the bits.
func Adapt(law Law) Distribution {
	f := &Family{name: describeLaw(law), valid: func(arguments) bool { return true }}
	if err := f.adopt(law); err != nil {
		f.domain, f.valid = err.Error(), func(arguments) bool { return false }
	}
	return f.New()
}

func describeLaw(law Law) string {
	if named, ok := law.(fmt.Stringer); ok {
		return named.String()
	}
	// A source prints as an address, which would change the description from run to run.
	text, _, hasSource := strings.Cut(fmt.Sprintf("%T%+v", law, law), " Src:")
	if hasSource {
		text += "}"
	}
	return text
}

func (f *Family) adopt(law Law) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("its methods panic: %v", cause)
		}
	}()
	f.support = realLine
	quantile := func(p float64) float64 { return searchQuantile(law, p, f.support.Integer) }
	if own, ok := law.(interface{ Quantile(p float64) float64 }); ok {
		quantile = own.Quantile
		f.support.Lo, f.support.Hi = notNaN(quantile(0)), -notNaN(-quantile(1))
	}
	median := quantile(0.5)
	if !finite(median) || !(law.LogProb(median) > negInf) {
		return errors.New("it has no density at its median; check its arguments")
	}
	jump := law.CDF(median) - law.CDF(median-1e-9*max(1, math.Abs(median)))
	f.support.Integer = median == math.Floor(median) && math.Abs(math.Log(jump)-law.LogProb(median)) < 1e-3

	f.kernel = func(x float64, _ arguments) float64 { return law.LogProb(x) }
	f.draw = func(rng *vec.Rand, _ arguments) float64 { return quantile(rng.Float64()) }
	f.tails = adaptedTails(law)
	f.slopes = adaptedSlopes(law, f.support, quantile(0.75)-quantile(0.25))
	return nil
}

// searchQuantile first widens a bracket from zero, so that the CDF is not asked about absurd values.
func searchQuantile(law Law, p float64, integer bool) float64 {
	bracket := Support{Lo: -1, Hi: 1, Integer: integer}
	for law.CDF(bracket.Lo) >= p && finite(bracket.Lo) {
		bracket.Lo *= 2
	}
	for law.CDF(bracket.Hi) < p && finite(bracket.Hi) {
		bracket.Hi *= 2
	}
	x := least(bracket, func(x float64) bool { return law.CDF(x) >= p })
	if whole := math.Ceil(x); law.CDF(x) == law.CDF(whole) {
		return whole // gonum's Poisson takes floor(x + 1), which steps one rounding early
	}
	return x
}

func adaptedTails(law Law) func(float64, arguments) (float64, float64) {
	upper, hasUpper := law.(interface{ Survival(x float64) float64 })
	return func(x float64, _ arguments) (float64, float64) {
		atMost := law.CDF(x)
		if hasUpper {
			return math.Log(atMost), math.Log(upper.Survival(x))
		}
		return math.Log(atMost), math.Log1p(-atMost)
	}
}

func adaptedSlopes(law Law, s Support, spread float64) func(float64, arguments) (float64, arguments) {
	scored, hasScore := law.(interface{ ScoreInput(x float64) float64 })
	return func(x float64, _ arguments) (slope float64, _ arguments) {
		switch {
		case s.Integer:
		case hasScore:
			slope = scored.ScoreInput(x)
		default:
			step := differenceStep * min(spread, x-s.Lo, s.Hi-x)
			lo, hi := x-step, x+step
			slope = (law.LogProb(hi) - law.LogProb(lo)) / (hi - lo)
		}
		if math.IsNaN(slope) {
			slope = 0 // at a kink or an edge
		}
		return slope, arguments{}
	}
}
