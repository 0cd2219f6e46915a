package ssm

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
)

// firstSize is where a sampler starts its filters. Below it the work on each row outweighs that on the particles.
const firstSize = 64

// An estimator answers queries by running a filter from the first row.
type estimator struct {
	*Binding
	runners sync.Pool
}

// A runner is the memory of one query at a time.
type runner struct {
	filter filters.Filter
	prefix filters.Data
}

func (b *Binding) filtered() models.Likelihood {
	e := &estimator{Binding: b}
	l := models.Likelihood{Evaluate: e.evaluate, ByRow: e.byRow, Rows: b.data.Rows(), Check: e.check}
	if b.settings.Method != filters.Kalman {
		l.Noisy, l.Size, l.FixedSize = true, cmp.Or(b.settings.Particles, firstSize), b.settings.Particles > 0
		l.Gradient = newScore(b.spec.Prior, l.Rows, e.evaluate)
	}
	return l
}

func (e *estimator) evaluate(ctx context.Context, q models.Query) (float64, error) {
	return e.estimate(ctx, q, nil)
}

func (e *estimator) byRow(ctx context.Context, dst []float64, q models.Query) error {
	if q.Rows = len(dst); q.Rows == 0 {
		return nil
	}
	_, err := e.estimate(ctx, q, dst)
	return err
}

func (e *estimator) estimate(ctx context.Context, q models.Query, increments []float64) (float64, error) {
	r, ok := e.runners.Get().(*runner)
	if !ok {
		r = new(runner)
	}
	defer e.runners.Put(r)
	return r.run(ctx, e.Binding, q, increments)
}

// run leaves the filter after the last row of the query.
func (r *runner) run(ctx context.Context, b *Binding, q models.Query, increments []float64) (float64, error) {
	rows := cmp.Or(q.Rows, b.data.Rows())
	if rows < 0 || rows > b.data.Rows() || len(q.Theta) != b.spec.Prior.Dim() {
		return 0, fmt.Errorf("asked for %d rows at %d parameters, of a problem with %d and %d",
			rows, len(q.Theta), b.data.Rows(), b.spec.Prior.Dim())
	}
	if err := r.filter.Reset(b.answering(q)); err != nil {
		return 0, err
	}
	r.prefix.Y, r.prefix.X = prefix(r.prefix.Y, b.data.Y, rows), prefix(r.prefix.X, b.data.X, rows)
	return r.filter.Run(ctx, r.prefix, increments)
}

// answering returns the filter for a query. It runs on one goroutine, since the callers run many at once.
func (b *Binding) answering(q models.Query) (filters.Model, filters.Settings) {
	model, s := b.At(q.Theta)
	s.Particles, s.Noise, s.Sorted, s.Workers = cmp.Or(q.Size, s.Particles, firstSize), q.Noise, q.Smooth, 1
	return model, s
}

func prefix(dst, columns [][]float64, rows int) [][]float64 {
	dst = dst[:0]
	for _, column := range columns {
		dst = append(dst, column[:rows])
	}
	return dst
}

// check uses a larger filter than the sampler's, whose chance collapses do no harm: one that remains points at the data.
func (e *estimator) check(ctx context.Context, q models.Query) []string {
	var r runner
	q.Size = max(4*q.Size, 2000)
	if _, err := r.run(ctx, e.Binding, q, nil); err != nil {
		return []string{sentence("the filter could not be checked: " + err.Error())}
	}
	var warnings []string
	for _, warning := range r.filter.Warnings() {
		warnings = append(warnings, sentence(warning))
	}
	return append(warnings, e.toleranceWarnings()...)
}

// sentence gives a filter's message the form of a sampler's warnings.
func sentence(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + strings.TrimSuffix(text[size:], ".") + "."
}
