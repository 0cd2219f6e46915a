package ssm

import (
	"context"
	"fmt"
	"slices"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
)

// Forecast describes the states and the observations at each of the next steps rows, averaged over equally weighted draws
// of the parameters. inputs has a column of that length for each input of the model.
func (b *Binding) Forecast(ctx context.Context, draws [][]float64, steps int, inputs [][]float64, settings Averaging) (*Estimates, error) {
	const paths = 40_000
	if steps < 1 {
		return nil, fmt.Errorf("a forecast needs 1 step or more, not %d", steps)
	}
	if len(inputs) != b.shape.inputs || slices.ContainsFunc(inputs, func(column []float64) bool { return len(column) != steps }) {
		return nil, fmt.Errorf("the model has %d input columns, and a forecast needs the next %d values of each", b.shape.inputs, steps)
	}
	a, err := b.newAverage(ctx, draws, settings, false)
	if err != nil {
		return nil, err
	}
	t, err := a.newTable(len(b.States)+b.shape.observed, steps, paths)
	if err != nil {
		return nil, err
	}
	// Where earlier observations feed later rows, the Kalman filter cannot pass over them as if they were missing.
	gaussian := a.exact && !b.shape.lagged && !slices.ContainsFunc(inputs, func(column []float64) bool { return len(series(column).present()) < steps })
	err = a.each(ctx, func(ctx context.Context, r *runner, run int, q models.Query) ([]string, error) {
		if _, err := r.run(ctx, b, q, nil); err != nil {
			return nil, err
		}
		if gaussian {
			return r.filter.Warnings(), forecastExactly(ctx, t, run, &r.filter, inputs)
		}
		drawn, err := r.filter.Forecast(ctx, steps, t.share, inputs)
		if err != nil {
			return nil, err
		}
		t.setPaths(run, 0, drawn.States)
		t.setPaths(run, len(b.States), drawn.Observed)
		return drawn.Warnings, nil
	})
	if err != nil {
		return nil, err
	}
	return a.estimates(ctx, t)
}

func forecastExactly(ctx context.Context, t *table, run int, f *filters.Filter, inputs [][]float64) error {
	var observed filters.Prediction
	var states filters.Summary
	x := make([]float64, len(inputs))
	for step := range t.rows {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := f.Predict(&observed, nil, pick(x, inputs, step)); err != nil {
			return err
		}
		if _, err := f.Step(nil, x); err != nil {
			return err
		}
		if err := f.Summarise(&states, 0); err != nil {
			return err
		}
		for j, mean := range states.Mean {
			t.setNormal(run, j, step, mean, states.SD[j])
		}
		for j, mean := range observed.Mean {
			t.setNormal(run, len(states.Mean)+j, step, mean, observed.SD[j])
		}
	}
	return nil
}

// pick returns one row of the columns, in dst.
func pick(dst []float64, columns [][]float64, row int) []float64 {
	for j, column := range columns {
		dst[j] = column[row]
	}
	return dst
}
