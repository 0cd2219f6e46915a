package recipe

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/tempera-smc/tempera/internal/table"
)

// Longer returns the same model on a series that begins with the recipe's own rows, or says which row has changed.
func (r *Recipe) Longer(data *table.Data) (*Recipe, error) {
	old := r.Data
	if len(data.Y) != len(old.Y) || len(data.X) != len(old.X) {
		return nil, fmt.Errorf("the run has %d observed and %d other columns, and the new data have %d and %d",
			len(old.Y), len(old.X), len(data.Y), len(data.X))
	}
	if err := checkEarlierRows(old, data); err != nil {
		return nil, fmt.Errorf("%w: give the whole series with its earlier rows as they were, or start again with smc fit", err)
	}
	longer, renamed := *r, *data
	renamed.YNames, renamed.XNames = old.YNames, old.XNames // they name the parameters of a regression
	longer.Data, longer.BasisRows = &renamed, cmp.Or(r.BasisRows, old.Rows())
	return &longer, nil
}

func checkEarlierRows(old, data *table.Data) error {
	names, before, now := slices.Concat(old.YNames, old.XNames), slices.Concat(old.Y, old.X), slices.Concat(data.Y, data.X)
	timed := len(old.Time.At) > 0 && len(data.Time.At) > 0 && old.Time.Unit == data.Time.Unit
	for row := range min(old.Rows(), data.Rows()) {
		if timed && old.Time.At[row] != data.Time.At[row] {
			return fmt.Errorf("row %d has changed: it was %s and is now %s", row+1, old.Label(row), data.Label(row))
		}
		for j, name := range names {
			if was, is := before[j][row], now[j][row]; cmp.Compare(was, is) != 0 {
				return fmt.Errorf("%s has changed: %s was %s and is now %s", rowName(old, row), name, spell(was), spell(is))
			}
		}
	}
	if data.Rows() < old.Rows() {
		return fmt.Errorf("the run has %d rows, and the new data have only %d", old.Rows(), data.Rows())
	}
	return nil
}

func rowName(data *table.Data, row int) string {
	name := "row " + strconv.Itoa(row+1)
	if label := data.Label(row); label != strconv.Itoa(row+1) {
		name += " (" + label + ")"
	}
	return name
}

func spell(v float64) string {
	if math.IsNaN(v) {
		return "missing"
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// Scored is the observations whose density a run's evidence is.
type Scored struct {
	Data *table.Data
	// Conditioned counts the leading rows that are left out.
	Conditioned int
}

// Differ says how two sets of observations differ, if they do. Names, predictors and the order of columns do not count.
func (s Scored) Differ(other Scored) error {
	if len(s.Data.Y) != len(other.Data.Y) {
		return fmt.Errorf("one observes %d columns and the other %d", len(s.Data.Y), len(other.Data.Y))
	}
	left := make([]int, len(other.Data.Y))
	for k := range left {
		left[k] = k
	}
	for j := range s.Data.Y {
		match := slices.IndexFunc(left, func(k int) bool { return s.differIn(j, other, k) == nil })
		if match < 0 {
			return s.differIn(j, other, left[0])
		}
		left = slices.Delete(left, match, match+1)
	}
	return nil
}

func (s Scored) differIn(j int, other Scored, k int) error {
	mine, theirs := s.rows(j), other.rows(k)
	if len(mine) != len(theirs) && s.Conditioned != other.Conditioned {
		return fmt.Errorf("one conditions on its first %d rows and the other on %d; give lag a fill value, or drop rows, so that both score the same ones",
			s.Conditioned, other.Conditioned)
	}
	if len(mine) != len(theirs) {
		return fmt.Errorf("one has %d values of %s and the other %d of %s", len(mine), s.Data.YNames[j], len(theirs), other.Data.YNames[k])
	}
	for i, row := range mine {
		if a, b := s.Data.Y[j][row], other.Data.Y[k][theirs[i]]; a != b {
			return fmt.Errorf("in %s one has %v and the other %v", rowName(s.Data, row), a, b)
		}
	}
	return nil
}

// rows lists those at which a column is scored.
func (s Scored) rows(column int) (rows []int) {
	for row, v := range s.Data.Y[column] {
		if row >= s.Conditioned && !math.IsNaN(v) {
			rows = append(rows, row)
		}
	}
	return rows
}
