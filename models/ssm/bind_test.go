package ssm_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

func TestAPrefixGivesTheBitsOfTheShorterData(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		name := rapid.SampledFrom(ssm.Builtins()).Draw(r, "model").Name
		spec, data := simulated(t, name, 30, rapid.Uint64().Draw(r, "data"))
		for _, row := range rapid.SliceOfN(rapid.IntRange(0, 29), 0, 5).Draw(r, "gaps") {
			data.Y[0][row] = math.NaN()
		}
		settings, rows := ssm.Settings{Filter: filters.Method(rapid.IntRange(0, 5).Draw(r, "filter"))}, rapid.IntRange(1, 30).Draw(r, "rows")
		model := spec.Model(typical()[name])
		if method, err := settings.Filter.Resolve(&model); err != nil {
			settings.Filter = filters.ABC
			settings.Epsilon = 0.5
		} else if method == filters.ABC {
			settings.Epsilon = 0.5
		}
		short := must(spec.Bind(t.Context(), data.Slice(0, rows), settings))
		long := must(short.Rebind(data)).Problem.Likelihood
		q := models.Query{
			Theta: typical()[name], Noise: particles.NewNoise(rapid.Uint64().Draw(r, "noise")),
			Size: rapid.IntRange(0, 600).Draw(r, "size"), Smooth: rapid.Bool().Draw(r, "smooth"),
		}
		want := must(short.Problem.Likelihood.Evaluate(t.Context(), q))
		increments, sum := make([]float64, 30), 0.0
		if err := long.ByRow(t.Context(), increments, q); err != nil {
			r.Fatal(err)
		}
		for _, increment := range increments[:rows] {
			sum += increment
		}
		q.Rows = rows
		if got := must(long.Evaluate(t.Context(), q)); got != want || sum != want {
			r.Fatalf("the short data give %v, the prefix %v and the rows %v", want, got, sum)
		}
	})
}

func TestEvaluationAllocatesNothingPerRow(t *testing.T) {
	for name, theta := range typical() {
		spec, data := simulated(t, name, 400, 1)
		spec.ABC.Epsilon = 0.5
		b := must(spec.Bind(t.Context(), data, ssm.Settings{}))
		// A pool may drop its filter, as it does at random under the race detector, so a run may allocate some dozens.
		if count := testing.AllocsPerRun(3, func() { evaluate(t, b, theta, 64, 1) }); count > 100 {
			t.Errorf("%s: %v allocations for 400 rows", name, count)
		}
	}
}

func TestFilterChoice(t *testing.T) {
	for name, want := range map[string]string{"local-level": "kalman", "sv": "bootstrap", "sv-stable": "abc"} {
		spec, data := simulated(t, name, 10, 1)
		spec.ABC.Epsilon = 1
		b := must(spec.Bind(t.Context(), data, ssm.Settings{}))
		if l := b.Problem.Likelihood; b.Filter != want || l.Noisy != (want != "kalman") || l.Noisy != (l.Gradient != nil) || l.FixedSize {
			t.Errorf("%s: filter %s, likelihood %+v", name, b.Filter, l)
		}
	}
	if got := bind(t, "poisson-ar", column(310, 520, 280, 405), ssm.Settings{}).Filter; got != "guided" {
		t.Errorf("large counts get the %s filter", got)
	}
	if l := nile(t, ssm.Settings{Filter: filters.Guided, Particles: 17}).Problem.Likelihood; l.Size != 17 || !l.FixedSize {
		t.Errorf("a given size became %d, fixed %v", l.Size, l.FixedSize)
	}
}

func TestOwnExactLikelihood(t *testing.T) {
	spec := nileSpec()
	spec.Exact = func(data filters.Data) (models.Likelihood, error) {
		return models.Exact(func(theta []float64) float64 { return float64(data.Rows()) + theta[0] - theta[1] }), nil
	}
	spec = must(spec.With(models.Changes{Fixed: map[string]float64{"sigma_obs": 7}}))
	if b := must(spec.Bind(t.Context(), nileData(t), ssm.Settings{})); b.Filter != "exact" || evaluate(t, b, []float64{2}, 0, 0) != 105 {
		t.Errorf("the %s likelihood is %v", b.Filter, evaluate(t, b, []float64{2}, 0, 0))
	}
	if b := must(spec.Bind(t.Context(), nileData(t), ssm.Settings{Filter: filters.Kalman})); b.Filter != "kalman" {
		t.Errorf("asked for kalman, got %s", b.Filter)
	}
	spec.ExactIsKalman = true
	if b := must(spec.Bind(t.Context(), nileData(t), ssm.Settings{Filter: filters.Kalman})); b.Filter != "kalman" || evaluate(t, b, []float64{2}, 0, 0) != 105 {
		t.Errorf("the model's own Kalman filter is named %s, or was passed over", b.Filter)
	}
}

// The marginal form carries the local level's mean and variance, so one particle of it is exact.
func TestRaoBlackwellisedForm(t *testing.T) {
	notShort(t)
	spec := nileSpec()
	spec.Model = func(theta []float64) filters.Model {
		return filters.Model{
			States: 2, Observed: 1,
			Initial:    func(b *filters.Block) { vec.Fill(b.State[0], 1000); vec.Fill(b.State[1], 500*500) },
			Transition: func(b *filters.Block) { vec.Affine(b.State[1], b.State[1], 1, theta[1]*theta[1]) },
			LogDensity: func(b *filters.Block, logWeights []float64) {
				for i, mean := range b.State[0] {
					total := b.State[1][i] + theta[0]*theta[0]
					gain := b.State[1][i] / total
					logWeights[i] += dist.Normal(mean, math.Sqrt(total)).LogDensity(b.Row.Y[0])
					b.State[0][i], b.State[1][i] = mean+gain*(b.Row.Y[0]-mean), gain*theta[0]*theta[0]
				}
			},
			Marginal: &filters.Marginal{Full: nileSpec().Model(theta), Draw: func(b *filters.Block, full [][]float64) {
				for i, mean := range b.State[0] {
					full[0][i] = mean + math.Sqrt(b.State[1][i])*b.Rand.Normal()
				}
			}},
		}
	}
	theta, data := []float64{123, 38}, nileData(t)
	want := evaluate(t, nile(t, ssm.Settings{}), theta, 0, 0)
	b := must(spec.Bind(t.Context(), data, ssm.Settings{}))
	near(t, "the marginal likelihood", evaluate(t, b, theta, 1, 0), want, 1e-9)
	plain := must(spec.Bind(t.Context(), data, ssm.Settings{Filter: filters.Bootstrap}))
	if b.Filter != "rao-blackwellised" || plain.Filter != "bootstrap" || math.Abs(evaluate(t, plain, theta, 1, 0)-want) < 1 {
		t.Errorf("the filters are %s and %s, or the second is the marginal one too", b.Filter, plain.Filter)
	}
	smoothed := must(b.Smooth(t.Context(), [][]float64{theta}, ssm.Averaging{Runs: 10}))
	near(t, "the last smoothed level", smoothed.States[0].Mean[99], 799.06, 8)
}

func TestBindRefusals(t *testing.T) {
	y := column(0.5, 1, 7)
	refused := func(name string, data filters.Data, settings ssm.Settings) error {
		_, err := must(ssm.New(name, filters.Data{}, nil)).Bind(t.Context(), data, settings)
		return err
	}
	wantError(t, refused("sv", y, ssm.Settings{Filter: filters.Kalman}), "linear Gaussian")
	wantError(t, refused("gordon", y, ssm.Settings{Filter: filters.Guided}), "proposal")
	wantError(t, refused("sv-stable", y, ssm.Settings{Filter: filters.Bootstrap}), "observation density")
	wantError(t, refused("sv-stable", filters.Data{}, ssm.Settings{}), "give epsilon")
	wantError(t, refused("sv", y, ssm.Settings{Epsilon: 1}), "abc filter")
	wantError(t, refused("sv-stable", y, ssm.Settings{Epsilon: math.NaN()}), "positive")
	wantError(t, refused("sv", y, ssm.Settings{Particles: -1}), "negative")
	wantError(t, refused("sv", filters.Data{Y: y.Y, X: y.Y}, ssm.Settings{}), "0 input columns")
	wantError(t, refused("sv", column(1, math.Inf(1)), ssm.Settings{}), "row 2")
	wantError(t, refused("bearings", y, ssm.Settings{}), "degrees")

	for part, spoil := range map[string]func(*ssm.Spec){
		"needs a Prior": func(s *ssm.Spec) { s.Prior = nil },
		"2 are named":   func(s *ssm.Spec) { s.States = []string{"a", "b"} },
		"panicked":      func(s *ssm.Spec) { s.Model = func([]float64) filters.Model { panic("oops") } },
	} {
		spec := nileSpec()
		spoil(&spec)
		_, err := spec.Bind(t.Context(), y, ssm.Settings{})
		wantError(t, err, part)
	}
}

func TestIdentityTellsProblemsApart(t *testing.T) {
	data := column(1, 2, 3)
	identity := func(constant, fixed, scale float64, data filters.Data, settings ssm.Settings) string {
		spec := must(must(ssm.New("local-level", data, map[string]float64{"level0_sd": constant})).With(models.Changes{
			Priors: map[string]dist.Distribution{"*": dist.HalfNormal(scale)}, Fixed: map[string]float64{"sigma_obs": fixed},
		}))
		return must(spec.Bind(t.Context(), data, settings)).Problem.Identity
	}
	var usual ssm.Settings
	all := []string{
		identity(1, 1, 1, data, usual), identity(1, 1, 1, column(1, 2, 3), usual),
		identity(2, 1, 1, data, usual), identity(1, 2, 1, data, usual), identity(1, 1, 2, data, usual), identity(1, 1, 1, column(1, 2, 4), usual),
		identity(1, 1, 1, data, ssm.Settings{Filter: filters.ABC, Epsilon: 1}), identity(1, 1, 1, data, ssm.Settings{Filter: filters.ABC, Epsilon: 2}),
	}
	if all[0] != all[1] || len(slices.Compact(slices.Sorted(slices.Values(all)))) != len(all)-1 {
		t.Errorf("only the first two should be equal: %q", all)
	}
}

func TestCancellationReachesInsideAFilter(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	spec, data := simulated(t, "sv", 5000, 1)
	at, reached := spec.Model, 0
	spec.Model = func(theta []float64) filters.Model {
		model := at(theta)
		model.Screen = func(row filters.Row) error {
			if reached = row.Index; reached == 10 {
				stop()
			}
			return nil
		}
		return model
	}
	_, err := must(spec.Bind(ctx, data, ssm.Settings{})).Problem.Likelihood.Evaluate(ctx, models.Query{Theta: typical()["sv"]})
	if !errors.Is(err, context.Canceled) || reached > 1000 {
		t.Errorf("got %v at row %d", err, reached)
	}
}

func TestScoreFollowsKalmans(t *testing.T) {
	notShort(t)
	const runs = 20
	exact, l := nile(t, ssm.Settings{}), nile(t, ssm.Settings{Filter: filters.Bootstrap}).Problem.Likelihood
	theta, grad := []float64{145, 65}, make([]float64, 2)
	var slopes [2][]float64
	for seed := range uint64(runs) {
		q := models.Query{Theta: theta, Size: 128, Noise: particles.NewNoise(seed)}
		if value := must(l.Gradient(t.Context(), grad, q)); value != must(l.Evaluate(t.Context(), q)) {
			t.Fatalf("Gradient and Evaluate disagree on the value")
		}
		slopes[0], slopes[1] = append(slopes[0], grad[0]), append(slopes[1], grad[1])
	}
	for j := range theta {
		up, down := slices.Clone(theta), slices.Clone(theta)
		up[j], down[j] = up[j]+1e-3, down[j]-1e-3
		want := (evaluate(t, exact, up, 0, 0) - evaluate(t, exact, down, 0, 0)) / 2e-3
		mean, sd := particles.Moments(slopes[j], nil)
		t.Logf("slope %d: %.4f with sd %.4f, exactly %.4f", j, mean, sd, want)
		// The wide step leaves a bias of a few per cent, which costs a proposal nothing.
		near(t, "the mean slope", mean, want, 4*sd/math.Sqrt(runs)+0.05*math.Abs(want))
		near(t, "the sd of the slope", sd, 0, 0.3*math.Abs(want))
	}
}
