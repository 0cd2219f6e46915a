// Package digits writes estimates with the digits that their Monte Carlo error supports.
package digits

import (
	"math"
	"strconv"
	"strings"
)

// Round writes value down to the decimal place of the leading digit of its standard error,
// or one place further if that digit is 1: 122.137 with an error of 0.4 is "122.1". Whole digits are kept
// below a billion. With no usable error (zero, negative or not finite) it writes six significant digits.
func Round(value, standardError float64) string {
	if !finite(value) || !finite(standardError) || standardError <= 0 {
		return Significant(value, 6)
	}
	place := exponent(standardError / 1.95)
	size := exponent(math.Max(math.Abs(value), standardError))
	place = max(place, size-14) // a float64 has no more
	if size < -5 || size >= 9 && place > 0 {
		if math.Abs(value) < math.Pow10(place)/2 {
			return "0"
		}
		return strconv.FormatFloat(value, 'e', max(exponent(math.Abs(value))-place, 0), 64)
	}
	text := strconv.FormatFloat(value, 'f', max(-place, 0), 64)
	if strings.Trim(text, "-0.") == "" {
		return strings.TrimPrefix(text, "-")
	}
	return text
}

// WithError writes "value ± error", both to the same place, or the value alone if there is no usable error.
func WithError(value, standardError float64) string {
	if !finite(value) || !finite(standardError) || standardError <= 0 {
		return Round(value, standardError)
	}
	return Round(value, standardError) + " ± " + Round(standardError, standardError)
}

// Significant writes at most n significant digits, but all whole digits below a billion. NaN is "n/a".
func Significant(value float64, n int) string {
	switch size := math.Abs(value); {
	case math.IsNaN(value):
		return "n/a"
	case value == 0:
		return "0"
	case size < 1e9 && size >= math.Pow10(n)-0.5:
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
	return strconv.FormatFloat(value, 'g', n, 64)
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// exponent returns the power of ten of the leading digit. Log10 alone is a hair short at some exact powers.
func exponent(v float64) int { return int(math.Floor(math.Log10(math.Max(v, 1e-300)) + 1e-12)) }
