package filters

import (
	"fmt"
	"math"
)

// Linear is a linear Gaussian model with states x, observations y and inputs u:
//
//	x[0] ~ N(InitialMean, InitialCovariance)
//	x[t] ~ N(Transition·x[t-1] + Drift + StateInputs·u[t], StateNoise)
//	y[t] ~ N(Observation·x[t] + Offset + ObservationInputs·u[t], ObservationNoise)
//
// Model{Linear: &l} is a whole model: the Kalman filter runs on it by default, and any other can be asked for.
// A filter only reads it, and it must not change while the filter is in use.
type Linear struct {
	States, Observed, Inputs int
	Matrices
	// Vary, if set, is called at every row with a copy of Matrices in which none is nil, to change the entries that
	// depend on the row. It must be a function of the row alone. The initial law is read at row 0, and the transition
	// at the later rows.
	Vary func(m *Matrices, row Row)
}

// Matrices holds the coefficients of a [Linear] model, each matrix row after row. Nil stands for zeros, and zeros cost
// little time. Covariances may be singular, and the initial one as wide as you like.
//
// An entry that is not finite, or a covariance that is not symmetric and positive semidefinite, gives a likelihood of
// zero: that is how parameters are rejected.
type Matrices struct {
	InitialMean       []float64 // States
	InitialCovariance []float64 // States × States

	Transition  []float64 // States × States
	Drift       []float64 // States
	StateInputs []float64 // States × Inputs
	StateNoise  []float64 // States × States, a covariance

	Observation       []float64 // Observed × States
	Offset            []float64 // Observed
	ObservationInputs []float64 // Observed × Inputs
	ObservationNoise  []float64 // Observed × Observed, a covariance
}

const matrixCount = 10

func (m *Matrices) all() [matrixCount]*[]float64 {
	return [...]*[]float64{
		&m.InitialMean, &m.InitialCovariance, &m.Transition, &m.Drift, &m.StateInputs, &m.StateNoise,
		&m.Observation, &m.Offset, &m.ObservationInputs, &m.ObservationNoise,
	}
}

func (l *Linear) sizes() [matrixCount]int {
	n, p, k := l.States, l.Observed, l.Inputs
	return [...]int{n, n * n, n * n, n, n * k, n * n, p * n, p, p * k, p * p}
}

func (l *Linear) checkSizes() error {
	if l.States < 1 || l.Observed < 1 || l.Inputs < 0 || tooMany(l.States+l.Observed, l.States+l.Observed+l.Inputs, 16) {
		return fmt.Errorf("filters: a linear model cannot have %d states, %d observations and %d inputs", l.States, l.Observed, l.Inputs)
	}
	matrices := l.all()
	for i, size := range l.sizes() {
		if got := len(*matrices[i]); got != 0 && got != size {
			name := [...]string{
				"InitialMean", "InitialCovariance", "Transition", "Drift", "StateInputs", "StateNoise",
				"Observation", "Offset", "ObservationInputs", "ObservationNoise",
			}[i]
			return fmt.Errorf("filters: the linear model's %s has %d entries, but needs %d", name, got, size)
		}
	}
	return nil
}

// needsMissing reports whether an observed column may depend on an input that is missing.
func (l *Linear) needsMissing(column int, x []float64) bool {
	if l.Vary != nil {
		return true
	}
	return len(l.ObservationInputs) > 0 && math.IsNaN(applyInputs(0, l.ObservationInputs[column*len(x):], x))
}

// applyInputs returns constant + loadings·x, where a zero loading ignores even a missing input.
func applyInputs(constant float64, loadings, x []float64) float64 {
	for k, input := range x {
		if loadings[k] != 0 {
			constant += loadings[k] * input
		}
	}
	return constant
}

// A system is a linear model at one row, in the forms that the algorithms want. What cannot have changed since the last
// row is not worked out again.
type system struct {
	model *Linear
	n, p  int
	Matrices
	store, base []float64 // the memory of Matrices, and its contents before Vary

	shift, level []float64 // Drift and Offset with the inputs applied
	transition   sparse
	observation  sparse
	start, noise factor // of InitialCovariance and StateNoise
	hasNoise     bool   // the transition and its noise are up to date and valid

	// The row's observations, transformed so that their noises are independent.
	measured     []int  // their columns
	loadings     sparse // a row for each
	values       []float64
	decorrelated factor
	hasLoadings  bool
	scratch      []float64
}

func (s *system) reset(l *Linear) {
	s.model, s.n, s.p, s.hasNoise, s.hasLoadings = l, l.States, l.Observed, false, false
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
		s.base = append(s.base[:0], s.store...)
	}
	s.shift, s.level = append(s.shift[:0], s.Drift...), append(s.level[:0], s.Offset...)
	s.observation.compress(s.Observation, s.p, s.n)
}

// at brings the system to the reader's row, and reports whether it is valid there.
func (s *system) at(r *reader) (valid bool, err error) {
	if s.model.Vary != nil || s.model.Inputs > 0 {
		if err := s.vary(r.row); err != nil {
			return false, err
		}
	}
	if valid = s.statesAt(r.row.Index); !valid && r.missingInput >= 0 && s.undefined(r.row.Index) {
		return false, r.missingInputError()
	}
	return valid && s.measure(r.row.Y), nil
}

func (s *system) vary(row Row) error {
	if s.model.Vary != nil {
		copy(s.store, s.base)
		s.model.Vary(&s.Matrices, row)
		rest, own := s.store, s.all()
		for i, size := range s.model.sizes() {
			if len(*own[i]) != size || size > 0 && &(*own[i])[0] != &rest[0] {
				return fmt.Errorf("filters: row %d: Vary must change the entries of the matrices, not replace the slices", row.Index+1)
			}
			rest = rest[size:]
		}
		s.hasNoise, s.hasLoadings = false, false
		s.observation.compress(s.Observation, s.p, s.n)
	}
	for i, drift := range s.Drift {
		s.shift[i] = applyInputs(drift, s.StateInputs[i*len(row.X):], row.X)
	}
	for i, offset := range s.Offset {
		s.level[i] = applyInputs(offset, s.ObservationInputs[i*len(row.X):], row.X)
	}
	return nil
}

func (s *system) statesAt(index int) (valid bool) {
	if index == 0 {
		return allFinite(s.InitialMean) && s.start.decompose(s.InitialCovariance, s.n)
	}
	if !s.hasNoise {
		s.transition.compress(s.Transition, s.n, s.n)
		s.hasNoise = allFinite(s.transition.values) && s.noise.decompose(s.StateNoise, s.n)
	}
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
	s.scratch = resize(s.scratch, s.p*(max(s.p, s.n)+1))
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
