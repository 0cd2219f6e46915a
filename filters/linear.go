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

func (m *Matrices) sameSlices(o *Matrices) bool {
	same := func(a, b []float64) bool { return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0]) }
	return same(m.InitialMean, o.InitialMean) && same(m.InitialCovariance, o.InitialCovariance) &&
		same(m.Transition, o.Transition) && same(m.Drift, o.Drift) && same(m.StateInputs, o.StateInputs) && same(m.StateNoise, o.StateNoise) &&
		same(m.Observation, o.Observation) && same(m.Offset, o.Offset) &&
		same(m.ObservationInputs, o.ObservationInputs) && same(m.ObservationNoise, o.ObservationNoise)
}

func (l *Linear) sizes() [matrixCount]int {
	n, p, k := l.States, l.Observed, l.Inputs
	return [...]int{n, n * n, n * n, n, n * k, n * n, p * n, p, p * k, p * p}
}

func (l *Linear) checkSizes() error {
	if l.States < 1 || l.Observed < 1 || l.Inputs < 0 || tooMany(l.States+l.Observed, l.States+l.Observed+l.Inputs, 16) {
		return fmt.Errorf("a linear model cannot have %d states, %d observations and %d inputs", l.States, l.Observed, l.Inputs)
	}
	matrices := l.all()
	for i, size := range l.sizes() {
		if got := len(*matrices[i]); got != 0 && got != size {
			name := [...]string{
				"InitialMean", "InitialCovariance", "Transition", "Drift", "StateInputs", "StateNoise",
				"Observation", "Offset", "ObservationInputs", "ObservationNoise",
			}[i]
			return fmt.Errorf("the linear model's %s has %d entries, but needs %d", name, got, size)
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
