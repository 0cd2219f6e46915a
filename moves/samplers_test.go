package moves_test

import (
	"context"
	"math"
	"testing"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/mcmc"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/regression"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/smc"
	"github.com/tempera-smc/tempera/vec"
)

// agrees allows four standard errors. It returns the largest miss of a mean, in those units.
func agrees(t *testing.T, name string, got models.Posterior, logEvidence, se float64, want testkit.Posterior) (worst float64) {
	t.Helper()
	if !(math.Abs(logEvidence-want.LogEvidence) <= 4*math.Hypot(se, want.LogEvidenceSE)) {
		t.Errorf("%s: log evidence %.4f ± %.4f, want %.4f", name, logEvidence, se, want.LogEvidence)
	}
	for _, p := range got.Parameters {
		miss := math.Abs(p.Mean-want.Mean[p.Name]) / p.MCSE
		// The error of a standard deviation is about that of the mean, or less.
		if worst = max(worst, miss); !(miss <= 4) || math.Abs(p.SD-want.SD[p.Name]) > 4*p.MCSE {
			t.Errorf("%s: %+v, want mean %v and sd %v", name, p, want.Mean[p.Name], want.SD[p.Name])
		}
	}
	return worst
}

func reproduces(t *testing.T, problem models.Problem, settings smc.Settings, want testkit.Posterior) {
	t.Helper()
	name := settings.Kernel.Traits().Name
	r, err := smc.Run(t.Context(), problem, settings)
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	worst := agrees(t, name, r.Posterior, r.LogEvidence, r.LogEvidenceSE, want)
	t.Logf("%-35s log evidence off by %+.3f ± %.3f, plain %+.2f ± %.2f, means by %.1f errors, %d calls %v", name,
		r.LogEvidence-want.LogEvidence, r.LogEvidenceSE, r.SMCLogEvidence-want.LogEvidence, r.SMCLogEvidenceSE, worst, r.Evaluations, r.Warnings)
}

// counts is y ~ poisson(rate) with rate ~ gamma(2, 1), beside a parameter cap ~ uniform(0, rate) that the data ignore.
// The support of cap moves with rate, so a conditional for rate changes both unconstrained coordinates.
func counts() (models.Problem, moves.Gibbs, testkit.Posterior) {
	y := []float64{9, 14, 11, 7, 12, 10}
	logMass := func(y, rate float64) float64 { return dist.Poisson(rate).LogDensity(y) }
	byRow := func(_ context.Context, dst []float64, q models.Query) error {
		for i := range dst {
			dst[i] = logMass(y[i], q.Theta[0])
		}
		return nil
	}
	problem := models.Problem{
		Prior: must(dist.NewPrior(dist.Param{Name: "rate", Prior: dist.Gamma(2, 1)},
			dist.Param{Name: "cap", Given: func(earlier []float64) dist.Distribution { return dist.Uniform(0, earlier[0]) }})),
		Likelihood: models.Likelihood{Rows: len(y), ByRow: byRow, Evaluate: func(_ context.Context, q models.Query) (sum float64, _ error) {
			for i := range y {
				if q.Rows == 0 || i < q.Rows {
					sum += logMass(y[i], q.Theta[0])
				}
			}
			return sum, nil
		}},
	}
	gibbs := moves.Gibbs{Shuffle: true, Conditionals: []moves.Conditional{
		func(theta []float64, power func(int) float64, rng *vec.Rand) {
			shape, rate := 2.0-1, 1.0 // the density of cap is 1 / rate
			for row, count := range y {
				shape, rate = shape+power(row)*count, rate+power(row)
			}
			for theta[0] = 0; theta[0] <= theta[1]; {
				theta[0] = rng.Gamma(shape) / rate
			}
		},
		func(theta []float64, _ func(int) float64, rng *vec.Rand) { theta[1] = theta[0] * rng.Float64() },
	}}
	// The posterior of rate is gamma(65, 7), and the evidence is prior × likelihood / posterior at any point.
	const mean, variance = 65.0 / 7, 65.0 / 49
	logEvidence := dist.Gamma(2, 1).LogDensity(9) - dist.Gamma(65, 7).LogDensity(9)
	for _, count := range y {
		logEvidence += logMass(count, 9)
	}
	return problem, gibbs, testkit.Posterior{LogEvidence: logEvidence, Mean: map[string]float64{"rate": mean, "cap": mean / 2},
		SD: map[string]float64{"rate": math.Sqrt(variance), "cap": math.Sqrt((variance+mean*mean)/3 - mean*mean/4)}}
}

func TestGibbsIsRefusedOrToldTheTemperature(t *testing.T) {
	problem, gibbs, want := counts()
	for _, kernel := range []moves.Kernel{gibbs, moves.Cycle{moves.Slice{}, gibbs}} {
		_, err := smc.New(problem, smc.Settings{Kernel: kernel})
		wantError(t, err, "set Tempered")
	}
	chains := must(mcmc.Run(t.Context(), problem, mcmc.Settings{Kernel: gibbs, ESS: 1000, Particles: 100}))
	agrees(t, "chains", chains.Posterior, chains.LogEvidence, chains.LogEvidenceSE, want)

	gibbs.Tempered = true
	for _, sequential := range []bool{false, true} {
		r := must(smc.Run(t.Context(), problem, smc.Settings{Kernel: gibbs, Sequential: sequential, Particles: 500}))
		// The plain estimate is the one that depends on every stage.
		agrees(t, "stages", r.Posterior, r.SMCLogEvidence, r.SMCLogEvidenceSE, want)
	}
}

// trials has n ~ poisson(8) and p ~ beta(2, 2), with 3 successes in n trials. Its answers are sums over n.
func trials() (models.Problem, testkit.Posterior) {
	prior := must(dist.NewPrior(dist.Param{Name: "n", Prior: dist.Poisson(8)}, dist.Param{Name: "p", Prior: dist.Beta(2, 2)}))
	var z, n1, n2, p1, p2 float64
	for n := 3.0; n < 60; n++ {
		weight := math.Exp(dist.Poisson(8).LogDensity(n) + dist.Binomial(n, 0.5).LogDensity(3) +
			dist.Beta(2, 2).LogDensity(0.5) - dist.Beta(5, n-1).LogDensity(0.5))
		z, n1, n2, p1, p2 = z+weight, n1+weight*n, n2+weight*n*n, p1+weight*5/(n+4), p2+weight*30/((n+4)*(n+5))
	}
	likelihood := models.Exact(func(theta []float64) float64 {
		if theta[0] < 3 {
			return math.Inf(-1)
		}
		return dist.Binomial(theta[0], theta[1]).LogDensity(3)
	})
	return models.Problem{Prior: prior, Likelihood: likelihood}, testkit.Posterior{LogEvidence: math.Log(z),
		Mean: map[string]float64{"n": n1 / z, "p": p1 / z},
		SD:   map[string]float64{"n": math.Sqrt(n2/z - n1*n1/z/z), "p": math.Sqrt(p2/z - p1*p1/z/z)}}
}

func TestAnIntegerParameterInASampler(t *testing.T) {
	problem, want := trials()
	gibbs := moves.Gibbs{Tempered: true, Conditionals: []moves.Conditional{func(theta []float64, power func(int) float64, rng *vec.Rand) {
		a, b := rng.Gamma(2+3*power(0)), rng.Gamma(2+(theta[0]-3)*power(0))
		theta[1] = a / (a + b)
	}}}
	for _, kernel := range []moves.Kernel{moves.Auto{}, moves.NUTS{}, gibbs} {
		reproduces(t, problem, smc.Settings{Kernel: kernel, Particles: 500}, want)
	}
}

func TestEveryNamedMoveReproducesPima(t *testing.T) {
	testkit.Long(t)
	columns := testkit.Columns(t, "pima.csv")
	data := regression.Data{Y: columns["y"]}
	params := []dist.Param{{Name: "intercept", Prior: dist.Normal(0, 5)}}
	for _, digit := range "12345678" {
		name := "x" + string(digit)
		data.X, params = append(data.X, columns[name]), append(params, dist.Param{Name: name, Prior: dist.Normal(0, 5)})
	}
	problem := models.Problem{Prior: must(dist.NewPrior(params...)), Likelihood: must(regression.Logit(data)).Likelihood()}
	for _, kernel := range namedKernels() {
		reproduces(t, problem, smc.Settings{Kernel: kernel, Particles: 1000, Seed: 1}, testkit.Reference[testkit.Posterior](t, "pima"))
	}
}

func TestPseudoMarginalMovesReproduceNile(t *testing.T) {
	testkit.Long(t)
	data := filters.Data{Y: [][]float64{testkit.Columns(t, "nile.csv")["flow"]}}
	spec := must(ssm.New("local-level", data, map[string]float64{"level0_mean": 1000, "level0_sd": 500}))
	spec = must(spec.With(models.Changes{Priors: map[string]dist.Distribution{"sigma_obs": dist.HalfNormal(200), "sigma_level": dist.HalfNormal(100)}}))
	problem := must(spec.Bind(t.Context(), data, ssm.Settings{Filter: filters.Bootstrap})).Problem
	for _, kernel := range namedKernels() {
		if kernel.Traits().AllowsNoise {
			t.Run(kernel.Traits().Name, func(t *testing.T) {
				reproduces(t, problem, smc.Settings{Kernel: kernel, Particles: 400, Seed: 1}, testkit.Reference[testkit.Posterior](t, "nile"))
			})
		}
	}
}
