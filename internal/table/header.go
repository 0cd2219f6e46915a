package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tempera-smc/tempera/internal/table/calendar"
	"github.com/tempera-smc/tempera/internal/table/grid"
)

// findHeader returns the row of names, or -1, and the first row of data.
func (t *Table) findHeader(s *shape) (header, first int, err error) {
	top := 0
	for filled(t.grid.Row(top)) == 0 {
		top++
	}
	for first = top; first < t.grid.Len() && !s.fits(t.grid.Row(first)); {
		first++
	}
	if first == t.grid.Len() {
		first = slices.IndexFunc(t.gridRows(), func(row []string) bool { return slices.ContainsFunc(row, grid.IsValue) })
	}
	if t.Header != "" {
		for top < first && isAside(t.grid.Row(top)) {
			top++
		}
		if t.Header == "no" {
			return -1, top, nil
		}
		return top, top + 1, nil
	}
	if first == top && t.isPandasHeader(top) {
		return top, top + 1, nil
	}
	if t.namesAreNumbers(s, first) && (first == top || !s.couldName(t.grid.Row(first-1))) {
		return 0, 0, fmt.Errorf("row %d could be a header of numbers, or data; pass --header yes or --header no", t.grid.Line(first))
	}
	// Rows just above that hold some values, or only missing marks, are data too.
	above := first - 1
	for ; above >= top; above-- {
		row := t.grid.Row(above)
		values, others := s.match(row)
		if filled(row) == 0 || isAside(row) {
			continue
		}
		if values > 0 && t.kindOf(firstText(row)) == words && s.kinds[s.left] != words && !strings.ContainsAny(firstText(row), "0123456789") {
			break // names that are numbers, as in date,7203
		}
		if values == 0 && !s.isBlankData(row, others) || len(row) < len(s.kinds) && !s.padded && above == top {
			break
		}
		first = above
	}
	if header = t.chooseHeader(s, above, first); header < 0 {
		return header, first, nil
	}
	if s.oneColumn() {
		return header, t.afterUnits(header), checkLoneName(t.grid.Line(header), firstText(t.grid.Row(header)))
	}
	return header, first, t.checkLabelledStart(s, above)
}

// checkLoneName refuses a header of one column that may be its first value, mistyped.
func checkLoneName(line int, name string) error {
	if name != "" && strings.ContainsAny(name[:1], "0123456789+-.") && !strings.Contains(name, " ") {
		return fmt.Errorf("row %d: %s could be a name or a mistyped number; mend it, or pass --header yes", line, quote(name))
	}
	return nil
}

// checkLabelledStart refuses two lines of text above rows that start with a label: the second may be a mistyped row.
func (t *Table) checkLabelledStart(s *shape, last int) error {
	if last < 1 || s.kinds[s.left] != words {
		return nil
	}
	upper, lower := t.grid.Row(last-1), t.grid.Row(last)
	if isAside(upper) || !s.couldName(upper) || cellAt(lower, s.left) == "" || slices.ContainsFunc(lower, unitLabel.MatchString) {
		return nil
	}
	return fmt.Errorf("rows %d and %d could each be the header; pass --header yes for the first, or --skip %[1]d for the second", t.grid.Line(last-1), t.grid.Line(last))
}

func (t *Table) gridRows() [][]string {
	rows := make([][]string, t.grid.Len())
	for i := range rows {
		rows[i] = t.grid.Row(i)
	}
	return rows
}

// isBlankData reports whether a row without values is still a row of data: its values are all marked as missing.
func (s *shape) isBlankData(row []string, others int) bool {
	marked := slices.ContainsFunc(row, func(text string) bool { return text != "" && s.missing(text) })
	return others == 0 && marked
}

// isPandasHeader recognises ",0,1" above rows numbered from 0: the names that pandas gives to unnamed columns.
func (t *Table) isPandasHeader(i int) bool {
	row := t.grid.Row(i)
	for place, text := range row[1:] {
		if text != strconv.Itoa(place) {
			return false
		}
	}
	return len(row) > 1 && row[0] == "" && i+1 < t.grid.Len() && firstText(t.grid.Row(i+1)) != ""
}

// namesAreNumbers reports whether a row counts across from 0 or from a year, as in 0,1,2 or name,2019,2020, above fractions.
func (t *Table) namesAreNumbers(s *shape, i int) bool {
	if i+1 >= t.grid.Len() {
		return false
	}
	var start, n float64
	fractions := false
	for place, usual := range s.kinds {
		if usual != numeric {
			continue
		}
		v, err := strconv.Atoi(cellAt(t.grid.Row(i), place))
		if n == 0 {
			start = float64(v)
		}
		if err != nil || float64(v) != start+n {
			return false
		}
		n++
		fractions = fractions || place > s.left && strings.ContainsAny(cellAt(t.grid.Row(i+1), place), ".,")
	}
	return n >= 2 && (start == 0 && fractions || calendar.IsYear(start))
}

// chooseHeader picks among the lines of text that end at row last: group names may lie above the header, and units below it.
func (t *Table) chooseHeader(s *shape, last, first int) int {
	header := -1
	for i := last; i >= 0 && filled(t.grid.Row(i)) > 0 && !isAside(t.grid.Row(i)); i-- {
		row := t.grid.Row(i)
		switch {
		case s.oneColumn() && header >= 0 && strings.Contains(row[filled(row)-1], " ") && s.couldName(t.grid.Row(header)):
			return header // a title
		case s.oneColumn():
			header = i // of two single words, the second may be a mistyped value
		case s.couldName(row) && (filled(row) <= len(s.kinds) || t.grid.Delimiter != grid.Spaces || len(t.grid.Row(first)) > len(s.kinds)):
			return i
		case header < 0 && (filled(row) > s.left+1 || len(row) == len(s.kinds)-1 && !s.padded && !strings.Contains(row[0], " ")):
			header = i
		}
	}
	if header < 0 && first > 0 && t.isCommentedHeader(s, t.grid.Row(first-1)) {
		return first - 1
	}
	return header
}

func (t *Table) afterUnits(header int) int {
	if next := header + 1; next < t.grid.Len() {
		if text := firstText(t.grid.Row(next)); unitLabel.MatchString(text) && t.kindOf(text) == words && !strings.ContainsAny(text, "0123456789") {
			t.notes = append(t.notes, fmt.Sprintf("skipped the units %s", quote(text)))
			return next + 1
		}
	}
	return header + 1
}

// isCommentedHeader recognises "# year flow", as NumPy writes it.
func (t *Table) isCommentedHeader(s *shape, row []string) bool {
	if len(row) == 0 || !strings.HasPrefix(row[0], "#") {
		return false
	}
	names := t.uncomment(row)
	return filled(names) == len(s.kinds) && !strings.Contains(names[0], ":") && !slices.ContainsFunc(names, grid.IsValue)
}

func (t *Table) uncomment(row []string) []string {
	if row[0] == "#" && (t.grid.Delimiter == grid.Spaces || t.grid.Delimiter == grid.WideSpaces) {
		return row[1:]
	}
	return append([]string{strings.TrimSpace(row[0][1:])}, row[1:]...)
}
