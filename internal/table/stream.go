package table

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode/utf8"
	"unsafe"

	"github.com/tempera-smc/tempera/internal/table/calendar"
	"github.com/tempera-smc/tempera/internal/table/cell"
	"github.com/tempera-smc/tempera/internal/table/grid"
)

const streamName = "standard input"

// Stream reads rows as they arrive, in constant memory. It cannot look ahead, so it guesses less than Read:
// at most one line of names comes before the data, and times must increase.
type Stream struct {
	YNames, XNames []string
	TimeName       string // empty if there is no time column

	settings
	selection Selection
	roles
	lines     *bufio.Scanner
	line      int
	delimiter grid.Delimiter
	width     int
	cells     []string
	held      bool // cells is a row that has not been returned yet
	blanks    int  // empty lines between the header and that row

	follower             calendar.Follower
	absent, absentDone   int
	absentTotal, yielded int
	row                  Row
	previous             []float64 // for log returns
}

// Row is one row of a stream. NaN is a missing value. Its slices are reused by the next call of Next.
type Row struct {
	Y, X []float64
}

// NewStream reads up to the first row of data, to learn the columns. The header is optional.
func NewStream(r io.Reader, options Options, selection Selection) (*Stream, error) {
	checked, err := options.check()
	if err != nil {
		return nil, err
	}
	if selection.Demean && len(selection.Means) == 0 {
		return nil, errors.New("--demean needs the whole series, so it cannot be used on a stream")
	}
	s := &Stream{settings: checked, selection: selection, follower: calendar.Follower{Order: checked.order}}
	if s.delimiter, err = grid.DelimiterNamed(s.Delimiter); err != nil {
		return nil, err
	}
	if s.lines, err = grid.Lines(r, s.Encoding); err != nil {
		return nil, err
	}
	columns, headed, err := s.readStart()
	if errors.Is(err, io.EOF) {
		err = errors.New("there are no rows of data")
	}
	if err == nil {
		err = s.assign(columns, headed)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", streamName, err)
	}
	s.YNames, s.XNames = namesOf(s.y), namesOf(s.x)
	s.row = Row{Y: make([]float64, len(s.y)), X: make([]float64, len(s.x))}
	return s, nil
}

// nextLine returns the next line that is not a comment. It shares the scanner's buffer, so it lasts only until the next call.
func (s *Stream) nextLine() (string, error) {
	for s.lines.Scan() {
		s.line++
		raw := s.lines.Bytes()
		line := unsafe.String(unsafe.SliceData(raw), len(raw))
		if !utf8.ValidString(line) {
			line = grid.Repair(line)
		}
		first := strings.TrimSpace(line)
		if end := strings.IndexAny(first, ",;\t"); end >= 0 {
			first = first[:end]
		}
		if s.line > s.Skip && !grid.IsComment(first) {
			return line, nil
		}
	}
	if err := s.lines.Err(); errors.Is(err, bufio.ErrTooLong) {
		return "", fmt.Errorf("row %d is longer than the limit of %d MB", s.line+1, grid.MaxLine>>20)
	} else if err != nil {
		return "", err
	}
	return "", io.EOF
}

func (s *Stream) split(line string) (err error) {
	if s.cells, _, err = s.delimiter.Split(s.cells[:0], line); err != nil {
		return fmt.Errorf("row %d: %w", s.line, err)
	}
	return nil
}

// nextText is nextLine for lines that are not empty. It counts those that it passes.
func (s *Stream) nextText() (string, error) {
	for s.blanks = 0; ; s.blanks++ {
		if line, err := s.nextLine(); err != nil || strings.TrimSpace(line) != "" {
			return strings.Clone(line), err
		}
	}
}

// readStart reads the header, if any, and holds the first row.
func (s *Stream) readStart() (columns []column, headed bool, err error) {
	line, err := s.nextText()
	if err != nil {
		return nil, false, err
	}
	guessed := s.delimiter == 0
	if guessed {
		if s.delimiter = grid.OfLine(line); s.delimiter == ',' && s.mark == cell.Comma && cell.IsNumber(line) {
			s.delimiter = grid.None
		}
	}
	if err := s.split(line); err != nil {
		return nil, false, err
	}
	var names []string
	isText := func(text string) bool { return s.kindOf(text) == words }
	if headed = s.Header == "yes" || s.Header == "" && slices.ContainsFunc(s.cells, isText) && !slices.ContainsFunc(s.cells, grid.IsValue); headed {
		names = slices.Clone(s.cells)
		header := line
		if s.Header == "" && len(names) == 1 {
			if err := checkLoneName(s.line, names[0]); err != nil {
				return nil, false, err
			}
		}
		if line, err = s.nextText(); err != nil {
			return nil, false, err
		}
		if guessed && s.delimiter == grid.Spaces && grid.OfLine(line) == grid.None { // one name of several words
			s.delimiter, names = grid.None, []string{strings.TrimSpace(header)}
		}
		if err := s.split(line); err != nil {
			return nil, false, err
		}
	}
	if s.width = len(names); !headed {
		s.width, s.blanks = len(s.cells), 0
	}
	if s.width > 1 {
		s.blanks = 0
	}
	if s.held = true; filled(s.cells) > s.width {
		return nil, false, widthError(s.line, len(s.cells), s.width, s.delimiter)
	}
	for place := range s.width {
		c := newColumn(cellAt(names, place), place, place)
		if c.kind = s.kindOf(cellAt(s.cells, place)); c.kind == empty && (!c.unnamed || cellAt(s.cells, place) != "") {
			c.kind = numeric
		}
		c.index = headed && c.unnamed && place == 0 && s.width > 1
		columns = append(columns, c)
	}
	return columns, headed, nil
}

func (s *Stream) assign(columns []column, headed bool) (err error) {
	wanted := slices.Concat(s.selection.Y, s.selection.X)
	byOrder := !headed && len(wanted) > 0 && !slices.ContainsFunc(wanted, isPlace)
	if !byOrder {
		if s.y, err = findAll(columns, s.selection.Y); err != nil {
			return err
		}
		if s.x, err = findAll(columns, s.selection.X); err != nil {
			return err
		}
	}
	if err := s.findTime(columns, headed, max(len(wanted), 1)); err != nil {
		return err
	}
	free := except(columns, s.time, s.y, s.x)
	if byOrder { // with no header, named columns come in the order in which they were named
		if free = usable(free); len(free) != len(wanted) {
			return fmt.Errorf("there is no header, and the first row has %s for %s; send a header first", count(len(free), "number"), list(wanted))
		}
		for i := range free {
			free[i].name = wanted[i]
		}
		s.y, s.x = free[:len(s.selection.Y)], free[len(s.selection.Y):]
		free = nil
	}
	if len(s.y) == 0 {
		y, err := defaultY(columns, free)
		if err != nil {
			return err
		}
		s.y = []column{y}
	}
	if s.selection.Demean && len(s.selection.Means) != len(s.y) {
		return fmt.Errorf("there are %s for %s", count(len(s.selection.Means), "mean"), count(len(s.y), "observed column"))
	}
	return nil
}

func (s *Stream) findTime(columns []column, headed bool, wanted int) error {
	if strings.EqualFold(s.Time, "none") {
		return nil
	}
	free := except(columns, s.y)
	i := slices.IndexFunc(free, func(c column) bool { return c.kind == dates })
	if spare := len(usable(columns)) > wanted; i < 0 && spare && len(dateParts(free)) < 2 {
		i = slices.IndexFunc(free, func(c column) bool { return c.kind == numeric && c.name != "T" && isTimeName(c.name) })
		if first, _ := cell.Number(s.cells[0], cell.Point); !headed && calendar.IsYear(first) && len(free) > 0 && free[0].place == 0 {
			i = 0
		}
	}
	if s.Time != "" {
		c, err := find(columns, s.Time)
		if err != nil {
			return err
		}
		s.time = []column{c}
	} else if i >= 0 {
		s.time = free[i : i+1]
	}
	if s.time != nil {
		if s.TimeName = s.time[0].name; s.time[0].unnamed {
			s.TimeName = "time"
		}
	}
	return nil
}

func fillMissing(values []float64) {
	for i := range values {
		values[i] = math.NaN()
	}
}
