package ssm

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/vec"
)

// Checks returns the probability integral transform of each observation, as [column][row]: its rank, from 0 to 1, in the
// forecast from the rows before it, averaged over equally weighted draws of the parameters. Under a right model these
// are close to independent and uniform, for counts too. A missing observation gives NaN.
func (b *Binding) Checks(ctx context.Context, draws [][]float64, settings Averaging) ([][]float64, error) {
	// A rank needs far less precision than a quantile in the tail.
	settings.Runs, settings.Particles = cmp.Or(settings.Runs, fewestRuns), cmp.Or(settings.Particles, max(b.settings.Particles, 1000))
	a, err := b.newAverage(ctx, draws, settings, false)
	if err != nil {
		return nil, err
	}
	if a.exact {
		a.Runs = min(a.Runs, len(a.draws))
	}
	t, err := a.newTable(b.shape.observed, b.data.Rows(), 2*a.Runs)
	if err != nil {
		return nil, err
	}
	err = a.each(ctx, func(ctx context.Context, r *runner, run int, q models.Query) ([]string, error) {
		if err := r.filter.Reset(a.answering(q)); err != nil {
			return nil, err
		}
		return nil, a.rank(ctx, t, run, &r.filter)
	})
	if err != nil {
		return nil, err
	}
	// Ties are broken once, after averaging: the average of many broken ties would crowd into their middle.
	transforms, rng := make([][]float64, b.shape.observed), vec.NewRand(vec.Derive(a.Seed, streamTies))
	for j := range transforms {
		transforms[j] = make([]float64, t.rows)
		rng.Uniforms(transforms[j])
		for row, u := range transforms[j] {
			var sum float64
			for ends := range slices.Chunk(t.sample(j, row), 2) {
				sum += ends[0] + u*(ends[1]-ends[0])
			}
			transforms[j][row] = sum / float64(t.runs)
		}
	}
	return transforms, nil
}

// rank stores, for each observation, the predictive probabilities of values just below it and just above.
func (a *average) rank(ctx context.Context, t *table, run int, f *filters.Filter) error {
	y, x, nudged := make([]float64, a.shape.observed), make([]float64, a.shape.inputs), make([]float64, a.shape.observed)
	var p filters.Prediction
	for row := range t.rows {
		if err := ctx.Err(); err != nil {
			return err
		}
		pick(y, a.data.Y, row)
		pick(x, a.data.X, row)
		mayTie := slices.ContainsFunc(y, func(v float64) bool { return v == math.Floor(v) })
		for end, toward := range [...]float64{-math.MaxFloat64, math.MaxFloat64} {
			if end == 0 || mayTie {
				for j, v := range y {
					nudged[j] = math.Nextafter(v, toward)
				}
				if err := f.Predict(&p, nudged, x); err != nil {
					return err
				}
			}
			for j, transform := range p.PIT {
				t.sample(j, row)[2*run+end] = transform
			}
		}
		if _, err := f.Step(y, x); err != nil {
			return err
		}
	}
	return nil
}
