package table

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/internal/table/calendar"
)

// Selection says which columns a model wants, and how.
type Selection struct {
	// Y and X name the observed columns and the inputs, in any letter case or by number from 1.
	// Without Y it is the column named y, else the only numeric column that is not time.
	Y, X []string
	// OtherPredictors makes an empty X stand for every other numeric column, as in a regression.
	OtherPredictors bool
	// Unordered says that rows are not steps in time, so that a year is a predictor like any other.
	// Only Options.Time can then name a time column.
	Unordered bool

	LogReturns bool      // --log-returns: Y becomes 100 times the difference of its logs, and the first row goes
	Demean     bool      // --demean: each column of Y loses its mean
	Means      []float64 // with Demean: subtract these instead, the Data.Means of an earlier run
}

// Data is the selected columns as numbers, oldest first. NaN is a missing value. It can be stored with gob.
type Data struct {
	YNames, XNames []string
	Y, X           [][]float64 // one slice per column
	Means          []float64   // what Demean subtracted
	Time           calendar.Axis
	Notes          []string // what was done
	Warnings       []string // what may be wrong
}

// Rows returns the number of rows, absent periods included.
func (d *Data) Rows() int { return len(d.Y[0]) }

// Label names a row, counted from 0, in the data's own dates, or else by its number from 1. Rows past the end are the future.
func (d *Data) Label(row int) string { return d.Time.Label(row) }

// Missing returns the number of missing values in Y.
func (d *Data) Missing() int {
	n := 0
	for _, values := range d.Y {
		n += countMissing(values)
	}
	return n
}

func countMissing(values []float64) int {
	n := 0
	for _, v := range values {
		if math.IsNaN(v) {
			n++
		}
	}
	return n
}

// roles are the columns of a selection.
type roles struct{ y, x, time []column }

// Select reads the wanted columns, puts the rows in order of time and applies the transforms.
func (t *Table) Select(selection Selection) (*Data, error) {
	d := &Data{Notes: slices.Clone(t.notes)}
	r, err := t.assign(selection, d)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", t.name, err)
	}
	rows := t.rows
	if r.time != nil || selection.Unordered && len(t.columns) > 1 {
		rows = slices.DeleteFunc(slices.Clone(rows), func(row int32) bool { return filled(t.grid.Row(int(row))) == 0 })
	}
	if len(rows) == 0 {
		return nil, fmt.Errorf("%s: there are no rows of data", t.name)
	}
	used := slices.Concat(r.y, r.x)
	values, err := t.readColumns(used, rows, len(r.y), selection.LogReturns, d)
	if err != nil {
		return nil, err
	}
	if r.time != nil {
		arranged, err := t.arrange(r.time, rows)
		if err != nil {
			return nil, err
		}
		for i, c := range used {
			if values[i] = gather(values[i], arranged.Source); c == r.time[0] && arranged.Axis.Unit == calendar.Numbers {
				copy(values[i], arranged.Axis.At) // an absent period still has its time
			}
		}
		d.Time, d.Notes, d.Warnings = arranged.Axis, append(d.Notes, arranged.Notes...), append(d.Warnings, arranged.Warnings...)
	}
	d.YNames, d.XNames, d.Y, d.X = namesOf(r.y), namesOf(r.x), values[:len(r.y):len(r.y)], values[len(r.y):]
	if err := d.transform(selection); err != nil {
		return nil, fmt.Errorf("%s: %w", t.name, err)
	}
	return d, nil
}

func (t *Table) assign(selection Selection, d *Data) (r roles, err error) {
	// A model file's lone column needs no name in a file that has none.
	if !t.headed && len(selection.Y) == 1 && len(selection.X) == 0 && !isPlace(selection.Y[0]) {
		selection.Y = nil
	}
	if r.y, err = findAll(t.columns, selection.Y); err != nil {
		return r, err
	}
	if r.x, err = findAll(t.columns, selection.X); err != nil {
		return r, err
	}
	if len(except(r.x, r.y)) != len(r.x) {
		return r, errors.New("a column cannot be in both --y and --x")
	}
	if !selection.Unordered || t.Time != "" {
		if r.time, err = t.timeColumns(except(t.columns, r.y), r.y == nil); err != nil {
			return r, err
		}
	}
	if r.y == nil {
		free := except(t.columns, r.x, r.time)
		if dated := slices.DeleteFunc(slices.Clone(free), func(c column) bool { return isTimeName(c.name) }); len(usable(dated)) > 0 {
			free = dated
		}
		y, err := defaultY(t.columns, free)
		if err != nil {
			return r, err
		}
		r.y = []column{y}
	}
	if r.x == nil && selection.OtherPredictors {
		others := except(t.columns, r.y, r.time)
		r.x = usable(others)
		if left := except(others, r.x); len(left) > 0 {
			d.Notes = append(d.Notes, fmt.Sprintf("left out of the predictors, as text, dates, row names or empty: %s", list(namesOf(left))))
		}
	}
	return r, nil
}

// isPlace reports whether a name is of the kind 2 or column2.
func isPlace(name string) bool {
	simple := simplify(name)
	return simple != "" && (simple[0] <= '9' || len(simple) > 6 && simple[:6] == "column")
}

// readColumns reads the used columns in file order. The first of them are observed.
func (t *Table) readColumns(used []column, rows []int32, observed int, logs bool, d *Data) ([][]float64, error) {
	values, spellings := make([][]float64, len(used)), make([]spelling, len(used))
	var gaps []string
	for i, c := range used {
		var err error
		if values[i], spellings[i], err = t.numbers(c, rows); err != nil {
			return nil, err
		}
		if j := slices.IndexFunc(values[i], func(v float64) bool { return v <= 0 }); logs && i < observed && j >= 0 {
			return nil, t.errorAt(rows[j], c, "%s", notPositive(values[i][j]))
		}
		switch missing := countMissing(values[i]); {
		case missing == len(rows):
			d.Warnings = append(d.Warnings, fmt.Sprintf("every value of the column %s is missing", quote(c.name)))
		case missing > 0 && len(gaps) < 10:
			first := t.grid.Line(int(rows[slices.IndexFunc(values[i], math.IsNaN)]))
			gaps = append(gaps, fmt.Sprintf("%s in %s, first in row %d", count(missing, "missing value"), quote(c.name), first))
		}
		d.Warnings = append(d.Warnings, suspicions(c, values[i])...)
	}
	d.Notes = slices.Concat(d.Notes, spellingNotes(used, spellings), gaps)
	return values, nil
}

func notPositive(v float64) string {
	return fmt.Sprintf("%v has no logarithm; --log-returns is for prices or levels, which are positive", v)
}

func gather(values []float64, source []int) []float64 {
	ordered := make([]float64, len(source))
	for i, from := range source {
		ordered[i] = math.NaN()
		if from >= 0 {
			ordered[i] = values[from]
		}
	}
	return ordered
}

func logReturn(before, now float64) float64 { return 100 * (math.Log(now) - math.Log(before)) }

func (d *Data) transform(selection Selection) error {
	if selection.LogReturns {
		if err := d.takeLogReturns(); err != nil {
			return err
		}
	}
	if !selection.Demean {
		return nil
	}
	if d.Means = slices.Clone(selection.Means); len(d.Means) == 0 {
		for _, values := range d.Y {
			d.Means = append(d.Means, meanOfPresent(values))
		}
	}
	if len(d.Means) != len(d.Y) {
		return fmt.Errorf("the earlier run had %s, and this has %d", count(len(d.Means), "observed column"), len(d.Y))
	}
	for j, values := range d.Y {
		for i := range values {
			values[i] -= d.Means[j]
		}
		d.Notes = append(d.Notes, fmt.Sprintf("the mean %.6g was subtracted from %s", d.Means[j], quote(d.YNames[j])))
	}
	return nil
}

func (d *Data) takeLogReturns() error {
	if d.Rows() < 2 {
		return errors.New("--log-returns needs at least two rows")
	}
	note := "log returns were taken, in per cent, so the first row is gone"
	if d.Missing() > 0 {
		note += "; a return is missing if either of its two values is"
	}
	d.Notes = append(d.Notes, note)
	for j, values := range d.Y {
		for i := len(values) - 1; i > 0; i-- {
			values[i] = logReturn(values[i-1], values[i])
		}
		d.Y[j] = values[1:]
	}
	for j := range d.X {
		d.X[j] = d.X[j][1:]
	}
	if len(d.Time.At) > 0 {
		d.Time.At = d.Time.At[1:]
	}
	return nil
}

// meanOfPresent keeps a running mean, which cannot overflow. It is 0 if every value is missing.
func meanOfPresent(values []float64) float64 {
	var mean, n float64
	for _, v := range values {
		if !math.IsNaN(v) {
			n++
			mean += v/n - mean/n
		}
	}
	return mean
}
