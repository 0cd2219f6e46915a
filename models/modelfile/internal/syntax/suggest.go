package syntax

import "strings"

// Nearest returns the candidate that name most likely misspells, or "" if none is close.
func Nearest(name string, candidates []string) string {
	const longest = 64 // bounds the quadratic cost
	word := []rune(strings.ToLower(name))
	if len(word) > longest {
		return ""
	}
	best, least := "", max(1, len(word)/3)+1
	for _, candidate := range candidates {
		other := []rune(strings.ToLower(candidate))
		if len(other) > longest {
			continue
		}
		// Replacing every letter is not a slip of the finger.
		if d := editDistance(word, other); d < least && d < max(len(word), len(other)) {
			best, least = candidate, d
		}
	}
	return best
}

// Suggest returns "did you mean ...?" if a candidate is near name, and otherwise the fallback.
func Suggest(name string, candidates []string, fallback string) string {
	if near := Nearest(name, candidates); near != "" {
		return "did you mean " + near + "?"
	}
	return fallback
}

// List joins names for a message, leaving out the end of a long list.
func List(names []string) string {
	const most = 24
	switch {
	case len(names) == 0:
		return "(none)"
	case len(names) > most:
		return strings.Join(names[:most], ", ") + ", ..."
	}
	return strings.Join(names, ", ")
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b []rune) int {
	older, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			replace := last[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, row[j]+1, last[j+1]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
		older, last, row = last, row, older
	}
	return last[len(b)]
}
