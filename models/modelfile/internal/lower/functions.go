package lower

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
	"github.com/tempera-smc/tempera/models/modelfile/internal/syntax"
)

type function struct {
	usage       string
	least, most int // arguments
	op          graph.Op
}

var functions = map[string]function{
	"exp":      {"exp(x)", 1, 1, graph.Exp},
	"log":      {"log(x)", 1, 1, graph.Log},
	"log1p":    {"log1p(x)", 1, 1, graph.Log1p},
	"sqrt":     {"sqrt(x)", 1, 1, graph.Sqrt},
	"abs":      {"abs(x)", 1, 1, graph.Abs},
	"sin":      {"sin(x)", 1, 1, graph.Sin},
	"cos":      {"cos(x)", 1, 1, graph.Cos},
	"tanh":     {"tanh(x)", 1, 1, graph.Tanh},
	"logistic": {"logistic(x)", 1, 1, graph.Logistic},
	"atan2":    {"atan2(y, x)", 2, 2, graph.Atan2},
	"min":      {"min(a, b)", 2, math.MaxInt, graph.Min},
	"max":      {"max(a, b)", 2, math.MaxInt, graph.Max},
	"if":       {"if(condition, a, b)", 3, 3, graph.If},
	"prev":     {"prev(state)", 1, 1, graph.Prev},
	"lag":      {"lag(column, k) or lag(column, k, fill)", 2, 3, graph.Column},
	"mean":     {"mean(column)", 1, 1, graph.Unknown},
	"sd":       {"sd(column)", 1, 1, graph.Unknown},
}

// equivalents says how to write functions that other languages have.
var equivalents = map[string]string{
	"ln": "log(x)", "pow": "x^y", "square": "x^2", "tan": "sin(x) / cos(x)", "atan": "atan2(x, 1)",
	"logit": "log(p / (1 - p)), or logistic(x) for its inverse", "inv_logit": "logistic(x)", "sigmoid": "logistic(x)",
	"expit": "logistic(x)", "plogis": "logistic(x)", "ifelse": "if(condition, a, b)", "var": "sd(column)^2",
	"std": "sd(column)", "log10": "log(x) / log(10)", "sign": "(x > 0) - (x < 0)", "diff": "y - lag(y, 1)",
}

func checkCount(call *syntax.Expr, usage string, least, most int) {
	if count := len(call.Args); count < least {
		call.Bail("too few arguments for %s: write %s", call.Text, usage)
	} else if count > most {
		call.Bail("too many arguments for %s: write %s", call.Text, usage)
	}
}

func (l *lowerer) call(e *syntax.Expr) graph.ID {
	f, known := functions[e.Text]
	if !known {
		l.unknownFunction(e)
	}
	if f.op == graph.Prev && len(e.Args) == 2 {
		e.Bail("prev looks back one row only: to look further, keep the last value in a second state, x_before = prev(x), and read prev(x_before)")
	}
	checkCount(e, f.usage, f.least, f.most)
	switch f.op {
	case graph.Prev:
		return l.prev(e)
	case graph.Column:
		return l.lag(e)
	case graph.Unknown:
		return l.summary(e)
	}
	args := make([]graph.ID, len(e.Args))
	for i, arg := range e.Args {
		args[i] = l.expr(arg)
	}
	result := l.g.Do(f.op, args[:f.least]...)
	for _, more := range args[f.least:] {
		result = l.g.Do(f.op, result, more)
	}
	return result
}

func (l *lowerer) unknownFunction(e *syntax.Expr) {
	sym := l.symbols[e.Text]
	_, notFamily := dist.Lookup(e.Text)
	switch {
	case sym != nil && sym.vector != nil:
		e.Bail("%s is a vector: index it with square brackets, as in %[1]s[1]", e.Text)
	case sym != nil:
		e.Bail("%s is %s, not a function: to multiply, write %[1]s * (...)", e.Text, sym.kind)
	case notFamily == nil:
		e.Bail("%s is a distribution, which has no value: draw a state from it with ~, as in x ~ %[1]s(...)", e.Text)
	case equivalents[e.Text] != "":
		e.Bail("unknown function %s: write %s", e.Text, equivalents[e.Text])
	}
	names := slices.Sorted(maps.Keys(functions))
	e.Bail("unknown function %s: %s", e.Text, syntax.Suggest(e.Text, names, "the choices are "+syntax.List(names)))
}

// subject returns the symbol that is the first argument of prev, lag, mean or sd.
func (l *lowerer) subject(call *syntax.Expr) (*symbol, string) {
	arg := call.Args[0]
	if arg.Kind != syntax.Name {
		arg.Bail("%s takes a bare name, as in %s: move the arithmetic outside it", call.Text, functions[call.Text].usage)
	}
	return l.lookUp(arg), arg.Text
}

func (l *lowerer) prev(e *syntax.Expr) graph.ID {
	sym, name := l.subject(e)
	switch {
	case sym.kind == column:
		e.Bail("prev is for states, and %s is a column of the data: write lag(%[1]s, 1)", name)
	case sym.kind != state:
		e.Bail("prev is for states, and %s is %s: drop the prev, or declare %[1]s as a state in initial", name, sym.kind)
	case l.block == "initial":
		e.Bail("there is no row before the first: give %s a starting value without prev", name)
	case l.block == "observe":
		e.Bail("prev belongs in transition: keep the last value in a second state there, %s_before = prev(%[1]s), and use that", name)
	}
	return l.g.Leaf(graph.Prev, sym.index)
}

func (l *lowerer) lag(e *syntax.Expr) graph.ID {
	l.needRow(e)
	sym, name := l.subject(e)
	if sym.kind == state {
		e.Bail("lag is for columns of the data, and %s is a state: write prev(%[1]s) in transition", name)
	} else if sym.kind != column {
		e.Bail("lag is for columns of the data, and %s is %s: drop the lag", name, sym.kind)
	}
	rows := l.wholeNumber(e.Args[1], "a lag", 0, MaxLag)
	l.Lags = max(l.Lags, rows)
	lagged := l.g.Make(graph.Node{Op: graph.Column, Index: sym.index, Lag: rows})
	if len(e.Args) == 3 {
		return l.g.Do(graph.If, l.g.Do(graph.Missing, lagged), l.expr(e.Args[2]), lagged)
	}
	if l.block == "observe" {
		l.Lead = max(l.Lead, rows)
	}
	return l.note(e, lagged)
}

// summary is mean(col) or sd(col), over the values that are not missing. The sd divides by their number less one.
func (l *lowerer) summary(e *syntax.Expr) graph.ID {
	sym, name := l.subject(e)
	if sym.kind != column {
		e.Bail("%s is for columns of the data, and %s is %s: write the formula out", e.Text, name, sym.kind)
	}
	text := e.Text + "(" + name + ")"
	if _, done := l.summaries[text]; !done {
		l.summaries[text] = l.summarise(e, name)
		l.Summaries = append(l.Summaries, model.Summary{Pos: e.Pos, Column: sym.index, Text: text, Node: l.summaries[text]})
	}
	return l.summaries[text]
}

func (l *lowerer) summarise(e *syntax.Expr, name string) graph.ID {
	values, given := l.Data[name]
	if !given {
		return l.g.Leaf(graph.Unknown, len(l.Summaries))
	}
	summarise, fewest := stat.Mean, 1
	if e.Text == "sd" {
		summarise, fewest = stat.StdDev, 2
	}
	present := slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	if len(present) < fewest {
		e.Bail("%s(%s) needs at least %d values, and the data has %d: write a number in its place", e.Text, name, fewest, len(present))
	}
	return l.g.Const(summarise(present, nil))
}
