package filters

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/tempera-smc/tempera/particles"
)

const (
	snapshotKind    = "filter"
	snapshotVersion = 1
)

// A shape is what a saved filter and the one that loads it must share.
type shape struct {
	States, Observed, Inputs, Lags, Lag int
	Method                              Method
	Particles                           int
	Threshold, Epsilon                  float64
	Scheme                              particles.Scheme
	Sorted                              bool
}

type snapshot struct {
	Shape shape
	Noise particles.Noise
	Tally tally
	Past  Data

	Law        gaussian
	KalmanRows []kalmanRow

	State       [][]float64
	LogWeights  []float64
	Generations []generation
}

func (f *Filter) shape() shape {
	m, s := &f.model, &f.settings
	own := shape{States: m.States, Observed: m.Observed, Inputs: m.Inputs, Lags: m.Lags, Lag: s.Lag, Method: s.Method}
	if s.Method != Kalman {
		own.Particles, own.Threshold, own.Scheme, own.Sorted = s.Particles, s.Threshold, s.Resampling, s.Sorted
	}
	if s.Method == ABC {
		own.Epsilon = s.ABC.Epsilon
	}
	return own
}

// Save writes the state of the filter, but not its model, for [Filter.Load].
func (f *Filter) Save(w io.Writer) error {
	if err := f.usable(); err != nil {
		return err
	}
	saved := snapshot{Shape: f.shape(), Noise: f.settings.Noise, Tally: f.tally, Past: f.reader.past.Data}
	switch {
	case f.tally.Rows == 0 || f.tally.Impossible > 0:
	case f.settings.Method == Kalman:
		saved.Law, saved.KalmanRows = f.kalman.law, f.kalman.history.list()
	default:
		saved.State, saved.LogWeights, saved.Generations = f.cloud.state, f.cloud.logWeights, f.cloud.history.list()
	}
	return particles.WriteSnapshot(w, snapshotKind, snapshotVersion, &saved)
}

// Load puts the filter in a saved state, from which it goes on to the same bits as the one that was saved. It must have
// been made with the same model and settings, except for Workers, and Noise, which is loaded. Sizes and methods are
// checked, but parameters cannot be. On an error the filter is left as it was.
func (f *Filter) Load(r io.Reader) error {
	if !f.ready {
		return errNotReady
	}
	var saved snapshot
	if err := particles.ReadSnapshot(r, snapshotKind, snapshotVersion, &saved); err != nil {
		return err
	}
	if own := f.shape(); saved.Shape != own {
		return fmt.Errorf("the saved filter had another model or other settings: %+v, where this one has %+v", saved.Shape, own)
	}
	if !saved.consistent() {
		return errors.New("the saved filter is damaged: its parts do not fit together")
	}
	settings := f.settings
	settings.Noise = saved.Noise
	if err := f.Reset(f.model, settings); err != nil {
		return err
	}
	f.tally = saved.Tally
	f.reader.recall(&reader{past: past{Data: saved.Past}})
	switch {
	case f.tally.Rows == 0 || f.tally.Impossible > 0:
	case f.settings.Method == Kalman:
		f.kalman.law.set(&saved.Law)
		f.kalman.history.items, f.kalman.history.count = saved.KalmanRows, len(saved.KalmanRows)
	default:
		c := &f.cloud
		copyColumns(c.state, saved.State)
		copy(c.logWeights, saved.LogWeights)
		c.history.items, c.history.count = saved.Generations, len(saved.Generations)
		c.reweigh()
	}
	return nil
}

// consistent reports whether every slice has the size that the shape implies.
func (s *snapshot) consistent() bool {
	shape, rows := s.Shape, s.Tally.Rows
	n, lagged, kept := shape.States, min(shape.Lags, 1), min(rows, shape.Lag+1)*min(shape.Lag, 1)
	fits := func(columns [][]float64, count, length int) bool {
		return checkColumns("", columns, count, length) == nil
	}
	switch {
	case min(rows, s.Tally.Surprising.Count, s.Tally.Unscored.Count) < 0,
		!fits(s.Past.Y, lagged*shape.Observed, shape.Lags+1), !fits(s.Past.X, lagged*shape.Inputs, shape.Lags+1):
		return false
	case rows == 0 || s.Tally.Impossible > 0:
		return true
	case shape.Method == Kalman:
		return s.Law.fits(n) && len(s.KalmanRows) == kept && !slices.ContainsFunc(s.KalmanRows, func(r kalmanRow) bool {
			return !r.Law.fits(n) || len(r.Transition) != n*n || len(r.Shift) != n || !isVectors(r.Roots, n) || len(r.Equations)%(n+1) != 0
		})
	}
	stray := func(i int) bool { return i < 0 || i >= shape.Particles }
	return fits(s.State, n, shape.Particles) && len(s.LogWeights) == shape.Particles &&
		len(s.Generations) == kept &&
		!slices.ContainsFunc(s.Generations, func(g generation) bool {
			return !fits(g.State, n, shape.Particles) || slices.ContainsFunc(g.Ancestors, stray) ||
				len(g.Ancestors) != 0 && len(g.Ancestors) != shape.Particles
		})
}

func (g *gaussian) fits(n int) bool {
	return len(g.Mean) == n && len(g.Narrow) == n*n && isVectors(g.Wide, n)
}

// isVectors reports whether values holds up to n vectors of length n.
func isVectors(values []float64, n int) bool { return len(values)%n == 0 && len(values) <= n*n }
