package lower

import (
	"math"
	"slices"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
	"github.com/tempera-smc/tempera/models/modelfile/internal/syntax"
)

// value lowers a whole expression. A constant index out of range is an error unless an if has discarded it.
func (l *lowerer) value(e *syntax.Expr) graph.ID {
	outer := l.badIndex
	l.badIndex = false
	id := l.expr(e)
	if l.badIndex {
		for _, gather := range l.g.Find(graph.Gather, id) {
			n := l.g.Node(gather)
			if index, ok := l.g.Constant(n.Args[0]); ok {
				l.Sites[model.Site{Block: l.block, Node: gather}].Bail("there is no %s[%v]; its elements are 1 to %d: %s",
					n.Vector.Name, index, len(n.Vector.Elements), model.IndexAdvice(index))
			}
		}
	}
	l.badIndex = outer
	return id
}

func (l *lowerer) expr(e *syntax.Expr) graph.ID {
	switch e.Kind {
	case syntax.Number:
		return l.g.Const(e.Value)
	case syntax.Name:
		return l.name(e)
	case syntax.Index:
		return l.element(e)
	case syntax.Call:
		return l.call(e)
	case syntax.Negation:
		return l.g.Scale(-1, l.expr(e.Args[0]))
	}
	return l.binary(e.Text, l.expr(e.Args[0]), l.expr(e.Args[1]))
}

var operators = map[string]graph.Op{
	"+": graph.Add, "-": graph.Sub, "*": graph.Mul, "/": graph.Div, "^": graph.Pow,
	"<": graph.Less, "<=": graph.LessEqual, "==": graph.Equal,
}

func (l *lowerer) binary(operator string, a, b graph.ID) graph.ID {
	switch operator {
	case ">":
		return l.g.Do(graph.Less, b, a)
	case ">=":
		return l.g.Do(graph.LessEqual, b, a)
	case "!=":
		return l.g.Do(graph.Sub, l.g.Const(1), l.g.Do(graph.Equal, a, b))
	}
	return l.g.Do(operators[operator], a, b)
}

// note records where a node is first read in this block, for errors that only the data will bring out.
func (l *lowerer) note(e *syntax.Expr, id graph.ID) graph.ID {
	site := model.Site{Block: l.block, Node: id}
	if _, known := l.Sites[site]; !known {
		l.Sites[site] = e.Pos
	}
	return id
}

func (l *lowerer) name(e *syntax.Expr) graph.ID {
	sym := l.symbols[e.Text]
	switch {
	case sym == nil:
		return l.builtIn(e)
	case sym.vector != nil:
		e.Bail("%s is a vector: pick an element, as in %[1]s[1], %[1]s[t] or %[1]s[group]", e.Text)
	case sym.kind == column:
		l.needRow(e)
		return l.note(e, sym.value)
	case sym.value == graph.None && l.block == "transition":
		e.Bail("%s has no value yet at this row: write prev(%[1]s) for the last row's, or assign %[1]s on an earlier line", e.Text)
	case sym.value == graph.None:
		e.Bail("%s has no value yet: assign it on an earlier line", e.Text)
	}
	return sym.value
}

// builtIn resolves a name that the file has not declared; so a file may call its own variable t or pi.
func (l *lowerer) builtIn(e *syntax.Expr) graph.ID {
	l.checkNotLater(e)
	switch e.Text {
	case "pi":
		return l.g.Const(math.Pi)
	case "inf":
		return l.g.Const(math.Inf(1))
	case "t":
		l.needRow(e)
		return l.g.Leaf(graph.Time, 0)
	}
	l.unknownName(e)
	return graph.None
}

func (l *lowerer) needRow(e *syntax.Expr) {
	if l.block == "" {
		e.Bail("%s changes from row to row, so it cannot be used at the top level: move this into a block, "+
			"or use mean(col) or sd(col)", e.Text)
	}
}

func (l *lowerer) checkNotLater(e *syntax.Expr) {
	switch at, declared := l.declared[e.Text]; {
	case !declared:
	case e.Text == l.declaring:
		e.Bail("%s cannot be defined in terms of itself: use only earlier names", e.Text)
	default:
		e.Bail("%s is not declared until line %d: move that declaration above this one", e.Text, at.Line())
	}
}

func (l *lowerer) unknownName(e *syntax.Expr) {
	l.checkNotLater(e)
	for _, block := range []*syntax.Block{l.file.Initial, l.file.Transition, l.file.Observe} {
		if block == nil {
			continue
		}
		switch i := slices.IndexFunc(block.Statements, func(s syntax.Statement) bool { return s.Name == e.Text }); {
		case i < 0:
		case block.Statements[i].Keyword == "let" && block.Name == l.block:
			e.Bail("%s has no value until line %d: move that let above this line", e.Text, block.Statements[i].Line())
		case block.Statements[i].Keyword == "let":
			e.Bail("%s is local to the %s block: repeat its let here, or make it a state", e.Text, block.Name)
		case block.Name == "initial":
			e.Bail("%s is a state, which exists only inside the blocks: move this into one", e.Text)
		}
	}
	advice := "declare it with param, const or let, or on the data line if it is a column"
	if f, ok := functions[e.Text]; ok {
		advice = "the function is written " + f.usage
	}
	e.Bail("unknown name %s: %s", e.Text, syntax.Suggest(e.Text, append(l.names(), "t", "pi", "inf"), advice))
}

// lookUp returns the symbol that a name or an indexed name stands for.
func (l *lowerer) lookUp(e *syntax.Expr) *symbol {
	sym := l.symbols[e.Text]
	if sym == nil && e.Text == "t" {
		e.Bail("t is the number of the row: write t for this row and t - 1 for the last")
	} else if sym == nil {
		l.unknownName(e)
	}
	return sym
}

func (l *lowerer) element(e *syntax.Expr) graph.ID {
	sym := l.lookUp(e)
	switch {
	case sym.kind == state:
		e.Bail("a state takes no index: write %s for this row's value and prev(%[1]s) for the last row's", e.Text)
	case sym.kind == column:
		e.Bail("a column takes no index: write %s for this row's value and lag(%[1]s, 1) for the last row's", e.Text)
	case sym.vector == nil:
		e.Bail("%s is not a vector: drop the index, or declare it as in param %[1]s[8] ~ normal(0, 1)", e.Text)
	}
	index := l.expr(e.Args[0])
	if value, ok := l.g.Constant(index); ok && !sym.vector.Has(value) {
		l.badIndex = true
	}
	return l.note(e, l.g.Make(graph.Node{Op: graph.Gather, Vector: sym.vector, Args: []graph.ID{index}}))
}
