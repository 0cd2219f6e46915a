package filters

import (
	"fmt"
	"math"
)

// Data is a series of rows at equal steps in time, stored a column at a time. NaN marks a missing value.
type Data struct {
	Y [][]float64 // the observed columns
	X [][]float64 // the inputs, if the model takes any
}

// Rows returns the length of the series.
func (d Data) Rows() int {
	if len(d.Y) == 0 {
		return 0
	}
	return len(d.Y[0])
}

// Slice returns rows from (inclusive) to to (exclusive), as far as they exist. It shares the numbers with d.
func (d Data) Slice(from, to int) Data {
	cut := func(columns [][]float64) [][]float64 {
		part := make([][]float64, len(columns))
		for j, column := range columns {
			high := max(min(to, len(column)), 0)
			part[j] = column[min(max(from, 0), high):high]
		}
		return part
	}
	return Data{Y: cut(d.Y), X: cut(d.X)}
}

func (d Data) check(m *Model) error {
	if err := checkColumns("observed", d.Y, m.Observed, d.Rows()); err != nil {
		return err
	}
	return checkColumns("input", d.X, m.Inputs, d.Rows())
}

func checkColumns(kind string, columns [][]float64, count, rows int) error {
	if len(columns) != count {
		return fmt.Errorf("the model takes %d %s columns, but %d were given", count, kind, len(columns))
	}
	for j, column := range columns {
		if len(column) != rows {
			return fmt.Errorf("%s column %d has %d rows, but %d are needed", kind, j+1, len(column), rows)
		}
	}
	return nil
}

// A Row is one step of a series.
type Row struct {
	Index int       // from 0
	Y, X  []float64 // the observations and the inputs; NaN is missing
	// Drawing is true in simulations, forecasts and predictions, where Y is to be drawn and a NaN in it is no gap.
	Drawing bool

	past *past
}

// LagY returns an observed column k rows earlier, for k from 1 to Model.Lags, and NaN before the series starts.
// In forecasts and simulations, earlier simulated rows count as observed. In a model with Lags, k = 0 gives this row
// as it came, before Model.Screen.
func (r Row) LagY(column, k int) float64 {
	if !r.past.holds(r.Index, k) {
		return math.NaN()
	}
	return r.past.Y[column][(r.Index-k)%r.past.Rows()]
}

// LagX is [Row.LagY] for an input.
func (r Row) LagX(column, k int) float64 {
	if !r.past.holds(r.Index, k) {
		return math.NaN()
	}
	return r.past.X[column][(r.Index-k)%r.past.Rows()]
}

// past keeps earlier rows, row i at i modulo its length: either a short ring or a whole series.
type past struct {
	Data
	lags int
}

func (p *past) holds(index, k int) bool {
	return p != nil && p.lags > 0 && k >= 0 && k <= min(p.lags, index)
}

// A reader prepares rows for a model: it copies, checks and screens them, and remembers those that lags can reach.
type reader struct {
	model *Model
	row   Row
	past  past

	observed     bool // something in the row is to be scored
	blank        bool // the row came with no observation
	unscored     bool // an observation was dropped for want of an input or an earlier row
	missingInput int  // one that is missing, or -1
}

func (r *reader) reset(m *Model) {
	r.model = m
	r.row = Row{Y: resize(r.row.Y, m.Observed), X: resize(r.row.X, m.Inputs), past: &r.past}
	r.past.lags = m.Lags
	if m.Lags == 0 {
		r.past.Y, r.past.X = r.past.Y[:0], r.past.X[:0]
		return
	}
	r.past.Y = resizeColumns(r.past.Y, m.Observed, m.Lags+1)
	r.past.X = resizeColumns(r.past.X, m.Inputs, m.Lags+1)
	for _, columns := range [...][][]float64{r.past.Y, r.past.X} {
		for _, column := range columns {
			clear(column) // or a saved filter would hold rows from an earlier use
		}
	}
}

// read takes a row as a caller gives it. A nil y is wholly missing.
func (r *reader) read(index int, y, x []float64) error {
	if y != nil && len(y) != len(r.row.Y) || len(x) != len(r.row.X) {
		return fmt.Errorf("row %d has %d observations and %d inputs, but the model takes %d and %d",
			index+1, len(y), len(x), len(r.row.Y), len(r.row.X))
	}
	for j := copy(r.row.Y, y); j < len(r.row.Y); j++ {
		r.row.Y[j] = math.NaN()
	}
	copy(r.row.X, x)
	return r.admit(index)
}

// readFrom takes position at of data as row index. Data without Y gives a missing row.
func (r *reader) readFrom(index int, data *Data, at int) error {
	for j := range r.row.Y {
		r.row.Y[j] = math.NaN()
		if data.Y != nil {
			r.row.Y[j] = data.Y[j][at]
		}
	}
	for j, column := range data.X {
		r.row.X[j] = column[at]
	}
	return r.admit(index)
}

// revisit takes a row of a whole series, in any order.
func (r *reader) revisit(data *past, index int) error {
	r.row.past = data
	return r.readFrom(index, &data.Data, index)
}

func (r *reader) admit(index int) error {
	r.row.Index, r.missingInput, r.unscored = index, -1, false
	given := 0
	for j, y := range r.row.Y {
		if math.IsInf(y, 0) {
			return fmt.Errorf("row %d: observation %d is infinite; mark a missing value with NaN", index+1, j+1)
		}
		if !math.IsNaN(y) {
			given++
		}
	}
	for j, x := range r.row.X {
		if math.IsInf(x, 0) {
			return fmt.Errorf("row %d: input %d is infinite", index+1, j+1)
		}
		if math.IsNaN(x) {
			r.missingInput = j
		}
	}
	r.blank, r.observed = given == 0, given > 0
	if r.past.lags > 0 {
		r.remember()
	}
	if r.model.Screen != nil || r.missingInput >= 0 {
		return r.screen(given)
	}
	return nil
}

// remember stores the current row in the ring's one slot that holds no earlier row in reach, so that reading a row twice does no harm.
func (r *reader) remember() {
	slot := r.row.Index % r.past.Rows()
	for j, y := range r.row.Y {
		r.past.Y[j][slot] = y
	}
	for j, x := range r.row.X {
		r.past.X[j][slot] = x
	}
}

func (r *reader) screen(given int) error {
	m := r.model
	if m.Screen != nil {
		if err := m.Screen(r.row); err != nil {
			return fmt.Errorf("row %d: %w", r.row.Index+1, err)
		}
	}
	kept := 0
	for j := range r.row.Y {
		if m.Screen == nil && (m.Linear == nil || m.Linear.needsMissing(j, r.row.X)) {
			r.row.Y[j] = math.NaN()
		}
		if !math.IsNaN(r.row.Y[j]) {
			kept++
		}
	}
	// Conditioning on the first rows, which have no lags, is as intended and needs no warning.
	r.observed, r.unscored = kept > 0, kept < given && r.row.Index >= m.Lags
	return nil
}

func (r *reader) missingInputError() error {
	return fmt.Errorf("row %d: input %d is missing, and the states depend on it; fill it in", r.row.Index+1, r.missingInput+1)
}
