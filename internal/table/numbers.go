package table

import (
	"fmt"
	"math"
	"strings"

	"github.com/tempera-smc/tempera/internal/table/cell"
	"github.com/tempera-smc/tempera/internal/table/grid"
)

// evidence is what the cells of a column say about their decimal mark.
type evidence struct {
	points, commas int   // cells that are numbers under only that mark
	doubtful       int32 // the first row whose value depends on the mark, as with 1,234; or -1
	zeroEnded      bool  // such a cell ends in 0
	hundreds       bool  // some cell is a bare whole number of three digits
}

func (t *Table) weigh(c column, rows []int32) evidence {
	e := evidence{doubtful: -1}
	for _, row := range rows {
		text := t.text(row, c)
		if !strings.ContainsAny(text, ".,") {
			e.hundreds = e.hundreds || len(text) == 3 && text[0] != '-' && cell.IsNumber(text)
			continue
		}
		_, point := cell.Number(text, cell.Point)
		_, comma := cell.Number(text, cell.Comma)
		switch {
		case t.missing(text):
		case point && comma:
			if e.doubtful < 0 {
				e.doubtful = row
			}
			e.zeroEnded = e.zeroEnded || strings.HasSuffix(text, "0")
		case point:
			e.points++
		case comma:
			e.commas++
		}
		if e.points+e.commas == 100 {
			break
		}
	}
	return e
}

func (e evidence) mark() cell.Mark {
	switch {
	case e.commas > e.points:
		return cell.Comma
	case e.points > 0:
		return cell.Point
	}
	return 0
}

// decimalMark settles a column's mark from its own cells, else from the other columns, else from the form of the file.
func (t *Table) decimalMark(c column, rows []int32) (cell.Mark, error) {
	if t.mark != 0 {
		return t.mark, nil
	}
	e := t.weigh(c, rows)
	if t.grid.Workbook && e.commas > 0 {
		return cell.Comma, nil // stored numbers have points whatever the text beside them has
	}
	if e.mark() != 0 {
		return e.mark(), nil
	}
	if e.doubtful < 0 {
		return cell.Point, nil
	}
	example := t.text(e.doubtful, c)
	written, other := cell.Point, cell.Comma
	if strings.Contains(example, ",") {
		written, other = other, written
	}
	// Whatever writes the decimals of 1.120 in full would write 963 as 963.000.
	thousands := e.zeroEnded && e.hundreds
	if written == cell.Point && t.grid.Delimiter != ';' && !thousands && (t.grid.Workbook || !t.othersUse(cell.Comma, rows)) {
		return cell.Point, nil
	}
	switch points, commas := t.othersUse(cell.Point, rows), t.othersUse(cell.Comma, rows); {
	case points && !commas:
		return cell.Point, nil
	case commas && !points && (written == cell.Comma || thousands || t.grid.Delimiter == ';'):
		return cell.Comma, nil
	case thousands && (written == cell.Comma || t.grid.Delimiter == ';'):
		return other, nil
	}
	return 0, t.errorAt(e.doubtful, c, "%s", doubtfulMark(example))
}

func doubtfulMark(text string) string {
	point, _ := cell.Number(text, cell.Point)
	comma, _ := cell.Number(text, cell.Comma)
	return fmt.Sprintf("%s could be %v or %v; pass --decimal point for the first, or --decimal comma for the second", quote(text), point, comma)
}

func (t *Table) othersUse(mark cell.Mark, rows []int32) bool {
	for _, c := range t.columns[:min(len(t.columns), 100)] {
		if c.kind == numeric && !isTimeName(c.name) && t.weigh(c, rows[:min(len(rows), 1000)]).mark() == mark {
			return true
		}
	}
	return false
}

// spelling records how the numbers of a column were written, for the notes.
type spelling struct{ commas, thousands, percent, truth bool }

// numbers reads a column. Missing values are NaN, and anything else that is not a number is an error.
func (t *Table) numbers(c column, rows []int32) ([]float64, spelling, error) {
	mark, err := t.decimalMark(c, rows)
	if err != nil {
		return nil, spelling{}, err
	}
	var seen spelling
	firstPercent, firstPlain := int32(-1), int32(-1)
	values := make([]float64, len(rows))
	for i, row := range rows {
		text := t.text(row, c)
		if t.missing(text) {
			values[i] = math.NaN()
			continue
		}
		v, ok := t.number(text, mark, &seen)
		switch {
		case t.grid.Workbook && mark == cell.Comma && isDoubtfulPoint(text):
			return nil, seen, t.errorAt(row, c, "%s could be a stored number, or text with a thousands point; turn the column's text into numbers, or save the sheet as CSV", quote(text))
		case !ok:
			return nil, seen, t.errorAt(row, c, "%s", notANumber(text, mark))
		case cell.IsPercent(text) && firstPercent < 0:
			firstPercent = row
		case !cell.IsPercent(text) && firstPlain < 0 && v != 0:
			firstPlain = row
		}
		values[i] = v
	}
	if seen.percent = firstPercent >= 0; seen.percent && firstPlain >= 0 {
		return nil, seen, t.errorAt(max(firstPercent, firstPlain), c, "the column mixes %s with %s, so their scales may differ; write all with a per cent sign, or none",
			quote(t.text(firstPercent, c)), quote(t.text(firstPlain, c)))
	}
	return values, seen, nil
}

func (t *Table) number(text string, mark cell.Mark, seen *spelling) (float64, bool) {
	v, ok := cell.Number(text, mark)
	if !ok && t.grid.Workbook && !strings.Contains(text, ",") {
		if v, ok := cell.Number(text, cell.Point); ok { // a workbook stores its numbers so in every language
			return v, true
		}
	}
	if !ok {
		v, ok = cell.Truth(text)
		seen.truth = seen.truth || ok
		return v, ok
	}
	hasComma := strings.Contains(text, ",")
	seen.commas = seen.commas || mark == cell.Comma && hasComma
	seen.thousands = seen.thousands || mark == cell.Point && hasComma || mark == cell.Comma && strings.Contains(text, ".")
	return v, true
}

func isDoubtfulPoint(text string) bool {
	_, point := cell.Number(text, cell.Point)
	_, comma := cell.Number(text, cell.Comma)
	return point && comma && strings.Contains(text, ".")
}

func notANumber(text string, mark cell.Mark) string {
	switch {
	case cell.IsNumber(text) && mark == cell.Point:
		return quote(text) + " is not a number with a decimal point, as the column is read; mend it, or pass --decimal comma"
	case cell.IsNumber(text):
		return quote(text) + " is not a number with a decimal comma, as the column is read; mend it, or pass --decimal point"
	case strings.HasPrefix(text, "="):
		return quote(text) + " is a formula with no stored result; open the file in a spreadsheet and save it again"
	case grid.IsValue(text):
		return quote(text) + " is a date, not a number"
	}
	return fmt.Sprintf("%s is not a number; mend it, or pass --missing=%s if it marks a missing value", quote(text), quote(text))
}

// spellingNotes says, once for all columns, how numbers were read.
func spellingNotes(columns []column, spellings []spelling) []string {
	var notes []string
	for _, kind := range []struct {
		used func(spelling) bool
		note string
	}{
		{func(s spelling) bool { return s.commas }, "commas were read as decimal marks in %s"},
		{func(s spelling) bool { return s.thousands }, "thousands separators were dropped in %s"},
		{func(s spelling) bool { return s.percent }, "per cent signs were dropped in %s: 2.5%% is read as 2.5"},
		{func(s spelling) bool { return s.truth }, "true and yes were read as 1, and false and no as 0, in %s"},
	} {
		var names []string
		for i, c := range columns {
			if kind.used(spellings[i]) {
				names = append(names, c.name)
			}
		}
		if names != nil {
			notes = append(notes, fmt.Sprintf(kind.note, list(names)))
		}
	}
	return notes
}

// suspicions warns of numbers that are probably not data: a code for missing values, or an unlabelled total.
func suspicions(c column, values []float64) []string {
	var warnings []string
	var sum, largest float64
	code, nonzero := 0.0, 0
	for i, v := range values {
		switch v {
		case -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999, 999, 9999, 99999:
			code = v
		default:
			if !math.IsNaN(v) {
				largest = max(largest, math.Abs(v))
			}
		}
		if i < len(values)-1 && v != 0 && !math.IsNaN(v) {
			sum, nonzero = sum+v, nonzero+1
		}
	}
	if math.Abs(code) > 3*largest && largest > 0 || code < 0 && !anyOtherNegative(values, code) {
		warnings = append(warnings, fmt.Sprintf("the column %s holds %v, far from its other values; if that marks a missing value, pass --missing=%[2]v", quote(c.name), code))
	}
	if last := values[len(values)-1]; nonzero >= 8 && math.Abs(last) >= largest/2 && math.Abs(last-sum) <= 1e-6*math.Abs(sum) {
		warnings = append(warnings, fmt.Sprintf("the last value of the column %s is the sum of the others; if it is a total, delete that row", quote(c.name)))
	}
	return warnings
}

func anyOtherNegative(values []float64, code float64) bool {
	for _, v := range values {
		if v < 0 && v != code {
			return true
		}
	}
	return false
}
