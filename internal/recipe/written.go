package recipe

import (
	"fmt"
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
	asked.Unordered = !m.file.Ordered()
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

// lacking points at the line of a model file that names a column which a table does not have. Otherwise it returns nil.
func (r *Recipe) lacking(names []string) error {
	file, err := modelfile.Parse(r.Model, []byte(r.Source))
	if err != nil {
		return err
	}
	columns := map[string][]float64{}
	for _, name := range names {
		columns[name] = nil
	}
	if _, err := file.Data(columns); err != nil {
		return fmt.Errorf("%w\nOr name the columns that stand in for the model's, with --y and --x", err)
	}
	return nil
}

func (m written) spec(r *Recipe, basis filters.Data) (specified, error) {
	columns := map[string][]float64{}
	for j, values := range basis.Y {
		columns[m.file.Observed()[j]] = values
	}
	for j, values := range basis.X {
		columns[m.file.Inputs()[j]] = values
	}
	compiled, err := m.file.Compile(modelfile.Settings{Set: r.Set, Priors: r.Priors, Columns: columns})
	if err != nil {
		return specified{}, err
	}
	return specified{Spec: compiled.Spec, equations: m.equations(), observed: m.file.Observed(), conditioned: compiled.Conditioned}, nil
}
