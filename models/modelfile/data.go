package modelfile

import (
	"maps"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/filters"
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
