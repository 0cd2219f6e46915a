package cli

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/table"
)

// answers writes a line for each row that a filter takes: CSV, or a JSON object.
type answers struct {
	*filterer
	timed bool
	csv   *table.Writer
	lines *bufio.Writer

	names   []string
	values  []float64
	summary filters.Summary
}

func (f *filterer) newAnswers(w io.Writer, timeName string, asJSON bool) *answers {
	a := &answers{filterer: f, timed: timeName != "", summary: filters.Summary{Probabilities: f.quantiles}}
	for _, state := range f.model.Binding.States {
		a.names = append(a.names, f.quantiles.columnNames(state)...)
	}
	for j := 0; f.lag > 0 && j < len(f.model.Binding.States); j++ {
		a.names = append(a.names, f.quantiles.columnNames(fmt.Sprintf("%s_lag%d", f.model.Binding.States[j], f.lag))...)
	}
	if asJSON {
		a.lines = bufio.NewWriter(w)
		return a
	}
	a.csv = table.NewWriter(w)
	a.csv.Text(cmp.Or(timeName, "row"))
	a.csv.Text(a.names...)
	a.csv.Text("log_likelihood")
	a.csv.EndRow()
	return a
}

// answer describes the filter as it stands. Rows without a time are numbered.
func (a *answers) answer(label string) error {
	a.values = a.values[:0]
	err := a.describe(0)
	if err == nil && a.lag > 0 {
		err = a.describe(a.lag)
	}
	if err != nil {
		return err
	}
	if a.csv == nil {
		return a.answerJSON(label)
	}
	if a.timed {
		a.csv.Text(label)
	} else {
		a.csv.Text(strconv.Itoa(a.filter.Rows()))
	}
	a.csv.Numbers(a.values...)
	a.csv.Numbers(a.filter.LogLikelihood())
	a.csv.EndRow()
	return nil
}

// describe adds the states some rows back to the values. They are NaN before the first row, and after an impossible one.
func (a *answers) describe(back int) error {
	states := len(a.model.Binding.States)
	if back >= a.filter.Rows() || !isFinite(a.filter.LogLikelihood()) {
		for range states * (2 + len(a.quantiles)) {
			a.values = append(a.values, math.NaN())
		}
		return nil
	}
	if err := a.filter.Summarise(&a.summary, back); err != nil {
		return err
	}
	for j := range states {
		a.values = append(append(a.values, a.summary.Mean[j], a.summary.SD[j]), a.summary.Quantiles[j]...)
	}
	return nil
}

func (a *answers) answerJSON(label string) error {
	var n nulls
	line := a.result(nil)
	line.Time, line.States = label, map[string]number{}
	for k, name := range a.names {
		line.States[name] = n.of(name, a.values[k])
	}
	line.Warnings = append(line.Warnings, n.warnings()...)
	encoded, err := encode(line, "")
	if err == nil {
		_, err = a.lines.Write(encoded)
	}
	return err
}

func (a *answers) flush() error {
	if a.csv == nil {
		return a.lines.Flush()
	}
	return a.csv.Flush()
}
