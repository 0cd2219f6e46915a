package blocks

import (
	"math"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
	"github.com/tempera-smc/tempera/models/modelfile/internal/vm"
)

// screen refuses a faulty row, and hides from the filter the observations that are not scored.
type screen struct {
	observed int
	faults   [2][]model.Fault // by phase
	formulas [2]*vm.Formula   // When and Value of each fault, and then Scored of each observation
}

// newScreen returns the model's Screen, or nil if it needs none.
func newScreen(m *model.Model) func(filters.Row) error {
	s := &screen{observed: len(m.Observations)}
	for phase := range s.faults {
		s.faults[phase] = m.Faults(model.Phase(phase))
		var roots []graph.ID
		for _, fault := range s.faults[phase] {
			roots = append(roots, fault.When, fault.Value)
		}
		for _, o := range m.Observations {
			roots = append(roots, o.Scored)
		}
		s.formulas[phase] = vm.NewFormula(m.Graph, roots...)
	}
	if len(s.faults[model.First])+len(s.faults[model.Later])+m.Lead == 0 && len(m.Columns) == s.observed &&
		m.Graph.Is(m.Lacking(m.Arguments()...), 0) {
		return nil
	}
	return s.check
}

func (s *screen) check(row filters.Row) (err error) {
	phase := phaseOf(&row)
	faults, when := s.faults[phase], 0.0
	leaf := func(leaf vm.Leaf) float64 { return read(&row, leaf, s.observed) }
	s.formulas[phase].Evaluate(nil, leaf, func(i int, value float64) {
		switch {
		case err != nil:
		case i >= 2*len(faults):
			if value == 0 {
				row.Y[i-2*len(faults)] = math.NaN()
			}
		case i%2 == 0:
			when = value
		case when == 1 && (!row.Drawing || !faults[i/2].Current):
			err = faults[i/2].Check(row.Index+1, value)
		}
	})
	return err
}
