package table

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/tempera-smc/tempera/internal/table/calendar"
	"github.com/tempera-smc/tempera/internal/table/cell"
	"github.com/tempera-smc/tempera/internal/table/grid"
)

// A shape is what the typical row of a table looks like. Rows that differ are titles, headers, notes or mistakes.
type shape struct {
	*settings
	kinds  []kind // by place, up to the last that is usually filled
	left   int    // the first place that is ever filled
	padded bool   // a short row ends in empty cells, as in a workbook
}

func (s *settings) kindOf(text string) kind {
	_, truth := cell.Truth(text)
	switch {
	case s.missing(text):
		return empty
	case truth || cell.IsNumber(text):
		return numeric
	case calendar.IsDate(text):
		return dates
	}
	return words
}

// A tally counts the cells of a column by kind.
type tally [dates + 1]int

// kind leans towards values: a column of numbers with many mistakes must be refused, not passed over as text.
func (t tally) kind() kind {
	switch values := t[numeric] + t[dates]; {
	case values+t[words] == 0:
		return empty
	case 3*values < t[words]:
		return words
	case t[dates] > t[numeric]:
		return dates
	}
	return numeric
}

// shapeOf surveys the first rows that hold values, and returns nil if there are none.
func (t *Table) shapeOf() *shape {
	const enoughRows, enoughCells = 2000, 200_000
	var sample [][]string
	widths, width := map[int]int{}, 0
	for i, cells := 0, 0; i < t.grid.Len() && len(sample) < enoughRows && cells < enoughCells; i++ {
		row := t.grid.Row(i)
		if isAside(row) || !slices.ContainsFunc(row, grid.IsValue) {
			continue
		}
		sample, cells = append(sample, row), cells+len(row)
		w := filled(row)
		if widths[w]++; widths[w] >= widths[width] {
			width = w
		}
	}
	if len(sample) == 0 {
		return nil
	}
	s := &shape{settings: &t.settings, kinds: make([]kind, width), padded: t.grid.Workbook}
	for place := range s.kinds {
		var counts tally
		for _, row := range sample {
			if filled(row) >= width {
				counts[t.kindOf(row[place])]++
			}
		}
		s.kinds[place] = counts.kind()
	}
	s.left = width - 1
	for _, row := range sample {
		s.left = min(s.left, slices.IndexFunc(row, isFilled))
	}
	return s
}

func isFilled(text string) bool { return text != "" }

// filled returns the length of a row without its trailing empty cells.
func filled(row []string) int {
	n := len(row)
	for n > 0 && row[n-1] == "" {
		n--
	}
	return n
}

func firstText(row []string) string {
	if i := slices.IndexFunc(row, isFilled); i >= 0 {
		return row[i]
	}
	return ""
}

// isAside reports whether a row is a comment or a ruled line.
func isAside(row []string) bool {
	if len(row) > 0 && grid.IsComment(row[0]) {
		labelled := len(row[0]) > 1 && row[0][0] == '#' && !strings.ContainsAny(row[0], " :") && slices.ContainsFunc(row[1:], cell.IsNumber)
		return !labelled // as in #ff0000,5
	}
	first := firstText(row)
	ruled := len(first) >= 3 && strings.ContainsAny(first[:3], "-=_") && !slices.ContainsFunc(row, func(text string) bool { return strings.Trim(text, "-=_+: ") != "" })
	return ruled && (len(row) > 1 || len(first) > 3)
}

// match counts, over the places that usually hold values, the cells that do and those that hold something else.
func (s *shape) match(row []string) (values, others int) {
	for place, usual := range s.kinds {
		if usual != numeric && usual != dates {
			continue
		}
		switch k := s.kindOf(cellAt(row, place)); {
		case k == usual:
			values++
		case k != empty:
			others++
		}
	}
	return values, others
}

// fits reports whether a row is plainly data.
func (s *shape) fits(row []string) bool {
	values, others := s.match(row)
	return values > 0 && others == 0 && (s.padded || len(row) >= len(s.kinds)) && !isAside(row)
}

func (s *shape) oneColumn() bool { return len(s.kinds)-s.left == 1 }

var (
	totalLabel = regexp.MustCompile(`(?i)^((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median)\s*:?$`)
	statLabel  = regexp.MustCompile(`(?i)^(std|sd|min|max|count)$`) // these may be names, too
	noteLabel  = regexp.MustCompile(`(?i)^(sources?|notes?|quelle|copyright|©)(\W|$)|^\pL[^:]*:(\s|$)|^[*†(\[]\S*\s+\pL`)
)

// isFootnote reports whether a row at the foot is a note or a total. A last row of data with a mistake in it must not be.
func (s *shape) isFootnote(row []string, afterGap bool) bool {
	first := firstText(row)
	if isAside(row) || totalLabel.MatchString(first) || statLabel.MatchString(first) && s.kinds[s.left] != words {
		return true
	}
	if s.kindOf(first) != words || s.fits(row) {
		return false
	}
	prose := noteLabel.MatchString(first) || len(strings.Fields(first)) >= 3
	if unicode.IsDigit([]rune(first)[0]) && !prose {
		return false
	}
	if s.oneColumn() {
		return prose || afterGap && strings.Contains(first, " ") && !strings.ContainsAny(first, "0123456789")
	}
	values, _ := s.match(row)
	alone := filled(row) <= s.left+1 && (s.kinds[s.left] != words || len(row) < len(s.kinds))
	return alone || afterGap && values == 0 || noteLabel.MatchString(first) && (afterGap || s.kinds[s.left] != words) || prose && values == 0 && s.kinds[s.left] != words
}

var unitLabel = regexp.MustCompile(`(?i)^([(\[].*[)\]]|%|per ?cent|units?|[$€£°].{0,3}|\pL{1,3}[23²³]?/\pL{1,3}[23²³]?|kg|mm|cm|km|usd|eur|gbp|yyyy.*)$`)

// couldName reports whether a row gives each column of values a name of its own. The first may be row names.
func (s *shape) couldName(row []string) bool {
	seen, units := map[string]bool{}, 0
	for place, usual := range s.kinds {
		name := cellAt(row, place)
		if usual != numeric && usual != dates || name == "" && place == s.left && !s.oneColumn() {
			continue
		}
		if name == "" || seen[name] {
			return false
		}
		if seen[name] = true; unitLabel.MatchString(name) {
			units++
		}
	}
	return 2*units < len(seen)
}
