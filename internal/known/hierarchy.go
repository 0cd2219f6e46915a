package known

import (
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/vec"
)

// Hierarchy has group effects ~ normal(mu, tau), each observed once with sd 1, under mu ~ normal(0, 5) and
// tau ~ halfcauchy(2). It is written in the centred form, which has a funnel. The effects are drawn with the given spread.
func Hierarchy(groups int, spread float64) Case {
	const muSD = 5
	y := make([]float64, groups)
	vec.NewRand(1).Normals(y)
	vec.Affine(y, y, math.Hypot(1, spread), 1)
	tau := dist.HalfCauchy(2)
	params := []dist.Param{{Name: "tau", Prior: tau}, {Name: "mu", Prior: dist.Normal(0, muSD)}}
	for g := range groups {
		params = append(params, dist.Param{Name: fmt.Sprintf("effect[%d]", g+1),
			Given: func(earlier []float64) dist.Distribution { return dist.Normal(earlier[1], earlier[0]) }})
	}
	n := float64(groups)
	mean := vec.Sum(y) / n
	squares := vec.Dot(y, y) - n*mean*mean
	logZ, meanTau := Integrate(func(t float64) float64 {
		variance := 1 + t*t
		return tau.LogDensity(t) - (n-1)/2*math.Log(2*math.Pi*variance) - squares/(2*variance) - math.Log(n)/2 +
			LogNormal(mean, 0, math.Sqrt(muSD*muSD+variance/n))
	}, 0, 60)
	return Case{
		Name: fmt.Sprintf("hierarchy-%d", groups),
		Problem: models.Problem{Prior: mustPrior(params), Likelihood: models.Exact(func(theta []float64) float64 {
			effects := theta[2:]
			return -(vec.Dot(effects, effects)-2*vec.Dot(effects, y)+vec.Dot(y, y))/2 - n/2*math.Log(2*math.Pi)
		})},
		LogEvidence: logZ,
		Means:       []float64{meanTau},
	}
}

// Correlated has normal(0, 1) parameters whose running sums are each observed at 1 with sd 0.5,
// so that no coordinate can be moved far alone.
func Correlated(dim int) Case {
	const y, sd = 1, 0.5
	c := Case{Name: fmt.Sprintf("correlated-%d", dim)}
	// The sums are a random walk, which a Kalman filter integrates out. The first parameter is carried along.
	var level, variance, first, covariance float64
	for j := range dim {
		if variance++; j == 0 {
			covariance = 1
		}
		total := variance + sd*sd
		c.LogEvidence += LogNormal(y, level, math.Sqrt(total))
		first += covariance / total * (y - level)
		level += variance / total * (y - level)
		covariance, variance = covariance*sd*sd/total, variance*sd*sd/total
	}
	constant := float64(dim) * LogNormal(0, 0, sd)
	c.Means = []float64{first}
	c.Problem = models.Problem{Prior: independent(dim, dist.Normal(0, 1)), Likelihood: models.Exact(func(theta []float64) float64 {
		var sum, squares float64
		for _, step := range theta {
			sum += step
			squares += (sum - y) * (sum - y)
		}
		return constant - squares/(2*sd*sd)
	})}
	return c
}
