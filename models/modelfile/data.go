package modelfile

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models/modelfile/internal/exact"
	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
	"github.com/tempera-smc/tempera/models/modelfile/internal/syntax"
)

// Data picks the file's columns out of a table in which NaN marks a missing value. It does not copy them.
// A name that is not there as written may differ in letter case.
func (f *File) Data(columns map[string][]float64) (filters.Data, error) {
	picked := make([][]float64, len(f.written.Columns))
	for i, column := range f.written.Columns {
		values, err := find(columns, column)
		if err != nil {
			return filters.Data{}, err
		}
		picked[i] = values
	}
	observed := len(f.written.Observations)
	return filters.Data{Y: picked[:observed:observed], X: picked[observed:]}, nil
}

func find(columns map[string][]float64, column model.Column) ([]float64, error) {
	if values, ok := columns[column.Name]; ok {
		return values, nil
	}
	names := slices.Sorted(maps.Keys(columns))
	alike := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !strings.EqualFold(name, column.Name) })
	if len(alike) == 1 {
		return columns[alike[0]], nil
	}
	return nil, column.Errorf("the data has no column %s, only %s: %s", column.Name, syntax.List(names),
		syntax.Suggest(column.Name, names, "use one of those names in the model, or rename the column"))
}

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
		if c.exact {
			warnings = append(warnings, unscoredWarning(m, i, columns)...)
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

func unscoredWarning(m *model.Model, observation int, columns [][]float64) []string {
	y := columns[observation]
	var rows []int
	for row, scored := range exact.Tabulate(m.Graph, columns, 0, len(y), m.Observations[observation].Scored)[0] {
		if row >= m.Lead && scored == 0 && !math.IsNaN(y[row]) {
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
