package recipe

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/table"
	"github.com/tempera-smc/tempera/models/modelfile"
)

// written is a model file.
type written struct {
	name string
	file *modelfile.File
}

func (m written) about() (About, error) {
	about := About{Name: m.name, Summary: "A model file", Equations: m.equations(), Constants: m.file.Constants(), Inputs: m.file.Inputs()}
	for _, name := range m.file.Parameters() {
		about.Priors = append(about.Priors, Prior{Name: name})
	}
	return about, nil
}

func (m written) equations() string { return strings.TrimSpace(m.file.Text()) }

// columns takes the file's own names, unless --y or --x give others in their order.
func (m written) columns(asked table.Selection) (selection table.Selection, err error) {
	if asked.Y, err = m.standIns("--y", "observes", asked.Y, m.file.Observed()); err != nil {
		return asked, err
	}
	asked.X, err = m.standIns("--x", "has the inputs", asked.X, m.file.Inputs())
	asked.Unordered = !regexp.MustCompile(`(?m)^[^#\n]*\b(initial|lag|t)\b`).MatchString(m.file.Text())
	return asked, err
}

func (m written) standIns(flag, verb string, asked, own []string) ([]string, error) {
	if len(asked) == 0 {
		return own, nil
	}
	if len(asked) != len(own) {
		return nil, fmt.Errorf("%s names %d columns, and %s %s [%s]: name one for each, in that order",
			flag, len(asked), m.name, verb, strings.Join(own, ", "))
	}
	return asked, nil
}

func (m written) spec(r *Recipe, basis filters.Data) (specified, error) {
	columns := map[string][]float64{}
	for j, values := range basis.Y {
		columns[m.file.Observed()[j]] = values
	}
	for j, values := range basis.X {
		columns[m.file.Inputs()[j]] = values
	}
	compiled, err := m.file.Compile(modelfile.Options{Set: r.Set, Priors: r.Priors, Columns: columns})
	if err != nil {
		return specified{}, err
	}
	return specified{compiled.Spec, m.equations(), m.file.Observed(), compiled.Conditioned}, nil
}
