package recipe

import (
	"context"
	"errors"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/vec"
)

// Column is a named series.
type Column struct {
	Name   string
	Values []float64
}

// Request asks for simulated data.
type Request struct {
	Rows int
	// Inputs follows About.Inputs. A regression takes any as its predictors.
	Inputs []Column
	Seed   uint64
}

// Simulation is data drawn from a model.
type Simulation struct {
	Observed, Inputs, States []Column
	// Values holds the constants and the fixed parameters, and Drawn the other parameters, which come from their priors.
	Values, Drawn []Value
}

// Simulate draws data from the recipe's model.
func (r *Recipe) Simulate(ctx context.Context, request Request) (*Simulation, error) {
	k, err := r.kind()
	if err != nil {
		return nil, err
	}
	return k.simulate(ctx, r, request)
}

// The streams that a seed names.
const (
	parameterStream = 1<<40 + iota
	predictorStream
	outcomeStream
)

func (s *Simulation) drawParameters(prior *dist.Prior, seed uint64) ([]float64, error) {
	draws := DrawPrior(prior, 1, vec.NewRand(vec.Derive(seed, parameterStream)))
	if len(draws) == 0 {
		return nil, errors.New("no draw from the prior is valid: fix the parameters with --set")
	}
	for j, name := range prior.Names() {
		s.Drawn = append(s.Drawn, Value{name, draws[0][j]})
	}
	return draws[0], nil
}

func columnsOf(names []string, values [][]float64) []Column {
	if len(names) != len(values) {
		names = numbered("x", len(values))
	}
	columns := make([]Column, len(values))
	for j := range columns {
		columns[j] = Column{names[j], values[j]}
	}
	return columns
}

func valuesIn(columns []Column) (values [][]float64) {
	for _, c := range columns {
		values = append(values, c.Values)
	}
	return values
}
