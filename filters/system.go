package filters

import (
	"fmt"
	"math"
)

// A system is a linear model at one row, in the forms that the algorithms want. What cannot have changed since the last
// row is not worked out again.
type system struct {
	model *Linear
	n, p  int
	Matrices
	store, base []float64    // the memory of Matrices, and its contents before Vary
	layout      Matrices     // the same slices, out of the reach of Vary
	seen        [4][]float64 // the matrices that vary compares

	shift, level []float64 // Drift and Offset with the inputs applied
	transition   sparse
	observation  sparse
	start, noise factor // of InitialCovariance and StateNoise

	hasTransition, hasNoise bool // transition, and noise too, are up to date and valid

	// The row's observations, transformed so that their noises are independent.
	measured     []int  // their columns
	loadings     sparse // a row for each
	values       []float64
	decorrelated factor
	hasLoadings  bool
	scratch      []float64
}

func (s *system) reset(l *Linear) {
	s.model, s.n, s.p = l, l.States, l.Observed
	s.hasTransition, s.hasNoise, s.hasLoadings = false, false, false
	sizes, total := l.sizes(), 0
	for _, size := range sizes {
		total += size
	}
	s.store = resize(s.store, total)
	clear(s.store)
	rest, own, given := s.store, s.all(), l.all()
	for i, size := range sizes {
		*own[i], rest = rest[:size:size], rest[size:]
		copy(*own[i], *given[i])
	}
	if l.Vary != nil {
		s.base, s.layout = append(s.base[:0], s.store...), s.Matrices
		for i, matrix := range [...][]float64{s.Transition, s.StateNoise, s.Observation, s.ObservationNoise} {
			s.seen[i] = append(s.seen[i][:0], matrix...)
		}
	}
	s.shift, s.level = append(s.shift[:0], s.Drift...), append(s.level[:0], s.Offset...)
	s.scratch = resize(s.scratch, s.p*(max(s.p, s.n)+1))
	s.observation.compress(s.Observation, s.p, s.n)
}

// at brings the system to the reader's row, and reports whether it is valid there.
func (s *system) at(r *reader) (valid bool, err error) {
	if s.model.Vary != nil && !s.vary(&r.row) {
		return false, fmt.Errorf("row %d: Vary must change the entries of the matrices, not replace the slices", r.row.Index+1)
	}
	if x := r.row.X; s.model.Vary != nil || len(x) > 0 {
		for i, drift := range s.Drift {
			s.shift[i] = applyInputs(drift, s.StateInputs[i*len(x):], x)
		}
		for i, offset := range s.Offset {
			s.level[i] = applyInputs(offset, s.ObservationInputs[i*len(x):], x)
		}
	}
	if valid = s.statesAt(r.row.Index); !valid && r.missingInput >= 0 && s.undefined(r.row.Index) {
		return false, r.missingInputError()
	}
	return valid && s.measure(r.row.Y), nil
}

// vary lets the model change the matrices, and marks what follows from those that differ from last time as out of date.
// It reports whether they are still the system's own.
func (s *system) vary(row *Row) (intact bool) {
	copy(s.store, s.base)
	s.model.Vary(&s.Matrices, *row)
	if !s.sameSlices(&s.layout) {
		return false
	}
	if update(s.seen[0], s.Transition) {
		s.hasTransition = false
	}
	if update(s.seen[1], s.StateNoise) {
		s.hasNoise = false
	}
	if update(s.seen[2], s.Observation) {
		s.hasLoadings = false
		s.observation.compress(s.Observation, s.p, s.n)
	}
	if update(s.seen[3], s.ObservationNoise) {
		s.hasLoadings = false
	}
	return true
}

// update copies values to seen, and reports whether that changed it.
func update(seen, values []float64) (changed bool) {
	for i, x := range values {
		if seen[i] != x {
			seen[i], changed = x, true
		}
	}
	return changed
}

func (s *system) statesAt(index int) (valid bool) {
	if index == 0 {
		return allFinite(s.InitialMean) && s.start.decompose(s.InitialCovariance, s.n)
	}
	if !s.hasTransition {
		s.transition.compress(s.Transition, s.n, s.n)
		s.hasTransition = allFinite(s.transition.values)
	}
	s.hasNoise = s.hasTransition && (s.hasNoise || s.noise.decompose(s.StateNoise, s.n))
	return s.hasNoise && allFinite(s.shift)
}

// undefined reports whether the law of the states holds a NaN.
func (s *system) undefined(index int) bool {
	if index == 0 {
		return anyNaN(s.InitialMean) || anyNaN(s.InitialCovariance)
	}
	return anyNaN(s.shift) || anyNaN(s.Transition) || anyNaN(s.StateNoise)
}

// measure sets up the entries of y that are not missing.
func (s *system) measure(y []float64) (valid bool) {
	if len(y) == 1 && s.hasLoadings && len(s.values) == 1 && !math.IsNaN(y[0]) {
		s.values[0] = y[0] - s.level[0]
		return s.values[0]*0 == 0
	}
	count, residuals := 0, s.scratch[:s.p]
	for j, value := range y {
		if !math.IsNaN(value) {
			s.hasLoadings = s.hasLoadings && count < len(s.measured) && s.measured[count] == j
			residuals[count] = value - s.level[j]
			count++
		}
	}
	if !s.hasLoadings || count != len(s.measured) {
		if s.hasLoadings = s.decorrelate(y); !s.hasLoadings {
			return false
		}
	}
	s.values = resize(s.values, count)
	s.decorrelated.whiten(s.values, residuals[:count], 1)
	return allFinite(s.values)
}

func (s *system) decorrelate(y []float64) (valid bool) {
	s.measured = s.measured[:0]
	for j, value := range y {
		if !math.IsNaN(value) {
			s.measured = append(s.measured, j)
		}
	}
	count, part := len(s.measured), s.scratch[s.p:]
	for a, i := range s.measured {
		for b, j := range s.measured {
			part[a*count+b] = s.ObservationNoise[i*s.p+j]
		}
	}
	if !s.decorrelated.decompose(part[:count*count], count) {
		return false
	}
	for a, i := range s.measured {
		copy(part[a*s.n:], s.Observation[i*s.n:][:s.n])
	}
	s.loadings.whitened(&s.decorrelated, part[:count*s.n], s.n)
	return allFinite(s.loadings.values)
}

func allFinite(values []float64) bool {
	var zero float64
	for _, x := range values {
		zero += x * 0
	}
	return zero == 0
}

func anyNaN(values []float64) bool {
	for _, x := range values {
		if math.IsNaN(x) {
			return true
		}
	}
	return false
}
