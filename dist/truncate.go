package dist

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/tempera-smc/tempera/vec"
)

// Truncate returns d restricted to the values from lo to hi, and renormalised. Either bound may be infinite.
// A law on the integers keeps both bounds: Poisson(3).Truncate(1, 4) takes the values 1, 2, 3 and 4.
func (d Distribution) Truncate(lo, hi float64) Distribution {
	if !d.valid {
		return d
	}
	if d.truncated {
		lo, hi = max(lo, d.lo), min(hi, d.hi)
	}
	d.truncated, d.lo, d.hi = true, lo, hi
	if d.support.Integer {
		lo, hi = math.Ceil(lo), math.Floor(hi)
	}
	d.support.Lo, d.support.Hi = max(lo, d.support.Lo), min(hi, d.support.Hi)
	if d.valid = d.family.tails != nil && d.support.Lo <= d.support.Hi; d.valid {
		d.logKept = d.logMass(d.support.Lo, d.support.Hi)
		d.constant = d.family.constantAt(d.args) - d.logKept
		d.valid = finite(d.logKept)
	}
	return d
}

// wholeTails returns the logs of the probabilities, before truncation, of a value up to x and of one above it.
func (d *Distribution) wholeTails(x float64) (logAtMost, logAbove float64) {
	switch whole := d.family.supportAt(d.args); {
	case x >= whole.Hi:
		return 0, negInf
	case x < whole.Lo || x == negInf || (x == whole.Lo && !whole.Integer):
		return negInf, 0
	}
	return d.family.tails(x, d.args)
}

// logMass returns the log of the probability, before truncation, of the values from lo to hi.
func (d *Distribution) logMass(lo, hi float64) float64 {
	before := lo
	if d.support.Integer {
		before--
	}
	belowLo, aboveLo := d.wholeTails(before)
	belowHi, aboveHi := d.wholeTails(hi)
	// Subtract on the side where the tails are small, and so known to full relative precision.
	larger, smaller := belowHi, belowLo
	if aboveLo < belowHi {
		larger, smaller = aboveLo, aboveHi
	}
	switch {
	case larger == negInf:
		return negInf
	case larger-smaller < 1e-6 && !d.support.Integer && finite(hi-lo):
		return logNarrowMass(d.family, d.args, lo, hi)
	}
	return larger + log1mExp(smaller-larger)
}

// logNarrowMass integrates the density over an interval whose two tails agree in too many digits to subtract.
func logNarrowMass(f *Family, a arguments, lo, hi float64) float64 {
	middle := f.logDensity(lo+(hi-lo)/2, a)
	relative := func(x float64) float64 { return math.Exp(f.logDensity(x, a) - middle) }
	return middle + math.Log(quad.Fixed(relative, lo, hi, 32, quad.Legendre{}, 0))
}

// logRejectAbove is the log of the kept mass above which drawing until a value fits is cheaper than inversion.
const logRejectAbove = -5

// drawPoint draws from a valid distribution, truncated or not.
func (d *Distribution) drawPoint(rng *vec.Rand) point {
	if d.logKept < logRejectAbove {
		return pointAt(d.quantile(rng.Float64()))
	}
	for {
		var at point
		if d.family.logScale != nil {
			at = d.family.logScale.draw(rng, d.args)
		} else {
			at.value = d.family.draw(rng, d.args)
		}
		// Written so that a NaN from an adapted law ends the loop.
		if outside := at.value < d.support.Lo || at.value > d.support.Hi; !outside {
			return at
		}
	}
}

// quantile returns the least value with probability at least p up to it.
func (d *Distribution) quantile(p float64) float64 {
	target := math.Log(p) + d.logKept
	return least(d.support, func(x float64) bool {
		logMass := d.logMass(d.support.Lo, x)
		return logMass >= target || math.IsNaN(logMass) && x > 0 // some tails overflow at 1e150 and beyond
	})
}

// least returns the least value in s at which reached holds, given that it holds from there on.
// Halving the range of bit patterns, and not of values, takes 64 steps at any scale.
func least(s Support, reached func(x float64) bool) float64 {
	value := func(rank uint64) float64 {
		if s.Integer {
			return math.Floor(fromRank(rank))
		}
		return fromRank(rank)
	}
	lo, hi := toRank(max(s.Lo, -math.MaxFloat64)), toRank(min(s.Hi, math.MaxFloat64))
	for lo < hi && value(lo) != value(hi) {
		if middle := lo + (hi-lo)/2; reached(value(middle)) {
			hi = middle
		} else {
			lo = middle + 1
		}
	}
	return value(hi) + 0 // adding zero turns -0 into 0
}

const signBit = 1 << 63

// toRank numbers the floats in increasing order.
func toRank(x float64) uint64 {
	bits := math.Float64bits(x)
	if bits&signBit != 0 {
		return ^bits
	}
	return bits | signBit
}

func fromRank(rank uint64) float64 {
	if rank&signBit != 0 {
		return math.Float64frombits(rank &^ signBit)
	}
	return math.Float64frombits(^rank)
}
