package recipe

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/vec"
)

// Model is a recipe that has been built.
type Model struct {
	Description
	Problem models.Problem
	// Binding is nil unless a filter can run the model.
	Binding *ssm.Binding
	// Predictor is nil for a model that is only a likelihood.
	Predictor Predictor
	// Release, if not nil, frees what the likelihood holds.
	Release func()
}

// Close frees what the likelihood holds.
func (m *Model) Close() {
	if m.Release != nil {
		m.Release()
	}
}

// A Predictor says what a model expects of its data, averaged over draws of the parameters.
type Predictor interface {
	Forecast(ctx context.Context, draws [][]float64, steps int, inputs [][]float64, settings ssm.Averaging) (*ssm.Estimates, error)
}

// Description is the model as it was understood. It is stored with gob.
type Description struct {
	Equations string
	// Likelihood is exact, kalman, bootstrap, guided, auxiliary, rao-blackwellised or abc.
	Likelihood string
	Epsilon    float64
	Priors     []Prior
	// Values holds the constants and the fixed parameters.
	Values []Value
	// Conditioned counts the leading rows that are not scored.
	Conditioned int
	// Warnings holds the doubts about the data and the priors.
	Warnings []string
}

// Prior is a parameter's name and its law.
type Prior struct{ Name, Law string }

// Value is a number that is not estimated.
type Value struct {
	Name  string
	Value float64
}

func (m *Model) describePriors() { m.Priors = priorsOf(m.Problem.Prior) }

func priorsOf(prior *dist.Prior) []Prior {
	names, priors := prior.Names(), []Prior(nil)
	for j, line := range prior.Describe() {
		priors = append(priors, Prior{names[j], strings.TrimPrefix(line, names[j]+" ~ ")})
	}
	return priors
}

// valuesOf lists the constants, and then whatever else was set.
func valuesOf(constants []ssm.Constant, set map[string]float64) []Value {
	var values []Value
	others := maps.Clone(set)
	for _, c := range constants {
		values = append(values, Value{c.Name, c.Value})
		delete(others, c.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(others)) {
		values = append(values, Value{name, others[name]})
	}
	return values
}

func parsePriors(texts map[string]string) (map[string]dist.Distribution, error) {
	priors := map[string]dist.Distribution{}
	for _, name := range slices.Sorted(maps.Keys(texts)) {
		law, err := dist.Parse(texts[name])
		if err != nil {
			return nil, fmt.Errorf("--prior %s: %w", name, err)
		}
		priors[name] = law
	}
	return priors, nil
}

// DrawPrior returns valid draws from a prior, on the user's scale. It returns fewer than count if few are valid.
func DrawPrior(prior *dist.Prior, count int, rng *vec.Rand) [][]float64 {
	const spareTries = 1000
	var draws [][]float64
	x, theta := make([]float64, prior.Dim()), make([]float64, prior.Dim())
	for tries := 0; len(draws) < count && tries < 10*count+spareTries; tries++ {
		if prior.Draw(x, rng); finite(prior.Constrain(theta, x)) {
			draws = append(draws, slices.Clone(theta))
		}
	}
	return draws
}

func finite(v float64) bool { return v-v == 0 }
