package dist

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Parse reads a distribution whose arguments are numbers, such as "gamma(2, 4)" or "normal(0, 1) in (0, inf)".
// It reads what [Distribution.String] writes. A number may also be inf or pi, with a sign.
func Parse(text string) (Distribution, error) {
	name, rest := text, ""
	if open := strings.IndexByte(text, '('); open >= 0 {
		name, rest = text[:open], text[open:]
	}
	family, err := Lookup(strings.TrimSpace(name))
	if err != nil {
		return Distribution{}, err
	}
	args, rest, err := parseList(rest)
	if err != nil {
		return Distribution{}, fmt.Errorf("%q: %w; write %s with numbers", text, err, family)
	}
	if len(args) != len(family.args) {
		return Distribution{}, fmt.Errorf("%q: %s takes %d, not %d, arguments: %s",
			text, family.name, len(family.args), len(args), family)
	}
	d := family.New(args...)
	if rest != "" {
		list, found := strings.CutPrefix(rest, "in")
		bounds, after, err := parseList(list)
		if !found || err != nil || len(bounds) != 2 || after != "" {
			return Distribution{}, fmt.Errorf("%q: cannot read %q; a truncation is written \"in (lo, hi)\"", text, rest)
		}
		d = d.Truncate(bounds[0], bounds[1])
	}
	if err := d.Check(); err != nil {
		return Distribution{}, err
	}
	return d, nil
}

// parseList reads "(a, b, ...)" from the start of text, and returns what follows it.
func parseList(text string) (values []float64, rest string, err error) {
	text, opened := strings.CutPrefix(strings.TrimSpace(text), "(")
	list, rest, closed := strings.Cut(text, ")")
	if !opened || !closed {
		return nil, "", errors.New("the arguments must stand between ( and )")
	}
	if strings.TrimSpace(list) != "" {
		for field := range strings.SplitSeq(list, ",") {
			value, err := parseNumber(strings.TrimSpace(field))
			if err != nil {
				return nil, "", err
			}
			values = append(values, value)
		}
	}
	return values, strings.TrimSpace(rest), nil
}

func parseNumber(text string) (float64, error) {
	switch text {
	case "pi", "+pi":
		return math.Pi, nil
	case "-pi":
		return -math.Pi, nil
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(value) {
		return 0, fmt.Errorf("%q is not a number", text)
	}
	return value, nil
}

// nearest returns the name that word was most likely meant to be, or "" if none is close.
func nearest(word string, names []string) string {
	plain := strings.NewReplacer("_", "", "-", "", " ", "")
	word = plain.Replace(strings.ToLower(word))
	switch word {
	case "n", "norm", "gauss", "gaussian":
		return "normal"
	case "t", "student":
		return "student_t"
	case "u", "unif":
		return "uniform"
	case "exp", "expon":
		return "exponential"
	case "ig", "inversegamma":
		return "inv_gamma"
	case "nbinom", "negbin", "negativebinomial":
		return "neg_binomial"
	}
	best, bound := "", min(1+len(word)/3, 3)+1
	for _, name := range names {
		if len(word) > len(name)+bound {
			continue
		}
		if edits := editDistance(word, plain.Replace(name)); edits < bound {
			best, bound = name, edits
		}
	}
	return best
}

// editDistance counts the insertions, deletions and substitutions of bytes that turn a into b.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
