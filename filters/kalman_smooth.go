package filters

import (
	"context"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/vec"
)

// A kalmanRow is what smoothing needs of one row. It is part of the saved format.
type kalmanRow struct {
	Law gaussian // given the rows up to this one
	// The states are Transition·(those before) + Shift + Σ w·(row of Roots), for independent standard normal w.
	Transition, Shift, Roots []float64
	// Equations are the observations, each as loadings and then a value, scaled so that its noise has variance 1.
	Equations []float64
}

// begin records how the row follows from the one before, given the forecast of its states.
func (r *kalmanRow) begin(s *system, forecast *gaussian, index int) {
	r.Transition, r.Shift = append(r.Transition[:0], s.Transition...), append(r.Shift[:0], s.shift...)
	r.Roots, r.Equations = resize(r.Roots, s.n*s.n)[:0], resize(r.Equations, s.p*(s.n+1))[:0]
	if index == 0 {
		return // nothing comes before it
	}
	r.Roots, r.Equations = s.noise.appendRoots(r.Roots), r.Equations[:len(s.values)*(s.n+1)]
	clear(r.Equations)
	for i, value := range s.values {
		h, sd := s.loadings.row(i), math.Sqrt(s.decorrelated.variances[i])
		if sd == 0 { // an exact observation counts as a very sharp one
			narrow, _ := forecast.spreads(h)
			sd = max(1e-9*math.Sqrt(narrow), 1e-14*math.Abs(value), 1e-100)
		}
		equation := r.Equations[i*(s.n+1):]
		for k, j := range h.columns {
			equation[j] = h.values[k] / sd
		}
		equation[s.n] = value / sd
	}
}

// hindsight is what later rows say of the states at one row: a square-root information filter, run backward.
// It inverts neither the transition nor a covariance, so unlike the usual smoother it stays accurate with singular noise,
// states that decay without noise, and diffuse starts.
type hindsight struct {
	n, noises int
	equations []float64 // n of them, as in kalmanRow, and triangular
	// joint is triangular too, over the last step's noises w and then the states before it.
	joint, pending []float64
	columns        []int
}

func (h *hindsight) reset(n int) {
	h.n, h.equations, h.columns = n, resize(h.equations, n*(n+1)), resize(h.columns, n)
	clear(h.equations)
	for i := range h.columns {
		h.columns[i] = i
	}
}

// stepBack takes in a row, and moves to the one before it.
func (h *hindsight) stepBack(row *kalmanRow) {
	n := h.n
	h.noises = len(row.Roots) / n
	width := h.noises + n + 1
	h.joint, h.pending = resize(h.joint, (width-1)*width), resize(h.pending, width)
	clear(h.joint)
	for k := range h.noises {
		h.joint[k*(width+1)] = 1
	}
	for _, equations := range [...][]float64{h.equations, row.Equations} {
		for at := 0; at < len(equations); at += n + 1 {
			h.substitute(equations[at:][:n+1], row)
			rotateInto(h.joint, h.pending)
		}
	}
	for i := range n {
		equation := h.equations[i*(n+1):][:n+1]
		copy(equation, h.joint[(h.noises+i)*width+h.noises:])
		if size := max(slices.Max(equation[:n]), -slices.Min(equation[:n])); size > 1e120 {
			vec.Affine(equation, equation, 1e120/size, 0) // certain enough, and safe from overflow
		}
	}
}

// substitute rewrites an equation in a row's states as one in its noises and the states before.
func (h *hindsight) substitute(equation []float64, row *kalmanRow) {
	n := h.n
	clear(h.pending)
	h.pending[h.noises+n] = equation[n]
	for i, loading := range equation[:n] {
		if loading == 0 {
			continue
		}
		for k := range h.noises {
			h.pending[k] += loading * row.Roots[k*n+i]
		}
		addScaled(h.pending[h.noises:][:n], loading, row.Transition[i*n:])
		h.pending[h.noises+n] -= loading * row.Shift[i]
	}
}

// rotateInto folds one more equation into a triangle of them by Givens rotations.
func rotateInto(triangle, equation []float64) {
	width := len(equation)
	for k := range width - 1 {
		if equation[k] == 0 {
			continue
		}
		row := triangle[k*width:][:width]
		norm := math.Hypot(row[k], equation[k])
		cos, sin := row[k]/norm, equation[k]/norm
		for j := k; j < width; j++ {
			row[j], equation[j] = cos*row[j]+sin*equation[j], cos*equation[j]-sin*row[j]
		}
	}
}

// smooth sets dst to the law of the states given all the rows, from that given the rows up to theirs.
func (h *hindsight) smooth(dst, filtered *gaussian) {
	dst.set(filtered)
	for i := range h.n {
		equation := h.equations[i*(h.n+1):][:h.n+1]
		loadings := sparseRow{h.columns[i:], equation[i:h.n]}
		surprise := equation[h.n] - loadings.dot(dst.Mean)
		dst.observe(loadings, 1, nil)
		addScaled(dst.Mean, surprise, dst.gain)
	}
}

// lookBack sets dst to the law of the states back rows before the last.
func (k *kalman) lookBack(dst *gaussian, back int) {
	if back == 0 {
		dst.set(&k.law)
		return
	}
	k.hindsight.reset(k.system.n)
	for i := range back {
		k.hindsight.stepBack(k.history.back(i))
	}
	k.hindsight.smooth(dst, &k.history.back(back).Law)
}

// KalmanSmooth returns the exact mean and standard deviation of each state given all the data, as [state][row].
// The model must be Linear.
func KalmanSmooth(ctx context.Context, model Model, data Data) (mean, sd [][]float64, err error) {
	f, err := runForSmoothing(ctx, model, data, Settings{Method: Kalman})
	if err != nil {
		return nil, nil, err
	}
	rows, k := data.Rows(), &f.kalman
	mean, sd = resizeColumns(nil, model.Reported(), rows), resizeColumns(nil, model.Reported(), rows)
	var law gaussian
	k.hindsight.reset(k.system.n)
	for back := range rows {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		k.hindsight.smooth(&law, &k.history.back(back).Law)
		for i := range mean {
			mean[i][rows-1-back], sd[i][rows-1-back] = law.Mean[i], math.Sqrt(law.variance(i))
		}
		k.hindsight.stepBack(k.history.back(back))
	}
	return mean, sd, nil
}

// drawPaths is the simulation smoother. A backward pass finds the law of each row's noises given the states before and
// all the data; the paths then run forward through the model's own equations, so they keep its exact constraints.
func (k *kalman) drawPaths(ctx context.Context, dst [][][]float64, rows, paths int, rng *vec.Rand) error {
	n, h := k.system.n, &k.hindsight
	noiseLaws := make([][]float64, rows)
	h.reset(n)
	for row := rows - 1; row > 0 && ctx.Err() == nil; row-- {
		h.stepBack(k.history.back(rows - 1 - row))
		noiseLaws[row] = slices.Clone(h.joint[:h.noises*(h.noises+n+1)])
	}
	var first gaussian
	h.smooth(&first, &k.history.back(rows-1).Law)
	state, next, noises := resizeColumns(nil, n, paths), resizeColumns(nil, n, paths), resizeColumns(nil, n, paths)
	first.draw(state, noises[0], rng)
	for row := range rows {
		if err := ctx.Err(); err != nil {
			return err
		}
		if row > 0 {
			k.history.back(rows-1-row).advance(next, state, noises, noiseLaws[row], rng)
			state, next = next, state
		}
		store(dst, row, 0, state)
	}
	return nil
}

// advance draws the row's noises by back substitution in their equations, and from them its states.
func (r *kalmanRow) advance(state, previous, noises [][]float64, equations []float64, rng *vec.Rand) {
	n, count := len(state), len(r.Roots)/len(state)
	for i, column := range state {
		vec.Fill(column, r.Shift[i])
		addColumns(column, 1, r.Transition[i*n:], previous)
	}
	for k := count - 1; k >= 0; k-- {
		equation, w := equations[k*(count+n+1):], noises[k]
		rng.Normals(w)
		vec.Affine(w, w, 1/equation[k], equation[count+n]/equation[k])
		addColumns(w, -1/equation[k], equation[k+1:], noises[k+1:count])
		addColumns(w, -1/equation[k], equation[count:], previous)
		for i, column := range state {
			addColumns(column, 1, r.Roots[k*n+i:], noises[k:k+1])
		}
	}
}

// addColumns adds scale·coefficients[j]·columns[j] to dst, for every column.
func addColumns(dst []float64, scale float64, coefficients []float64, columns [][]float64) {
	for j, column := range columns {
		if coefficients[j] != 0 {
			vec.AddScaled(dst, dst, scale*coefficients[j], column)
		}
	}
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
