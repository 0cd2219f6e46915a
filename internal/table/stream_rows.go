package table

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tempera-smc/tempera/internal/table/cell"
)

// Next waits for the next row, and returns io.EOF after the last. An absent period comes as a row of missing values,
// and so does an empty line in a stream of one column.
func (s *Stream) Next() (Row, error) {
	if err := s.advance(); err != nil {
		return Row{}, err
	}
	if s.selection.LogReturns {
		if s.previous == nil {
			s.previous = slices.Clone(s.row.Y)
			return s.Next()
		}
		for i, now := range s.row.Y {
			s.row.Y[i], s.previous[i] = logReturn(s.previous[i], now), now
		}
	}
	if s.selection.Demean {
		for i, mean := range s.selection.Means {
			s.row.Y[i] -= mean
		}
	}
	s.yielded++
	return s.row, nil
}

// Label names the row that Next last returned: by its time as written, or else by its number from 1.
func (s *Stream) Label() string {
	switch {
	case s.time == nil:
		return strconv.Itoa(s.yielded)
	case s.held:
		return s.follower.Absent(s.absentDone - 1)
	}
	return strings.Clone(s.cells[s.time[0].place])
}

// Notes says what has been done to the rows so far.
func (s *Stream) Notes() []string {
	var notes []string
	if s.absentTotal > 0 {
		notes = append(notes, fmt.Sprintf("%s treated as missing", count(s.absentTotal, "absent period")))
	}
	if s.follower.Uneven {
		notes = append(notes, "the times are not evenly spaced, but each row counted as one step")
	}
	return notes
}

func (s *Stream) advance() error {
	fillMissing(s.row.Y)
	fillMissing(s.row.X)
	if s.blanks > 0 {
		s.blanks--
		return nil
	}
	if s.absentDone == 0 {
		if err := s.fetch(); err != nil {
			return err
		}
	}
	if s.absentDone < s.absent {
		s.absentDone++
		s.absentTotal++
		return nil
	}
	s.held, s.absent, s.absentDone = false, 0, 0
	if err := s.parse(s.row.Y, s.y, s.selection.LogReturns); err != nil {
		return err
	}
	return s.parse(s.row.X, s.x, false)
}

// fetch holds the next row of cells, and checks its width and its time.
func (s *Stream) fetch() error {
	for !s.held {
		line, err := s.nextLine()
		if errors.Is(err, io.EOF) {
			return err
		}
		if err == nil {
			err = s.split(line)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", streamName, err)
		}
		s.held = s.width == 1 || filled(s.cells) > 0 || len(s.cells) > 0 && s.time == nil
	}
	if filled(s.cells) > s.width || len(s.cells) < s.width && s.width > 1 {
		s.held = false
		return fmt.Errorf("%s: %w", streamName, widthError(s.line, len(s.cells), s.width, s.delimiter))
	}
	if s.time == nil {
		return nil
	}
	text := cellAt(s.cells, s.time[0].place)
	mark, err := s.markFor(text)
	if err == nil {
		s.absent, err = s.follower.Next(text, mark)
	}
	if err != nil {
		s.held = false
		return cellError(streamName, s.line, s.time[0], err.Error())
	}
	return nil
}

func (s *Stream) parse(dst []float64, columns []column, positive bool) error {
	for i, c := range columns {
		text := cellAt(s.cells, c.place)
		if s.missing(text) {
			dst[i] = math.NaN()
			continue
		}
		mark, err := s.markFor(text)
		if err != nil {
			return cellError(streamName, s.line, c, err.Error())
		}
		v, ok := cell.Number(text, mark)
		if !ok {
			if v, ok = cell.Truth(text); !ok {
				return cellError(streamName, s.line, c, notANumber(text, mark))
			}
		}
		if dst[i] = v; positive && v <= 0 {
			return cellError(streamName, s.line, c, notPositive(v))
		}
	}
	return nil
}

// markFor returns the decimal mark. The first cell that shows it fixes it for the rest of the stream.
func (s *Stream) markFor(text string) (cell.Mark, error) {
	if s.mark != 0 {
		return s.mark, nil
	}
	if !strings.ContainsAny(text, ".,") {
		return cell.Point, nil
	}
	_, point := cell.Number(text, cell.Point)
	_, comma := cell.Number(text, cell.Comma)
	switch {
	case point && comma && (strings.Contains(text, ",") || s.delimiter == ';'):
		return 0, errors.New(doubtfulMark(text))
	case point:
		s.mark = cell.Point
	case comma:
		s.mark = cell.Comma
	default:
		return cell.Point, nil
	}
	return s.mark, nil
}
