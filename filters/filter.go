package filters

import (
	"context"
	"fmt"
	"math"
)

// A Filter takes the rows of a series one at a time, in constant memory and without allocating. It is not safe for
// concurrent use and must not be copied. The zero value is ready for [Filter.Reset], so filters can be pooled.
type Filter struct {
	model    Model
	settings Settings
	reader   reader
	tally    tally
	err      error // what left the filter halfway through a row
	ready    bool

	kalman  kalman
	cloud   cloud
	summary summariser
	peeker  *peeker // made on first use
}

// New returns a filter that has seen no rows.
func New(model Model, settings Settings) (*Filter, error) {
	f := new(Filter)
	if err := f.Reset(model, settings); err != nil {
		return nil, err
	}
	return f, nil
}

// Reset starts the filter again with any model and settings, reusing its memory.
//
// Parameters that make no sense, such as a negative variance, are not an error: they give a log likelihood of -Inf.
func (f *Filter) Reset(model Model, settings Settings) error {
	f.ready, f.err, f.tally = false, nil, tally{}
	f.model, f.settings = model, settings
	if err := f.model.complete(); err != nil {
		return err
	}
	if model.Marginal != nil && (settings.Method == ABC || settings.Lag > 0) {
		return f.Reset(model.Marginal.Full, settings)
	}
	if err := f.settings.complete(&f.model); err != nil {
		return err
	}
	f.reader.reset(&f.model)
	if f.settings.Method == Kalman {
		f.kalman.reset(f.model.Linear, f.settings.Lag)
	} else {
		f.cloud.reset(&f.model, &f.settings)
	}
	if f.ready = true; f.peeker != nil {
		f.peeker.ready = false
	}
	return nil
}

// Step takes the next row and returns its log density given the rows before. NaN marks a missing value, and a nil y a
// wholly missing row. x is nil for a model without inputs.
//
// A row that cannot have happened gives -Inf and no error, as does every row after it; [Filter.Warnings] names it.
// A malformed row is refused, and leaves the filter as it was. After any other error, Reset or Load the filter.
func (f *Filter) Step(y, x []float64) (increment float64, err error) {
	if err := f.usable(); err != nil {
		return 0, err
	}
	defer f.finish(&err)
	if err := f.reader.read(f.tally.Rows, y, x); err != nil {
		return 0, err
	}
	f.cloud.team.plan(1)
	return f.advance()
}

// Run takes all the rows of data as the next ones, and returns the log likelihood of every row since the filter began.
// Unless increments is nil, it receives what Step would return for each row. If ctx ends the run, [Filter.Rows] says
// how far it came, and the filter can go on from there.
func (f *Filter) Run(ctx context.Context, data Data, increments []float64) (logLikelihood float64, err error) {
	if err := f.usable(); err != nil {
		return 0, err
	}
	if err := data.check(&f.model); err != nil {
		return 0, err
	}
	rows := data.Rows()
	if increments != nil && len(increments) != rows {
		return 0, fmt.Errorf("there is room for %d increments, but the data has %d rows", len(increments), rows)
	}
	defer f.finish(&err)
	f.cloud.team.plan(rows)
	for at, stride := 0, f.rowsBetweenPolls(); at < rows; at += stride {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		if err := f.take(&data, at, min(at+stride, rows), increments); err != nil {
			return 0, err
		}
	}
	return f.tally.LogLikelihood, nil
}

// take goes through rows [at, end) of data.
func (f *Filter) take(data *Data, at, end int, increments []float64) error {
	for scalar := f.isScalar(); at < end; at++ {
		if scalar {
			if at = f.runScalar(data.Y[0][:end], at, increments); at == end {
				break
			}
		}
		if err := f.reader.readFrom(f.tally.Rows, data, at); err != nil {
			return err
		}
		increment, err := f.advance()
		if err != nil {
			return err
		}
		if increments != nil {
			increments[at] = increment
		}
	}
	return nil
}

// rowsBetweenPolls spaces the looks at a context about a millisecond apart or less.
func (f *Filter) rowsBetweenPolls() int {
	if f.settings.Method == Kalman {
		return 1 + 4096/(f.model.States*f.model.States)
	}
	return 1 + 16384/f.settings.Particles
}

// advance takes the row that the reader holds.
func (f *Filter) advance() (float64, error) {
	result := outcome{increment: math.Inf(-1)}
	switch {
	case f.tally.Impossible > 0:
	case f.settings.Method == Kalman:
		result, f.err = f.kalman.step(&f.reader)
	default:
		result, f.err = f.cloud.step(&f.reader)
	}
	if f.err != nil {
		return 0, f.err
	}
	f.tally.add(result, &f.reader)
	return result.increment, nil
}

// finish is deferred by every method that runs the model. It stops the workers and turns a panic into an error.
func (f *Filter) finish(err *error) {
	if cause := recover(); cause != nil {
		f.err = panicError(cause, f.reader.row.Index)
		*err = f.err
	}
	f.cloud.team.stop()
}

// catch is finish for code that has no filter. row is read at the time of the panic.
func catch(err *error, row *Row) {
	if cause := recover(); cause != nil {
		*err = panicError(cause, row.Index)
	}
}

func panicError(cause any, index int) error {
	return fmt.Errorf("row %d: the model panicked: %v", index+1, cause)
}

func (f *Filter) usable() error {
	if !f.ready {
		return errNotReady
	}
	return f.err
}

// alive returns an error unless the filter holds a distribution of the states.
func (f *Filter) alive() error {
	if err := f.usable(); err != nil {
		return err
	}
	if f.tally.Impossible > 0 {
		return fmt.Errorf("the states are unknown: %s", f.tally.impossibility(f.settings.Method))
	}
	return nil
}

// Method returns the method in use, which is never Auto.
func (f *Filter) Method() Method { return f.settings.Method }

// Rows returns the number of rows taken.
func (f *Filter) Rows() int { return f.tally.Rows }

// Missing returns the number of rows taken that held no observation at all.
func (f *Filter) Missing() int { return f.tally.Missing }

// LogLikelihood returns the log density of all the rows taken.
func (f *Filter) LogLikelihood() float64 { return f.tally.LogLikelihood }

// ESS returns the effective sample size of the particles after the last row. For the Kalman filter it is +Inf.
func (f *Filter) ESS() float64 {
	if f.settings.Method == Kalman {
		return math.Inf(1)
	}
	return f.cloud.ess
}

// Warnings returns the reasons, if any, to doubt the results so far. Each names a row.
func (f *Filter) Warnings() []string { return f.tally.warnings(f.settings.Method) }

// A Result is what [Run] found.
type Result struct {
	Method        Method    // never Auto
	LogLikelihood float64   // -Inf if a row cannot have happened
	Increments    []float64 // the log density of each row given those before
	Missing       int       // rows with no observation at all
	Warnings      []string
}

// Run filters a whole series.
func Run(ctx context.Context, model Model, data Data, settings Settings) (*Result, error) {
	f, err := New(model, settings)
	if err != nil {
		return nil, err
	}
	increments := make([]float64, data.Rows())
	logLikelihood, err := f.Run(ctx, data, increments)
	if err != nil {
		return nil, err
	}
	return &Result{f.Method(), logLikelihood, increments, f.Missing(), f.Warnings()}, nil
}
