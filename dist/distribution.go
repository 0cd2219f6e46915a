// Package dist holds priors and observation densities, with all of their constants.
//
// A [Distribution] is one law, such as Normal(0, 2). A [Prior] joins named distributions, which may depend on
// earlier parameters, and maps them to the real line where the samplers move. A [Family] is a law whose
// arguments are still open: it is found by name, and scores or draws a whole block of particles in one call.
// [Adapt] admits gonum's distributions and your own.
package dist

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tempera-smc/tempera/vec"
)

// Support is the range of a distribution's values. For integers it includes both ends.
type Support struct {
	Lo, Hi  float64
	Integer bool
}

// Distribution is a law on the real line or on the integers. It is a small immutable value, so that making one
// for each particle allocates nothing.
//
// Constructors never fail. With an argument outside its domain a distribution has density zero and draws NaN,
// and Check says why. The zero value is no distribution.
type Distribution struct {
	family  *Family
	args    arguments
	support Support

	valid     bool
	truncated bool
	lo, hi    float64 // the bounds given to Truncate
	constant  float64 // the terms of the log density that are free of the value, less logKept
	logKept   float64 // log of the mass that truncation keeps
}

// Family returns the family of d, or nil for the zero value.
func (d Distribution) Family() *Family { return d.family }

// Args returns the arguments that d was made from.
func (d Distribution) Args() []float64 {
	if d.family == nil {
		return nil
	}
	return append([]float64(nil), d.args[:len(d.family.args)]...)
}

// Support returns the range of the values of d, after truncation.
func (d Distribution) Support() Support { return d.support }

// LogDensity returns the log of the density at x, or of the probability of x for a law on the integers.
// It is -Inf, never NaN, outside the support and for an invalid distribution.
func (d Distribution) LogDensity(x float64) float64 {
	if !d.valid || d.family.kernel == nil || !d.support.holds(x) {
		return negInf
	}
	return notNaN(d.constant + d.family.kernel(x, d.args))
}

// Draw returns a random value, or NaN for an invalid distribution.
func (d Distribution) Draw(rng *vec.Rand) float64 {
	switch {
	case !d.valid:
		return math.NaN()
	case d.truncated:
		return d.drawPoint(rng).value
	}
	return d.family.draw(rng, d.args)
}

// Check reports why d is not a valid distribution, or returns nil.
func (d Distribution) Check() error {
	switch {
	case d.valid:
		return nil
	case d.family == nil:
		return errors.New("no distribution was given")
	case !d.family.valid(d.args):
		return fmt.Errorf("%s: %s", d, d.family.domain)
	case !d.truncated:
		return fmt.Errorf("%s: the number of arguments is wrong; write %s", d.family.name, d.family)
	case d.family.tails == nil:
		return fmt.Errorf("%s: %s has no density, so it cannot be truncated", d, d.family.name)
	case !(d.lo <= d.hi):
		return fmt.Errorf("%s: the lower bound must be below the upper one", d)
	}
	return fmt.Errorf("%s: the distribution has no mass between these bounds", d)
}

// String writes d as in a model file, for example "normal(0, 1) in (0, inf)".
func (d Distribution) String() string {
	if d.family == nil {
		return "no distribution"
	}
	text := d.family.name
	if len(d.family.args) > 0 {
		text += formatList(d.Args()...)
	}
	if d.truncated {
		text += " in " + formatList(d.lo, d.hi)
	}
	return text
}

func (s Support) holds(x float64) bool {
	return x >= s.Lo && x <= s.Hi && finite(x) && (!s.Integer || x == math.Floor(x))
}

func formatList(values ...float64) string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = formatNumber(v)
	}
	return "(" + strings.Join(texts, ", ") + ")"
}

// formatNumber writes the shortest text that reads back as v.
func formatNumber(v float64) string {
	switch size := math.Abs(v); {
	case v == inf:
		return "inf"
	case v == negInf:
		return "-inf"
	case size >= 1e-4 && size < 1e9:
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}
