package modelfile_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/vec"
)

// joint builds a normal vector, each entry a constant plus a combination of independent standard normals.
// Its density is a truth that involves no filter.
type joint struct {
	shocks   int
	observed []combination
	values   []float64
}

type combination [100]float64 // the constant, and then the loadings

func constant(c float64) combination { return combination{c} }

func (a combination) plus(scale float64, b combination) combination {
	for i := range a {
		a[i] += scale * b[i]
	}
	return a
}

func (j *joint) normal(mean combination, sd float64) combination {
	j.shocks++
	mean[j.shocks] = sd
	return mean
}

func (j *joint) observe(y float64, mean combination, sd float64) {
	if !math.IsNaN(y) && !math.IsNaN(mean[0]) {
		j.observed, j.values = append(j.observed, j.normal(mean, sd)), append(j.values, y)
	}
}

func (j *joint) logDensity() float64 {
	mean, covariance := make([]float64, len(j.values)), mat.NewSymDense(len(j.values), nil)
	for i, a := range j.observed {
		mean[i] = a[0]
		for k, b := range j.observed {
			covariance.SetSym(i, k, vec.Dot(a[1:], b[1:]))
		}
	}
	law, _ := distmv.NewNormal(mean, covariance, nil)
	return law.LogProb(j.values)
}

// wantEveryFilter checks the likelihood that the structure picks and three particle filters against the truth.
func (f fixture) wantEveryFilter(truth float64, theta ...float64) {
	f.tb.Helper()
	for _, filter := range []filters.Method{filters.Auto, filters.Bootstrap, filters.Guided, filters.Auxiliary} {
		if model, _ := f.bind(filters.Bootstrap).At(theta); filter != filters.Auxiliary || model.LookAhead != nil || model.Linear != nil {
			wantUnbiased(f.tb, filter.String(), f.estimates(filter, 500, 50, theta...), truth)
		}
	}
}

func TestKalmanWithInputsComputedStatesAndGaps(t *testing.T) {
	// A column that reads another of the same row takes the filter that is written into the graph.
	checkKalman(t, "0", func(float64) float64 { return 0 })
	checkKalman(t, "0.3 * a", func(a float64) float64 { return 0.3 * a })
}

func checkKalman(t *testing.T, sameRow string, effect func(a float64) float64) {
	a, b, u, w := noise(1, 10, 3, 4), noise(2, 10, 4, 9), noise(3, 10), noise(4, 10, 6)
	f := compile(t, `
		data a, u, b, w
		param phi ~ uniform(-1, 1)
		param s[2] ~ halfnormal(1)
		initial {
			level ~ normal(1, 2)
			slope ~ normal(level / 4, 0.5)
			before = 0
		}
		transition {
			slope ~ normal(phi * prev(slope) - 0.2 * prev(before) + lag(u, 2, 0.5), s[1 + (t > 5)])
			level = prev(level) * u + slope
			before = prev(slope)
		}
		observe {
			b ~ normal(if(u > 0, slope, -before) + w + `+sameRow+`, 1.5)
			a ~ normal(level + 0.1 * lag(b, 1), exp(u / 4))
		}`, columns{"a": a, "b": b, "u": u, "w": w})
	f.wantFilter("kalman")
	var j joint
	level := j.normal(constant(1), 2)
	slope, before := j.normal(combination{}.plus(0.25, level), 0.5), combination{}
	for row := 1; row < 10; row++ { // the first row is conditioned on
		lagged, sd := 0.5, 0.7
		if row >= 2 {
			lagged = u[row-2]
		}
		if row+1 > 5 {
			sd = 0.3
		}
		slope, before = j.normal(constant(lagged).plus(0.6, slope).plus(-0.2, before), sd), slope
		level = slope.plus(u[row], level)
		j.observe(b[row], constant(w[row]+effect(a[row])).plus(number(u[row] > 0), slope).plus(-number(u[row] <= 0), before), 1.5)
		j.observe(a[row], level.plus(1, constant(0.1*b[row-1])), math.Exp(u[row]/4))
	}
	f.wantEveryFilter(j.logDensity(), 0.6, 0.7, 0.3)
}

func TestKalmanBesideANonlinearRecursion(t *testing.T) {
	y, z := noise(5, 12), noise(6, 12, 2, 7)
	f := compile(t, `
		data y, z
		param alpha ~ uniform(0, 1)
		initial { h = 1; level ~ normal(0, 1); slope ~ normal(0, 0.3); last = y }
		transition {
			h = 0.3 + alpha * prev(last)^2 + 0.4 * prev(h)
			level ~ normal(prev(level) + prev(slope), sqrt(h) / 3)
			slope = prev(slope)
			last = y
		}
		observe { y ~ normal(level, sqrt(h)); z ~ normal(level - h * slope, 1) }`, columns{"y": y, "z": z})
	truth := func(theta []float64) float64 {
		var j joint
		h, level, slope := 1.0, j.normal(constant(0), 1), j.normal(constant(0), 0.3)
		for row := range y {
			if row > 0 {
				h = 0.3 + theta[0]*y[row-1]*y[row-1] + 0.4*h
				level = j.normal(level.plus(1, slope), math.Sqrt(h)/3)
			}
			j.observe(y[row], level, math.Sqrt(h))
			j.observe(z[row], level.plus(-h, slope), 1)
		}
		return j.logDensity()
	}
	theta, grad := []float64{0.2}, []float64{0}
	likelihood := f.bind(filters.Auto).Problem.Likelihood
	if f.wantFilter("kalman"); likelihood.Noisy {
		t.Fatal("the likelihood is not exact")
	}
	f.wantEveryFilter(truth(theta), theta...)
	must(likelihood.Gradient(context.Background(), grad, models.Query{Theta: theta}))
	wantClose(t, "the derivative", grad[0], difference(truth, theta, 0, 1e-5), 1e-6)
	model, settings := f.bind(filters.Auto).At(theta)
	wantClose(t, "the row-by-row filter's value", must(filters.Run(context.Background(), model, f.data, settings)).LogLikelihood, truth(theta), 1e-9)
}

const switchingTrend = `
	data y, n
	param gain[2] ~ normal(0, 1)
	initial { x ~ normal(0, 1); v ~ normal(0, 0.5); s ~ bernoulli(0.5) }
	transition {
		s ~ bernoulli(if(prev(s), 0.8, 0.3))
		v ~ normal(0.9 * prev(v), 0.2 + s)
		x = gain[s + 1] * prev(x) + v
	}
	observe { y ~ normal(x * (1 + s), 0.7); n ~ poisson(1 + 2 * s) }`

func TestRaoBlackwellisedFilterEqualsASumOverRegimes(t *testing.T) {
	y, n, gain := noise(7, 7, 2, 4), []float64{0, 3, nan, 1, 2, nan, 4}, []float64{0.5, -0.8}
	f := compile(t, switchingTrend, columns{"y": y, "n": n})
	f.wantFilter("rao-blackwellised")
	var paths []float64
	for regimes := range 1 << len(y) {
		var j joint
		x, v, logPath := j.normal(constant(0), 1), j.normal(constant(0), 0.5), math.Log(0.5)
		for row := range y {
			s := regimes >> row & 1
			if row > 0 {
				logPath += dist.Bernoulli(0.3 + 0.5*float64(regimes>>(row-1)&1)).LogDensity(float64(s))
				v = j.normal(combination{}.plus(0.9, v), 0.2+float64(s))
				x = v.plus(gain[s], x)
			}
			if j.observe(y[row], x.plus(float64(s), x), 0.7); !math.IsNaN(n[row]) {
				logPath += dist.Poisson(float64(1 + 2*s)).LogDensity(n[row])
			}
		}
		paths = append(paths, logPath+j.logDensity())
	}
	f.wantEveryFilter(vec.LogSumExp(paths), gain...)
}

func TestRaoBlackwellisedForecastsMatchTheFullModel(t *testing.T) {
	skipIfShort(t)
	const paths = 20000
	f := compile(t, switchingTrend, columns{"y": noise(7, 5), "n": {0, 3, nan, 1, 2}})
	forecast := func(filter filters.Method) [][][]float64 {
		model, settings := f.bind(filter).At([]float64{0.9, -0.8})
		settings.Particles = 5 * paths
		live := must(filters.New(model, settings))
		must(live.Run(context.Background(), f.data, nil))
		result := must(live.Forecast(context.Background(), 1, paths, nil))
		return slices.Concat(result.States, result.Observed)
	}
	marginal, full := forecast(filters.Auto), forecast(filters.Bootstrap)
	for j := range full {
		mean, sd := stat.MeanStdDev(full[j][0], nil)
		wantClose(t, "a forecast's mean", stat.Mean(marginal[j][0], nil), mean, 5*sd*math.Sqrt(3.0/paths))
		wantClose(t, "a forecast's sd", stat.StdDev(marginal[j][0], nil), sd, 5*sd*math.Sqrt(3.0/paths))
	}
}

func TestHiddenMarkovChainEqualsTheForwardAlgorithm(t *testing.T) {
	y := noise(8, 25, 0, 11)
	f := compile(t, `
		data y
		param mean[3] ~ normal(0, 1)
		initial { s ~ binomial(2, 0.5) }
		transition { s ~ binomial(2, 0.1 + 0.4 * prev(s)) }
		observe { y ~ laplace(mean[s + 1], 1) }`, columns{"y": y})
	f.wantFilter("bootstrap")
	mean, forward := []float64{-1, 0, 1.5}, []float64{0.25, 0.5, 0.25}
	for _, value := range y[1:] {
		next := make([]float64, 3)
		for to := range next {
			for from, mass := range forward {
				next[to] += mass * math.Exp(dist.Binomial(2, 0.1+0.4*float64(from)).LogDensity(float64(to)))
			}
			if !math.IsNaN(value) {
				next[to] *= math.Exp(-math.Abs(value-mean[to])) / 2
			}
		}
		forward = next
	}
	f.wantEveryFilter(math.Log(vec.Sum(forward)), mean...)
}

func TestStructurePicksTheLikelihood(t *testing.T) {
	const walk = "initial { x ~ normal(0, 1) }; transition { x ~ normal(prev(x), 1) }"
	const pair = "initial { h ~ normal(0, 1); x ~ normal(0, 1) }; transition { h ~ normal(prev(h), 1); "
	reporting := func(value string) string {
		return "initial { x ~ normal(0, 1); e = 1 }; transition { x ~ normal(prev(x), 1); e = " + value + " }"
	}
	for _, c := range []struct{ states, law, want string }{
		{"", "student_t(3, a, 1)", "exact"},
		{"", "stable(1.5, 0, 1, a)", "abc"},
		{"initial { x = a }; transition { x = sin(prev(x)) }", "normal(x, 1)", "exact"},
		{walk, "normal(a * (x - t) / 2, a^2)", "kalman"},
		{"initial { x ~ normal(0, 1) }; transition { x = prev(x) }", "normal(x, 1)", "kalman"},
		{walk, "normal(x^2, 1)", "bootstrap"},
		{walk, "normal(1 / x, 1)", "bootstrap"},
		{walk, "normal(x, 1 + abs(x))", "bootstrap"},
		{walk, "normal(if(x > 0, x, 0), 1)", "bootstrap"},
		{walk, "cauchy(x, 1)", "bootstrap"},
		{walk, "stable(1.5, 0, 1, x)", "abc"},
		{"initial { x ~ laplace(0, 1) }; transition { x ~ normal(prev(x), 1) }", "normal(x, 1)", "bootstrap"},
		{"initial { x ~ normal(0, 1) }; transition { x ~ normal(0, prev(x)) }", "normal(x, 1)", "bootstrap"},
		{"initial { x ~ normal(0, 1) }; transition { x ~ stable(1.5, 0, 1, prev(x)) }", "normal(x, 1)", "bootstrap"},
		{pair + "x ~ normal(prev(x) + h, 1) }", "normal(x, 1)", "kalman"},
		{reporting("sqrt(1 + x^2)"), "normal(x, 1)", "kalman"},
		{reporting("exp(x)"), "normal(e, 1)", "bootstrap"},
		{reporting("sqrt(x)"), "normal(x, 1)", "bootstrap"},
		{reporting("prev(e) + exp(x)"), "normal(x, 1)", "bootstrap"},
		{pair + "x ~ normal(prev(x) * h, 1) }", "normal(x, 1)", "rao-blackwellised"},
		{pair + "x ~ normal(prev(x), 1) }", "normal(x * h, exp(h))", "rao-blackwellised"},
		{pair + "x ~ normal(prev(x), 1) }", "normal(h * x, exp(x))", "rao-blackwellised"},
		{pair + "x ~ normal(prev(x) + h, 1) }", "normal(h, exp(x))", "bootstrap"},
	} {
		text := "data y; param a ~ normal(0, 1);" + c.states + "; observe { y ~ " + c.law + " }"
		t.Run(strings.Join(strings.Fields(text), ""), func(t *testing.T) { compile(t, text, columns{"y": noise(1, 4)}).wantFilter(c.want) })
	}
}
