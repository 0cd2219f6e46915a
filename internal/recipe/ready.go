package recipe

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/table"
	"github.com/tempera-smc/tempera/internal/table/calendar"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/ssm"
)

// ready is a built-in state space model.
type ready struct{ ssm.Builtin }

func (m ready) about() (About, error) {
	spec, err := ssm.New(m.Name, filters.Data{}, nil)
	if err != nil {
		return About{}, err
	}
	return About{
		Name: m.Name, Summary: m.Summary, Equations: strings.Join(m.Equations, "\n"), Scaling: m.Scaling,
		Priors: priorsOf(spec.Prior), Constants: spec.Constants,
	}, nil
}

func (m ready) columns(asked table.Selection) (table.Selection, error) {
	if len(asked.X) > 0 {
		return asked, fmt.Errorf("%s takes no predictors: leave out --x, or write a model file", m.Name)
	}
	if len(asked.Y) == 0 && m.Observed > 1 {
		asked.Y = numbered("y", m.Observed)
	}
	if len(asked.Y) > 0 && len(asked.Y) != m.Observed {
		return asked, fmt.Errorf("--y names %d columns, and %s observes %d", len(asked.Y), m.Name, m.Observed)
	}
	return asked, nil
}

func (m ready) spec(r *Recipe, basis filters.Data) (specified, error) {
	constants, fixed, err := m.split(r)
	if err != nil {
		return specified{}, err
	}
	priors, err := parsePriors(r.Priors)
	if err != nil {
		return specified{}, err
	}
	spec, err := ssm.New(m.Name, basis, constants)
	if err != nil {
		return specified{}, err
	}
	if err := checkNames(m.Name, spec, fixed); err != nil {
		return specified{}, err
	}
	result := specified{equations: strings.Join(m.Equations, "\n"), observed: numbered("y", m.Observed)}
	if len(priors) > 0 {
		result.supports = supportsOf(spec.Prior)
	}
	result.Spec, err = spec.With(models.Changes{Priors: priors, Fixed: fixed})
	return result, err
}

// split divides --set into constants and fixed parameters.
func (m ready) split(r *Recipe) (constants, fixed map[string]float64, err error) {
	about, err := m.about()
	constants, fixed = map[string]float64{}, maps.Clone(r.Set)
	for _, c := range about.Constants {
		if value, ok := r.Set[c.Name]; ok {
			constants[c.Name] = value
			delete(fixed, c.Name)
		} else if period := yearLength(r.Data); c.Name == "period" && period > 1 {
			constants[c.Name] = period
		}
	}
	return constants, fixed, err
}

// yearLength returns the rows in a year of a quarterly or monthly series, and otherwise 0.
func yearLength(data *table.Data) float64 {
	switch {
	case data == nil || data.Time.Step < 1:
		return 0
	case data.Time.Unit == calendar.Quarters && 4%int(data.Time.Step) == 0:
		return 4 / data.Time.Step
	case data.Time.Unit == calendar.Months && 12%int(data.Time.Step) == 0:
		return 12 / data.Time.Step
	}
	return 0
}

func checkNames(model string, spec ssm.Spec, fixed map[string]float64) error {
	names := spec.Prior.Names()
	for _, c := range spec.Constants {
		names = append(names, c.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(fixed)) {
		if !slices.Contains(names, name) {
			return fmt.Errorf("--set %s: %s has no such parameter or constant; it has %s", name, model, strings.Join(names, ", "))
		}
	}
	return nil
}
