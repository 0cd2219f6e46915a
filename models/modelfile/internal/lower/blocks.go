package lower

import (
	"slices"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
	"github.com/tempera-smc/tempera/models/modelfile/internal/syntax"
)

func (l *lowerer) declareStates() {
	for _, s := range l.file.Initial.Statements {
		if old := l.symbols[s.Name]; s.Keyword == "let" || old != nil && old.kind == state {
			continue // stateBlock reports a second assignment
		}
		if len(l.States) == MaxStates {
			s.Bail("a model may have at most %d states", MaxStates)
		}
		l.declare(s, symbol{kind: state, index: len(l.States)})
		l.States = append(l.States, model.State{Name: s.Name})
	}
}

// statements runs through a block, dealing with its lets and forgetting them afterwards.
func (l *lowerer) statements(block *syntax.Block, other func(syntax.Statement)) {
	l.block = block.Name
	for _, s := range block.Statements {
		if s.Law != nil && s.Law.Lower != nil {
			s.Law.Lower.Bail("only a prior can be truncated: use a distribution with the right range, such as lognormal, gamma or beta")
		}
		if s.Keyword == "let" {
			l.declaration(s)
		} else {
			other(s)
		}
	}
	for _, s := range block.Statements {
		if s.Keyword == "let" {
			delete(l.symbols, s.Name)
		}
	}
}

func (l *lowerer) stateBlock(block *syntax.Block, phase model.Phase) {
	for _, s := range l.States {
		l.symbols[s.Name].value = graph.None
	}
	l.statements(block, func(s syntax.Statement) {
		sym := l.assignable(s)
		if s.Law != nil {
			l.draws++
			sym.value = l.g.Draw(l.draws, l.law(s.Law.Call))
		} else {
			sym.value = l.value(s.Value)
		}
		l.States[sym.index].Value[phase] = sym.value
	})
	for _, s := range l.States {
		if s.Value[phase] == graph.None {
			block.Bail("transition does not assign the state %s: give it a law, or write %[1]s = prev(%[1]s) to keep it unchanged", s.Name)
		}
	}
}

func (l *lowerer) assignable(s syntax.Statement) *symbol {
	sym := l.symbols[s.Name]
	switch {
	case sym == nil:
		advice := "give it a value at row 1 in initial, or write let " + s.Name + " = ... if it is only a step in a calculation"
		s.Bail("%s is not a state: %s", s.Name, syntax.Suggest(s.Name, l.names(state), advice))
	case sym.kind == column:
		s.Bail("%s is a column of the data, not a state: give its law in observe", s.Name)
	case sym.kind != state:
		s.Bail("%s is %s, which cannot change: to let it vary by row, declare it in initial instead", s.Name, sym.kind)
	case sym.value != graph.None:
		s.Bail("%s is assigned twice in %s: name the first value with let, and assign the state once", s.Name, l.block)
	}
	return sym
}

func (l *lowerer) observe() {
	for i, s := range l.States {
		l.symbols[s.Name].value = l.g.Leaf(graph.State, i)
	}
	l.statements(l.file.Observe, func(s syntax.Statement) {
		switch sym := l.symbols[s.Name]; {
		case s.Law == nil && sym != nil && sym.kind == column:
			s.Bail("an observed column needs a distribution: write %s ~ normal(..., sigma) or the like in place of =", s.Name)
		case s.Law == nil:
			s.Bail("observe cannot assign %s: write let %[1]s = ... to name a value", s.Name)
		case sym == nil:
			advice := "declare it at the top with: data " + s.Name
			s.Bail("%s is not a column of the data: %s", s.Name, syntax.Suggest(s.Name, l.names(column), advice))
		case sym.kind != column:
			s.Bail("%s is %s, but only a column of the data can be observed: put on the left of ~ a name from the data line", s.Name, sym.kind)
		case l.Observations[sym.index].Family != nil:
			s.Bail("%s is already observed on line %d: remove one of the two", s.Name, l.Observations[sym.index].Line())
		default:
			l.Observations[sym.index] = model.Observation{Pos: s.Pos, Law: l.law(s.Law.Call)}
		}
	})
	if len(l.Observations) == 0 {
		l.file.Observe.Bail("observe is empty: give the law of a column, as in y ~ normal(mu, sigma)")
	}
}

// checkCircles refuses a column whose law depends on the very value that it is to explain.
// One column may depend on another of the same row, as in p(a) p(b | a).
func (l *lowerer) checkCircles() {
	count := len(l.Observations)
	needs := make([][]int, count)
	for i, o := range l.Observations {
		roots := slices.Clone(o.Args)
		for _, s := range l.Reads(o.Args...) {
			roots = append(roots, l.States[s].Value[:]...)
		}
		needs[i] = l.Current(roots...)
	}
	open, closed := make([]bool, count), make([]bool, count)
	var visit func(i int)
	visit = func(i int) {
		if closed[i] {
			return
		}
		if open[i] {
			l.Observations[i].Bail("the law of %s depends on %[1]s at the same row, directly or through a state or another column: "+
				"write lag(%[1]s, 1) for the row before", l.Columns[i].Name)
		}
		open[i] = true
		for _, next := range needs[i] {
			visit(next)
		}
		closed[i] = true
	}
	for i := range count {
		visit(i)
	}
}
