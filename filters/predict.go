package filters

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// A Prediction describes each observed column at the next row, given the rows taken. Reuse one, and [Filter.Predict]
// allocates nothing.
type Prediction struct {
	Mean, SD []float64
	// PIT is the probability integral transform: the predictive probability of a value below the one observed, with ties
	// (as in counts) broken at random. Under a right model these are independent from row to row and uniform on (0, 1).
	// It is NaN where nothing is scored.
	PIT []float64
}

// A peeker looks one row ahead of a filter without moving it.
type peeker struct {
	simulator
	ready        bool
	law          gaussian
	state, drawn [][]float64
}

// Predict describes the next row, given its inputs x, and compares it with its observations y, which may be nil.
// The filter is left as it was. The Kalman filter's answers are exact; a particle filter draws one observation for each
// particle, so its model needs Simulate.
func (f *Filter) Predict(p *Prediction, y, x []float64) (err error) {
	if err := f.alive(); err != nil {
		return err
	}
	if f.peeker == nil {
		f.peeker = new(peeker)
	}
	k := f.peeker
	if !k.ready {
		if err := k.reset(&f.model); err != nil {
			return err
		}
		k.ready = true
	}
	defer catch(&err, &k.reader.row)
	k.reader.recall(&f.reader)
	if err := k.reader.read(f.tally.Rows, y, x); err != nil {
		return err
	}
	if err := k.prepare(); err != nil {
		return err
	}
	n := f.model.Observed
	p.Mean, p.SD, p.PIT = resize(p.Mean, n), resize(p.SD, n), resize(p.PIT, n)
	k.rng.Reseed(vec.Derive(f.settings.Noise.Seed(f.tally.Rows), streamCheck))
	if f.settings.Method == Kalman {
		k.predictExactly(p, &f.kalman.law)
	} else {
		k.predictByDraws(p, f)
	}
	return nil
}

func (k *peeker) predictExactly(p *Prediction, filtered *gaussian) {
	s := &k.linear.system
	k.law.set(filtered)
	k.law.moveTo(s, k.reader.row.Index)
	for j, y := range k.reader.row.Y {
		h := s.observation.row(j)
		narrow, wide := k.law.spreads(h)
		p.Mean[j], p.SD[j] = h.dot(k.law.Mean)+s.level[j], math.Sqrt(narrow+wide+s.ObservationNoise[j*(s.p+1)])
		if p.PIT[j] = distuv.UnitNormal.CDF((y - p.Mean[j]) / p.SD[j]); p.SD[j] == 0 && y == p.Mean[j] {
			p.PIT[j] = k.rng.Float64()
		}
	}
}

func (k *peeker) predictByDraws(p *Prediction, f *Filter) {
	n := f.cloud.n
	k.state, k.drawn = resizeColumns(k.state, k.model.States, n), resizeColumns(k.drawn, k.model.Observed, n)
	var weights []float64
	if f.tally.Rows > 0 {
		var state [][]float64
		state, weights = f.weighted(0)
		copyColumns(k.state, state)
	} else {
		f.summary.weights = fill(resizeColumn(f.summary.weights, n), 1)
		weights = f.summary.weights
	}
	for index := range blockCount(n) {
		low, high := blockBounds(index, n)
		k.block.view(k.state, low, high)
		k.advance()
		for j, column := range k.y {
			copy(k.drawn[j][low:], column)
		}
	}
	for _, column := range k.drawn {
		dropNaNs(column, weights)
	}
	for j, y := range k.reader.row.Y {
		p.Mean[j], p.SD[j] = particles.Moments(k.drawn[j], weights)
		p.PIT[j] = rank(y, k.drawn[j], weights, f.cloud.ess, k.rng.Float64())
	}
}

// dropNaNs gives zero weight to the draws that are NaN, unless all are, as when an input is missing.
func dropNaNs(draws, weights []float64) {
	if !slices.ContainsFunc(draws, func(x float64) bool { return !math.IsNaN(x) }) {
		return
	}
	for i, x := range draws {
		if math.IsNaN(x) {
			weights[i] = 0
		}
	}
}

// rank places y at random among the draws that equal it, counting y as one more draw. So the result is never 0 or 1,
// and it is exactly uniform if y and equally weighted draws share a law.
func rank(y float64, draws, weights []float64, ess, uniform float64) float64 {
	var below, equal, above float64
	for i, x := range draws {
		switch {
		case x < y:
			below += weights[i]
		case x == y:
			equal += weights[i]
		case x > y:
			above += weights[i]
		}
	}
	scale := ess / (below + equal + above) // not finite if y is missing, which makes the result NaN
	return (below*scale + uniform*(equal*scale+1)) / (ess + 1)
}

// Checks returns the probability integral transform (see [Prediction]) of every observation given the rows before it,
// as [column][row].
func Checks(ctx context.Context, model Model, data Data, settings Settings) ([][]float64, error) {
	f, err := New(model, settings)
	if err != nil {
		return nil, err
	}
	if err := data.check(&f.model); err != nil {
		return nil, err
	}
	transforms := resizeColumns(nil, len(data.Y), data.Rows())
	y, x := make([]float64, len(data.Y)), make([]float64, len(data.X))
	var p Prediction
	for row := range data.Rows() {
		if err := ctx.Err(); err != nil {
			return nil, fmt.Errorf("stopped at row %d: %w", row+1, err)
		}
		if err := f.Predict(&p, pick(y, data.Y, row), pick(x, data.X, row)); err != nil {
			return nil, err
		}
		if _, err := f.Step(y, x); err != nil {
			return nil, err
		}
		scatter(transforms, row, p.PIT)
	}
	return transforms, nil
}
