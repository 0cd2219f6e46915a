package regression

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/tempera-smc/tempera/models"
)

// Likelihood returns the log likelihood, with its gradient and its rows, of parameters in the order of Names.
func (m *Model) Likelihood() models.Likelihood {
	sources := make([]int, len(m.names))
	for j := range sources {
		sources[j] = j
	}
	return m.bind(len(sources), sources, nil)
}

// A binding is a model that finds its parameters among those of a prior.
type binding struct {
	*Model
	dim     int       // of a query
	sources []int     // where each parameter is in a query, or -1 if it is fixed
	fixed   []float64 // the values of those
	spare   sync.Pool // of *workspace
}

func (m *Model) bind(dim int, sources []int, fixed []float64) models.Likelihood {
	b := &binding{Model: m, dim: dim, sources: sources, fixed: fixed}
	return models.Likelihood{Evaluate: b.evaluate, Gradient: b.gradient, Rows: b.rows(), ByRow: b.byRow, Check: b.check}
}

func (m *Model) rows() int { return len(m.scored) - 1 }

// begin returns a workspace that holds theta. The caller puts it back in b.spare.
func (b *binding) begin(theta []float64, rows int) (*workspace, error) {
	if len(theta) != b.dim {
		return nil, fmt.Errorf("got %d parameter values, but there are %d parameters", len(theta), b.dim)
	}
	if rows < 0 || rows > b.rows() {
		return nil, fmt.Errorf("asked for %d rows, but the data have %d", rows, b.rows())
	}
	w, ok := b.spare.Get().(*workspace)
	if !ok {
		w = b.newWorkspace()
	}
	for j, source := range b.sources {
		if source >= 0 {
			w.theta[j] = theta[source]
		} else {
			w.theta[j] = b.fixed[j]
		}
	}
	return w, nil
}

func (b *binding) total(w *workspace, rows int, withGradient bool) float64 {
	if rows == 0 {
		rows = b.rows()
	}
	if b.linear {
		return b.linearTotal(w, b.scored[rows], withGradient)
	}
	return b.logitTotal(w, b.scored[rows], withGradient)
}

func (b *binding) evaluate(_ context.Context, q models.Query) (float64, error) {
	w, err := b.begin(q.Theta, q.Rows)
	if err != nil {
		return 0, err
	}
	defer b.spare.Put(w)
	return b.total(w, q.Rows, false), nil
}

func (b *binding) gradient(_ context.Context, grad []float64, q models.Query) (float64, error) {
	if len(grad) != b.dim {
		return 0, fmt.Errorf("the gradient has room for %d values, but there are %d parameters", len(grad), b.dim)
	}
	w, err := b.begin(q.Theta, q.Rows)
	if err != nil {
		return 0, err
	}
	defer b.spare.Put(w)
	clear(w.gradient)
	total := b.total(w, q.Rows, true)
	clear(grad)
	for j, source := range b.sources {
		if source >= 0 {
			grad[source] = w.gradient[j]
		}
	}
	return total, nil
}

func (b *binding) byRow(_ context.Context, dst []float64, q models.Query) error {
	w, err := b.begin(q.Theta, len(dst))
	if err != nil {
		return err
	}
	defer b.spare.Put(w)
	if packed := dst[:b.scored[len(dst)]]; b.linear {
		b.linearRows(packed, w)
	} else {
		b.logitRows(packed, w)
	}
	// Move each value out to its own row, from the end, until no unscored row is left before.
	for row := len(dst) - 1; row >= 0 && b.scored[row+1] <= row; row-- {
		if at := b.scored[row]; at < b.scored[row+1] {
			dst[row] = dst[at]
		} else {
			dst[row] = 0
		}
	}
	return nil
}

func (b *binding) check(_ context.Context, q models.Query) []string {
	w, err := b.begin(q.Theta, 0)
	if err != nil {
		return []string{err.Error()}
	}
	defer b.spare.Put(w)
	switch allFree := !slices.Contains(b.sources, -1); {
	case !allFree || len(b.y) == 0:
	case b.linear && b.fitsExactly():
		return []string{"the predictors fit the outcome exactly, so the likelihood is unbounded as sigma falls to 0: " +
			"check that no predictor is a copy of the outcome, or fix sigma"}
	case !b.linear && b.separates(w):
		return []string{"the predictors separate the outcomes perfectly, so only the prior bounds the coefficients: " +
			"check that no predictor is a copy of the outcome, and choose the prior with care"}
	}
	return nil
}
