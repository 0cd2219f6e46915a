package ssm

import (
	"math"
	"slices"
	"strconv"

	"github.com/tempera-smc/tempera/particles"
)

// A series is an observed column, from which defaults take their scale. Statistics of too few values are NaN.
type series []float64

// present leaves out what is missing.
func (s series) present() series {
	return slices.DeleteFunc(slices.Clone(s), func(v float64) bool { return v-v != 0 })
}

func (s series) first() float64 {
	if present := s.present(); len(present) > 0 {
		return present[0]
	}
	return math.NaN()
}

func (s series) moments() (mean, sd float64) { return particles.Moments(s.present(), nil) }

// changes returns the differences between neighbouring rows.
func (s series) changes() series {
	var changes series
	for t := 1; t < len(s); t++ {
		changes = append(changes, s[t]-s[t-1])
	}
	return changes
}

// step is the root mean square change from one observed value to the next.
func (s series) step() float64 { return math.Hypot(s.present().changes().moments()) }

// magnitude is the standard deviation of a centred normal whose values are typically as large as the non-zero ones here.
func (s series) magnitude() float64 {
	sizes := slices.DeleteFunc(s.present(), func(v float64) bool { return v == 0 })
	for i, v := range sizes {
		sizes[i] = math.Abs(v)
	}
	return particles.Quantiles(sizes, nil, 0.5)[0] / 0.6745
}

// firstScale returns the first candidate that is positive and finite, rounded; or else 1.
func firstScale(candidates ...float64) float64 {
	for _, v := range candidates {
		if v > 0 && !math.IsInf(v, 1) {
			return rounded(v)
		}
	}
	return 1
}

// rounded keeps two digits, so that a default that is printed can be typed back exactly.
func rounded(v float64) float64 {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 2, 64), 64) // it reads whatever FormatFloat writes
	return short
}

func orZero(v float64) float64 {
	if math.IsNaN(v) {
		return 0
	}
	return v
}
