package ssm

import (
	"context"
	"errors"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
)

// Smooth describes the states at each row given all the data, averaged over equally weighted draws of the parameters.
// A model without parameters needs no draws.
func (b *Binding) Smooth(ctx context.Context, draws [][]float64, settings Averaging) (*Estimates, error) {
	const paths = 10_000
	if len(b.States) == 0 {
		return nil, errors.New("the model has no hidden state to smooth")
	}
	a, err := b.smoothing().newAverage(ctx, draws, settings, true)
	if err != nil {
		return nil, err
	}
	t, err := a.newTable(len(b.States), b.data.Rows(), paths)
	if err != nil {
		return nil, err
	}
	history := a.Particles * a.historyPerParticle()
	if a.exact {
		history = 2 * b.data.Rows() * b.shape.width * (b.shape.width + 1)
	}
	a.Workers = min(a.Workers, max(1, 2*mostFiltered/history))
	err = a.each(ctx, func(ctx context.Context, _ *runner, run int, q models.Query) ([]string, error) {
		model, settings := a.answering(q)
		if a.exact {
			return nil, smoothExactly(ctx, t, run, model, b.data)
		}
		drawn, err := filters.Smooth(ctx, model, b.data, settings, t.share)
		if err != nil {
			return nil, err
		}
		t.setPaths(run, 0, drawn.States)
		return nil, nil // one run's paths need not differ, since the runs do, and sizeFilters has judged the weights
	})
	if err != nil {
		return nil, err
	}
	return a.estimates(ctx, t)
}

// smoothing returns the binding whose filter a smoother really runs, so that it is the one measured.
func (b *Binding) smoothing() *Binding {
	if !b.marginal {
		return b
	}
	full := *b
	full.marginal = false
	return &full
}

func smoothExactly(ctx context.Context, t *table, run int, model filters.Model, data filters.Data) error {
	means, sds, err := filters.KalmanSmooth(ctx, model, data)
	for j := range means {
		for row, mean := range means[j] {
			t.setNormal(run, j, row, mean, sds[j][row])
		}
	}
	return err
}
