package modelfile_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models/modelfile"
	"github.com/tempera-smc/tempera/smc"
	"github.com/tempera-smc/tempera/vec"
)

func TestOperatorsBindAsOnPaper(t *testing.T) {
	for text, want := range map[string]float64{
		"-2^2": -4, "2^3^2": 512, "2^-1": 0.5, "1 - 2 - 3": -4, "12 / 2 / 3": 2, "1 + 2 * 3^2": 19, "2 * -3": -6, "- -+1": 1,
		"1 + 1 < 3": 1, "1<-2": 0, "2 >= 2": 1, "2 != 2": 0, "if(0, 1, 2)": 2, "max(1, 5, 3)": 5, "min(inf, 2)": 2,
		"atan2(1, 0)": math.Pi / 2, "pi": math.Pi, ".5e1 + 2. + 1E-1": 7.1, "(1 +\n 2)": 3, "1 # + 2": 1,
	} {
		file := must(modelfile.Parse("", []byte("data y\nconst c = "+text+"\nobserve { y ~ normal(c, 1) }")))
		wantClose(t, text, file.Constants()[0].Value, want, 1e-15)
	}
}

func TestNamesAndLayout(t *testing.T) {
	text := "\ufeffobserve\r\n{\r\n\tlet exp = exp(gamma)\r\n\t`GDP growth` ~ gamma(gamma + t, exp * σ.1 * pi)\r\n}\r\n" +
		"param gamma ~ gamma(2, 2); let σ.1 = 2; const pi = 3\r\ndata t\r\ndata `GDP growth`"
	f := compile(t, text, columns{"gdp GROWTH": {0.4}, "t": {7}})
	wantClose(t, "the log likelihood", f.logLikelihood(0.5), dist.Gamma(7.5, 6*math.Exp(0.5)).LogDensity(0.4), 1e-12)
}

func TestEveryDistributionIsObservedAndDrawn(t *testing.T) {
	for _, family := range dist.Families() {
		args := map[string][]float64{"bernoulli": {0.3}, "binomial": {4, 0.3}, "stable": {1.5, 0.5, 2, 1}}[family.Name()]
		if args == nil {
			args = []float64{1.5, 3, 2}[:len(family.Args())]
		}
		law, rng := family.New(args...), vec.NewRand(1)
		written := family.Name() + "(" + strings.Join([]string{"a[1]", "a[2]", "a[3]", "a[4]"}[:len(args)], ", ") + ")"
		y, want := make([]float64, 2000), 0.0
		for i := range y {
			y[i] = law.Draw(rng)
			want += law.LogDensity(y[i])
		}
		f := compile(t, "data y; param a[4] ~ normal(0, 1); observe { y ~ "+written+" }", columns{"y": y})
		theta := append(args, 0, 0, 0)[:4]
		if family.HasDensity() {
			wantClose(t, written, f.logLikelihood(theta...), want, 1e-7)
		}
		simulated, _, err := filters.Simulate(context.Background(), f.Model.Model(theta), len(y), nil, 2)
		if err != nil {
			t.Fatal(err)
		}
		slices.Sort(y)
		slices.Sort(simulated.Y[0])
		// Two samples of 2000 from one law are this far apart with probability 1e-4.
		if distance := stat.KolmogorovSmirnov(y, nil, simulated.Y[0], nil); distance > 0.07 {
			t.Errorf("%s: the draws are %.3f from the law", written, distance)
		}
	}
}

func TestLagsAndMissingValues(t *testing.T) {
	y, w, u := []float64{1, 2, 3, nan, 5, 6, 7, 8}, []float64{0.1, 0.2, nan, 0.4, 0.5, 0.6, 0.7, 0.8}, []float64{1, 1, 2, 3, 1, 2, nan, 4}
	f := compile(t, `
		data y, w, u
		param a ~ normal(0, 1)
		observe {
			y ~ normal(a * lag(y, 2) + u, 1)
			w ~ normal(lag(y, 3, a) + if(t == 7, 0, u) - mean(u), sd(w))
		}`, columns{"y": y, "w": w, "u": u})
	const a = 0.7
	sd := stat.StdDev([]float64{0.1, 0.2, 0.4, 0.5, 0.6, 0.7, 0.8}, nil)
	// y: rows 1 and 2 are conditioned on, 4 is missing, 6 lacks its lag and 7 its input. w: row 7 takes the fill.
	want := logNormal(3, a*1+2, 1) + logNormal(5, a*3+1, 1) + logNormal(8, a*6+4, 1) +
		logNormal(0.4, 1+3-2, sd) + logNormal(0.5, 2+1-2, sd) + logNormal(0.6, 3+2-2, sd) + logNormal(0.7, a+0-2, sd) + logNormal(0.8, 5+4-2, sd)
	wantClose(t, "the exact log likelihood", f.logLikelihood(a), want, 1e-9)
	wantClose(t, "the filter's", f.estimates(filters.Bootstrap, 2, 1, a)[0], want, 1e-9)
	if warnings := f.bind(filters.Auto).Warnings; f.Conditioned != 2 || len(warnings) != 1 || !strings.Contains(warnings[0], "(2, the first at row 6)") {
		t.Errorf("%d rows are conditioned on, and the warnings are %q", f.Conditioned, warnings)
	}
}

func TestAnIfGuardsAnIndexAndALag(t *testing.T) {
	f := compile(t, `
		data y
		const order = 1
		param z[2] ~ normal(0, 1)
		initial { m = if(order > 2, z[3], 0) }
		transition { m = if(t > 2, lag(y, 2), 0) }
		observe { y ~ normal(m + if(t > 1, z[t - 1], 0), 1) }`, columns{"y": {1, 2, 3}})
	wantClose(t, "the log likelihood", f.logLikelihood(0.2, 0.5), logNormal(1, 0, 1)+logNormal(2, 0.2, 1)+logNormal(3, 1.5, 1), 1e-12)
}

const hierarchy = `
	data y
	const k = 3
	const scale = 2 * sd(y)
	param mu ~ normal(mean(y), scale)
	param tau ~ normal(0, k) in (0, inf)
	let spread = tau / sqrt(k)
	param z[k] ~ student_t(4, mu, spread)
	param pick ~ binomial(k, 0.5) in (1, k)
	param w ~ normal(z[pick] * z[1], 1) in (mu - tau, inf)
	observe { y ~ normal(z[t] + w, 1) }`

func TestDependentPriorsAndTheirGradient(t *testing.T) {
	prior := compile(t, hierarchy, columns{"y": {1, 2, 3}}).Prior
	x, theta, grad := []float64{0.3, -0.2, 1, -1, 0.5, 2.4, 0.1}, make([]float64, 7), make([]float64, 7)
	got := prior.Constrain(theta, x)
	mu, tau, z, w := theta[0], theta[1], theta[2:5], theta[6]
	want := logNormal(mu, 2, 2) + logNormal(tau, 0, 3) + math.Ln2 + math.Log(tau) + math.Log(3.0/7) +
		logNormal(w, z[1]*z[0], 1) - math.Log(math.Erfc((mu-tau-z[1]*z[0])/math.Sqrt2)/2) + math.Log(w-(mu-tau))
	for _, element := range z {
		want += dist.StudentT(4, mu, tau/math.Sqrt(3)).LogDensity(element)
	}
	wantClose(t, "the log prior density", got, want, 1e-12)
	prior.Gradient(grad, x, nil)
	for j, name := range prior.Names() {
		wantClose(t, "the derivative by "+name, grad[j], difference(func(x []float64) float64 { return prior.Constrain(theta, x) }, x, j, 1e-5), 1e-6)
	}
}

func TestOptionsChangeConstantsParametersAndPriors(t *testing.T) {
	file := must(modelfile.Parse("", []byte(hierarchy)))
	settings := modelfile.Settings{
		Columns: columns{"y": {1, 2, 3, 6}},
		Set:     map[string]float64{"k": 4, "z[ 2 ]": 0.25, "pick": 1},
		Priors:  map[string]string{"*": "cauchy(0, k)", "z": "normal(mu, spread)", "z[4]": "uniform(0, mean(y))"},
	}
	f := compileFile(t, file, settings)
	want := []string{
		"mu ~ cauchy(0, 4)", "tau ~ cauchy(0, 4)", "z[1] ~ normal(mu, spread)", "z[3] ~ normal(mu, spread)", "z[4] ~ uniform(0, 3)", "w ~ cauchy(0, 4)",
	}
	if diff := cmp.Diff(want, f.Prior.Describe()); diff != "" {
		t.Error(diff)
	}
	wantClose(t, "the log likelihood", f.logLikelihood(0, 1, 0.1, 0.3, 0.4, 1),
		logNormal(1, 1.1, 1)+logNormal(2, 1.25, 1)+logNormal(3, 1.3, 1)+logNormal(6, 1.4, 1), 1e-12)
	if compileFile(t, file, settings).Identity != f.Identity {
		t.Error("the same settings give another identity")
	}
	settings.Columns = columns{"y": {1, 2, 3, 7}}
	if compileFile(t, file, settings).Identity == f.Identity {
		t.Error("another mean(y) gives the same identity")
	}
}

func TestSummariesNeedDataOnlyWhereTheyAreUsed(t *testing.T) {
	file := must(modelfile.Parse("", []byte(hierarchy)))
	if _, err := file.Compile(modelfile.Settings{}); err == nil || !strings.Contains(err.Error(), "sd(y) needs the whole of the data") {
		t.Errorf("without data the error is %v", err)
	}
	if f := compileFile(t, file, modelfile.Settings{Set: map[string]float64{"mu": 0, "z": 1}}); f.Prior.Dim() != 3 {
		t.Errorf("the free parameters are %v", f.Prior.Names())
	}
}

func TestIntegerParameterFindsAChangePoint(t *testing.T) {
	y := []float64{4, 5, 3, 6, 1, 2, 0, 1}
	f := compile(t, `
		data y
		param last ~ binomial(8, 0.5)
		param rate[2] ~ exponential(0.5)
		observe { y ~ poisson(rate[1 + (t > last)]) }`, columns{"y": y})
	conjugate := func(counts []float64) float64 {
		logZ, _ := math.Lgamma(1 + vec.Sum(counts))
		for _, k := range counts {
			logFactorial, _ := math.Lgamma(k + 1)
			logZ -= logFactorial
		}
		return logZ + math.Log(0.5) - (1+vec.Sum(counts))*math.Log(0.5+float64(len(counts)))
	}
	var terms []float64
	for last := range 9 {
		terms = append(terms, dist.Binomial(8, 0.5).LogDensity(float64(last))+conjugate(y[:last])+conjugate(y[last:]))
	}
	result := must(smc.Run(context.Background(), f.bind(filters.Auto).Problem, smc.Settings{Particles: 1000, Seed: 1}))
	wantClose(t, "the log evidence", result.LogEvidence, vec.LogSumExp(terms), 4*result.LogEvidenceSE)
}

func TestExactZerosUnderStochasticVolatilityGetAWarning(t *testing.T) {
	const text = "data y; initial { x ~ normal(0, 1) }; transition { x = prev(x) }; observe { y ~ normal(0, exp(x / 2)) }"
	for want, y := range [][]float64{{1, 2}, {1, 0}} {
		if warnings := compile(t, text, columns{"y": y}).bind(filters.Auto).Warnings; len(warnings) != want {
			t.Errorf("for %v the warnings are %q", y, warnings)
		}
	}
}

func TestAFileDescribesItself(t *testing.T) {
	file := must(modelfile.Parse("", []byte("data u, b, a; param z[2] ~ normal(mean(a), 1); observe { a ~ normal(u, 1); b ~ normal(0, 1) }")))
	if diff := cmp.Diff([][]string{{"b", "a"}, {"u"}, {"z[1]", "z[2]"}}, [][]string{file.Observed(), file.Inputs(), file.Parameters()}); diff != "" {
		t.Error(diff)
	}
	if file.Ordered() {
		t.Error("the order of the rows does not matter in a static model")
	}
	for _, text := range []string{sound, hierarchy, feedbackModels["ar"]} {
		if !must(modelfile.Parse("", []byte(text))).Ordered() {
			t.Errorf("the order of the rows matters in %s", text)
		}
	}
}
