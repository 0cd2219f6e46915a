package recipe

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/table"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/regression"
	"github.com/tempera-smc/tempera/vec"
)

const (
	linearName = "linear"
	logitName  = "logit"
)

type regressionKind struct{ linear bool }

func (k regressionKind) about() (About, error) {
	if k.linear {
		return About{
			Name: linearName, Summary: "Linear regression with normal errors",
			Equations: "y ~ normal(intercept + b·x, sigma)",
			Scaling:   "Each coefficient takes its column's name. The intercept's prior is widened by what the coefficients add at the means of x.",
			Priors: []Prior{
				{"intercept", "normal(mean(y), 5 sd(y))"}, {"each b", "normal(0, 2.5 sd(y) / sd(x))"}, {"sigma", "halfnormal(2 sd(y))"},
			},
		}, nil
	}
	return About{
		Name: logitName, Summary: "Logistic regression of an outcome that is 0 or 1",
		Equations: "y ~ bernoulli(logistic(intercept + b·x))",
		Scaling:   "Each coefficient takes its column's name. The intercept's prior is widened by what the coefficients add at the means of x.",
		Priors:    []Prior{{"intercept", "normal(0, 5)"}, {"each b", "normal(0, 2.5 / sd(x))"}},
	}, nil
}

func (regressionKind) columns(asked table.Selection) (table.Selection, error) {
	if len(asked.Y) > 1 {
		return asked, fmt.Errorf("--y names %d columns, and a regression has one outcome", len(asked.Y))
	}
	asked.Unordered, asked.OtherPredictors = true, true
	return asked, nil
}

func (k regressionKind) model(data filters.Data, names []string) (*regression.Model, error) {
	columns := regression.Data{X: data.X, Names: names}
	if len(data.Y) > 0 {
		columns.Y = data.Y[0]
	}
	if k.linear {
		return regression.Linear(columns)
	}
	return regression.Logit(columns)
}

// prior applies the recipe's priors and settings to the model's defaults.
func (k regressionKind) prior(r *Recipe, m *regression.Model) (prior *dist.Prior, expand func([]float64) []float64, err error) {
	priors, err := parsePriors(r.Priors)
	if err != nil {
		return nil, nil, err
	}
	_, named := priors["sigma"]
	_, fixed := r.Set["sigma"]
	if law, ok := priors["*"]; ok && k.linear && !named && !fixed && law.Support().Lo < 0 {
		priors["sigma"] = law.Truncate(0, math.Inf(1))
	}
	defaults, err := dist.NewPrior(m.DefaultPriors()...)
	if err != nil {
		return nil, nil, err
	}
	return models.Changes{Priors: priors, Fixed: r.Set}.Apply(defaults)
}

func (k regressionKind) build(_ context.Context, r *Recipe, _ int) (*Model, error) {
	if r.Filter != "" && r.Filter != "auto" || r.Epsilon != 0 {
		return nil, fmt.Errorf("%s has an exact likelihood and no hidden state: leave out --filter and --epsilon", r.Model)
	}
	if r.Data == nil {
		return nil, errors.New("a regression has no hidden state to follow in a stream: give the data as a file")
	}
	all, basis := r.series()
	whole, err := k.model(all, r.Data.XNames)
	first := whole
	if err == nil && r.BasisRows > 0 {
		first, err = k.model(basis, r.Data.XNames)
	}
	if err != nil {
		return nil, err
	}
	prior, expand, err := k.prior(r, first)
	if err != nil {
		return nil, err
	}
	problem, err := whole.Problem(prior, r.Set)
	about, _ := k.about()
	return &Model{
		Description: Description{Equations: about.Equations, Likelihood: "exact", Values: valuesOf(nil, r.Set)},
		Problem:     problem, Predictor: Regression{whole, expand},
	}, err
}

func (k regressionKind) simulate(_ context.Context, r *Recipe, request Request) (*Simulation, error) {
	result := &Simulation{Values: valuesOf(nil, r.Set), Inputs: request.Inputs}
	if len(result.Inputs) == 0 {
		result.Inputs = k.normalPredictors(r, request)
	}
	var names []string
	for _, input := range result.Inputs {
		names = append(names, input.Name)
	}
	x := valuesIn(result.Inputs)
	m, err := k.model(filters.Data{X: x}, names)
	if err != nil {
		return nil, err
	}
	prior, expand, err := k.prior(r, m)
	if err != nil {
		return nil, err
	}
	theta, err := result.drawParameters(prior, request.Seed)
	if err != nil {
		return nil, err
	}
	y := make([]float64, request.Rows)
	result.Observed = []Column{{"y", y}}
	return result, m.Simulate(y, expand(theta), x, vec.NewRand(vec.Derive(request.Seed, outcomeStream)))
}

// normalPredictors draws a standard normal column for each coefficient that the recipe names.
func (k regressionKind) normalPredictors(r *Recipe, request Request) (columns []Column) {
	rng := vec.NewRand(vec.Derive(request.Seed, predictorStream))
	names := slices.AppendSeq(slices.Collect(maps.Keys(r.Set)), maps.Keys(r.Priors))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		if name != "intercept" && name != "*" && (name != "sigma" || !k.linear) {
			values := make([]float64, request.Rows)
			rng.Normals(values)
			columns = append(columns, Column{name, values})
		}
	}
	return columns
}
