package recipe

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/internal/table"
	"github.com/tempera-smc/tempera/models"
)

// External is a model whose likelihood comes from a command. It is stored with gob.
//
// The command is no part of it, so that a recipe from elsewhere can never run anything. Whoever has a command to name
// replaces the built model's likelihood.
type External struct {
	// Parameters is in the order of a request.
	Parameters []string
	Noisy      bool
}

var errExternal = errors.New("this model is only a command's likelihood")

func (External) about() (About, error) { return About{}, errExternal }

func (External) columns(asked table.Selection) (table.Selection, error) { return asked, errExternal }

func (External) simulate(context.Context, *Recipe, Request) (*Simulation, error) {
	return nil, errExternal
}

func (e External) build(_ context.Context, r *Recipe, _ int) (*Model, error) {
	laws, err := parsePriors(r.Priors)
	if err != nil {
		return nil, err
	}
	var params []dist.Param
	for _, name := range e.Parameters {
		if name == "*" || strings.ContainsFunc(name, unicode.IsSpace) {
			return nil, fmt.Errorf("--exec needs each parameter's own name, without spaces, not %q", name)
		}
		params = append(params, dist.Param{Name: name, Prior: laws[name]})
	}
	prior, err := dist.NewPrior(params...)
	if err != nil {
		return nil, err
	}
	unnamed := func(context.Context, models.Query) (float64, error) { return 0, errExternal }
	m := &Model{Problem: models.Problem{Prior: prior, Likelihood: models.Likelihood{Evaluate: unnamed}}}
	if m.Likelihood = "exact"; e.Noisy {
		m.Likelihood = "estimated"
	}
	return m, nil
}
