// Package lower checks the tree of a model file and turns it into a model.
package lower

import (
	"fmt"
	"maps"
	"slices"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
	"github.com/tempera-smc/tempera/models/modelfile/internal/syntax"
)

// Limits on a model, far above real use.
const (
	MaxParams  = 100_000 // counting each element of a vector
	MaxStates  = 500
	MaxColumns = 2000
	MaxLag     = 10_000
)

// Options changes what a file says.
type Options struct {
	Set    map[string]float64     // by the name of a constant, parameter or element
	Priors map[string]*syntax.Law // by the name of a parameter or element, or "*"
	Data   map[string][]float64   // for mean(col) and sd(col), which without it are Unknown

	// AsWritten makes an error of a constant argument outside its distribution's domain.
	AsWritten bool
}

type kind string

const (
	column    kind = "a column of the data"
	constant  kind = "a constant"
	parameter kind = "a parameter"
	named     kind = "a named value"
	state     kind = "a state"
)

type symbol struct {
	syntax.Pos
	kind   kind
	index  int      // of a column or a state
	value  graph.ID // None for a vector, or a state that has yet to be assigned
	vector *graph.Vector
}

type lowerer struct {
	*model.Model
	Options
	g         *graph.Graph
	file      *syntax.File
	symbols   map[string]*symbol
	block     string                // the one being read, or "" at the top level
	declared  map[string]syntax.Pos // every name at the top level, reached or not
	declaring string
	draws     int
	elements  int // of all parameters so far, free or fixed

	badIndex   bool            // a constant index in this statement is out of range
	parameters []string        // as declared
	taken      map[string]bool // the options that have found their name
	summaries  map[string]graph.ID
}

// Lower checks a file and returns its model.
func Lower(file *syntax.File, options Options) (m *model.Model, err error) {
	defer syntax.Catch(&err)
	g := graph.New()
	l := &lowerer{
		Model: &model.Model{Graph: g, Sites: map[model.Site]syntax.Pos{}}, Options: options,
		g: g, file: file, symbols: map[string]*symbol{}, declared: map[string]syntax.Pos{},
		taken: map[string]bool{}, summaries: map[string]graph.ID{},
	}
	l.checkBlocks()
	l.columns()
	for _, s := range file.Declarations {
		l.declared[s.Name] = s.Pos
	}
	for _, s := range file.Declarations {
		l.declaring = s.Name
		l.declaration(s)
	}
	if file.Initial != nil {
		l.declareStates()
		l.stateBlock(file.Initial, model.First)
		l.stateBlock(file.Transition, model.Later)
	}
	l.observe()
	l.checkCircles()
	if err := l.unusedOptions(); err != nil {
		return nil, err
	}
	l.SetScored()
	l.KeepPrevious()
	return l.Model, nil
}

func (l *lowerer) checkBlocks() {
	switch f := l.file; {
	case f.Observe == nil:
		f.End.Bail("the model has no observe block: add one that gives the law of the data, as in observe { y ~ normal(mu, sigma) }")
	case f.Initial != nil && f.Transition == nil:
		f.Initial.Bail("there is an initial block but no transition block: add one that gives each state at later rows, as in transition { x = prev(x) }")
	case f.Initial == nil && f.Transition != nil:
		f.Transition.Bail("there is a transition block but no initial block: add one that gives each state at row 1, as in initial { x ~ normal(0, 1) }")
	}
}

func (l *lowerer) declare(s syntax.Statement, sym symbol) {
	if s.Name == "inf" {
		s.Bail("inf is the number infinity: choose another name")
	}
	if old := l.symbols[s.Name]; old != nil {
		s.Bail("%s is already %s, from line %d: choose another name", s.Name, old.kind, old.Line())
	}
	sym.Pos = s.Pos
	l.symbols[s.Name] = &sym
}

// columns declares the data, the observed columns first.
func (l *lowerer) columns() {
	observed := map[string]bool{}
	for _, s := range l.file.Observe.Statements {
		observed[s.Name] = observed[s.Name] || s.Keyword == ""
	}
	for _, wanted := range []bool{true, false} {
		for _, s := range l.file.Declarations {
			if s.Keyword != "data" || observed[s.Name] != wanted {
				continue
			}
			if len(l.Columns) == MaxColumns {
				s.Bail("a model may read at most %d columns", MaxColumns)
			}
			l.declare(s, symbol{kind: column, index: len(l.Columns), value: l.g.Leaf(graph.Column, len(l.Columns))})
			l.Columns = append(l.Columns, model.Column{Pos: s.Pos, Name: s.Name})
		}
		if wanted {
			l.Observations = make([]model.Observation, len(l.Columns))
		}
	}
}

// names lists what is declared, of the given kinds or else of any.
func (l *lowerer) names(kinds ...kind) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(l.symbols)), func(name string) bool {
		return len(kinds) > 0 && !slices.Contains(kinds, l.symbols[name].kind)
	})
}

func (l *lowerer) unusedOptions() error {
	for _, name := range slices.Sorted(maps.Keys(l.Set)) {
		if !l.taken["set "+name] {
			return l.unusedOption("set", name, "constant or parameter", l.names(constant, parameter))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(l.Priors)) {
		if name != "*" && !l.taken["prior "+name] {
			return l.unusedOption("give a prior to", name, "parameter", l.parameters)
		}
	}
	return nil
}

func (l *lowerer) unusedOption(verb, name, what string, choices []string) error {
	advice := syntax.Suggest(name, choices, "the choices are "+syntax.List(choices))
	if sym := l.symbols[baseName(name)]; sym != nil && sym.vector != nil {
		advice = fmt.Sprintf("the elements are %s[1] to %[1]s[%d]", sym.vector.Name, len(sym.vector.Elements))
	}
	return fmt.Errorf("cannot %s %s: %s has no such %s; %s", verb, name, l.file.End.Source.Name, what, advice)
}
