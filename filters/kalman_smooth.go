package filters

import (
	"context"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/vec"
)

// A backwardLaw is the law of the states at one row given the rows up to it and the states x at the next:
// N(Mean + Gain·(x - Forecast), Covariance). It is part of the saved format.
type backwardLaw struct {
	Mean, Forecast   []float64
	Gain, Covariance []float64
}

// A backwardBuilder finds a backwardLaw by treating the next states as observations of the present ones. The filter's own
// update then copes with singular noise and diffuse starts, where the textbook smoother would invert a singular matrix.
type backwardBuilder struct {
	law                gaussian
	loadings           sparse
	rows, unit, effect []float64
}

func (b *backwardBuilder) build(dst *backwardLaw, filtered *gaussian, s *system, low *floor) {
	n := s.n
	dst.Mean, dst.Forecast, dst.Gain = append(dst.Mean[:0], filtered.Mean...), resize(dst.Forecast, n), resize(dst.Gain, n*n)
	s.transition.apply(dst.Forecast, filtered.Mean)
	addScaled(dst.Forecast, 1, s.shift)
	clear(dst.Gain)

	b.rows, b.unit, b.effect = append(b.rows[:0], s.Transition...), resize(b.unit, n*n), resize(b.effect, n)
	b.loadings.whitened(&s.noise, b.rows, n)
	clear(b.rows)
	for i := range n {
		b.rows[i*(n+1)] = 1
	}
	s.noise.whiten(b.unit, b.rows, n)

	b.law.set(filtered)
	for k := range n {
		// Observation k's surprise is (row k of unit - h·Gain) times x - Forecast.
		h := b.loadings.row(k)
		b.law.observe(h, s.noise.variances[k], low)
		h.times(b.effect, dst.Gain)
		addScaled(b.effect, -1, b.unit[k*n:])
		for i, gain := range b.law.gain {
			addScaled(dst.Gain[i*n:][:n], -gain, b.effect)
		}
	}
	dst.Covariance = append(dst.Covariance[:0], b.law.covariance()...)
}

// stepBack turns the smoothed law at the next row into that at this one.
func (l *backwardLaw) stepBack(g *gaussian) {
	n := len(g.Mean)
	covariance := g.covariance()
	product, difference := g.scratch[:n*n], g.scratch[n*n:][:n]
	for i, x := range g.Mean {
		difference[i] = x - l.Forecast[i]
	}
	clear(product)
	for i := range n {
		gains := l.Gain[i*n:][:n]
		g.Mean[i] = l.Mean[i] + vec.Dot(gains, difference)
		for k, gain := range gains {
			addScaled(product[i*n:][:n], gain, covariance[k*n:])
		}
	}
	for i := range n {
		for j := range i + 1 {
			entry := l.Covariance[i*n+j] + vec.Dot(product[i*n:][:n], l.Gain[j*n:])
			covariance[i*n+j], covariance[j*n+i] = entry, entry
		}
	}
}

// KalmanSmooth returns the exact mean and standard deviation of each state given all the data, as [state][row].
// The model must be Linear.
func KalmanSmooth(ctx context.Context, model Model, data Data) (mean, sd [][]float64, err error) {
	f, err := runForSmoothing(ctx, model, data, Settings{Method: Kalman})
	if err != nil {
		return nil, nil, err
	}
	rows, law := data.Rows(), &f.kalman.law
	mean, sd = resizeColumns(nil, model.Reported(), rows), resizeColumns(nil, model.Reported(), rows)
	for back := range rows {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		if back > 0 {
			f.kalman.history.back(back - 1).stepBack(law)
		}
		for i := range mean {
			mean[i][rows-1-back], sd[i][rows-1-back] = law.Mean[i], math.Sqrt(law.variance(i))
		}
	}
	return mean, sd, nil
}

// draw fills columns with independent draws from the law. spare is as long as they are.
func (g *gaussian) draw(columns [][]float64, spare []float64, rng *vec.Rand) {
	for i, column := range columns {
		vec.Fill(column, g.Mean[i])
	}
	var narrow factor
	narrow.decompose(g.Narrow, len(g.Mean))
	narrow.addNoise(columns, spare, rng)
	for wide := range slices.Chunk(g.Wide, len(g.Mean)) {
		rng.Normals(spare)
		for i, loading := range wide {
			vec.AddScaled(columns[i], columns[i], loading, spare)
		}
	}
}

// drawPaths is the simulation smoother: it draws the last states, and then each row's given the next.
func (k *kalman) drawPaths(ctx context.Context, dst [][][]float64, rows, paths int, rng *vec.Rand) error {
	n := k.system.n
	state, later, spare := resizeColumns(nil, n, paths), resizeColumns(nil, n, paths), vec.Make(paths)
	k.law.draw(state, spare, rng)
	store(dst, rows-1, 0, state)
	var noise factor
	var gain sparse
	for back := 1; back < rows; back++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		law := k.history.back(back - 1)
		for i, column := range state {
			vec.Affine(later[i], column, 1, -law.Forecast[i])
		}
		gain.compress(law.Gain, n, n)
		for i, column := range state {
			gain.row(i).combine(column, later, law.Mean[i])
		}
		noise.decompose(law.Covariance, n)
		noise.addNoise(state, spare, rng)
		store(dst, rows-1-back, 0, state)
	}
	return nil
}
