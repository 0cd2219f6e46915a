package regression_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/regression"
	"github.com/tempera-smc/tempera/vec"
)

func failure[T any](_ T, err error) error { return err }

func normalPrior(names ...string) *dist.Prior {
	var params []dist.Param
	for _, name := range names {
		params = append(params, dist.Param{Name: name, Prior: dist.Normal(0, 1)})
	}
	return must(dist.NewPrior(params...))
}

func TestBadInputIsNamed(t *testing.T) {
	type data = regression.Data
	nan, inf, y, x := math.NaN(), math.Inf(1), []float64{0, 1}, [][]float64{{1, 2}}
	m, one := must(regression.Linear(data{Y: y, X: x})), map[string]float64{"sigma": 1}
	likelihood, theta := m.Likelihood(), []float64{0, 0, 1}
	for want, err := range map[string]error{
		"row 2: the outcome is 2, but must be 0 or 1": failure(regression.Logit(data{Y: []float64{1, 2}})),
		"row 1: the outcome is +Inf":                  failure(regression.Linear(data{Y: []float64{inf}})),
		`row 2: predictor "age" is missing`:           failure(regression.Logit(data{Y: y, X: [][]float64{{1, nan}}, Names: []string{"age"}})),
		`row 1: predictor "x1" is +Inf`:               failure(regression.Linear(data{Y: y, X: [][]float64{{inf, 1}}})),
		`predictor "x2" has 1 rows, not 2`:            failure(regression.Linear(data{Y: y, X: [][]float64{{1, 2}, {1}}})),
		"2 names for 1 predictors":                    failure(regression.Linear(data{Y: y, X: x, Names: []string{"a", "b"}})),
		`two parameters would be named "sigma"`:       failure(regression.Linear(data{Y: y, X: x, Names: []string{"sigma"}})),
		"predictor 1 has an empty name":               failure(regression.Logit(data{Y: y, X: x, Names: []string{""}})),
		"neither an intercept nor a predictor":        failure(regression.Logit(data{Y: y, NoIntercept: true})),
		"no row has an outcome":                       failure(must(regression.Logit(data{Y: []float64{nan}})).Problem(nil, nil)),
		`no parameter "b"; there are intercept, x1`:   failure(m.Problem(normalPrior("intercept", "b"), one)),
		`no parameter "c"`:                            failure(m.Problem(nil, map[string]float64{"c": 1})),
		`"x1" has no prior`:                           failure(m.Problem(normalPrior("intercept"), one)),
		`"x1" is fixed and has a prior`:               failure(m.Problem(normalPrior("intercept", "x1"), map[string]float64{"x1": 1})),
		"prior of sigma allows negative":              failure(m.Problem(normalPrior("intercept", "x1", "sigma"), nil)),
		"sigma is 0, but must be positive":            failure(m.Problem(nil, map[string]float64{"sigma": 0})),
		"got 2 parameter values":                      failure(likelihood.Evaluate(t.Context(), models.Query{Theta: y})),
		"room for 2 values":                           failure(likelihood.Gradient(t.Context(), y, models.Query{Theta: theta})),
		"asked for 3 rows":                            likelihood.ByRow(t.Context(), make([]float64, 3), models.Query{Theta: theta}),
		"got 2 values for the parameters":             m.Predict(y, y, x),
		`"x1" is NaN, but must be finite`:             m.Predict(y, []float64{0, nan, 1}, x),
		"got 0 predictors":                            m.Predict(y, theta, nil),
		"needs a random stream":                       m.Simulate(y, theta, x, nil),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error that says: %s", err, want)
		}
	}
}

func TestProblemFindsParametersByName(t *testing.T) {
	s := newStudy(true, false, 30, 2, 0, 1)
	prior := must(dist.NewPrior(
		dist.Param{Name: "tau", Prior: dist.HalfNormal(1)},
		dist.Param{Name: "x2", Given: func(earlier []float64) dist.Distribution { return dist.Normal(0, earlier[0]) }},
		dist.Param{Name: "intercept", Prior: dist.Normal(0, 1)}))
	problem := must(s.model().Problem(prior, map[string]float64{"x1": s.theta[1], "sigma": s.theta[3]}))
	all := make([]float64, 4)
	want := must(s.model().Likelihood().Gradient(t.Context(), all, models.Query{Theta: s.theta}))
	for range 2 { // the second call reuses the first one's memory
		grad := []float64{9, 9, 9}
		got := must(problem.Likelihood.Gradient(t.Context(), grad, models.Query{Theta: []float64{5, s.theta[2], s.theta[0]}}))
		if got != want || !slices.Equal(grad, []float64{0, all[2], all[0]}) {
			t.Errorf("got %v with gradient %v; in the model's order %v with %v", got, grad, want, all)
		}
	}
}

func TestIdentityFollowsModelAndData(t *testing.T) {
	identity := func(change func(*study), fixed map[string]float64) string {
		s := newStudy(false, false, 10, 2, 0, 1)
		change(&s)
		return must(s.model().Problem(nil, fixed)).Identity
	}
	keep := func(*study) {}
	all := []string{
		identity(keep, nil), identity(keep, nil),
		identity(keep, map[string]float64{"x1": 1}), identity(keep, map[string]float64{"x1": 2}),
		identity(func(s *study) { s.linear = true }, nil),
		identity(func(s *study) { s.data.X[1][9] += 1e-9 }, nil),
		identity(func(s *study) { s.data.Y[0] = 1 - s.data.Y[0] }, nil),
	}
	if distinct := slices.Compact(slices.Sorted(slices.Values(all))); all[0] != all[1] || len(distinct) != len(all)-1 {
		t.Errorf("only the first two should be equal: %q", all)
	}
}

func TestDefaultPriorsFollowTheUnits(t *testing.T) {
	for want, data := range map[string]regression.Data{
		"intercept ~ normal(12, 10); x1 ~ normal(0, 10); sigma ~ halfnormal(4)":              {Y: []float64{10, 14}, X: [][]float64{{-0.5, 0.5}}},
		"intercept ~ normal(0.012, 0.027); x1 ~ normal(0, 0.005); sigma ~ halfnormal(0.004)": {Y: []float64{0.010, 0.014}, X: [][]float64{{4, 6}}},
		"intercept ~ normal(0.1, 0.56); x1 ~ normal(0, 2.5); sigma ~ halfnormal(0.2)":        {Y: []float64{0.1, 0.1, 0.1}, X: [][]float64{{0.1, 0.1, 0.1}}},
		"x1 ~ normal(0, 7.5); sigma ~ halfnormal(6)":                                         {Y: []float64{3, 3}, X: [][]float64{{0, 0}}, NoIntercept: true},
	} {
		if got := strings.Join(must(must(regression.Linear(data)).Problem(nil, nil)).Prior.Describe(), "; "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestDegenerateFitsAreSpoken(t *testing.T) {
	x := [][]float64{{-2, -1, 1, 2}}
	for _, c := range []struct {
		study
		want string
	}{
		{study{true, regression.Data{Y: []float64{-1, 0, 2, 3}, X: x}, []float64{1, 1, 1}}, "exactly"},
		{study{true, regression.Data{Y: []float64{-1, 0, 2, 3.000001}, X: x}, []float64{1, 1, 1}}, ""},
		{study{false, regression.Data{Y: []float64{0, 0, 1, 1}, X: x}, []float64{0, 1}}, "separate"},
		{study{false, regression.Data{Y: []float64{0, 1, 0, 1}, X: x}, []float64{0, 1}}, ""},
	} {
		got := strings.Join(c.model().Likelihood().Check(t.Context(), models.Query{Theta: c.theta}), "")
		if !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("outcomes %v: got warning %q, want %q", c.data.Y, got, c.want)
		}
	}
}

func TestSimulate(t *testing.T) {
	const n = 40_000
	x, y := [][]float64{slices.Repeat([]float64{2}, n+1)}, make([]float64, n+1)
	x[0][n] = math.NaN()
	p := 1 / (1 + math.Exp(-1.5))
	for _, c := range []struct {
		study
		mean, sd float64
	}{
		{study{true, regression.Data{X: x}, []float64{-0.5, 1, 3}}, 1.5, 3},
		{study{false, regression.Data{X: x}, []float64{-0.5, 1}}, p, math.Sqrt(p * (1 - p))},
	} {
		must(0, c.model().Simulate(y, c.theta, x, vec.NewRand(1)))
		mean, sd := stat.MeanStdDev(y[:n], nil)
		// In both cases the error of the standard deviation is below that of the mean.
		if limit := 4 * c.sd / math.Sqrt(n); math.Abs(mean-c.mean) > limit || math.Abs(sd-c.sd) > limit || !math.IsNaN(y[n]) {
			t.Errorf("mean %v, sd %v and last %v; want %v, %v and NaN", mean, sd, y[n], c.mean, c.sd)
		}
	}
}
