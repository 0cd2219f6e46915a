package modelfile

import (
	"fmt"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models/modelfile/internal/exact"
	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
)

// checker finds what is wrong with data, or doubtful about it, for a model whose graph no longer changes.
type checker struct {
	model *model.Model
	exact bool // no filter will run, to warn of the values that are not scored
}

func (c checker) check(data filters.Data) (warnings []string, err error) {
	m, columns := c.model.Clone(), slices.Concat(data.Y, data.X)
	if len(data.Y) != len(m.Observations) || len(columns) != len(m.Columns) ||
		slices.ContainsFunc(columns, func(column []float64) bool { return len(column) != data.Rows() }) {
		return nil, fmt.Errorf("the model takes %d observed and %d input columns, all of one length",
			len(m.Observations), len(m.Columns)-len(m.Observations))
	}
	first := min(1, data.Rows())
	if err := checkRows(m, model.First, columns, 0, first); err != nil {
		return nil, err
	}
	if err := checkRows(m, model.Later, columns, first, data.Rows()); err != nil {
		return nil, err
	}
	if m.Lead > 0 && data.Rows() <= m.Lead {
		warnings = append(warnings, fmt.Sprintf("No row is scored: the model conditions on the first %d, and the data has %d.", m.Lead, data.Rows()))
	}
	for i := range m.Observations {
		scored := exact.Tabulate(m.Graph, columns, 0, data.Rows(), m.Observations[i].Scored)[0]
		// With nothing to fit, zero is the answer, and the filter names the row.
		if err := checkSupport(m, i, columns[i], scored); err != nil && len(m.Params) > 0 {
			return nil, err
		}
		if c.exact {
			warnings = append(warnings, unscoredWarning(m, i, columns[i], scored)...)
		}
		warnings = append(warnings, unboundedWarning(m, i, columns[i])...)
	}
	return warnings, nil
}

func checkRows(m *model.Model, phase model.Phase, columns [][]float64, from, to int) error {
	for _, fault := range m.Faults(phase) {
		tables := exact.Tabulate(m.Graph, columns, from, to, fault.When, fault.Value)
		for i, when := range tables[0] {
			if when != 1 {
				continue
			}
			if err := fault.Check(from+i+1, tables[1][i]); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkSupport finds a value that no parameters could give, which would otherwise just make the likelihood zero.
func checkSupport(m *model.Model, observation int, y, scored []float64) error {
	o := m.Observations[observation]
	// Apart from the uniform, which may lie anywhere, these arguments give each family its widest support.
	args := []float64{1, 1, 1}
	switch o.Family.Name() {
	case "uniform", "stable":
		return nil
	case "bernoulli":
		args = []float64{0.5}
	case "binomial":
		args = []float64{1 << 53, 0.5}
	}
	law := o.Family.New(args[:len(o.Args)]...)
	support := law.Support()
	for row, value := range y {
		inside := value > support.Lo && value < support.Hi && (!support.Integer || value == math.Floor(value))
		if scored[row] == 1 && !inside && math.IsInf(law.LogDensity(value), -1) {
			return o.Errorf("%s is %v at row %d, which %s can never give: recode the column, or choose another distribution",
				m.Columns[observation].Name, value, row+1, o.Family.Name())
		}
	}
	return nil
}

func unscoredWarning(m *model.Model, observation int, y, scored []float64) []string {
	var rows []int
	for row := range y {
		if row >= m.Lead && scored[row] == 0 && !math.IsNaN(y[row]) {
			rows = append(rows, row+1)
		}
	}
	if len(rows) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("Some values of %s are not scored (%d, the first at row %d), since an input or an earlier value that their law needs is missing.",
		m.Columns[observation].Name, len(rows), rows[0])}
}

// unboundedWarning tells of values exactly at a known mean, when a random state can take the sd as near 0 as it likes.
func unboundedWarning(m *model.Model, observation int, y []float64) []string {
	g, o := m.Graph, m.Observations[observation]
	if !o.IsNormal() {
		return nil
	}
	mean, known := g.Constant(o.Args[0])
	first, random := slices.Index(y, mean), m.Random()
	if !known || first < 0 || !slices.ContainsFunc(m.Reads(g.Find(graph.Exp, o.Args[1])...), func(s int) bool { return random[s] }) {
		return nil
	}
	return []string{fmt.Sprintf("Some values of %s are exactly %v (the first at row %d), which makes the likelihood unbounded as the volatility "+
		"varies more, so the posterior and the evidence may not exist. Subtracting the mean (--demean) mends it.", m.Columns[observation].Name, mean, first+1)}
}
