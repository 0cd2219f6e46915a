package modelfile

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/modelfile/internal/exact"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
)

// exactLikelihood returns Spec.Exact for a model, given a form of it in which no state is random.
func exactLikelihood(written, deterministic *model.Model) func(filters.Data) (models.Likelihood, error) {
	return func(data filters.Data) (models.Likelihood, error) {
		if _, err := (checker{model: written}).check(data); err != nil {
			return models.Likelihood{}, err
		}
		q := queries{exact.New(deterministic, slices.Concat(data.Y, data.X)), data.Rows(), len(written.Params)}
		return models.Likelihood{Evaluate: q.evaluate, Gradient: q.gradient, ByRow: q.byRow, Rows: q.rows}, nil
	}
}

// queries checks what is asked of an exact likelihood.
type queries struct {
	*exact.Likelihood
	rows, params int
}

func (e queries) check(theta []float64, rows int) error {
	if rows < 0 || rows > e.rows || len(theta) != e.params {
		return fmt.Errorf("asked for %d rows at %d parameters, of a problem with %d and %d", rows, len(theta), e.rows, e.params)
	}
	return nil
}

func (e queries) evaluate(ctx context.Context, q models.Query) (float64, error) {
	if err := e.check(q.Theta, q.Rows); err != nil {
		return 0, err
	}
	return e.Evaluate(ctx, q.Theta, cmp.Or(q.Rows, e.rows))
}

func (e queries) gradient(ctx context.Context, grad []float64, q models.Query) (float64, error) {
	if err := e.check(q.Theta, q.Rows); err != nil {
		return 0, err
	}
	return e.Gradient(ctx, grad, q.Theta, cmp.Or(q.Rows, e.rows))
}

func (e queries) byRow(ctx context.Context, dst []float64, q models.Query) error {
	if err := e.check(q.Theta, len(dst)); err != nil {
		return err
	}
	return e.ByRow(ctx, dst, q.Theta)
}
