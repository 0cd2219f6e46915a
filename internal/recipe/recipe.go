// Package recipe turns what a user asked for (a model's name or file, priors, settings and data) into a problem.
//
// A [Recipe] is a plain value that holds no path, so that a run folder or another machine can build the same problem.
package recipe

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/table"
	"github.com/tempera-smc/tempera/models/modelfile"
	"github.com/tempera-smc/tempera/particles"
)

// Recipe is all that decides a problem. It is stored with gob, so its fields keep their names and meanings.
type Recipe struct {
	Model    string    // a built-in's name, or the base name of a model file
	Source   string    // the text of a model file
	External *External // nil unless the likelihood is a command's

	Priors          map[string]string  // --prior
	Set             map[string]float64 // --set
	Filter          string             // --filter; empty means auto
	FilterParticles int                // --filter-particles
	Epsilon         float64            // --epsilon; Build records the one that it chose

	Data *table.Data // nil for a stream
	// BasisRows, if not 0, is the length of the series at its first fit. Defaults that follow the data follow those rows,
	// so that adding rows does not change the model.
	BasisRows int
}

// A kind is one way to state a model.
type kind interface {
	about() (About, error)
	// columns adds what the model knows about its columns to what the user asked for.
	columns(asked table.Selection) (table.Selection, error)
	build(ctx context.Context, r *Recipe, workers int) (*Model, error)
	simulate(ctx context.Context, r *Recipe, request Request) (*Simulation, error)
}

func (r *Recipe) kind() (kind, error) {
	if r.External != nil {
		return *r.External, nil
	}
	if r.Source != "" {
		file, err := modelfile.Parse(r.Model, []byte(r.Source))
		return stateSpace{written{r.Model, file}}, err
	}
	if k, ok := builtins()[r.Model]; ok {
		return k, nil
	}
	return nil, fmt.Errorf("there is no built-in model %q; there are %s", r.Model, strings.Join(Names(), ", "))
}

// Open starts a recipe from a MODEL argument: the name of a built-in model, or else the path of a model file.
func Open(model string) (*Recipe, error) {
	if slices.Contains(Names(), model) {
		return &Recipe{Model: model}, nil
	}
	if _, err := os.Stat(model); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%q is neither a model file nor a built-in model (%s)", model, strings.Join(Names(), ", "))
	}
	if slices.Contains([]string{".csv", ".tsv", ".xlsx"}, strings.ToLower(filepath.Ext(model))) {
		return nil, fmt.Errorf("%s looks like data, but MODEL comes first", model)
	}
	file, err := modelfile.Load(model)
	if err != nil {
		return nil, err
	}
	return &Recipe{Model: filepath.Base(model), Source: file.Text()}, nil
}

// NoColumns is the only predictor of a regression that is to have none.
const NoColumns = "none"

// Columns completes the user's choice of columns with what the model needs.
func (r *Recipe) Columns(asked table.Selection) (table.Selection, error) {
	k, err := r.kind()
	if err != nil {
		return asked, err
	}
	if !slices.Equal(asked.X, []string{NoColumns}) {
		return k.columns(asked)
	}
	asked.X = nil
	selection, err := k.columns(asked)
	selection.OtherPredictors = false
	return selection, err
}

// Select takes the model's columns from a table.
func (r *Recipe) Select(t *table.Table, asked table.Selection) (*table.Data, error) {
	selection, err := r.Columns(asked)
	if err != nil {
		return nil, err
	}
	data, err := t.Select(selection)
	if err != nil && r.Source != "" && len(asked.Y)+len(asked.X) == 0 && strings.Contains(err.Error(), "there is no column") {
		return nil, cmp.Or(r.lacking(t.Names()), err)
	}
	return data, err
}

// Build makes the model, on at most that many goroutines. It records in r an ABC tolerance that it had to choose.
func (r *Recipe) Build(ctx context.Context, workers int) (*Model, error) {
	k, err := r.kind()
	if err != nil {
		return nil, err
	}
	m, err := k.build(ctx, r, workers)
	if err != nil {
		return nil, err
	}
	r.Epsilon = m.Epsilon
	m.describePriors()
	if r.Data != nil {
		m.Warnings = slices.Concat(r.Data.Warnings, m.Warnings)
	}
	return m, nil
}

// series returns the data, and the part of it that defaults follow.
func (r *Recipe) series() (all, basis filters.Data) {
	if r.Data != nil {
		all = filters.Data{Y: r.Data.Y, X: r.Data.X}
	}
	if r.BasisRows > 0 {
		return all, all.Slice(0, r.BasisRows)
	}
	return all, all
}

const (
	encodedKind    = "recipe"
	encodedVersion = 1
)

// Encode writes a recipe that has been built, for another process.
func (r *Recipe) Encode() ([]byte, error) {
	var buffer bytes.Buffer
	err := particles.WriteSnapshot(&buffer, encodedKind, encodedVersion, r)
	return buffer.Bytes(), err
}

// Decode reads what [Recipe.Encode] wrote.
func Decode(encoded []byte) (*Recipe, error) {
	r := new(Recipe)
	return r, particles.ReadSnapshot(bytes.NewReader(encoded), encodedKind, encodedVersion, r)
}
