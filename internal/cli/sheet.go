package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/tempera-smc/tempera/internal/recipe"
	"github.com/tempera-smc/tempera/internal/runfolder"
	"github.com/tempera-smc/tempera/internal/table"
)

// A sheet is a result with a row for each time.
type sheet struct {
	timeName string
	times    []string // nil if the rows have no labels
	columns  []recipe.Column
	// constants and warnings go into the JSON form only.
	constants []recipe.Value
	warnings  []string
}

func (s *sheet) writeCSV(w io.Writer) error {
	out := table.NewWriter(w)
	if s.times != nil {
		out.Text(s.timeName)
	}
	for _, c := range s.columns {
		out.Text(c.Name)
	}
	out.EndRow()
	for row := range s.columns[0].Values {
		if s.times != nil {
			out.Text(s.times[row])
		}
		for _, c := range s.columns {
			out.Numbers(c.Values[row])
		}
		out.EndRow()
	}
	return out.Flush()
}

type sheetJSON struct {
	Format    int                 `json:"format"`
	Rows      int                 `json:"rows"`
	Time      []string            `json:"time,omitempty"`
	Columns   map[string][]number `json:"columns"`
	Constants map[string]number   `json:"constants,omitempty"`
	Warnings  []string            `json:"warnings"`
}

func (s *sheet) json() ([]byte, error) {
	var n nulls
	result := sheetJSON{
		Format: jsonFormat, Rows: len(s.columns[0].Values), Time: s.times, Columns: map[string][]number{}, Constants: summariseValues(s.constants, &n),
	}
	for _, c := range s.columns {
		if row := slices.IndexFunc(c.Values, func(v float64) bool { return !isFinite(v) }); row >= 0 {
			n.of(fmt.Sprintf("%s at row %d", c.Name, row+1), c.Values[row])
		}
		values := make([]number, len(c.Values))
		for row, v := range c.Values {
			values[row] = number(v)
		}
		result.Columns[c.Name] = values
	}
	result.Warnings = distinct(s.warnings, n.warnings())
	return encode(result, "")
}

// emit writes a sheet as CSV to a file or else to standard output, which --json takes for the JSON form.
func (a *app) emit(s *sheet, path string) error {
	if path == standardInput {
		path = ""
	}
	if path != "" {
		if err := runfolder.WriteFile(path, s.writeCSV); err != nil {
			return failed(err)
		}
	}
	if a.json {
		encoded, err := s.json()
		if err != nil {
			return err
		}
		return a.print(encoded)
	}
	defer a.warn(distinct(s.warnings)...)
	if path == "" {
		return failed(s.writeCSV(a.stdout))
	}
	return nil
}

// checkOut refuses, before any long work, a file that could not be written or that the command reads.
func checkOut(path string, inputs ...string) error {
	if path == "" || path == standardInput {
		return nil
	}
	return cmp.Or(checkSpares(path, inputs), runfolder.CheckWritable(path))
}

func checkSpares(output string, inputs []string) error {
	if slices.ContainsFunc(inputs, func(input string) bool { return sameFile(output, input) }) {
		return fmt.Errorf("%s is one of this command's inputs, and would be overwritten: write somewhere else", output)
	}
	return nil
}

// sameFile reports whether two paths name one file or folder. A device, such as a terminal, can be read and written at once.
func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second) && first.Mode()&os.ModeDevice == 0
}

// quantiles are the probabilities of --quantiles.
type quantiles []float64

func (q *quantiles) declare(flags *pflag.FlagSet, defaults []float64, described string) {
	flags.Float64SliceVar((*[]float64)(q), "quantiles", defaults, "`P[,P]`: the probabilities of the quantiles (default "+described+")")
}

func (q quantiles) check() error {
	if slices.ContainsFunc(q, func(p float64) bool { return !(p > 0 && p < 1) }) {
		return errors.New("--quantiles takes probabilities between 0 and 1, such as 0.025,0.5,0.975")
	}
	return nil
}

// columnNames names the mean, the sd and the quantiles of a series: level_mean, level_sd, level_q05, level_q97.5.
func (q quantiles) columnNames(series string) []string {
	names := []string{series + "_mean", series + "_sd"}
	for _, p := range q {
		percent := strconv.FormatFloat(math.Round(p*1e10)/1e8, 'f', -1, 64)
		if p < 0.1 {
			percent = "0" + percent
		}
		names = append(names, series+"_q"+percent)
	}
	return names
}

func timeName(data *table.Data) string { return cmp.Or(data.Time.Name, "row") }
