package particles

import (
	"errors"
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// A Scheme is a way to resample. In each, a particle's expected number of copies is proportional to its weight.
type Scheme int

// The schemes, from the least noisy in practice to the most.
const (
	Systematic  Scheme = iota // evenly spaced points with one random offset
	Stratified                // one random point in each of n equal strata
	Residual                  // the whole part of each expected count, and the rest multinomially
	Multinomial               // independent draws
)

// String returns the scheme's name in lower case.
func (s Scheme) String() string {
	if s < Systematic || s > Multinomial {
		return fmt.Sprintf("scheme(%d)", int(s))
	}
	return [...]string{"systematic", "stratified", "residual", "multinomial"}[s]
}

// Resample fills ancestors with indices into weights, in increasing order. The two lengths may differ, and the
// weights need not sum to 1. A particle of zero weight is never chosen. It does not allocate.
func Resample(ancestors []int, weights []float64, scheme Scheme, rng *vec.Rand) error {
	if rng == nil {
		return errors.New("resampling needs a random number generator")
	}
	return resample(ancestors, weights, scheme, rng.Float64)
}

func resample(ancestors []int, weights []float64, scheme Scheme, uniform func() float64) error {
	weights, total, err := trim(weights)
	if err != nil {
		return err
	}
	n := float64(len(ancestors))
	switch scheme {
	case Systematic:
		offset := uniform()
		invert(ancestors, weights, total, func(k int) float64 { return (float64(k) + offset) / n })
	case Stratified:
		invert(ancestors, weights, total, func(k int) float64 { return (float64(k) + uniform()) / n })
	case Multinomial:
		points := sortedUniforms{left: len(ancestors)}
		invert(ancestors, weights, total, func(int) float64 { return points.next(uniform()) })
	case Residual:
		residual(ancestors, weights, total, uniform)
	default:
		return fmt.Errorf("unknown resampling %v", scheme)
	}
	return nil
}

// trim checks the weights and drops trailing zeros, so that rounding can only favour a particle that has weight.
func trim(weights []float64) (trimmed []float64, total float64, err error) {
	for i, weight := range weights {
		if !(weight >= 0) {
			return nil, 0, fmt.Errorf("weight %d is %v; weights cannot be negative or NaN", i, weight)
		}
		if weight > 0 {
			trimmed = weights[:i+1]
		}
		total += weight
	}
	if total == 0 || math.IsInf(total, 1) {
		return nil, 0, fmt.Errorf("cannot resample %d weights that sum to %v", len(weights), total)
	}
	return trimmed, total, nil
}

// invert maps increasing points of [0, 1) through the inverse of the weights' distribution function.
func invert(ancestors []int, weights []float64, total float64, point func(k int) float64) {
	i, reached := 0, weights[0]
	for k := range ancestors {
		for at := point(k) * total; at >= reached && i < len(weights)-1; {
			i++
			reached += weights[i]
		}
		ancestors[k] = i
	}
}

// sortedUniforms yields a sample of uniforms in increasing order without storing it:
// the gaps between sorted exponentials are themselves exponential, with the number left as their rate.
type sortedUniforms struct {
	left        int
	exponential float64
}

func (s *sortedUniforms) next(u float64) float64 {
	s.exponential -= math.Log1p(-u) / float64(s.left)
	s.left--
	return -math.Expm1(-s.exponential)
}

func residual(ancestors []int, weights []float64, total float64, uniform func() float64) {
	n := float64(len(ancestors))
	split := func(weight float64) (int, float64) {
		expected := weight / total * n
		whole := math.Floor(expected * (1 + 1e-12)) // equal weights must not round down to no sure copy
		return int(whole), max(expected-whole, 0)
	}
	points, remainders := sortedUniforms{left: len(ancestors)}, 0.0
	for _, weight := range weights {
		whole, part := split(weight)
		points.left -= whole
		remainders += part
	}
	draw := func() float64 {
		if points.left <= 0 {
			return math.Inf(1)
		}
		return points.next(uniform()) * remainders
	}
	filled, reached, at := 0, 0.0, draw()
	for i, weight := range weights {
		copies, part := split(weight)
		for reached += part; at < reached; at = draw() {
			copies++
		}
		for ; copies > 0 && filled < len(ancestors); copies-- {
			ancestors[filled] = i
			filled++
		}
	}
	for ; filled < len(ancestors); filled++ {
		ancestors[filled] = len(weights) - 1
	}
}
