package filters

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// A Summary describes each reported state at one row. Reuse one, and [Filter.Summarise] allocates nothing.
type Summary struct {
	// Probabilities says which quantiles are wanted, if any. It is the caller's to set.
	Probabilities []float64

	Mean, SD  []float64   // by state
	Quantiles [][]float64 // by state, then by probability
}

// A summariser is the room that looking at a filter takes. Looking never changes what the filter does next.
type summariser struct {
	law      gaussian
	indices  []int
	weights  []float64
	state    [][]float64
	views    [][]float64
	selector particles.Selector
}

// Summarise describes the states back rows before the last one taken, given all the rows taken. With back 0 these are
// the filtered states; up to Settings.Lag it is fixed-lag smoothing.
func (f *Filter) Summarise(s *Summary, back int) (err error) {
	if err := f.alive(); err != nil {
		return err
	}
	if back < 0 || back > f.settings.Lag || back >= f.tally.Rows {
		return fmt.Errorf("cannot look %d rows back from the last of %d, with a lag of %d", back, f.tally.Rows, f.settings.Lag)
	}
	for _, p := range s.Probabilities {
		if !(p >= 0 && p <= 1) {
			return fmt.Errorf("%v is not a probability", p)
		}
	}
	defer f.finish(&err)
	n := f.model.Reported()
	s.Mean, s.SD, s.Quantiles = resize(s.Mean, n), resize(s.SD, n), resizeColumns(s.Quantiles, n, len(s.Probabilities))
	if f.settings.Method == Kalman {
		f.summariseKalman(s, back)
		return nil
	}
	state, weights := f.weighted(back)
	for j, column := range state[:n] {
		if s.Mean[j], s.SD[j] = particles.Moments(column, weights); len(s.Probabilities) > 0 {
			f.summary.selector.Quantiles(s.Quantiles[j], column, weights, s.Probabilities)
		}
	}
	return nil
}

func (f *Filter) summariseKalman(s *Summary, back int) {
	law := &f.summary.law
	f.kalman.lookBack(law, back)
	for j := range s.Mean {
		s.Mean[j], s.SD[j] = law.Mean[j], math.Sqrt(law.variance(j))
		for i, p := range s.Probabilities {
			if s.Quantiles[j][i] = s.Mean[j]; s.SD[j] > 0 {
				s.Quantiles[j][i] += s.SD[j] * distuv.UnitNormal.Quantile(p)
			}
		}
	}
}

// Particles returns the reported states after the last row, a column each, and their weights, which sum to 1.
// They must not be changed, and last until the next call on f. The Kalman filter has none.
func (f *Filter) Particles() (state [][]float64, weights []float64, err error) {
	if err := f.alive(); err != nil {
		return nil, nil, err
	}
	if f.settings.Method == Kalman || f.tally.Rows == 0 {
		return nil, nil, fmt.Errorf("the %v filter has no particles after %d rows", f.settings.Method, f.tally.Rows)
	}
	defer f.finish(&err)
	state, weights = f.weighted(0)
	return state[:f.model.Reported()], weights, nil
}

// weighted returns all the states of the full model, back rows before the last, with their present weights.
func (f *Filter) weighted(back int) (state [][]float64, weights []float64) {
	c, s := &f.cloud, &f.summary
	s.weights = c.normalise(s.weights)
	switch {
	case f.model.Marginal != nil:
		f.reveal()
	case back == 0:
		return c.state, s.weights
	default:
		s.indices, s.state = resize(s.indices, c.n), resizeColumns(s.state, len(c.state), c.n)
		for i := range s.indices {
			s.indices[i] = i
		}
		for k := range back {
			c.history.back(k).trace(s.indices)
		}
		gather(s.state, c.history.back(back).State, s.indices)
	}
	return s.state, s.weights
}

// reveal draws the states that a marginal model has integrated out.
func (f *Filter) reveal() {
	c, s, b, last := &f.cloud, &f.summary, f.cloud.team.lead(), f.tally.Rows-1
	s.state = resizeColumns(s.state, f.model.Reported()+f.model.Marginal.Full.Unreported, c.n)
	b.Row = Row{Index: last}
	for index := range c.blocks {
		low, high := blockBounds(index, c.n)
		b.view(c.state, low, high)
		b.Rand.Reseed(vec.Derive(f.settings.Noise.Seed(last), streamReveal, uint64(index)))
		s.views = window(s.views, s.state, low, high)
		f.model.Marginal.Draw(b, s.views)
	}
}
