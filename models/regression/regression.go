// Package regression holds linear and logistic regression, with exact gradients.
//
//	linear:  y ~ normal(intercept + b·x, sigma)
//	logit:   y ~ bernoulli(1 / (1 + exp(-(intercept + b·x))))
//
// The parameters are "intercept", one coefficient under each predictor's name, and "sigma" for linear.
package regression

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	interceptName = "intercept"
	sigmaName     = "sigma"
)

// Data is a table, one slice for each column. Messages count its rows from 1.
type Data struct {
	// Y is the outcome. A row where it is NaN is not scored, and may lack predictors too.
	// A model without any can still predict and simulate.
	Y []float64
	// X holds the predictors. There may be none.
	X [][]float64
	// Names names the predictors; by default they are x1, x2, ...
	Names []string
	// NoIntercept leaves the intercept out.
	NoIntercept bool
}

// Model is a regression with its own copy of the data. It is safe for concurrent use.
type Model struct {
	linear, intercept bool
	names             []string // of the parameters: intercept, coefficients, sigma
	y                 []float64
	x                 [][]float64 // x and y hold the scored rows only
	scored            []int       // scored[n] counts the scored rows among the first n

	panels    []panel
	summaries []panel // linear only: summaries[i] stands for panels[:i+1]
}

// Linear returns the linear regression of data, with normal errors.
func Linear(data Data) (*Model, error) {
	m, err := newModel(data, true)
	if err != nil {
		return nil, fmt.Errorf("linear regression: %w", err)
	}
	m.prepareLinear()
	return m, nil
}

// Logit returns the logistic regression of data, whose outcomes must be 0 or 1.
func Logit(data Data) (*Model, error) {
	m, err := newModel(data, false)
	if err != nil {
		return nil, fmt.Errorf("logistic regression: %w", err)
	}
	m.prepareLogit()
	return m, nil
}

// Names lists the parameters, in the order in which Likelihood, Predict and Simulate take them.
func (m *Model) Names() []string { return slices.Clone(m.names) }

// firstSlope is the place of the first predictor among the parameters.
func (m *Model) firstSlope() int {
	if m.intercept {
		return 1
	}
	return 0
}

func newModel(data Data, linear bool) (*Model, error) {
	m := &Model{linear: linear, intercept: !data.NoIntercept, x: make([][]float64, len(data.X)), scored: []int{0}}
	if err := m.name(data.Names); err != nil {
		return nil, err
	}
	if len(data.Y) == 0 {
		return m, nil
	}
	if err := m.checkLengths(data.X, len(data.Y)); err != nil {
		return nil, err
	}
	for row, y := range data.Y {
		if !math.IsNaN(y) {
			if err := m.take(data, row); err != nil {
				return nil, err
			}
		}
		m.scored = append(m.scored, len(m.y))
	}
	return m, nil
}

func (m *Model) name(predictors []string) error {
	if len(predictors) == 0 {
		predictors = make([]string, len(m.x))
		for j := range predictors {
			predictors[j] = fmt.Sprint("x", j+1)
		}
	}
	if len(predictors) != len(m.x) {
		return fmt.Errorf("there are %d names for %d predictors", len(predictors), len(m.x))
	}
	if m.intercept {
		m.names = append(m.names, interceptName)
	}
	if m.names = append(m.names, predictors...); len(m.names) == 0 {
		return errors.New("there is neither an intercept nor a predictor")
	}
	if m.linear {
		m.names = append(m.names, sigmaName)
	}
	if j := slices.Index(predictors, ""); j >= 0 {
		return fmt.Errorf("predictor %d has an empty name", j+1)
	}
	for i, name := range m.names {
		if slices.Contains(m.names[:i], name) {
			return fmt.Errorf("two parameters would be named %q: rename that predictor", name)
		}
	}
	return nil
}

func (m *Model) checkLengths(x [][]float64, rows int) error {
	for j, column := range x {
		if len(column) != rows {
			return fmt.Errorf("predictor %q has %d rows, not %d", m.names[m.firstSlope()+j], len(column), rows)
		}
	}
	return nil
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// take checks a row and adds it to the scored ones.
func (m *Model) take(data Data, row int) error {
	y := data.Y[row]
	if !m.linear && y != 0 && y != 1 {
		return fmt.Errorf("row %d: the outcome is %v, but must be 0 or 1", row+1, y)
	}
	if !finite(y) {
		return fmt.Errorf("row %d: the outcome is %v", row+1, y)
	}
	m.y = append(m.y, y)
	for j, column := range data.X {
		switch name := m.names[m.firstSlope()+j]; {
		case math.IsNaN(column[row]):
			return fmt.Errorf("row %d: predictor %q is missing: fill it in, or leave the row or its outcome out", row+1, name)
		case !finite(column[row]):
			return fmt.Errorf("row %d: predictor %q is %v", row+1, name, column[row])
		}
		m.x[j] = append(m.x[j], column[row])
	}
	return nil
}
