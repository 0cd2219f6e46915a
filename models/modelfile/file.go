// Package modelfile reads model files, which state a model as it would be written on paper, and compiles them to the
// same interfaces as the built-in models. docs/model-files.md describes the language.
//
// [Parse] or [Load] checks a file. [File.Compile] applies settings and picks the likelihood from the model's structure,
// and gives an [ssm.Spec], which binds to [File.Data] like any other.
package modelfile

import (
	"fmt"
	"io"
	"os"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/lower"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
	"github.com/tempera-smc/tempera/models/modelfile/internal/syntax"
	"github.com/tempera-smc/tempera/models/ssm"
)

// Error is a mistake at a place in a model file. It has the fields File, Line, Column, Message and Excerpt,
// which holds the line with a caret under it.
type Error = syntax.Error

// File is a model file that has been checked. It is immutable.
type File struct {
	tree    *syntax.File
	written *model.Model
}

// Parse reads and checks the text of a model file. The name is for messages.
func Parse(name string, text []byte) (*File, error) {
	tree, err := syntax.Parse(name, text)
	if err != nil {
		return nil, err
	}
	written, err := lower.Lower(tree, lower.Options{AsWritten: true})
	if err != nil {
		return nil, err
	}
	return &File{tree, written}, nil
}

// Load is [Parse] on the file at a path. It reads no more than a model file may hold.
func Load(path string) (*File, error) {
	in, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	text, err := io.ReadAll(io.LimitReader(in, syntax.MaxBytes+1))
	if err != nil {
		return nil, fmt.Errorf("reading the model file: %w", err)
	}
	return Parse(path, text)
}

// Text returns the file's text, with Unix line ends.
func (f *File) Text() string { return f.tree.End.Source.Text }

// Observed returns the names of the observed columns, in the order of the data line.
func (f *File) Observed() []string { return f.columns()[:len(f.written.Observations)] }

// Inputs returns the names of the other columns, in the order of the data line.
func (f *File) Inputs() []string { return f.columns()[len(f.written.Observations):] }

func (f *File) columns() []string {
	names := make([]string, len(f.written.Columns))
	for i, column := range f.written.Columns {
		names[i] = column.Name
	}
	return names
}

// Ordered reports whether the order of the rows matters, since the file has states or uses lag or t.
func (f *File) Ordered() bool {
	m := f.written
	return len(m.States) > 0 || m.Lags > 0 || len(m.Graph.Find(graph.Time, m.Arguments()...)) > 0
}

// Parameters returns the names of the parameters as the file is written, a vector element by element.
func (f *File) Parameters() []string {
	names := make([]string, len(f.written.Params))
	for i, param := range f.written.Params {
		names[i] = param.Name
	}
	return names
}

// Constants returns the constants as the file is written. One that only the data can tell is NaN.
func (f *File) Constants() []ssm.Constant { return constants(f.written) }

func constants(m *model.Model) []ssm.Constant {
	var list []ssm.Constant
	for _, c := range m.Constants {
		list = append(list, ssm.Constant{Name: c.Name, Value: c.Value})
	}
	return list
}
