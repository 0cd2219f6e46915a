package recipe

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/table"
	"github.com/tempera-smc/tempera/models/ssm"
)

// stateSpace is the kind of every model that has an [ssm.Spec]: the built-in ones and model files.
type stateSpace struct{ specifier }

type specifier interface {
	about() (About, error)
	columns(asked table.Selection) (table.Selection, error)
	// spec applies the recipe's priors and settings, with defaults that follow basis. Its columns may be nil.
	spec(r *Recipe, basis filters.Data) (specified, error)
}

type specified struct {
	ssm.Spec
	equations   string
	observed    []string
	conditioned int
	// supports holds those of a built-in's default priors, by parameter, if any prior was replaced.
	supports map[string]dist.Support
}

func (s stateSpace) build(ctx context.Context, r *Recipe, workers int) (*Model, error) {
	method, err := filters.ParseMethod(cmp.Or(r.Filter, "auto"))
	if err != nil {
		return nil, fmt.Errorf("--filter: %w", err)
	}
	all, basis := r.series()
	spec, err := s.spec(r, basis)
	if err != nil {
		return nil, err
	}
	binding, err := spec.Bind(ctx, basis, ssm.Settings{Filter: method, Particles: r.FilterParticles, Epsilon: r.Epsilon, Workers: workers})
	if err == nil && r.BasisRows > 0 {
		binding, err = binding.Rebind(all)
	}
	if err != nil {
		return nil, cmp.Or(checkFilter(ctx, r.Model, spec.Spec, method), err)
	}
	warnings := slices.Concat(binding.Warnings, lostMass(ctx, binding.Problem, spec.supports))
	return &Model{
		Description: Description{
			Equations: spec.equations, Likelihood: binding.Filter, Epsilon: binding.Epsilon,
			Values: valuesOf(spec.Constants, r.Set), Conditioned: spec.conditioned, Warnings: warnings,
		},
		Problem: binding.Problem, Binding: binding, Predictor: binding,
	}, nil
}

// checkFilter says which filters can run a model, if the one that was asked for cannot.
func checkFilter(ctx context.Context, model string, spec ssm.Spec, asked filters.Method) error {
	var able []string
	for method := filters.Kalman; method <= filters.ABC; method++ {
		settings := ssm.Settings{Filter: method}
		if method == filters.ABC {
			settings.Epsilon = 1
		}
		if _, err := spec.Bind(ctx, filters.Data{}, settings); err == nil {
			able = append(able, method.String())
		}
	}
	if asked == filters.Auto || len(able) == 0 || slices.Contains(able, asked.String()) {
		return nil
	}
	return fmt.Errorf("the %v filter cannot run %s: leave out --filter, or choose from %s", asked, model, strings.Join(able, ", "))
}

func (s stateSpace) simulate(ctx context.Context, r *Recipe, request Request) (*Simulation, error) {
	about, err := s.about()
	if err != nil {
		return nil, err
	}
	if len(request.Inputs) != len(about.Inputs) {
		return nil, fmt.Errorf("%s has the input columns %v: give them in a file, with --inputs", r.Model, about.Inputs)
	}
	spec, err := s.spec(r, filters.Data{X: valuesIn(request.Inputs)})
	if err != nil {
		return nil, err
	}
	result := &Simulation{Values: valuesOf(spec.Constants, r.Set), Inputs: columnsOf(about.Inputs, valuesIn(request.Inputs))}
	theta, err := result.drawParameters(spec.Prior, request.Seed)
	if err != nil {
		return nil, err
	}
	data, states, err := filters.Simulate(ctx, spec.Model(theta), request.Rows, valuesIn(request.Inputs), request.Seed)
	if err != nil {
		return nil, err
	}
	result.Observed, result.States = columnsOf(spec.observed, data.Y), columnsOf(spec.States, states)
	return result, nil
}

// numbered names columns y, or y1, y2, ...
func numbered(name string, count int) []string {
	if count == 1 {
		return []string{name}
	}
	names := make([]string, count)
	for j := range names {
		names[j] = name + strconv.Itoa(j+1)
	}
	return names
}
