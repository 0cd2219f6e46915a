package lower

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
	"github.com/tempera-smc/tempera/models/modelfile/internal/syntax"
)

func (l *lowerer) declaration(s syntax.Statement) {
	switch s.Keyword {
	case "const":
		l.constant(s)
	case "let":
		l.declare(s, symbol{kind: named, value: l.value(s.Value)})
	case "param":
		l.parameter(s)
	}
}

func (l *lowerer) constant(s syntax.Statement) {
	value := l.value(s.Value)
	if l.g.Uses(value, graph.UsesParam) && len(l.g.Find(graph.Param, value))+len(l.g.Find(graph.Gather, value)) > 0 {
		s.Bail("a const cannot depend on parameters: write let %s = ...", s.Name)
	}
	if set, ok := l.setting(s.Name); ok {
		value = l.g.Const(set)
	}
	number, known := l.g.Constant(value)
	if !known {
		number = math.NaN()
	} else if math.IsNaN(number) {
		s.Bail("%s is not a number: look for 0/0, or the log or square root of a negative value", s.Name)
	}
	l.declare(s, symbol{kind: constant, value: value})
	l.Constants = append(l.Constants, model.Constant{Name: s.Name, Value: number})
}

// setting returns the value set for the first of the names that has one.
func (l *lowerer) setting(names ...string) (value float64, found bool) {
	for _, name := range slices.Backward(names) {
		if set, ok := l.Set[name]; ok {
			value, found, l.taken["set "+name] = set, true, true
		}
	}
	return value, found
}

// priorOf returns the law given for the first of the names that has one.
func (l *lowerer) priorOf(law *syntax.Law, names ...string) *syntax.Law {
	for _, name := range slices.Backward(names) {
		if given := l.Priors[name]; given != nil {
			law, l.taken["prior "+name] = given, true
		}
	}
	return law
}

func (l *lowerer) parameter(s syntax.Statement) {
	names := l.elementNames(s)
	vector := &graph.Vector{Name: s.Name, Elements: make([]graph.Element, len(names))}
	priors := map[*syntax.Law]*model.Prior{}
	for i, name := range names {
		law := l.priorOf(s.Law, name, s.Name, "*")
		if value, fixed := l.setting(name, s.Name); fixed {
			vector.Elements[i] = graph.Element{Fixed: true, Value: value}
			continue
		}
		if priors[law] == nil {
			priors[law] = l.prior(law)
		}
		vector.Elements[i].Param = len(l.Params)
		l.Params = append(l.Params, model.Param{Name: name, Prior: priors[law]})
	}
	l.parameters = append(l.parameters, s.Name)
	if s.Length != nil {
		l.declare(s, symbol{kind: parameter, vector: vector})
	} else {
		l.declare(s, symbol{kind: parameter, value: l.g.Element(vector.Elements[0])})
	}
}

func (l *lowerer) elementNames(s syntax.Statement) []string {
	length := 1
	if s.Length != nil {
		length = l.wholeNumber(s.Length, "the length of a vector", 1, MaxParams)
	}
	if l.elements += length; l.elements > MaxParams {
		s.Bail("a model may have at most %d parameters, counting each element of a vector", MaxParams)
	}
	if s.Length == nil {
		return []string{s.Name}
	}
	names := make([]string, length)
	for i := range names {
		names[i] = fmt.Sprintf("%s[%d]", s.Name, i+1)
	}
	return names
}

// baseName returns z for z[2].
func baseName(name string) string {
	base, _, _ := strings.Cut(name, "[")
	return base
}

func (l *lowerer) wholeNumber(e *syntax.Expr, what string, least, most int) int {
	value, known := l.g.Constant(l.value(e))
	if !known {
		e.Bail("%s must be known before the data and the parameters are: use a number or a const", what)
	}
	if value != math.Floor(value) || value < float64(least) || value > float64(most) {
		e.Bail("%s must be a whole number from %d to %d, but this is %v", what, least, most, value)
	}
	return int(value)
}

func (l *lowerer) prior(written *syntax.Law) *model.Prior {
	prior := &model.Prior{Pos: written.Call.Pos, Law: l.law(written.Call), Text: strings.Join(strings.Fields(written.Text), " ")}
	if !prior.Family.HasDensity() {
		prior.Bail("%s has no density, so it cannot be a prior: for heavy tails use student_t or cauchy", prior.Family.Name())
	}
	if written.Lower != nil {
		prior.Bounds = []graph.ID{l.value(written.Lower), l.value(written.Upper)}
	}
	return prior
}

func (l *lowerer) law(call *syntax.Expr) graph.Law {
	family, err := dist.Lookup(call.Text)
	if _, isFunction := functions[call.Text]; err != nil && isFunction {
		call.Bail("%s is a function, not a distribution: to compute a value write = in place of ~ (%v)", call.Text, err)
	} else if err != nil {
		call.Bail("%v", err)
	}
	checkCount(call, family.String(), len(family.Args()), len(family.Args()))
	law := graph.Law{Family: family}
	for _, arg := range call.Args {
		law.Args = append(law.Args, l.value(arg))
	}
	if l.AsWritten {
		if err := l.everValid(law, nil); err != nil {
			call.Bail("these arguments are never valid, as in %v%s", err, l.zeroScaleAdvice(law))
		}
	}
	return law
}

// everValid tries telling values for the arguments that are not constant, and fails if none make the law valid.
func (l *lowerer) everValid(law graph.Law, chosen []float64) (err error) {
	if len(chosen) == len(law.Args) {
		return law.Family.New(chosen...).Check()
	}
	trials := []float64{-1e300, 1e300, 1}
	if value, ok := l.g.Constant(law.Args[len(chosen)]); ok {
		trials = []float64{value}
	}
	for _, trial := range trials {
		if err = l.everValid(law, append(chosen, trial)); err == nil {
			break
		}
	}
	return err
}

func (l *lowerer) zeroScaleAdvice(law graph.Law) string {
	if (l.block == "initial" || l.block == "transition") && law.IsNormal() && l.g.Is(law.Args[1], 0) {
		return "; for a state without noise, write x = value"
	}
	return ""
}
