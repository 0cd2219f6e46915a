package table

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/internal/table/calendar"
	"github.com/tempera-smc/tempera/internal/table/cell"
	"github.com/tempera-smc/tempera/internal/table/grid"
)

var (
	yearNames    = []string{"year", "yr", "jahr", "année", "annee", "año", "ano", "anno", "jaar", "år", "rok", "год", "年"}
	quarterNames = []string{"quarter", "qtr", "quartal", "trimestre"}
	monthNames   = []string{"month", "monat", "mois", "mes", "月"}
	dayNames     = []string{"day", "tag", "jour", "día", "日"}
	dateNames    = []string{"date", "datum", "fecha", "datetime", "observationdate", "дата", "日付", "日期"}
	timeNames    = slices.Concat(yearNames, quarterNames, monthNames, dayNames, dateNames,
		[]string{"t", "time", "timestamp", "period", "timeperiod", "week", "step", "timestep", "zeit", "yyyymm", "yyyymmdd", "yearmonth"})
)

func isTimeName(name string) bool { return slices.Contains(timeNames, simplify(name)) }

func named(columns []column, names []string) (column, bool) {
	i := slices.IndexFunc(columns, func(c column) bool { return c.kind != empty && slices.Contains(names, simplify(c.name)) })
	if i < 0 {
		return column{}, false
	}
	return columns[i], true
}

// timeColumns returns the column of times, or those of years, months or quarters, and days. It may return none.
// Columns that are free are not observed. Sorted numbers are not enough: the name, or steps of one, must say so too.
func (t *Table) timeColumns(free []column, needsY bool) ([]column, error) {
	if strings.EqualFold(t.Time, "none") {
		return nil, nil
	}
	if t.Time != "" {
		return t.givenTime()
	}
	if dated := slices.DeleteFunc(slices.Clone(free), func(c column) bool { return c.kind != dates }); len(dated) > 0 {
		if c, ok := named(dated, dateNames); ok {
			dated = slices.Insert(except(dated, []column{c}), 0, c)
		}
		if len(dated) > 1 && isClock(t.text(t.rows[0], dated[1])) {
			return dated[:2], nil
		}
		if i := slices.IndexFunc(dated, t.varies); i > 0 { // not a vintage date, as FRED's realtime_start
			return dated[i : i+1], nil
		}
		return dated[:1], nil
	}
	if parts := dateParts(free); len(parts) > 1 {
		return parts, nil
	}
	if c, ok := named(free, dateNames); ok && c.kind == words {
		return []column{c}, nil // reading it says what is wrong
	}
	numbers := slices.DeleteFunc(slices.Clone(free), func(c column) bool { return c.kind != numeric })
	// A lone column called time may be waiting times, but a lone column of years has lost its data.
	if _, years := named(numbers, yearNames); needsY && len(free) == 1 && !years {
		return nil, nil
	}
	for _, names := range [][]string{dateNames, yearNames, timeNames} {
		// A capital T is more often a temperature.
		if c, ok := named(numbers, names); ok && (c.name != "T" || t.looksLikeIndex(c)) {
			return []column{c}, nil
		}
	}
	if len(numbers) > 0 && numbers[0] == t.columns[0] && simplify(numbers[0].name) != "y" && (len(numbers) > 1 || !needsY) && t.looksLikeIndex(numbers[0]) {
		return numbers[:1], nil
	}
	return nil, nil
}

func (t *Table) givenTime() ([]column, error) {
	if c, err := find(t.columns, t.Time); err == nil || !strings.Contains(t.Time, ",") {
		return []column{c}, err
	}
	parts, err := findAll(t.columns, strings.Split(t.Time, ","))
	if err == nil && len(parts) > 3 {
		err = errors.New("--time takes one column, or those of the year, the month or quarter, and the day")
	}
	return parts, err
}

func isClock(text string) bool { return len(text) > 2 && (text[1] == ':' || text[2] == ':') }

func (t *Table) varies(c column) bool {
	return t.text(t.rows[0], c) != t.text(t.rows[len(t.rows)-1], c)
}

func dateParts(columns []column) []column {
	year, ok := named(columns, yearNames)
	if !ok {
		return nil
	}
	if month, ok := named(columns, monthNames); ok {
		if day, ok := named(columns, dayNames); ok && day.kind == numeric {
			return []column{year, month, day}
		}
		return []column{year, month}
	}
	if quarter, ok := named(columns, quarterNames); ok {
		return []column{year, quarter}
	}
	return []column{year}
}

// looksLikeIndex reports whether a column counts up from 0 or 1 with no gap, or runs through years with few gaps.
// Without a header to say otherwise, a count may have gaps too, and 199701 is a month.
func (t *Table) looksLikeIndex(c column) bool {
	var start, previous float64
	n, ups, downs, ones, years, coded := 0, 0, 0, 0, true, c.unnamed
	for _, row := range t.rows {
		if filled(t.grid.Row(int(row))) == 0 {
			continue
		}
		v, ok := cell.Number(t.text(row, c), cell.Point)
		if !ok || v != math.Trunc(v) {
			return false
		}
		switch {
		case n == 0:
			start = v
		case v > previous:
			ups++
		case v < previous:
			downs++
		}
		if n > 0 && math.Abs(v-previous) == 1 {
			ones++
		}
		n, previous, years = n+1, v, years && calendar.IsYear(v)
		coded = coded && calendar.IsCode(v)
	}
	if n < 3 || max(ups, downs) != n-1 {
		return false
	}
	counts := (start == 0 || start == 1) && ups > 0
	return coded || counts && ones == n-1 || (years || counts && !t.headed) && 3*ones >= 2*(n-1)
}

// arrange reads the time columns and puts the rows in order.
func (t *Table) arrange(columns []column, rows []int32) (*calendar.Arrangement, error) {
	whole := column{name: strings.Join(namesOf(columns), " and ")}
	for _, row := range rows {
		for _, c := range columns {
			if t.missing(t.text(row, c)) {
				return nil, t.errorAt(row, c, "the time is missing; fill it in, delete the row, or pass --time none to take the rows as they stand")
			}
		}
	}
	times, notes, err := t.readTimes(columns, rows)
	var arranged *calendar.Arrangement
	if err == nil {
		arranged, err = calendar.Arrange(times, grid.MaxRows)
	}
	if fault := (*calendar.RowError)(nil); errors.As(err, &fault) {
		if fault.Other >= 0 {
			return nil, fmt.Errorf("%s: rows %d and %d, column %s: %w", t.name, t.grid.Line(int(rows[fault.Other])), t.grid.Line(int(rows[fault.Row])), quote(whole.name), err)
		}
		return nil, t.errorAt(rows[fault.Row], whole, "%v", err)
	}
	if err != nil {
		return nil, err
	}
	axis := &arranged.Axis
	if axis.Name = strings.Join(namesOf(columns), "_"); columns[0].unnamed {
		axis.Name = "time"
	}
	arranged.Notes = slices.Concat([]string{"time is in " + list(namesOf(columns))}, notes, arranged.Notes)
	return arranged, nil
}

func (t *Table) readTimes(columns []column, rows []int32) (calendar.Axis, []string, error) {
	first := columns[0]
	if first.kind != numeric {
		cells := make([]string, len(rows))
		for i, row := range rows {
			cells[i] = t.text(row, first)
			for _, c := range columns[1:] {
				cells[i] += " " + t.text(row, c)
			}
		}
		return calendar.FromDates(cells, t.order)
	}
	values, _, err := t.numbers(first, rows)
	if err != nil {
		return calendar.Axis{}, nil, err
	}
	if len(columns) == 1 {
		times, notes := calendar.FromNumbers(values, slices.Contains(dateNames, simplify(first.name)))
		return times, notes, nil
	}
	unit := calendar.Months
	if slices.Contains(quarterNames, simplify(columns[1].name)) || strings.EqualFold(columns[1].name, "q") {
		unit = calendar.Quarters
	}
	var days []float64
	if len(columns) == 3 {
		days = t.parts(columns[2], rows)
	}
	times, err := calendar.FromParts(values, t.parts(columns[1], rows), days, unit)
	return times, nil, err
}

// parts reads 3, Q3, M03 or March. What it cannot read is 0, which is no part of any date.
func (t *Table) parts(c column, rows []int32) []float64 {
	values := make([]float64, len(rows))
	for i, row := range rows {
		text := t.text(row, c)
		var ok bool
		if values[i], ok = cell.Number(strings.TrimLeft(text, "QqMm"), cell.Point); !ok {
			values[i] = float64(calendar.MonthNamed(strings.TrimSuffix(text, ".")))
		}
	}
	return values
}
