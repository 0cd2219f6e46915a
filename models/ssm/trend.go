package ssm

import (
	"math"
	"slices"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
)

func localLevel() Builtin {
	return Builtin{
		Name: "local-level", Summary: "A random walk seen through noise", Observed: 1,
		Equations: []string{
			"level[1] ~ normal(level0_mean, level0_sd)",
			"level[t] ~ normal(level[t-1], sigma_level)",
			"y[t] ~ normal(level[t], sigma_obs)",
		},
		Scaling: "Both priors have the scale of the root mean square change in y.",
		build: func(b *builder) Spec {
			mean, sd, _ := b.level()
			spec := LinearGaussian(nil, []string{"level"}, 1, 0, func(theta []float64) filters.Matrices {
				v := []float64{mean, sd * sd, 1, variance(theta[1]), variance(theta[0])}
				return filters.Matrices{
					InitialMean: v[0:1], InitialCovariance: v[1:2], Transition: v[2:3], StateNoise: v[3:4],
					Observation: v[2:3], ObservationNoise: v[4:5],
				}
			})
			spec.CheckData = checkVaries
			return spec
		},
	}
}

// level declares what the two structural models share, and returns the level's initial law and the scale of a change.
func (b *builder) level() (mean, sd, step float64) {
	first := b.y.first()
	_, spread := b.y.moments()
	step = firstScale(b.y.step(), math.Abs(first))
	b.param("sigma_obs", dist.HalfNormal(step))
	b.param("sigma_level", dist.HalfNormal(step))
	mean = b.constant("level0_mean", orZero(first), anyNumber(), "mean of the level at row 1; by default the first value of y")
	sd = b.constant("level0_sd", firstScale(3*spread, 3*math.Abs(first), 1000), atLeast0(), "its standard deviation; by default 3 times that of y")
	return mean, sd, step
}

func checkVaries(data filters.Data) ([]string, error) {
	if y := series(data.Y[0]).present(); len(y) > 2 && slices.Min(y) == slices.Max(y) {
		return []string{"The series never changes, so the likelihood is unbounded as the standard deviations go to 0, " +
			"and the evidence has no meaning."}, nil
	}
	return nil, nil
}

func trendSeasonal() Builtin {
	return Builtin{
		Name: "trend-seasonal", Summary: "A local linear trend with a seasonal pattern that drifts", Observed: 1,
		Equations: []string{
			"level[1] ~ normal(level0_mean, level0_sd); slope[1] ~ normal(0, slope0_sd); each first season ~ normal(0, season0_sd)",
			"level[t] ~ normal(level[t-1] + slope[t-1], sigma_level)",
			"slope[t] ~ normal(slope[t-1], sigma_slope)",
			"season[t] ~ normal(-(season[t-1] + ... + season[t-period+1]), sigma_season)",
			"y[t] ~ normal(level[t] + season[t], sigma_obs)",
		},
		Scaling: "The priors have the scale of the root mean square change in y; those of sigma_slope and sigma_season half of it.",
		build:   buildTrend,
	}
}

func buildTrend(b *builder) Spec {
	period := int(b.constant("period", likelyPeriod(b.y), wholeNumber(1, 400),
		"rows in a season's cycle, or 1 for none; by default whichever of 4, 7, 12, 24 and 52 the changes in y show, else 4"))
	mean, sd, step := b.level()
	b.param("sigma_slope", dist.HalfNormal(rounded(step/2)))
	slopeSD := b.constant("slope0_sd", rounded(2*step), atLeast0(), "standard deviation of the slope at row 1; by default twice the typical change in y")
	states, n := []string{"level", "slope"}, period+1
	m := filters.Matrices{
		InitialMean: make([]float64, n), InitialCovariance: make([]float64, n*n), Transition: make([]float64, n*n), Observation: make([]float64, n),
	}
	m.InitialMean[0], m.InitialCovariance[0], m.InitialCovariance[n+1] = mean, sd*sd, slopeSD*slopeSD
	m.Transition[0], m.Transition[1], m.Transition[n+1], m.Observation[0] = 1, 1, 1, 1
	if period > 1 {
		b.param("sigma_season", dist.HalfNormal(rounded(step/2)))
		seasonSD := b.constant("season0_sd", rounded(step*max(2, float64(period)/4)), atLeast0(),
			"standard deviation of the first seasonal effects; by default the typical change in y times period/4, or at least 2")
		states = append(states, "season")
		addSeasons(&m, n, seasonSD)
	}
	return Spec{States: states, CheckData: checkVaries, Model: func(theta []float64) filters.Model {
		l := &filters.Linear{States: n, Observed: 1, Matrices: m}
		l.ObservationNoise, l.StateNoise = []float64{variance(theta[0])}, make([]float64, n*n)
		for j, sigma := range theta[1:] {
			l.StateNoise[j*(n+1)] = variance(sigma)
		}
		return filters.Model{Linear: l, Unreported: n - len(states)}
	}}
}

// addSeasons makes the states from the third on this row's seasonal effect and those of the rows before.
func addSeasons(m *filters.Matrices, n int, sd float64) {
	m.Observation[2] = 1
	for j := 2; j < n; j++ {
		m.Transition[2*n+j], m.InitialCovariance[j*(n+1)] = -1, sd*sd
		if j > 2 {
			m.Transition[j*n+j-1] = 1
		}
	}
}

// likelyPeriod picks among the usual periods by the autocorrelation of the changes. A longer one must be clearly better,
// since a pattern repeats at every multiple of its period.
func likelyPeriod(y series) float64 {
	changes := y.changes()
	mean, sd := changes.moments()
	period, best := 4, 0.0
	for _, lag := range []int{4, 7, 12, 24, 52} {
		var sum, pairs float64
		for t := lag; t < len(changes); t++ {
			if product := (changes[t] - mean) * (changes[t-lag] - mean); !math.IsNaN(product) {
				sum, pairs = sum+product, pairs+1
			}
		}
		if r := sum / (pairs * sd * sd); pairs >= float64(lag) && r > best+2/math.Sqrt(pairs) {
			period, best = lag, r
		}
	}
	return float64(period)
}
