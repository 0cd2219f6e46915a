package report

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"

	"gonum.org/v1/gonum/stat"
)

// The inputs here are made up: they have the shapes of real results, and are for testing the page only.

func draws(n int, draw func() float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = draw()
	}
	return values
}

func summarised(name, prior string, posterior, priorDraws []float64) Parameter {
	s := sorted(posterior)
	mean, sd := stat.MeanStdDev(posterior, nil)
	return Parameter{Name: name, Prior: prior, Mean: mean, SD: sd, Q05: s.quantile(0.05), Q50: s.quantile(0.5), Q95: s.quantile(0.95),
		MCSE: sd / math.Sqrt(float64(len(posterior))), Draws: posterior, PriorDraws: priorDraws}
}

func normalBand(n int, mean, sd func(row int) float64) Band {
	at := func(z float64) []float64 {
		row := -1
		return draws(n, func() float64 { row++; return mean(row) + z*sd(row) })
	}
	return Band{at(-1.645), at(-0.674), at(0), at(0.674), at(1.645)}
}

func tempering(n int) []Stage {
	stages := make([]Stage, n)
	for i := range stages {
		stages[i] = Stage{Temperature: math.Pow(1e-4, float64(n-1-i)/float64(n)), ESS: 0.5, Steps: 4 + i%3, Acceptance: 0.9, Evaluations: int64(9000 + 700*(i%3)),
			LogEvidence: -600 * float64(i+1) / float64(n), Move: "auto"}
	}
	return stages
}

func stateSpaceInput(rows int) Input {
	rng := rand.New(rand.NewPCG(1, 2))
	level := 1000.0
	levels := draws(rows, func() float64 { level += 30 * rng.NormFloat64(); return level })
	values := make([]float64, rows)
	for i := range values {
		values[i] = levels[i] + 100*rng.NormFloat64()
	}
	values[rows/2] = math.NaN()
	halfNormal := func(sd float64) []float64 {
		return draws(4000, func() float64 { return sd * math.Abs(rng.NormFloat64()) })
	}
	return Input{
		Title: "local-level on river.csv", Facts: []Fact{{"Data", "flow, yearly"}, {"Method", "tempered SMC, 2000 particles, seed 1"}},
		Model: "level[t] = level[t-1] + normal(0, sigma_level)\nflow[t] ~ normal(level[t], sigma_obs)", Notes: []string{"1 absent period is treated as missing"},
		Evidence: []Estimate{{"Log evidence", -643.4312, 0.012}, {"Plain SMC estimate", -643.40, 0.05}},
		Parameters: []Parameter{
			summarised("sigma_obs", "halfnormal(200)", draws(2000, func() float64 { return 122 + 12*rng.NormFloat64() }), halfNormal(200)),
			summarised("sigma_level", "halfnormal(100)", draws(2000, func() float64 { return 40 * math.Exp(0.35*rng.NormFloat64()) }), halfNormal(100)),
		},
		Label: func(row int) string { return strconv.Itoa(1871 + row) },
		Series: []Series{{Name: "flow", Values: values, PITs: draws(rows, rng.Float64),
			Forecast: normalBand(12, func(int) float64 { return level }, func(row int) float64 { return math.Sqrt(1e4 + 900*float64(row+1)) })}},
		States: []State{{Name: "level", Smoothed: normalBand(rows, func(row int) float64 { return levels[row] }, func(int) float64 { return 45 })}},
		Stages: tempering(7),
	}
}

func regressionInput(parameters int) Input {
	rng := rand.New(rand.NewPCG(3, 4))
	in := Input{Title: "logit on echoes.csv", Evidence: []Estimate{{"Log evidence", -125.3, 0.04}}, Stages: tempering(25)}
	common := draws(2000, rng.NormFloat64)
	for j := range parameters {
		mean, load, i := 2*rng.NormFloat64(), rng.NormFloat64(), -1
		posterior := draws(2000, func() float64 { i++; return mean + 0.6*load*common[i] + rng.NormFloat64() })
		in.Parameters = append(in.Parameters, summarised(fmt.Sprintf("x%d", j+1), "normal(0, 5)", posterior, draws(4000, func() float64 { return 5 * rng.NormFloat64() })))
	}
	y := Series{Name: "y", Fitted: draws(208, rng.Float64)}
	for _, p := range y.Fitted {
		y.Values = append(y.Values, math.Floor(p+rng.Float64()))
	}
	in.Series = []Series{y}
	return in
}

const hostile = `<script>alert("x")</script>`

func awkwardInput() Input {
	rng := rand.New(rand.NewPCG(5, 6))
	cauchy := func() float64 { return rng.NormFloat64() / rng.NormFloat64() }
	in := stateSpaceInput(100_000)
	in.Title, in.Model, in.Chains = hostile, hostile, 4
	in.Facts, in.Notes = []Fact{{hostile, hostile}}, []string{hostile}
	in.Warnings = []string{"the column " + hostile + " holds -999, far from its other values", "the particles did not mix at stage 3; raise --particles"}
	in.Evidence = []Estimate{{hostile, math.Inf(-1), math.NaN()}}
	in.Label = func(row int) string { return hostile + strconv.Itoa(row) }
	in.Series[0].Name, in.States[0].Name, in.Stages[0].Move = hostile, hostile, hostile
	in.States = append(in.States, State{Name: "slope", Smoothed: normalBand(100_000, func(row int) float64 { return math.Sin(float64(row) / 9000) }, func(int) float64 { return 0.2 })})
	in.Parameters = []Parameter{
		summarised(hostile, hostile, draws(2000, func() float64 { return 5 + 0.2*rng.NormFloat64() }), draws(4000, cauchy)),
		summarised("constant", "uniform(0, 1)", draws(2000, func() float64 { return 0.25 }), draws(4000, rng.Float64)),
		summarised("count", "uniform on 0 to 11", draws(2000, func() float64 { return float64(2 + rng.IntN(3) + rng.IntN(3)) }), draws(4000, func() float64 { return float64(rng.IntN(12)) })),
		summarised("heavy", "cauchy(0, 1)", draws(2000, cauchy), draws(4000, cauchy)),
		summarised("a_very_long_name_of_a_parameter_that_goes_on_and_on[12]\x00", "normal(0, 1e9)", draws(2000, func() float64 { return 1e7 + 1e-2*rng.NormFloat64() }), draws(4000, func() float64 { return 1e9 * rng.NormFloat64() })),
		summarised("tiny", "uniform(0, 1e-6)", draws(2000, func() float64 { return 1e-6 * math.Pow(rng.Float64(), 0.1) }), draws(4000, func() float64 { return 1e-6 * rng.Float64() })),
		summarised("broken", "", []float64{math.NaN(), math.Inf(1)}, nil),
	}
	for i := range in.Parameters {
		in.Parameters[i].RHat, in.Parameters[i].ESS = 1+0.004*float64(i), 812
	}
	return in
}
