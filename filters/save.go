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

	Law      gaussian
	Floor    floor
	Backward []backwardLaw

	State       [][]float64
	LogWeights  []float64
	Generations []generation
}

func (f *Filter) shape() shape {
	m, s := &f.model, &f.settings
	own := shape{States: m.States, Observed: m.Observed, Inputs: m.Inputs, Lags: m.Lags, Lag: s.Lag, Method: s.Method}
	if s.Method != Kalman {
		own.Particles, own.Threshold, own.Scheme, own.Sorted = s.Particles, s.Threshold, s.Scheme, s.Sorted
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
		if saved.Law = f.kalman.law; f.settings.Lag > 0 {
			saved.Floor, saved.Backward = f.kalman.floor, f.kalman.history.list()
		}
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
		return fmt.Errorf("filters: %w", err)
	}
	if own := f.shape(); saved.Shape != own {
		return fmt.Errorf("filters: the saved filter had another model or other settings: %+v, where this one has %+v", saved.Shape, own)
	}
	if !saved.consistent() {
		return errors.New("filters: the saved filter is damaged: its parts do not fit together")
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
		f.kalman.floor, f.kalman.history.items, f.kalman.history.count = saved.Floor, saved.Backward, len(saved.Backward)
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
	n, lagged := shape.States, min(shape.Lags, 1)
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
		return len(s.Law.Mean) == n && len(s.Law.Narrow) == n*n && len(s.Law.Wide)%n == 0 && len(s.Law.Wide) <= n*n &&
			fits([][]float64{s.Floor.Narrow, s.Floor.Wide}, 2, n*min(shape.Lag, 1)) && len(s.Backward) == min(rows-1, shape.Lag) &&
			!slices.ContainsFunc(s.Backward, func(l backwardLaw) bool {
				return !fits([][]float64{l.Mean, l.Forecast}, 2, n) || !fits([][]float64{l.Gain, l.Covariance}, 2, n*n)
			})
	}
	stray := func(i int) bool { return i < 0 || i >= shape.Particles }
	return fits(s.State, n, shape.Particles) && len(s.LogWeights) == shape.Particles &&
		len(s.Generations) == min(rows, shape.Lag+1)*min(shape.Lag, 1) &&
		!slices.ContainsFunc(s.Generations, func(g generation) bool {
			return !fits(g.State, n, shape.Particles) || slices.ContainsFunc(g.Ancestors, stray) ||
				len(g.Ancestors) != 0 && len(g.Ancestors) != shape.Particles
		})
}
