package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tempera-smc/tempera/internal/table/cell"
	"github.com/tempera-smc/tempera/internal/table/grid"
)

// locate finds the header and the rows of data among titles and notes.
func (t *Table) locate() error {
	s := t.shapeOf()
	if s == nil {
		return t.explainNoValues()
	}
	header, first, err := t.findHeader(s)
	if err != nil {
		return err
	}
	end := t.findEnd(s, first)
	t.noteSkipped(0, first, header, "above")
	t.noteSkipped(end, t.grid.Len(), -1, "below")
	t.rows = make([]int32, 0, end-first)
	comments := 0
	for i := first; i < end; i++ {
		if isAside(t.grid.Row(i)) {
			comments++
		} else {
			t.rows = append(t.rows, int32(i))
		}
	}
	if comments > 0 {
		t.notes = append(t.notes, fmt.Sprintf("skipped %s among the data", count(comments, "comment line")))
	}
	if len(t.rows) == 0 {
		return errors.New("there are no rows of data")
	}
	if err := t.nameColumns(s, header); err != nil {
		return err
	}
	if len(t.columns) > 1 && !t.grid.Workbook {
		t.rows = slices.DeleteFunc(t.rows, func(row int32) bool { return len(t.grid.Row(int(row))) == 0 })
	}
	return nil
}

func (t *Table) explainNoValues() error {
	var texts []int
	for i := 0; i < t.grid.Len() && len(texts) < 2; i++ {
		if filled(t.grid.Row(i)) > 0 {
			texts = append(texts, i)
		}
	}
	switch len(texts) {
	case 0:
		return errors.New("the file is empty")
	case 1:
		return errors.New("there are no rows of data")
	}
	return fmt.Errorf("no numbers were found; row %d is %s (if it should split otherwise, pass --delimiter)", t.grid.Line(texts[1]), list(t.grid.Row(texts[1])))
}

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

// findEnd returns the row after the last row of data.
func (t *Table) findEnd(s *shape, first int) int {
	end := t.grid.Len()
	for end > first {
		row := t.grid.Row(end - 1)
		if quotedEmpty := len(row) == 1 && row[0] == "" && s.oneColumn() && !s.padded; quotedEmpty {
			break // how pandas writes a missing value
		}
		if filled(row) > 0 && !s.isFootnote(t.asWritten(row), t.followsGap(s, end-1, first)) {
			break
		}
		end--
	}
	return end
}

// asWritten joins again a line of prose that was split at its spaces.
func (t *Table) asWritten(row []string) []string {
	if t.grid.Delimiter == grid.Spaces && len(row) > 1 && t.kindOf(row[0]) == words && t.kindOf(row[1]) == words && (len(row) > 2 || strings.HasSuffix(row[0], ":")) {
		if joined := strings.Join(row, " "); noteLabel.MatchString(joined) || !slices.ContainsFunc(row, cell.IsNumber) {
			return []string{joined}
		}
	}
	return row
}

// followsGap reports whether an empty line lies between a row and the data above it.
func (t *Table) followsGap(s *shape, row, first int) bool {
	for i := row - 1; i >= max(first, row-100) && !s.fits(t.grid.Row(i)); i-- {
		if filled(t.grid.Row(i)) == 0 {
			return true
		}
	}
	return false
}

func (t *Table) noteSkipped(from, to, header int, where string) {
	skipped, example := 0, ""
	for i := from; i < to; i++ {
		if row := t.grid.Row(i); i != header && filled(row) > 0 {
			if skipped++; skipped == 1 {
				example = strings.TrimSpace(strings.Join(row[:filled(row)], " "))
			}
		}
	}
	if skipped > 0 {
		t.notes = append(t.notes, fmt.Sprintf("skipped %s %s the data, starting with %s", count(skipped, "line"), where, quote(example)))
	}
}
