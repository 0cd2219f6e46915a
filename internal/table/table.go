// Package table reads data files as people save them, and writes CSV that is safe to open in a spreadsheet.
//
// Read finds the table in a file, and Table.Select turns the wanted columns into numbers.
// Every error is a fault of the input, and names the file, the place and the flag that settles it.
package table

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/internal/table/calendar"
	"github.com/tempera-smc/tempera/internal/table/cell"
	"github.com/tempera-smc/tempera/internal/table/grid"
)

// Options settle what a file leaves open. Each is the value of the flag beside it; the zero value detects everything.
type Options struct {
	Encoding  string   // --encoding: utf-8, utf-16le, windows-1251, shift_jis, ...
	Delimiter string   // --delimiter: comma, semicolon, tab, pipe, space, aligned, none, or the character
	Decimal   string   // --decimal: point or comma
	DateOrder string   // --date-order: dmy, mdy or ymd
	Sheet     string   // --sheet: a name, or a number from 1
	Header    string   // --header: yes or no
	Skip      int      // --skip: lines to pass over at the top
	Time      string   // --time: the time column, or none
	Missing   []string // --missing: more marks for a missing value, such as -999
}

// settings are Options, checked.
type settings struct {
	Options
	mark  cell.Mark // 0 if not given
	order calendar.Order
}

func (o Options) check() (settings, error) {
	s := settings{Options: o, order: calendar.Order(strings.ToLower(o.DateOrder))}
	var ok bool
	if s.mark, ok = map[string]cell.Mark{"": 0, "auto": 0, "point": '.', ".": '.', "comma": ',', ",": ','}[strings.ToLower(o.Decimal)]; !ok {
		return s, fmt.Errorf("--decimal must be point or comma, not %q", o.Decimal)
	}
	if s.Header, ok = map[string]string{"": "", "auto": "", "yes": "yes", "true": "yes", "no": "no", "false": "no"}[strings.ToLower(o.Header)]; !ok {
		return s, fmt.Errorf("--header must be yes or no, not %q", o.Header)
	}
	if !slices.Contains([]calendar.Order{"", calendar.DMY, calendar.MDY, calendar.YMD}, s.order) {
		return s, fmt.Errorf("--date-order must be dmy, mdy or ymd, not %q", o.DateOrder)
	}
	if o.Skip < 0 {
		return s, fmt.Errorf("--skip must not be negative, and is %d", o.Skip)
	}
	return s, nil
}

// missing reports whether a cell is marked as missing. A numeric mark such as -999 also matches -999.0.
func (s *settings) missing(text string) bool {
	for _, mark := range s.Missing {
		if strings.EqualFold(mark, text) {
			return true
		}
		if tail, ok := strings.CutPrefix(text, mark); ok && cell.IsNumber(mark) && len(tail) > 0 {
			decimals := strings.Contains(mark, ".")
			if !decimals && (tail[0] == '.' || tail[0] == ',') && len(tail) != 4 {
				tail, decimals = tail[1:], true
			}
			if decimals && strings.Trim(tail, "0") == "" {
				return true
			}
		}
	}
	return cell.Missing(text)
}

// Table is the data of a file, still as text.
type Table struct {
	settings
	name    string
	grid    *grid.Grid
	rows    []int32 // of the grid
	columns []column
	headed  bool
	notes   []string
}

type column struct {
	name    string
	place   int // in a row of the grid
	kind    kind
	unnamed bool
	index   bool // row names, as R and pandas write them
}

type kind int

const (
	empty kind = iota
	words
	numeric
	dates
)

// Read reads a CSV, TSV, aligned text or xlsx file.
func Read(ctx context.Context, path string, options Options) (*Table, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var content bytes.Buffer
	if info, err := file.Stat(); err == nil {
		if info.IsDir() {
			return nil, fmt.Errorf("%s is a folder, not a data file", path)
		}
		if info.Size() > grid.MaxBytes {
			return nil, fmt.Errorf("%s: %w", path, grid.ErrTooLarge)
		}
		content.Grow(int(info.Size()) + bytes.MinRead)
	}
	if _, err := content.ReadFrom(io.LimitReader(file, grid.MaxBytes+1)); err != nil {
		return nil, err
	}
	return Parse(ctx, path, content.Bytes(), options)
}

// Parse is Read for content that is already in memory. The name is for messages.
func Parse(ctx context.Context, name string, content []byte, options Options) (*Table, error) {
	s, err := options.check()
	if err != nil {
		return nil, err
	}
	g, err := grid.Parse(ctx, content, grid.Options{Encoding: s.Encoding, Delimiter: s.Delimiter, Sheet: s.Sheet, Skip: s.Skip})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	t := &Table{settings: s, name: name, grid: g, notes: g.Notes}
	if err := t.locate(); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return t, nil
}

// Names returns the names of the columns. One without a name is called column1, column2, ... by its place.
func (t *Table) Names() []string { return namesOf(t.columns) }

func namesOf(columns []column) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.name
	}
	return names
}

func cellAt(row []string, place int) string {
	if place < len(row) {
		return row[place]
	}
	return ""
}

func (t *Table) text(row int32, c column) string { return cellAt(t.grid.Row(int(row)), c.place) }

// errorAt names a cell by the row number that an editor shows.
func (t *Table) errorAt(row int32, c column, format string, args ...any) error {
	return cellError(t.name, t.grid.Line(int(row)), c, fmt.Sprintf(format, args...))
}

func cellError(file string, line int, c column, problem string) error {
	return fmt.Errorf("%s: row %d, column %s: %s", file, line, quote(c.name), problem)
}

// quote shows users' text in a message: short, and with no control characters.
func quote(text string) string {
	if runes := []rune(text); len(runes) > 60 {
		text = string(runes[:57]) + "..."
	}
	return fmt.Sprintf("%q", text)
}

func list(names []string) string {
	const most = 30
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, quote(name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(quoted, ", ")
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
