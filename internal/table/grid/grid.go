// Package grid turns the bytes of a text file or a workbook into rows of cells.
package grid

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/tempera-smc/tempera/internal/table/calendar"
	"github.com/tempera-smc/tempera/internal/table/cell"
)

// The size limits.
const (
	MaxBytes   = 512 << 20 // of a file, and of a workbook once unpacked
	MaxRows    = 10_000_000
	MaxColumns = 10_000
	MaxCells   = 50_000_000
	MaxLine    = 1 << 20 // bytes
)

// Options settle what the file does not. Each is the text of the flag of the same name.
type Options struct {
	Encoding, Delimiter, Sheet string
	Skip                       int
}

// Grid holds trimmed cells. Its rows may differ in length, and an empty line has no cells.
type Grid struct {
	Delimiter Delimiter
	Workbook  bool
	Notes     []string

	cells []string
	ends  []int32 // of each row, in cells
	lines []int32
}

// Len returns the number of rows.
func (g *Grid) Len() int { return len(g.ends) }

// Row returns the cells of a row.
func (g *Grid) Row(i int) []string {
	var start int32
	if i > 0 {
		start = g.ends[i-1]
	}
	return g.cells[start:g.ends[i]:g.ends[i]]
}

// Line returns the number, from 1, that an editor or a spreadsheet shows for a row.
func (g *Grid) Line(i int) int { return int(g.lines[i]) }

// endRow closes the row whose cells were just appended.
func (g *Grid) endRow(line int) error {
	g.ends, g.lines = append(g.ends, int32(len(g.cells))), append(g.lines, int32(line))
	switch {
	case len(g.Row(g.Len()-1)) > MaxColumns:
		return fmt.Errorf("row %d has more than the limit of %d columns", line, MaxColumns)
	case len(g.cells) > MaxCells:
		return errTooManyCells
	}
	return nil
}

var errTooManyCells = fmt.Errorf("the table has more than the limit of %d cells", MaxCells)

// Parse reads a file's content, whatever its name says that it is.
func Parse(ctx context.Context, content []byte, options Options) (*Grid, error) {
	if len(content) > MaxBytes {
		return nil, ErrTooLarge
	}
	if bytes.HasPrefix(content, []byte("PK\x03\x04")) {
		return parseWorkbook(ctx, content, options)
	}
	for _, foreign := range [...]struct{ magic, advice string }{
		{"\xd0\xcf\x11\xe0", "this is an old .xls workbook, or one with a password; save it as plain .xlsx or as CSV"},
		{"\x1f\x8b", "this file is compressed; unpack it first"},
		{"PAR1", "this is a Parquet file; save it as CSV"},
		{"%PDF", "this is a PDF, not a table"},
	} {
		if bytes.HasPrefix(content, []byte(foreign.magic)) {
			return nil, errors.New(foreign.advice)
		}
	}
	if options.Sheet != "" {
		return nil, errors.New("--sheet is for .xlsx workbooks, and this is a text file")
	}
	return parseText(ctx, content, options)
}

// ErrTooLarge is the refusal of a file past MaxBytes.
var ErrTooLarge = fmt.Errorf("the file is larger than the limit of %d MB", MaxBytes>>20)

// IsValue reports whether a cell is a number, a truth value or a date.
func IsValue(text string) bool {
	_, truth := cell.Truth(text)
	return truth || cell.IsNumber(text) || calendar.IsDate(text)
}

// IsComment reports whether a row that starts with this cell is a comment. Spreadsheet errors such as #REF! are not.
func IsComment(first string) bool {
	if strings.HasPrefix(first, "#") {
		spreadsheetError := !strings.Contains(first, " ") && strings.ContainsAny(first[len(first)-1:], "!?") || len(first) > 4 && strings.Trim(first, "#") == "" && len(first) < 20
		numbered := len(first) > 1 && cell.IsDigit(first[1])
		return !cell.Missing(first) && !spreadsheetError && !numbered
	}
	return strings.HasPrefix(first, "```") || strings.HasPrefix(first, "//")
}
