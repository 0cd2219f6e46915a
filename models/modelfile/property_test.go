package modelfile_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/modelfile"
	"github.com/tempera-smc/tempera/vec"
)

// Three states are given random expressions at once, so that their programs share work and overwrite what the others
// read. A computed state keeps its sums as written, while the mean of a draw is regrouped and fused.
const blockModel = `
data y, u
param a ~ normal(0, 1)
param b ~ normal(0, 1)
param z[3] ~ normal(0, 1)
initial { p = 0; q = 0; r = 0 }
transition {
  p = %s
  q ~ normal(%s, 1e-300)
  r ~ normal(%s, 1e-300)
}
observe { y ~ normal(0, 1) }`

func TestBlockProgramsEqualScalarEvaluation(t *testing.T) {
	const lanes = 37
	skipIfShort(t)
	var compared, undefined, skipped int
	rapid.Check(t, func(t *rapid.T) {
		fs := formulas{leaves: []string{"prev(p)", "prev(q)", "prev(r)", "a", "b", "u", "t"}, operations: slices.Concat(total, partial)}
		states := []formula{fs.draw(t, 4), fs.draw(t, 4), fs.draw(t, 4)}
		file, err := modelfile.Parse("random.smc", fmt.Appendf(nil, blockModel, states[0].text, states[1].text, states[2].text))
		if err != nil && (strings.Contains(err.Error(), "there is no z[") || strings.Contains(err.Error(), "never valid")) {
			t.Skip("a constant is out of range")
		}
		rng := vec.NewRand(rapid.Uint64().Draw(t, "seed"))
		draw := func(n int) []float64 {
			values := make([]float64, n)
			for i := range values {
				if values[i] = 2 * rng.Normal(); rng.IntN(3) == 0 {
					values[i] = math.Round(values[i]) // for ties and indices
				}
			}
			return values
		}
		theta, u, before := draw(5), draw(1), [][]float64{draw(lanes), draw(lanes), draw(lanes)}
		block := filters.Block{Rand: rng, Row: filters.Row{Index: 1, Y: []float64{0}, X: u}}
		for _, column := range before {
			block.State = append(block.State, slices.Clone(column))
		}
		modelfile.Transition(must(file, err), theta)(&block)
		for lane := range lanes {
			s := scope{vector: theta[2:], values: map[string]float64{
				"prev(p)": before[0][lane], "prev(q)": before[1][lane], "prev(r)": before[2][lane], "a": theta[0], "b": theta[1], "u": u[0], "t": 2,
			}}
			for i, state := range states {
				want, tolerance := reference(state, s, rng)
				switch got := block.State[i][lane]; {
				case math.IsNaN(tolerance):
					skipped++
				case math.IsNaN(want) && math.IsNaN(got):
					undefined++
				case math.Abs(got-want) <= tolerance:
					compared++
				default:
					t.Fatalf("state %d, %s, is %v at %v, want %v", i, state.text, got, s.values, want)
				}
			}
		}
	})
	t.Logf("%d values agree, %d are NaN on both sides, %d are too ill-conditioned to compare", compared, undefined, skipped)
	if undefined == 0 || compared < 5*skipped {
		t.Error("the expressions drawn test too little")
	}
}

// reference returns the plain value, and a tolerance from how far small errors in each step move it.
// The tolerance is NaN where they change it outright.
func reference(f formula, s scope, rng *vec.Rand) (value, tolerance float64) {
	value = f.eval(&s)
	tolerance = 1e-12 * (1 + s.largest)
	s.jitter = func() float64 { return 1e-13 * rng.Normal() }
	for range 8 {
		if other := f.eval(&s); !math.IsNaN(other) || !math.IsNaN(value) {
			tolerance += 10 * math.Abs(other-value)
		}
	}
	if s.infinite || tolerance > 1e-6*(1+math.Abs(value)) && !math.IsNaN(value) {
		return value, nan
	}
	return value, tolerance
}

// recursionModel keeps its states bounded and contracting, so that finite differences stay accurate.
const recursionModel = `
data y, u, group
param a ~ normal(0, 1)
param b ~ normal(0, 1)
param z[3] ~ normal(0, 1)
initial { p = a * u; q = b }
transition {
  p = 0.3 * prev(p) + 0.1 * tanh(%s)
  q = 0.1 * sin(%s)
}
observe { y ~ %s }`

// law is a way to observe y that is valid for any m and s.
type law struct {
	format  string
	density func(y, m, s float64) float64
	data    func(x float64) float64
}

func sigmoid(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

func count(x float64) float64 { return math.Round(math.Abs(x) * 2) }

var laws = []law{
	{"normal(%s, exp(tanh(%s)))", func(y, m, s float64) float64 { return logNormal(y, m, math.Exp(math.Tanh(s))) }, math.Sinh},
	{"normal(%s, sqrt(1 + %s^2))", func(y, m, s float64) float64 { return logNormal(y, m, math.Sqrt(1+s*s)) }, math.Sinh},
	{"normal(%s, 2 + sin(%s))", func(y, m, s float64) float64 { return logNormal(y, m, 2+math.Sin(s)) }, math.Sinh},
	{"student_t(4 + sin(%[2]s), %[1]s, 2 + cos(%[2]s))", func(y, m, s float64) float64 {
		return dist.StudentT(4+math.Sin(s), m, 2+math.Cos(s)).LogDensity(y)
	}, math.Sinh},
	{"gamma(2 + sin(%s), 2 + sin(%s))", func(y, m, s float64) float64 { return dist.Gamma(2+math.Sin(m), 2+math.Sin(s)).LogDensity(y) }, math.Exp},
	{"poisson(exp(sin(%s) + cos(%s)))", func(y, m, s float64) float64 { return dist.Poisson(math.Exp(math.Sin(m) + math.Cos(s))).LogDensity(y) }, count},
	{"binomial(20, logistic(sin(%s) - sin(%s)))", func(y, m, s float64) float64 {
		return dist.Binomial(20, sigmoid(math.Sin(m)-math.Sin(s))).LogDensity(y)
	}, count},
	{"bernoulli(logistic(3 * sin(%s) * cos(%s)))", func(y, m, s float64) float64 {
		return dist.Bernoulli(sigmoid(3 * math.Sin(m) * math.Cos(s))).LogDensity(y)
	}, func(x float64) float64 { return number(x > 0) }},
}

type recursion struct {
	p, q, m, s formula
	law        law
	table      columns
}

func drawRecursion(t *rapid.T) recursion {
	common := []string{"a", "b", "u", "z[group]", "z[2]", "lag(y, 2, a)", "sin(t)"}
	states := formulas{leaves: append([]string{"prev(p)", "prev(q)"}, common...), operations: total}
	observed := formulas{leaves: append([]string{"p", "q"}, common...), operations: total}
	r := recursion{p: states.draw(t, 2), q: states.draw(t, 2), m: observed.draw(t, 2), s: observed.draw(t, 2)}
	r.law = laws[rapid.Uint64().Draw(t, "law")%uint64(len(laws))]
	rows, seed := rapid.SampledFrom([]int{12, 12, 12, 12, 12, 3, 1, 530}).Draw(t, "rows"), rapid.Uint64().Draw(t, "seed")
	r.table = columns{"y": noise(seed, rows), "u": noise(seed+1, rows), "group": make([]float64, rows)}
	gaps := rapid.Bool().Draw(t, "gaps")
	for row := range rows {
		r.table["group"][row] = float64(1 + row*row%5%3)
		if r.table["y"][row] = r.law.data(r.table["y"][row]); gaps && row%5 == 1 {
			r.table["y"][row] = nan
		}
	}
	return r
}

func (r recursion) terms(theta []float64) []float64 {
	y := r.table["y"]
	v, terms := map[string]float64{"a": theta[0], "b": theta[1], "z[2]": theta[3]}, make([]float64, len(y))
	s := &scope{values: v}
	for row := range y {
		v["u"], v["z[group]"], v["sin(t)"] = r.table["u"][row], theta[1+int(r.table["group"][row])], math.Sin(float64(row+1))
		if v["lag(y, 2, a)"] = theta[0]; row >= 2 && !math.IsNaN(y[row-2]) {
			v["lag(y, 2, a)"] = y[row-2]
		}
		if v["prev(p)"], v["prev(q)"] = v["p"], v["q"]; row == 0 {
			v["p"], v["q"] = theta[0]*v["u"], theta[1]
		} else {
			v["p"], v["q"] = 0.3*v["prev(p)"]+0.1*math.Tanh(r.p.eval(s)), 0.1*math.Sin(r.q.eval(s))
		}
		if !math.IsNaN(y[row]) {
			terms[row] = r.law.density(y[row], r.m.eval(s), r.s.eval(s))
		}
	}
	return terms
}

func TestExactLikelihoodsAndGradientsEqualScalarEvaluation(t *testing.T) {
	ctx := context.Background()
	var compared, skipped int
	rapid.Check(t, func(rt *rapid.T) {
		r := drawRecursion(rt)
		text := fmt.Sprintf(recursionModel, r.p.text, r.q.text, fmt.Sprintf(r.law.format, r.m.text, r.s.text))
		f, theta := compile(t, text, r.table), noise(vec.Derive(rapid.Uint64().Draw(rt, "theta"), 1), 5)
		rows := rapid.IntRange(max(1, len(r.table["y"])-3), len(r.table["y"])).Draw(rt, "prefix")
		likelihood, query := f.bind(filters.Auto).Problem.Likelihood, models.Query{Theta: theta, Rows: rows, Size: 3}
		plain := func(theta []float64) float64 { return vec.Sum(r.terms(theta)[:rows]) }
		check := func(what string, got, want, tolerance float64) {
			if !(math.Abs(got-want) <= tolerance*(1+math.Abs(want))) {
				rt.Fatalf("%s is %v, want %v, at %v in %s", what, got, want, theta, text)
			}
		}
		grad, each := make([]float64, 5), make([]float64, rows)
		check("the log likelihood", must(likelihood.Evaluate(ctx, query)), plain(theta), 1e-9)
		check("the value beside the gradient", must(likelihood.Gradient(ctx, grad, query)), plain(theta), 1e-9)
		check("the filter's value", must(f.bind(filters.Bootstrap).Problem.Likelihood.Evaluate(ctx, query)), plain(theta), 1e-9)
		if err := likelihood.ByRow(ctx, each, query); err != nil {
			rt.Fatal(err)
		}
		for row, want := range r.terms(theta)[:rows] {
			check(fmt.Sprint("row ", row+1), each[row], want, 1e-9)
		}
		for j := range theta {
			// Where two steps disagree, a kink lies within them or the curvature is too great.
			fine, coarse := difference(plain, theta, j, 1e-6), difference(plain, theta, j, 1e-5)
			if math.Abs(fine-coarse) > 1e-6*(1+math.Abs(fine)) {
				skipped++
				continue
			}
			compared++
			check(fmt.Sprint("derivative ", j), grad[j], fine, 1e-5)
		}
	})
	if t.Logf("%d derivatives agree, and %d have no reliable finite difference", compared, skipped); compared < 10*skipped {
		t.Error("too few derivatives were compared")
	}
}

func difference(f func([]float64) float64, at []float64, j int, step float64) float64 {
	above, below := slices.Clone(at), slices.Clone(at)
	above[j] += step
	below[j] -= step
	return (f(above) - f(below)) / (2 * step)
}
