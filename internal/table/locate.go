package table

import (
	"errors"
	"fmt"
	"slices"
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
