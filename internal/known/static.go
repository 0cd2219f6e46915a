package known

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/vec"
)

func independent(dim int, d dist.Distribution) *dist.Prior {
	return Prior(slices.Repeat([]dist.Distribution{d}, dim)...)
}

// Gaussian has normal(0, 1) parameters, each observed once at y with the given sd.
func Gaussian(dim int, y, sd float64) Case {
	d := float64(dim)
	constant := d * LogNormal(0, 0, sd)
	return Case{
		Name: fmt.Sprintf("gaussian-%d", dim),
		Problem: models.Problem{Prior: independent(dim, dist.Normal(0, 1)), Likelihood: models.Exact(func(theta []float64) float64 {
			return constant - (vec.Dot(theta, theta)-2*y*vec.Sum(theta)+d*y*y)/(2*sd*sd)
		})},
		LogEvidence: d * LogNormal(y, 0, math.Hypot(1, sd)),
		Means:       slices.Repeat([]float64{y / (1 + sd*sd)}, dim),
	}
}

// Skewed has five gamma(0.5, 0.2) rates, each with one Poisson count: 0, 0, 1, 3 and 20.
func Skewed() Case {
	const shape, rate = 0.5, 0.2
	counts := []float64{0, 0, 1, 3, 20}
	lgamma := func(x float64) float64 { v, _ := math.Lgamma(x); return v }
	c := Case{Name: "skewed"}
	var constant float64
	for _, y := range counts {
		constant -= lgamma(y + 1)
		c.LogEvidence += lgamma(shape+y) - lgamma(shape) - lgamma(y+1) + shape*math.Log(rate) - (shape+y)*math.Log(rate+1)
		c.Means = append(c.Means, (shape+y)/(rate+1))
	}
	c.Problem = models.Problem{Prior: independent(len(counts), dist.Gamma(shape, rate)), Likelihood: models.Exact(func(theta []float64) float64 {
		sum := constant
		for j, y := range counts {
			sum += y*math.Log(theta[j]) - theta[j]
		}
		return sum
	})}
	return c
}

// HeavyTailed has three cauchy(0, 2) locations, each observed once at 3 with student_t(2) noise of scale 0.5.
func HeavyTailed() Case {
	const dim = 3
	prior, noise := dist.Cauchy(0, 2), dist.StudentT(2, 3, 0.5)
	logZ, mean := Integrate(func(x float64) float64 { return prior.LogDensity(x) + noise.LogDensity(x) }, -400, 400)
	return Case{
		Name: "heavy-tailed",
		Problem: models.Problem{Prior: independent(dim, prior), Likelihood: models.Exact(func(theta []float64) (sum float64) {
			for _, x := range theta {
				sum += noise.LogDensity(x)
			}
			return sum
		})},
		LogEvidence: dim * logZ,
		Means:       slices.Repeat([]float64{mean}, dim),
	}
}

// TwoModes has eight normal(0, 3) parameters and the likelihood 0.25 N(-2, 0.2²) + 0.75 N(2, 0.2²).
func TwoModes() Case {
	const dim, sd = 8, 0.2
	constant := dim * LogNormal(0, 0, sd)
	return Case{
		Name: "two-modes",
		Problem: models.Problem{Prior: independent(dim, dist.Normal(0, 3)), Likelihood: models.Exact(func(theta []float64) float64 {
			squares, sum := vec.Dot(theta, theta)+4*dim, vec.Sum(theta)
			low, high := math.Log(0.25)-(squares+4*sum)/(2*sd*sd), math.Log(0.75)-(squares-4*sum)/(2*sd*sd)
			return constant + max(low, high) + math.Log1p(math.Exp(-math.Abs(low-high)))
		})},
		LogEvidence: dim * LogNormal(2, 0, math.Hypot(3, sd)),
		Means:       slices.Repeat([]float64{0.5 * 2 * 9 / (9 + sd*sd)}, dim),
	}
}

// Funnel is Neal's funnel in ten dimensions: v ~ normal(0, 3), and the others normal(0, exp(v / 2)).
// The likelihood is the density of those others, and their prior is normal(0, 10).
func Funnel() Case {
	const others, wide = 9, 10
	logZ, mean := Integrate(func(v float64) float64 {
		return LogNormal(v, 0, 3) + others*LogNormal(0, 0, math.Hypot(wide, math.Exp(v/2)))
	}, -30, 30)
	priors := append([]dist.Distribution{dist.Normal(0, 3)}, slices.Repeat([]dist.Distribution{dist.Normal(0, wide)}, others)...)
	return Case{
		Name: "funnel",
		Problem: models.Problem{Prior: Prior(priors...), Likelihood: models.Exact(func(theta []float64) float64 {
			v, x := theta[0], theta[1:]
			return -others*(v+math.Log(2*math.Pi))/2 - vec.Dot(x, x)*math.Exp(-v)/2
		})},
		LogEvidence: logZ,
		Means:       []float64{mean, 0},
	}
}

// Banana has normal(0, 3) parameters a and b, with a observed at 0.5 with sd 1, and b - a² at 0 with sd 0.1.
func Banana() Case {
	logZ, mean := Integrate(func(a float64) float64 {
		return LogNormal(a, 0, 3) + LogNormal(0.5, a, 1) + LogNormal(a*a, 0, math.Hypot(3, 0.1))
	}, -10, 10)
	return Case{
		Name: "banana",
		Problem: models.Problem{Prior: independent(2, dist.Normal(0, 3)), Likelihood: models.Exact(func(theta []float64) float64 {
			return LogNormal(0.5, theta[0], 1) + LogNormal(theta[1], theta[0]*theta[0], 0.1)
		})},
		LogEvidence: logZ,
		Means:       []float64{mean},
	}
}

// Noisy multiplies a case's likelihood by log-normal noise of mean 1, whose log has variance noise / size.
func Noisy(c Case, noise float64, size int) Case {
	exact := c.Problem.Likelihood.Evaluate
	c.Name = "noisy-" + c.Name
	c.Problem.Likelihood = models.Likelihood{Noisy: true, Size: size, Evaluate: func(ctx context.Context, q models.Query) (float64, error) {
		value, err := exact(ctx, q)
		variance := noise / float64(q.Size)
		return value + math.Sqrt(variance)*vec.NewRand(q.Noise.Seed(0)).Normal() - variance/2, err
	}}
	return c
}
