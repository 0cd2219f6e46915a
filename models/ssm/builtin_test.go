package ssm_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

func logNormal(x, mean, sd float64) float64 { return distuv.Normal{Mu: mean, Sigma: sd}.LogProb(x) }

// equations restates a model with one state from its published equations, a scalar at a time.
type equations struct {
	low, high float64
	state     func(row int, before, yBefore float64) (mean, sd float64)
	observe   func(y, x float64) float64
}

func restated() map[string]equations {
	ar := func(theta []float64, rho float64) func(int, float64, float64) (float64, float64) {
		mu, phi, sigma := theta[0], theta[1], theta[2]
		return func(row int, x, y float64) (float64, float64) {
			switch {
			case row == 0:
				return mu, sigma / math.Sqrt(1-phi*phi)
			case math.IsNaN(y):
				return mu + phi*(x-mu), sigma
			}
			return mu + phi*(x-mu) + sigma*rho*y/math.Exp(x/2), sigma * math.Sqrt(1-rho*rho)
		}
	}
	return map[string]equations{
		"sv": {-7, 6, ar(typical()["sv"], 0), func(y, x float64) float64 { return logNormal(y, 0, math.Exp(x/2)) }},
		"sv-leverage": {-7, 6, ar(typical()["sv-leverage"], -0.6), func(y, x float64) float64 {
			return distuv.StudentsT{Nu: 6, Sigma: math.Exp(x/2) * math.Sqrt(4.0/6)}.LogProb(y)
		}},
		"poisson-ar": {-4, 6, ar(typical()["poisson-ar"], 0), func(y, x float64) float64 { return distuv.Poisson{Lambda: math.Exp(x)}.LogProb(y) }},
		"gordon": {-35, 35, func(row int, x, _ float64) (float64, float64) {
			if row == 0 {
				return 0, 2
			}
			return x/2 + 25*x/(1+x*x) + 8*math.Cos(1.2*float64(row)), 3
		}, func(y, x float64) float64 { return logNormal(y, x*x/20, 1.5) }},
	}
}

// onGrid is the log likelihood by the trapezoidal rule.
func (e equations) onGrid(y []float64, points int) (logLikelihood float64) {
	step := (e.high - e.low) / float64(points)
	mass, yBefore := []float64{1}, math.NaN()
	for row, value := range y {
		next := make([]float64, points)
		for i, weight := range mass {
			mean, sd := e.state(row, e.low+float64(i)*step, yBefore)
			for j := range next {
				z := (e.low + float64(j)*step - mean) / sd
				next[j] += weight * step * math.Exp(-z*z/2) / (sd * math.Sqrt(2*math.Pi))
			}
		}
		for j := range next {
			if !math.IsNaN(value) {
				next[j] *= math.Exp(e.observe(value, e.low+float64(j)*step))
			}
		}
		total := vec.Sum(next)
		vec.Affine(next, next, 1/total, 0)
		mass, yBefore, logLikelihood = next, value, logLikelihood+math.Log(total)
	}
	return logLikelihood
}

func TestEveryFilterMatchesAGrid(t *testing.T) {
	notShort(t)
	for name, e := range restated() {
		spec, data := simulated(t, name, 12, 2)
		data.Y[0][4] = math.NaN()
		want, model := e.onGrid(data.Y[0], 400), spec.Model(typical()[name])
		for _, method := range []filters.Method{filters.Bootstrap, filters.Guided, filters.Auxiliary} {
			if _, err := method.Resolve(&model); err == nil {
				got, se, variance := logMean(t, must(spec.Bind(t.Context(), data, ssm.Settings{Filter: method})), typical()[name], 512, 100)
				t.Logf("%s, %v: off by %.4f ± %.4f; variance %.4f", name, method, got-want, se, variance)
				near(t, name+" by "+method.String(), got, want, 4*se)
			}
		}
	}
}

func TestPathDensitiesFollowTheEquations(t *testing.T) {
	for name, e := range restated() {
		model := must(ssm.New(name, filters.Data{}, nil)).Model(typical()[name])
		data, path, err := filters.Simulate(t.Context(), model, 20, nil, 1)
		if err != nil {
			t.Fatal(err)
		}
		var want, before, yBefore float64
		for row, x := range path[0] {
			mean, sd := e.state(row, before, yBefore)
			before, yBefore = x, data.Y[0][row]
			want += logNormal(x, mean, sd) + e.observe(yBefore, x)
		}
		near(t, name, must(new(filters.Filter).PathDensity(t.Context(), model, data, path)), want, 1e-9)
	}
}

// ABC reaches the likelihood through Simulate alone, and at a small tolerance it must agree with LogDensity.
func TestSimulateAgreesWithTheDensity(t *testing.T) {
	notShort(t)
	for name, epsilon := range map[string]float64{"sv": 0.02, "sv-leverage": 0.02, "poisson-ar": 0.1, "gordon": 0.05, "bearings": 0.002} {
		spec, data := simulated(t, name, 4, 3)
		want, wantSE, _ := logMean(t, must(spec.Bind(t.Context(), data, ssm.Settings{})), typical()[name], 2000, 20)
		got, se, _ := logMean(t, must(spec.Bind(t.Context(), data, ssm.Settings{Filter: filters.ABC, Epsilon: epsilon})), typical()[name], 5000, 30)
		if name == "poisson-ar" {
			got += 4 * math.Log(epsilon*math.Sqrt(4*math.Pi)) // a matching count gets the kernel's peak
		}
		near(t, name, got, want, 4*math.Hypot(se, wantSE))
	}
}

func TestStableAtAlphaTwoIsOrdinaryVolatility(t *testing.T) {
	_, data := simulated(t, "sv", 6, 1)
	spec := must(ssm.New("sv-stable", data, map[string]float64{"perturb": 0, "abc_scale": 0.7}))
	b := must(spec.Bind(t.Context(), data, ssm.Settings{Epsilon: 0.02}))
	got, se, _ := logMean(t, b, slices.Concat(typical()["sv"], []float64{2, 0}), 4000, 30)
	near(t, "the log likelihood", got, restated()["sv"].onGrid(data.Y[0], 200), 4*se)
}

func TestGuideCopesWithLargeCounts(t *testing.T) {
	data, theta := column(9500, 21000, 14000, 0, 7000, 30000), []float64{9, 0.3, 1}
	_, _, blind := logMean(t, bind(t, "poisson-ar", data.Slice(0, 3), ssm.Settings{Filter: filters.Bootstrap}), theta, 64, 50)
	_, _, guided := logMean(t, bind(t, "poisson-ar", data.Slice(0, 3), ssm.Settings{}), theta, 64, 50)
	_, _, withZero := logMean(t, bind(t, "poisson-ar", data, ssm.Settings{}), theta, 64, 50)
	if !(guided < 0.01 && withZero < 1 && blind > 1) {
		t.Errorf("the variances are %.3g guided, %.3g with a sudden zero, and %.3g blind", guided, withZero, blind)
	}
}

// The bearings model moves by a linear Gaussian law, and on a far target its bearing is linear too.
func TestFarBearingsMatchKalman(t *testing.T) {
	const distance, push, blur = 1e5, 0.3, 1e-5
	spec := must(ssm.New("bearings", filters.Data{}, map[string]float64{"east0": -distance, "velocity0_sd": 0.5}))
	model := spec.Model([]float64{push, blur})
	data, path, err := filters.Simulate(t.Context(), model, 10, nil, 4)
	if err != nil {
		t.Fatal(err)
	}
	if slices.Min(data.Y[0]) > 0 || slices.Max(data.Y[0]) < 0 {
		t.Fatal("the bearings should lie on both sides of the cut at pi")
	}
	offsets := column(slices.Clone(data.Y[0])...)
	for row, y := range data.Y[0] {
		offsets.Y[0][row] = math.Remainder(y-math.Pi, 2*math.Pi)
	}
	axis := filters.Model{Linear: &filters.Linear{States: 2, Observed: 1, Matrices: filters.Matrices{
		InitialCovariance: []float64{1, 0, 0, 0.25}, Transition: []float64{1, 1, 0, 1},
		StateNoise:  []float64{push * push / 3, push * push / 2, push * push / 2, push * push},
		Observation: []float64{-1 / distance, 0}, ObservationNoise: []float64{blur * blur},
	}}}
	want := must(filters.Run(t.Context(), axis, offsets, filters.Settings{})).LogLikelihood
	for _, method := range []filters.Method{filters.Bootstrap, filters.Auxiliary} {
		got, se, _ := logMean(t, must(spec.Bind(t.Context(), data, ssm.Settings{Filter: method})), []float64{push, blur}, 500, 50)
		near(t, method.String(), got, want, 4*se)
	}

	var f filters.Filter
	unseen := column(slices.Repeat([]float64{math.NaN()}, 10)...)
	got, east := must(f.PathDensity(t.Context(), model, unseen, path)), slices.Clone(path[0])
	vec.Affine(east, east, 1, distance)
	near(t, "the density of the path", got, must(f.PathDensity(t.Context(), axis, unseen, [][]float64{east, path[2]}))+
		must(f.PathDensity(t.Context(), axis, unseen, [][]float64{path[1], path[3]})), 1e-6)
}

// Each observation is a linear function of independent shocks, which gives the covariance of the whole series.
func TestTrendMatchesItsJointNormalLaw(t *testing.T) {
	const rows = 11
	for _, period := range []int{1, 2, 4} {
		constants, theta := map[string]float64{"period": float64(period), "level0_sd": 2, "slope0_sd": 0.7}, []float64{1, 0.5, 0.1}
		if period > 1 {
			constants["season0_sd"], theta = 1.5, append(theta, 0.2)
		}
		shocks := 0
		shock := func(sd float64, parts ...[]float64) []float64 {
			sum := make([]float64, 5*rows)
			sum[shocks], shocks = sd, shocks+1
			for _, part := range parts {
				vec.Add(sum, sum, part)
			}
			return sum
		}
		level, slope, loadings := shock(2), shock(0.7), mat.NewDense(rows, 5*rows, nil)
		var seasons [][]float64
		for range period - 1 {
			seasons = append(seasons, shock(1.5))
		}
		for row := range rows {
			loadings.SetRow(row, shock(1, append([][]float64{level}, seasons[max(0, len(seasons)-1):]...)...))
			level, slope = shock(0.5, level, slope), shock(0.1, slope)
			if period > 1 {
				season := shock(0.2, seasons...)
				vec.Affine(season, season, -1, 0)
				seasons = append(seasons[1:], season)
			}
		}
		var covariance mat.SymDense
		covariance.SymOuterK(1, loadings)
		law, _ := distmv.NewNormal(make([]float64, rows), &covariance, nil)
		_, data := simulated(t, "trend-seasonal", rows, 1)
		b := must(must(ssm.New("trend-seasonal", filters.Data{}, constants)).Bind(t.Context(), data, ssm.Settings{}))
		near(t, "the log likelihood", evaluate(t, b, theta, 0, 0), law.LogProb(data.Y[0]), 1e-8)
	}
}

func TestPeriodIsReadFromTheData(t *testing.T) {
	rng := vec.NewRand(1)
	for _, period := range []int{4, 7, 12, 24, 52} {
		pattern, y := make([]float64, period), make([]float64, 8*period)
		rng.Normals(pattern)
		for row := range y {
			y[row] = 0.3*float64(row) + pattern[row%period] + 0.2*rng.Normal()
		}
		if got := must(ssm.New("trend-seasonal", column(y...), nil)).Constants[0]; got.Value != float64(period) {
			t.Errorf("got %+v for period %d", got, period)
		}
	}
}

func TestDefaultsFollowTheScaleOfTheData(t *testing.T) {
	notShort(t)
	for _, name := range []string{"local-level", "trend-seasonal", "sv", "sv-leverage"} {
		_, data := simulated(t, name, 50, 1)
		// The evidence by plain Monte Carlo shows whether the prior reaches the data.
		evidence := func(unit float64) float64 {
			scaled := column(make([]float64, 50)...)
			vec.Affine(scaled.Y[0], data.Y[0], unit, 0)
			b, rng, logs := bind(t, name, scaled, ssm.Settings{}), vec.NewRand(1), make([]float64, 200)
			x, theta := slices.Clone(typical()[name]), slices.Clone(typical()[name])
			for i := range logs {
				b.Problem.Prior.Draw(x, rng)
				b.Problem.Prior.Constrain(theta, x)
				logs[i] = evaluate(t, b, theta, 32, 0)
			}
			logSum, _ := particles.Normalise(logs, logs)
			return logSum + 50*math.Log(unit)
		}
		for _, unit := range []float64{1e-6, 1e9} {
			near(t, name+"'s evidence in another unit", evidence(unit), evidence(1), 1.5)
		}
	}
	want := []string{"mu ~ normal(0, 2)", "phi ~ uniform(-1, 1)", "sigma ~ gamma(2, 4)"}
	for _, name := range []string{"sv", "poisson-ar"} {
		if got := must(ssm.New(name, column(1, 3, 0, 2), nil)).Prior.Describe(); !slices.Equal(got, want) {
			t.Errorf("%s has the priors %q", name, got)
		}
	}
}

func TestEveryModelTakesAwkwardData(t *testing.T) {
	nan := math.NaN()
	for _, builtin := range ssm.Builtins() {
		for _, data := range []filters.Data{{}, column(nan, nan), column(0), column(3, 3, 3), column(nan, 2, nan, 1)} {
			spec := must(ssm.New(builtin.Name, data, nil))
			spec.ABC.Epsilon = 1
			got := evaluate(t, must(spec.Bind(t.Context(), data, ssm.Settings{})), typical()[builtin.Name], 0, 0)
			if blank := data.Rows() == 0 || data.Rows() == 2; got-got != 0 || blank != (got == 0) {
				t.Errorf("%s on %v: %v", builtin.Name, data.Y, got)
			}
		}
	}
}

func TestNewRefusals(t *testing.T) {
	refused := func(_ ssm.Spec, err error) error { return err }
	wantError(t, refused(ssm.New("garch", filters.Data{}, nil)), "choose from local-level")
	wantError(t, refused(ssm.New("local-level", filters.Data{}, map[string]float64{"level": 1})), "level0_mean")
	wantError(t, refused(ssm.New("local-level", filters.Data{}, map[string]float64{"level0_sd": -1})), "0 or more")
	wantError(t, refused(ssm.New("trend-seasonal", filters.Data{}, map[string]float64{"period": 2.5})), "whole number")
	wantError(t, refused(ssm.New("sv", filters.Data{Y: make([][]float64, 2)}, nil)), "not 2")
}

func TestStationary(t *testing.T) {
	// An AR(2) in companion form, whose autocovariances have a closed form.
	const a, b = 0.5, 0.3
	m := ssm.Stationary(filters.Matrices{Transition: []float64{a, b, 1, 0}, Drift: []float64{1, 0}, StateNoise: []float64{1, 0, 0, 0}})
	variance := (1 - b) / ((1 + b) * ((1-b)*(1-b) - a*a))
	near(t, "the mean", m.InitialMean[1], 1/(1-a-b), 1e-12)
	near(t, "the variance", m.InitialCovariance[3], variance, 1e-12)
	near(t, "the covariance", m.InitialCovariance[1], variance*a/(1-b), 1e-12)
}

// autoregression is an AR(1) seen through noise, from its stationary law.
func autoregression(phi dist.Distribution) ssm.Spec {
	prior := must(dist.NewPrior(dist.Param{Name: "phi", Prior: phi}, dist.Param{Name: "sigma", Prior: dist.Uniform(0, 3)}))
	return ssm.LinearGaussian(prior, []string{"x"}, 1, 0, func(theta []float64) filters.Matrices {
		return ssm.Stationary(filters.Matrices{
			Transition: theta[:1], StateNoise: []float64{theta[1] * theta[1]}, Observation: []float64{1}, ObservationNoise: []float64{1},
		})
	})
}
