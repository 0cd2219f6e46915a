// Package cell reads one cell of a table as people write numbers and missing values.
package cell

import (
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Mark is a decimal mark.
type Mark byte

// The two decimal marks. Whichever is not the decimal mark may separate thousands.
const (
	Point Mark = '.'
	Comma Mark = ','
)

// A dash is not here: accountants write it for zero.
var missingMarks = []string{"", ".", "..", "...", ":", "?", "NA", "N/A", "n.a.", "NaN", "-NaN", "#N/A", "#NA", "#NV", "<NA>", "null", "None", "missing"}

// Missing reports whether text is one of the usual marks for a missing value.
func Missing(text string) bool {
	if text != "" && IsDigit(text[len(text)-1]) {
		return false
	}
	for _, mark := range missingMarks {
		if len(mark) == len(text) && strings.EqualFold(mark, text) {
			return true
		}
	}
	return false
}

// Truth reads true and yes as 1, and false and no as 0.
func Truth(text string) (value float64, ok bool) {
	switch {
	case strings.EqualFold(text, "true"), strings.EqualFold(text, "yes"):
		return 1, true
	case strings.EqualFold(text, "false"), strings.EqualFold(text, "no"):
		return 0, true
	}
	return 0, false
}

// IsDigit reports whether c is an ASCII digit.
func IsDigit(c byte) bool { return '0' <= c && c <= '9' }

// IsNumber reports whether text is a number under either decimal mark.
func IsNumber(text string) bool {
	_, ok := Number(text, Point)
	if !ok {
		_, ok = Number(text, Comma)
	}
	return ok
}

// IsPercent reports whether text ends in a per cent sign.
func IsPercent(text string) bool {
	return strings.HasSuffix(strings.TrimSuffix(text, ")"), "%") || strings.HasSuffix(text, "％")
}

// Number reads a finite number. It allows thousands separators in their proper places, a currency sign,
// a per cent sign (2.5% is 2.5), and negatives in brackets or with the minus sign last.
func Number(text string, mark Mark) (value float64, ok bool) {
	if !isASCII(text) {
		text = width.Fold.String(text)
	}
	text, negative := undress(text)
	var space [32]byte
	plain, ok := appendPlain(space[:0], text, mark)
	if !ok {
		return 0, false
	}
	value, err := strconv.ParseFloat(string(plain), 64)
	if err != nil || math.IsInf(value, 0) {
		return 0, false
	}
	if negative {
		value = -value
	}
	return value, true
}

func isASCII(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// undress strips at most one sign, and any units, from around the digits.
func undress(text string) (digits string, negative bool) {
	if text == "" || IsDigit(text[0]) && IsDigit(text[len(text)-1]) {
		return text, false
	}
	const currencies, spaces = "$€£¥₹", " \u00a0\u202f"
	text = strings.TrimLeft(text, currencies+spaces)
	first, firstSize := utf8.DecodeRuneInString(text)
	switch {
	case first == '-' || first == '−' || first == '–':
		text, negative = text[firstSize:], true
	case first == '+':
		text = text[1:]
	case first == '(' && strings.HasSuffix(text, ")"):
		text, negative = text[1:len(text)-1], true
	case strings.HasSuffix(text, "-"):
		text, negative = text[:len(text)-1], true
	}
	if text == "" || IsDigit(text[0]) && IsDigit(text[len(text)-1]) {
		return text, negative
	}
	return strings.TrimRight(strings.TrimLeft(strings.TrimSuffix(text, "%"), currencies), currencies+spaces), negative
}

// appendPlain rewrites an unsigned number in Go's syntax.
func appendPlain(dst []byte, text string, mark Mark) ([]byte, bool) {
	dst, text, grouped, ok := appendWhole(dst, text, mark)
	if !ok {
		return nil, false
	}
	digits := len(dst)
	if text != "" && text[0] == byte(mark) {
		n := leadingDigits(text[1:])
		dst = append(append(dst, '.'), text[1:1+n]...)
		text, digits = text[1+n:], digits+n
	}
	if digits == 0 || text == "" {
		return dst, digits > 0
	}
	// Fortran writes D for the exponent, always with a sign.
	signed := len(text) > 1 && (text[1] == '+' || text[1] == '-')
	if letter := text[0] | 0x20; grouped || letter != 'e' && (letter != 'd' || !signed) {
		return nil, false
	}
	exponent := text[1:]
	if signed {
		exponent = text[2:]
	}
	return append(append(dst, 'e'), text[1:]...), exponent != "" && leadingDigits(exponent) == len(exponent)
}

// appendWhole copies the digits before the decimal mark. Groups have three digits, or two before the last as in India.
func appendWhole(dst []byte, text string, mark Mark) (_ []byte, rest string, grouped, ok bool) {
	lead := leadingDigits(text)
	dst, rest = append(dst, text[:lead]...), text[lead:]
	separator, size := utf8.DecodeRuneInString(rest)
	if separator == rune(mark) || !separatesThousands(separator) {
		return dst, rest, false, true
	}
	if lead == 0 || lead > 3 || text[0] == '0' {
		return nil, "", false, false
	}
	between, last := rest[:size], 0
	for strings.HasPrefix(rest, between) {
		last = leadingDigits(rest[size:])
		if indian := last == 2 && separator == ',' && lead < 3; last != 3 && !indian {
			return nil, "", false, false
		}
		dst, rest = append(dst, rest[size:size+last]...), rest[size+last:]
	}
	return dst, rest, true, last == 3
}

func separatesThousands(r rune) bool {
	switch r {
	case ',', '.', ' ', '\'', '’', '\u00a0', '\u202f', '\u2009':
		return true
	}
	return false
}

func leadingDigits(text string) int {
	n := 0
	for n < len(text) && IsDigit(text[n]) {
		n++
	}
	return n
}
