// Package filters answers questions about one state space model at fixed parameters: the likelihood of a series, the
// hidden states given the rows so far or given all of them, forecasts, and predictive checks.
//
// A [Model] is a struct of functions that advance a [Block] of particles, or a [Linear] Gaussian form, or both.
// [Plain] adapts functions of one particle. [Run] filters a whole series; a [Filter] takes one row at a time in constant
// memory, and can be saved and loaded. [Smooth], [Filter.Forecast], [Checks] and [Simulate] do the rest.
//
// Every result is a pure function of the model, the data and the [Settings], whatever the number of workers.
// Code counts rows from 0; errors and warnings count them from 1.
package filters

import (
	"errors"
	"fmt"
)

// A Model is a state space model at fixed parameters. It needs Linear, or else Initial, Transition and one of LogDensity
// and Simulate; each further function opens up further algorithms.
//
// The functions are called concurrently on different blocks, and must draw only from the block's Rand. Those that take
// a slice of logs add to it, one entry a particle. A NaN or -Inf there gives that particle zero weight.
type Model struct {
	// States, Observed and Inputs count the columns of Block.State, Row.Y and Row.X.
	States, Observed, Inputs int
	// Unreported counts trailing state columns that are bookkeeping: resampled, but left out of summaries and paths.
	Unreported int
	// Lags is how many rows back Row.LagY and Row.LagX can reach.
	Lags int

	// Initial draws the states at row 0 into b.State.
	Initial func(b *Block)
	// Transition moves b.State, in place, from the row before to b.Row.
	Transition func(b *Block)
	// LogDensity adds the log density of b.Row.Y given b.State, constants included, skipping entries of Y that are NaN.
	// It is not called when all are. It may update state columns in the light of the row, in a model that has no
	// TransitionDensity.
	LogDensity func(b *Block, logWeights []float64)
	// Simulate draws observations given b.State into y, a column each. It may update state columns as LogDensity does.
	// ABC, forecasts, predictive checks and simulation need it.
	Simulate func(b *Block, y [][]float64)

	// InitialDensity adds the log density of b.State at row 0. Only PathDensity needs it.
	InitialDensity func(b *Block, dst []float64)
	// TransitionDensity adds, pair by pair, the log density of b.State at b.Row given b.Previous, and changes neither.
	// A state that is computed and not drawn adds 0 where it matches and -Inf elsewhere.
	// Backward simulation, ancestor sampling and PathDensity use it.
	TransitionDensity func(b *Block, dst []float64)

	// Guide stands in for Initial (at row 0) or Transition, and for LogDensity too, at rows with an observation. It moves
	// b.State by a proposal that has seen b.Row.Y, and adds log(transition × observation / proposal density).
	Guide func(b *Block, logWeights []float64)
	// LookAhead adds an approximation to the log density of b.Row.Y given b.State, which is still at the row before and
	// must not be changed. It must be finite wherever that density is positive. The auxiliary filter needs it.
	LookAhead func(b *Block, dst []float64)

	// Screen sees each row before anything else does. It may set entries of row.Y to NaN, so that they are not scored,
	// or end the run with an error. When simulating, row.Y is all NaN.
	//
	// Without it, a missing input leaves unscored the observations that may depend on it: those that load on it in a
	// Linear form that does not vary, and otherwise the whole row. A missing input that reaches the states is an error.
	Screen func(row Row) error

	// Linear is the model's linear Gaussian form, if it has one. It supplies the three dimensions, and whichever of the
	// functions from Initial to LookAhead are nil.
	Linear *Linear
	// Marginal is set if the model is the Rao-Blackwellised form of another.
	Marginal *Marginal
}

// Marginal ties a Rao-Blackwellised model to the full model that it stands for. Such a model carries the conditional
// means and covariances of some states as columns of its own, and updates them in LogDensity. It is what the particle
// filters run. Summaries and forecasts start from Draw; smoothing, ABC, simulation and paths use Full alone.
type Marginal struct {
	// Full is the model with every state drawn. It has the same observations and inputs.
	Full Model
	// Draw fills full, a column for each state of Full, with a draw given b.State, which it must not change.
	// Of b.Row, only the Index is set.
	Draw func(b *Block, full [][]float64)
}

// Reported returns the number of states in summaries and paths.
func (m *Model) Reported() int {
	full := m.full()
	if full.Linear != nil {
		return full.Linear.States - full.Unreported
	}
	return full.States - full.Unreported
}

// full returns the model with nothing integrated out.
func (m *Model) full() *Model {
	if m.Marginal != nil {
		return &m.Marginal.Full
	}
	return m
}

// complete takes the dimensions from the linear form, and checks that the model is whole.
func (m *Model) complete() error {
	if l := m.Linear; l != nil {
		if m.States != 0 && (m.States != l.States || m.Observed != l.Observed || m.Inputs != l.Inputs) {
			return errors.New("the model and its linear form differ in their numbers of states, observations or inputs")
		}
		m.States, m.Observed, m.Inputs = l.States, l.Observed, l.Inputs
		if err := l.checkSizes(); err != nil {
			return err
		}
	}
	switch {
	case m.Observed < 1 || min(m.Inputs, m.Lags, m.Unreported) < 0 || m.States < m.Unreported || tooMany(m.Lags, m.Observed+m.Inputs, 1):
		return fmt.Errorf("a model needs Observed of 1 or more, no negative count, and Unreported up to States; "+
			"it has States %d, Observed %d, Inputs %d, Unreported %d, Lags %d", m.States, m.Observed, m.Inputs, m.Unreported, m.Lags)
	case m.Linear == nil && (m.Initial == nil || m.Transition == nil):
		return errors.New("a model needs Initial and Transition, or Linear")
	case m.Marginal != nil:
		return m.checkMarginal()
	}
	return nil
}

func (m *Model) checkMarginal() error {
	full := m.Marginal.Full
	if m.Marginal.Draw == nil || full.Marginal != nil || m.Linear != nil {
		return errors.New("a Marginal model needs Draw, no Linear form, and a Full model that is not marginal itself")
	}
	if err := full.complete(); err != nil {
		return fmt.Errorf("%w (in Marginal.Full)", err)
	}
	if full.Observed != m.Observed || full.Inputs != m.Inputs || full.Lags != m.Lags {
		return errors.New("a Marginal model and its Full model must agree in Observed, Inputs and Lags")
	}
	return nil
}
