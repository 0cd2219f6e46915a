package dist

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tempera-smc/tempera/vec"
)

var truncations = []Distribution{
	Normal(0, 1).Truncate(0, inf), Normal(0, 1).Truncate(negInf, -3), Normal(0, 1).Truncate(31, 32),
	Normal(0, 1).Truncate(1000, inf), Normal(0, 1e15).Truncate(0, 1), Normal(0, 1).Truncate(5, 5+1e-7),
	HalfNormal(1).Truncate(50, inf), HalfNormal(1).Truncate(-1, 1e-20), LogNormal(0, 1).Truncate(0, 1e-30),
	StudentT(3, 0, 1).Truncate(1e150, inf), StudentT(500, 0, 1).Truncate(negInf, -200), Cauchy(0, 1).Truncate(-1, 1e6),
	Cauchy(0, 1).Truncate(1e20, 2e20), HalfCauchy(2).Truncate(1, 3), Laplace(0, 1).Truncate(-2000, -1000),
	Uniform(0, 4).Truncate(1, 9), Exponential(2).Truncate(900, inf),
	Gamma(2, 4).Truncate(500, inf), Gamma(200, 1).Truncate(0, 1), Gamma(0.001, 0.001).Truncate(0, 100),
	Gamma(0.001, 0.001).Truncate(1, inf), InvGamma(0.001, 0.001).Truncate(1, inf), InvGamma(0.001, 0.001).Truncate(0, 100),
	InvGamma(3, 1).Truncate(0, 1e-3), Beta(500, 2).Truncate(0, 0.1), Beta(0.01, 0.01).Truncate(0.5, 1),
	Beta(0.01, 0.01).Truncate(0, 0.3), Beta(2, 2000).Truncate(0.5, 0.6),
	Poisson(3).Truncate(1, inf), Poisson(3).Truncate(400, inf), Poisson(2000).Truncate(0, 5), Poisson(3).Truncate(1.5, 2.5),
	Binomial(2000, 0.1).Truncate(1990, inf), Binomial(20, 0.5).Truncate(3, 8), NegBinomial(3, 2).Truncate(2000, inf),
	Bernoulli(0.2).Truncate(1, 1),
	Adapt(distuv.Weibull{K: 2, Lambda: 1}).Truncate(7, inf), Adapt(distuv.Poisson{Lambda: 4}).Truncate(2, 6),
}

var diffuse = []Distribution{
	Gamma(0.001, 0.001), InvGamma(0.001, 0.001), Beta(0.01, 0.01), Beta(0.001, 2), LogNormal(0, 1000),
}

var adapted = []Distribution{
	Adapt(distuv.Weibull{K: 2, Lambda: 3}), Adapt(distuv.Pareto{Xm: 2, Alpha: 3}), Adapt(distuv.GumbelRight{Mu: 1, Beta: 2}),
	Adapt(distuv.Beta{Alpha: 2, Beta: 3}), Adapt(distuv.Normal{Mu: 0, Sigma: 1}), Adapt(distuv.Poisson{Lambda: 4}),
	Adapt(distuv.Binomial{N: 9, P: 0.2}), Adapt(distuv.Bernoulli{P: 0.3}), Adapt(distuv.NewCategorical([]float64{1, 2, 3}, nil)),
	Adapt(formula{distuv.Laplace{Mu: 2, Scale: 1}.LogProb, distuv.Laplace{Mu: 2, Scale: 1}.CDF}),
}

// integrated returns the distribution function of the unconstrained x, by quadrature of its density alone.
func integrated(d Distribution, centre, spread float64) func(float64) float64 {
	density := func(x float64) float64 {
		_, logDensity := d.constrain(x)
		return math.Exp(logDensity)
	}
	if d.support.Integer {
		return func(x float64) (mass float64) {
			x = min(x, centre+60*spread+60)
			for k := max(0, math.Floor(centre-60*spread-60)); k < x; k++ {
				mass += density(k) * min(1, x-k)
			}
			return mass
		}
	}
	// Substituting x = centre + sinh(s)/10 covers every scale with the same cells.
	const cells, reach = 500, 25.0
	integrand := func(s float64) float64 { return density(centre+math.Sinh(s)/10) * math.Cosh(s) / 10 }
	edge := func(i int) float64 { return reach * (2*float64(i)/cells - 1) }
	upTo := make([]float64, cells+1)
	for i := range cells {
		upTo[i+1] = upTo[i] + quad.Fixed(integrand, edge(i), edge(i+1), 8, nil, 0)
	}
	return func(x float64) float64 {
		s := min(math.Asinh(10*(x-centre)), reach)
		i := int((s/reach + 1) * cells / 2)
		return upTo[i] + quad.Fixed(integrand, edge(i), max(s, edge(i)), 8, nil, 0)
	}
}

// This one test ties together the constant of a truncation, the Jacobian and the draws.
func TestUnconstrainedDensityIsNormalisedAndDrawnFrom(t *testing.T) {
	all := append(append(append(everyFamily()[1:], truncations...), diffuse...), adapted...)
	rng := vec.NewRand(6)
	for _, d := range all {
		if err := d.Check(); err != nil {
			t.Error(err)
			continue
		}
		draws := sample(max(400, sampleSize()/10), func() float64 { return d.drawUnconstrained(rng) })
		centre, spread := draws[0], 0.0
		for _, x := range draws {
			if value, logDensity := d.constrain(x); !finite(x) || !finite(logDensity) || !d.support.holds(value) {
				t.Fatalf("%v: x = %v has value %v and log density %v", d, x, value, logDensity)
			}
			spread = max(spread, math.Abs(x-draws[0])/10)
			if math.Abs(x) < math.Abs(centre) {
				centre = x
			}
		}
		cdf := integrated(d, centre, spread)
		if total := cdf(inf); math.Abs(total-1) > 1e-4 {
			t.Errorf("%v: total mass %v", d, total)
		}
		checkLaw(t, d.String(), draws, cdf)
	}
}

// The values are R's pnorm, pt, pgamma, pbeta, ppois and pbinom with log.p = TRUE.
func TestFarTails(t *testing.T) {
	for _, c := range []struct {
		d    Distribution
		want float64
	}{
		{Normal(0, 1).Truncate(30.5, inf), -469.462737322912},
		{Normal(0, 1).Truncate(negInf, -1000), -500007.826694812},
		{StudentT(500, 0, 1).Truncate(200, inf), -1102.63284488905},
		{Gamma(2.5, 4).Truncate(500, inf), -1988.88257927496},
		{Gamma(200, 1).Truncate(0, 1), -864.226999774645},
		{Gamma(1e8, 1).Truncate(1.0001e8, inf), -1.84102164755098},
		{Gamma(0.001, 0.001).Truncate(1, inf), -5.06524672565831},
		{Beta(500, 2.5).Truncate(0, 0.1), -1142.40928033452},
		{Poisson(3).Truncate(400, inf), -1564.0482732353},
		{Binomial(2000, 0.1).Truncate(1000, inf), -1025.55998805355},
	} {
		if !near(c.d.logKept, c.want, 1e-10) {
			t.Errorf("%v keeps a log mass of %.15g, want %.15g", c.d, c.d.logKept, c.want)
		}
	}
}

func TestCheckSaysWhy(t *testing.T) {
	for want, d := range map[string]Distribution{
		"no distribution":                 {},
		"normal(0, -1): mean must":        Normal(0, -1).Truncate(0, 1),
		"write gamma(shape, rate)":        gamma.New(1, 2, 3),
		"lower bound must be below":       Normal(0, 1).Truncate(2, 1),
		"in (-2, -1): the distribution":   Gamma(1, 1).Truncate(-2, -1),
		"in (1, 1): the distribution":     Normal(0, 1).Truncate(1, 1),
		"in (0.2, 0.8): the distribution": Poisson(1).Truncate(0.2, 0.8),
		"cannot be truncated":             Stable(1, 0, 1, 0).Truncate(0, 1),
		"check its arguments":             Adapt(distuv.Normal{Sigma: -1}),
		"panic":                           Adapt(nil),
	} {
		if err := d.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if x := d.Draw(vec.NewRand(1)); !math.IsNaN(x) || d.LogDensity(0.5) != negInf {
			t.Errorf("%v drew %v", d, x)
		}
	}
}
