package filters_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// marginalised is y = u + z + noise, for an AR(1) u that is drawn and a random walk z that is integrated out.
// Its columns are u, and the mean and variance of z.
func marginalised() filters.Model {
	model := filters.Plain{
		States: 3, Observed: 1,
		Initial:    func(x []float64, _ filters.Row, rng *vec.Rand) { x[0], x[1], x[2] = 0.5*rng.Normal(), 0, 4 },
		Transition: func(x []float64, _ filters.Row, rng *vec.Rand) { x[0], x[2] = 0.5*x[0]+0.5*rng.Normal(), x[2]+1 },
		LogDensity: func(x []float64, row filters.Row) float64 {
			surprise, variance := row.Y[0]-x[0]-x[1], x[2]+0.25
			x[1], x[2] = x[1]+x[2]/variance*surprise, x[2]*0.25/variance
			return logNormal(surprise, 0, math.Sqrt(variance))
		},
	}.Model()
	model.Marginal = &filters.Marginal{
		Full: filters.Model{Linear: &filters.Linear{States: 2, Observed: 1, Matrices: filters.Matrices{
			InitialCovariance: []float64{0.25, 0, 0, 4}, Transition: []float64{0.5, 0, 0, 1}, StateNoise: []float64{0.25, 0, 0, 1},
			Observation: []float64{1, 1}, ObservationNoise: []float64{0.25},
		}}},
		Draw: func(b *filters.Block, full [][]float64) {
			copy(full[0], b.State[0])
			b.Rand.Normals(full[1])
			vec.Sqrt(b.Scratch(0), b.State[2])
			vec.MulAdd(full[1], full[1], b.Scratch(0), b.State[1])
		},
	}
	return model
}

func TestAMarginalModelIsUnbiasedWithLessVariance(t *testing.T) {
	model, settings := marginalised(), filters.Settings{Method: filters.Bootstrap, Particles: 40}
	data := simulate(t, model, 10, 1)
	data.Y[0][4] = nan
	logs := estimates(t, model, data, settings, scaled(800))
	unbiased(t, logs, newJoint(model.Marginal.Full.Linear, data).logLikelihood())
	if full := stat.Variance(estimates(t, model.Marginal.Full, data, settings, 200), nil); stat.Variance(logs, nil) > full/4 {
		t.Errorf("variance %v against %v", stat.Variance(logs, nil), full)
	}
}

func TestAMarginalModelReportsItsTrueStates(t *testing.T) {
	model := marginalised()
	data := simulate(t, model, 7, 2)
	data.Y[0][6] = nan
	truth := newJoint(model.Marginal.Full.Linear, data).posterior()
	var want []float64
	for _, at := range [][2]int{{1, 5}, {2, 6}, {1, 2}} { // the last z, the next y and an earlier z
		mean, sd := truth.moments(at[0], at[1])
		want = append(want, mean, sd)
	}
	data = data.Slice(0, 6)
	replicated(t, want, 0.5, func(noise particles.Noise) []float64 {
		settings := filters.Settings{Method: filters.Bootstrap, Noise: noise}
		f, s := filtered(t, model, data, settings), filters.Summary{}
		succeed(t, f.Summarise(&s, 0))
		forecast, forecastSD := particles.Moments(must(f.Forecast(t.Context(), 1, 1000, nil)).Observed[0][0], nil)
		smoothed, smoothedSD := particles.Moments(must(filters.Smooth(t.Context(), model, data, settings, 500)).States[1][2], nil)
		return []float64{s.Mean[1], s.SD[1], forecast, forecastSD, smoothed, smoothedSD}
	})
}

func TestTheConditionalFilterRefusesADensityThatMovesStates(t *testing.T) {
	model := marginalised()
	model.Marginal = nil
	var f filters.Filter
	path := must(f.Conditional(t.Context(), model, series(1, 2), filters.Settings{}, nil))
	_, err := f.Conditional(t.Context(), model, series(1, 2), filters.Settings{}, path)
	fails(t, err, "row 1", "changed the states")
}

func TestUnreportedStatesAreLeftOut(t *testing.T) {
	model := marginalised()
	model.Marginal, model.Unreported = nil, 2
	var s filters.Summary
	succeed(t, filtered(t, model, series(1, 2), filters.Settings{}).Summarise(&s, 0))
	if paths := must(filters.Smooth(t.Context(), model, series(1, 2), filters.Settings{}, 5)); len(s.Mean) != 1 || len(paths.States) != 1 {
		t.Errorf("%d means and %d columns of paths", len(s.Mean), len(paths.States))
	}
}
