package modelfile_test

import (
	"fmt"
	"math"
	"strings"

	"pgregory.net/rapid"
)

// formula is a random expression as text, with a plain evaluation that shares no code with the compiler.
type formula struct {
	text string
	eval func(*scope) float64
}

// scope gives the leaves their values, and watches an evaluation.
type scope struct {
	values   map[string]float64
	vector   []float64
	jitter   func() float64 // if not nil, a relative error for each inexact result
	infinite bool           // some step gave an infinity, which regrouping may turn into NaN or back
	largest  float64
}

func (s *scope) round(x float64) float64 {
	s.infinite = s.infinite || math.Abs(x) > 1e100
	if math.Abs(x) > s.largest {
		s.largest = math.Abs(x)
	}
	if s.jitter != nil && x*64 != math.Round(x*64) {
		x *= 1 + s.jitter()
	}
	return x
}

type operation struct {
	format string
	apply  func(x []float64) float64
}

func number(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func one(format string, f func(a float64) float64) operation {
	return operation{format, func(x []float64) float64 { return f(x[0]) }}
}

func two(format string, f func(a, b float64) float64) operation {
	return operation{format, func(x []float64) float64 {
		if math.IsNaN(x[0]) || math.IsNaN(x[1]) {
			return nan
		}
		return f(x[0], x[1])
	}}
}

func choose(condition, a, b float64) float64 {
	switch {
	case math.IsNaN(condition):
		return nan
	case condition != 0:
		return a
	}
	return b
}

var (
	plus  = two("(%s + %s)", func(a, b float64) float64 { return a + b })
	minus = two("(%s - %s)", func(a, b float64) float64 { return a - b })
	times = two("(%s * %s)", func(a, b float64) float64 { return a * b })

	// total operations are defined everywhere. Sums and products are repeated since they are what gets rewritten.
	total = []operation{
		plus, minus, times, plus, minus, times,
		one("(-%s^2)", func(a float64) float64 { return -(a * a) }),
		one("(%s / 2)", func(a float64) float64 { return a / 2 }),
		one("(%s^3)", func(a float64) float64 { return a * a * a }),
		one("abs(%s)", math.Abs), one("sin(%s)", math.Sin), one("cos(%s)", math.Cos), one("tanh(%s)", math.Tanh),
		one("logistic(%s)", func(a float64) float64 { return 1 / (1 + math.Exp(-a)) }),
		one("exp(sin(%s))", func(a float64) float64 { return math.Exp(math.Sin(a)) }),
		one("log(2 + cos(%s))", func(a float64) float64 { return math.Log(2 + math.Cos(a)) }),
		one("log1p(%s^2)", func(a float64) float64 { return math.Log1p(a * a) }),
		one("sqrt(1 + %s^2)", func(a float64) float64 { return math.Sqrt(1 + a*a) }),
		one("if(%[1]s > 0.21, sqrt(%[1]s - 0.2), 0.1)", func(a float64) float64 { return choose(number(a > 0.21), math.Sqrt(a-0.2), 0.1) + 0*a }),
		two("(%s / (1 + %s^2))", func(a, b float64) float64 { return a / (1 + b*b) }),
		two("((2 + sin(%s))^tanh(%s))", func(a, b float64) float64 { return math.Pow(2+math.Sin(a), math.Tanh(b)) }),
		two("atan2(%s, 2 + sin(%s))", func(a, b float64) float64 { return math.Atan2(a, 2+math.Sin(b)) }),
		two("min(%s, %s)", math.Min), two("max(%s, %s)", math.Max),
	}
	partial = []operation{
		one("exp(%s)", math.Exp), one("exp(%s)", math.Exp), one("log(%s)", math.Log), one("log1p(%s)", math.Log1p), one("sqrt(%s)", math.Sqrt),
		one("(%s^-2)", func(a float64) float64 { return 1 / (a * a) }),
		one("(%s^0.5)", math.Sqrt),
		one("(%s^1.5)", func(a float64) float64 { return math.Pow(a, 1.5) }),
		two("log(%s * exp(%s))", func(a, b float64) float64 { return math.Log(a * math.Exp(b)) }),
		two("(%s / %s)", func(a, b float64) float64 { return a / b }),
		two("(%s^%s)", math.Pow),
		two("(%s < %s)", func(a, b float64) float64 { return number(a < b) }),
		two("(%s <= %s)", func(a, b float64) float64 { return number(a <= b) }),
		two("(%s > %s)", func(a, b float64) float64 { return number(a > b) }),
		two("(%s >= %s)", func(a, b float64) float64 { return number(a >= b) }),
		two("(%s == %s)", func(a, b float64) float64 { return number(a == b) }),
		two("(%s != %s)", func(a, b float64) float64 { return number(a != b) }),
		{"if(%s, %s, %s)", func(x []float64) float64 { return choose(x[0], x[1], x[2]) }},
		{"z[%s]", nil},
	}
)

func (o operation) arity() int {
	if strings.Contains(o.format, "%[1]s") {
		return 1
	}
	return strings.Count(o.format, "%s")
}

// formulas draws expressions that often reuse their own parts, as models do.
type formulas struct {
	leaves     []string
	operations []operation
	made       []formula
}

func (fs *formulas) draw(t *rapid.T, depth int) formula {
	switch choice := rapid.IntRange(0, 9).Draw(t, "form"); {
	case choice == 9 && len(fs.made) > 0:
		return fs.made[rapid.IntRange(0, len(fs.made)-1).Draw(t, "again")]
	case choice == 8:
		value := rapid.SampledFrom([]float64{2, 0.3, 1, 0, -1, 0.5, 3}).Draw(t, "number")
		return formula{fmt.Sprintf("(%v)", value), func(*scope) float64 { return value }}
	case choice == 7 || depth == 0:
		name := rapid.SampledFrom(fs.leaves).Draw(t, "leaf")
		return formula{name, func(s *scope) float64 { return s.values[name] }}
	}
	op := fs.operations[rapid.Uint64().Draw(t, "operation")%uint64(len(fs.operations))]
	args, texts := make([]formula, op.arity()), make([]any, op.arity())
	for i := range args {
		args[i] = fs.draw(t, depth-1)
		texts[i] = args[i].text
	}
	f := formula{fmt.Sprintf(op.format, texts...), func(s *scope) float64 {
		var x [3]float64
		for i, arg := range args {
			x[i] = arg.eval(s)
		}
		if op.apply != nil {
			return s.round(op.apply(x[:]))
		}
		if x[0] != 1 && x[0] != 2 && x[0] != 3 {
			return nan
		}
		return s.vector[int(x[0])-1]
	}}
	if len(f.text) < 200 {
		fs.made = append(fs.made, f)
	}
	return f
}
