package filters

import "math"

const (
	halfLog2Pi = 0.9189385332046727
	// settled is the ratio of variances at which adding one to the other loses too few digits to matter.
	settled = 1e4
)

// A gaussian is the law of the states in the Kalman filter. Its covariance is Narrow + Σ w·w' over the columns w of Wide.
// The initial covariance starts in Wide, as a square root, and a column joins Narrow once it no longer dwarfs it. So a
// start as diffuse as 1e16 never meets a small variance in one sum, and after a few rows only the fast form is left.
//
// The exported fields are part of the saved format.
type gaussian struct {
	Mean, Narrow, Wide []float64

	gain    []float64 // of the last observation: how far the mean moves for each unit of surprise
	scratch []float64
}

func (g *gaussian) allocate(n int) {
	g.Mean, g.Narrow, g.Wide = resize(g.Mean, n), resize(g.Narrow, n*n), resize(g.Wide, n*n)[:0]
	g.gain, g.scratch = resize(g.gain, n), resize(g.scratch, n*n+3*n)
}

func (g *gaussian) set(other *gaussian) {
	g.allocate(len(other.Mean))
	copy(g.Mean, other.Mean)
	copy(g.Narrow, other.Narrow)
	g.Wide = append(g.Wide, other.Wide...)
}

func (g *gaussian) wide(k int) []float64 { return g.Wide[k*len(g.Mean):][:len(g.Mean)] }

func (g *gaussian) width() int {
	if len(g.Wide) == 0 {
		return 0
	}
	return len(g.Wide) / len(g.Mean)
}

func (g *gaussian) dropWide(k int) {
	last := len(g.Wide) - len(g.Mean)
	copy(g.wide(k), g.Wide[last:])
	g.Wide = g.Wide[:last]
}

// start sets the law to the given mean and covariance.
func (g *gaussian) start(mean []float64, covariance *factor) {
	g.allocate(len(mean))
	copy(g.Mean, mean)
	clear(g.Narrow)
	g.Wide = covariance.appendRoots(g.Wide)
}

// predict moves the law one row on.
func (g *gaussian) predict(s *system) {
	n, a := s.n, &s.transition
	product, moved := g.scratch[:n*n], g.scratch[n*n:][:n]
	a.apply(moved, g.Mean)
	for i, x := range moved {
		g.Mean[i] = x + s.shift[i]
	}
	a.sandwich(g.Narrow, s.StateNoise, product, n)
	for k := g.width() - 1; k >= 0; k-- {
		a.apply(moved, g.wide(k))
		copy(g.wide(k), moved)
		if g.isSettled(moved) {
			g.merge(k)
		}
	}
}

func (g *gaussian) isSettled(column []float64) bool {
	for i, x := range column {
		if x != 0 && x*x > settled*g.Narrow[i*(len(column)+1)] {
			return false
		}
	}
	return true
}

// merge moves a column of Wide into Narrow.
func (g *gaussian) merge(k int) {
	column := g.wide(k)
	for i, x := range column {
		addScaled(g.Narrow[i*len(column):][:len(column)], x, column)
	}
	g.dropWide(k)
}

// covariance returns the whole covariance, at the price of the precision that Wide keeps.
func (g *gaussian) covariance() []float64 {
	for len(g.Wide) > 0 {
		g.merge(0)
	}
	return g.Narrow
}

// variance returns that of one state.
func (g *gaussian) variance(i int) float64 {
	narrow, wide := g.variances(i)
	return max(narrow, 0) + wide
}

func (g *gaussian) variances(i int) (narrow, wide float64) {
	for at := i; at < len(g.Wide); at += len(g.Mean) {
		wide += g.Wide[at] * g.Wide[at]
	}
	return g.Narrow[i*(len(g.Mean)+1)], wide
}

// spreads returns the two parts of the variance of h·x.
func (g *gaussian) spreads(h sparseRow) (narrow, wide float64) {
	cross := g.scratch[:len(g.Mean)]
	h.times(cross, g.Narrow)
	narrow = max(h.dot(cross), 0)
	for k := range g.width() {
		seen := h.dot(g.wide(k))
		wide += seen * seen
	}
	return narrow, wide
}

// A floor holds, for each state, the variances in Narrow and in Wide that are too small to tell from the rounding
// errors of a row's updates. It matters only for observations without noise.
type floor struct{ Narrow, Wide []float64 }

// set takes the floor from the law before the updates.
func (f *floor) set(g *gaussian) {
	f.Narrow, f.Wide = resize(f.Narrow, len(g.Mean)), resize(f.Wide, len(g.Mean))
	for i := range g.Mean {
		narrow, wide := g.variances(i)
		f.Narrow[i], f.Wide[i] = 1e-11*max(narrow, 0), 1e-26*wide
	}
}

func (f *floor) under(h sparseRow) (narrow, wide float64) {
	for k, j := range h.columns {
		narrow += h.values[k] * h.values[k] * f.Narrow[j]
		wide += h.values[k] * h.values[k] * f.Wide[j]
	}
	return narrow, wide
}

// observe conditions the covariance on h·x + noise of the given variance, sets the gain, and returns the variance of that
// observation. The mean is the caller's to move. An observation that was certain has variance 0 and a gain of 0.
func (g *gaussian) observe(h sparseRow, noise float64, low *floor) float64 {
	n := len(g.Mean)
	if n == 1 && noise > 0 && len(h.values) == 1 {
		var variance float64
		g.gain[0], g.Narrow[0], variance = observeScalar(max(g.Narrow[0], 0), h.values[0], noise)
		return variance
	}
	cross := g.scratch[:n]
	h.times(cross, g.Narrow)
	narrow := max(h.dot(cross), 0) + noise
	var narrowFloor, wideFloor float64
	if noise == 0 {
		narrowFloor, wideFloor = low.under(h)
	}
	if narrow <= narrowFloor {
		narrow = 0
		clear(g.gain)
	} else {
		g.observeNarrow(h, cross, narrow, noise)
	}
	if len(g.Wide) == 0 {
		return narrow
	}
	return g.observeWide(h, narrow, wideFloor)
}

func (g *gaussian) observeNarrow(h sparseRow, cross []float64, variance, noise float64) {
	n, gain, precision := len(cross), g.gain[:len(cross)], 1/variance
	for i, x := range cross {
		gain[i] = x * precision
	}
	subtractOuter(g.Narrow, cross, precision)
	if n == 1 && noise == 0 {
		g.Narrow[0] = 0
	}
	if noise == 0 || noise*settled > variance {
		return
	}
	// After so sharp an observation the subtraction has cancelled most digits. Joseph's form restores them:
	// Narrow·h should now be gain·noise, and the error is projected out.
	h.times(cross, g.Narrow)
	addScaled(cross, -noise, gain)
	addScaled(cross, -h.dot(cross)/2, gain)
	for i := range n {
		for j := range n {
			g.Narrow[i*n+j] -= cross[i]*gain[j] + gain[i]*cross[j]
		}
	}
}

// observeWide finishes observe, given the variance and the gain that Narrow alone implies. With w the one column that
// h sees and β = h·w, the exact update is w ← (w - β·gain)·√(narrow / (narrow + β²)), which subtracts nothing large.
func (g *gaussian) observeWide(h sparseRow, narrow, negligible float64) (variance float64) {
	k, beta := g.isolate(h)
	if beta*beta <= negligible {
		return narrow
	}
	variance = narrow + beta*beta
	column, shrink := g.wide(k), math.Sqrt(narrow/variance)
	for i, x := range column {
		column[i] = (x - beta*g.gain[i]) * shrink
		g.gain[i] = (g.gain[i]*narrow + beta*x) / variance
	}
	if narrow == 0 {
		g.dropWide(k)
	}
	return variance
}

// isolate reflects the columns of Wide among themselves, which keeps the covariance, until h sees only one.
// It returns that column and h times it.
func (g *gaussian) isolate(h sparseRow) (pivot int, beta float64) {
	n := len(g.Mean)
	seen, mixed := g.scratch[n:][:g.width()], g.scratch[2*n:][:n]
	var squares float64
	for k := range seen {
		seen[k] = h.dot(g.wide(k))
		squares += seen[k] * seen[k]
		if math.Abs(seen[k]) > math.Abs(seen[pivot]) {
			pivot = k
		}
	}
	// States that decay without noise get so small that the reflection's scale would overflow.
	const faded = 1e-290
	if len(seen) == 1 || squares < faded {
		return pivot, seen[pivot]
	}
	norm := math.Copysign(math.Sqrt(squares), seen[pivot])
	seen[pivot] += norm
	clear(mixed)
	for k, x := range seen {
		addScaled(mixed, x, g.wide(k))
	}
	scale := -1 / (norm * seen[pivot])
	for k, x := range seen {
		addScaled(g.wide(k), scale*x, mixed)
	}
	return pivot, -norm
}
