package known

import (
	"fmt"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/vec"
)

// Regression is a linear regression on orthogonal predictors with an unknown sigma, under priors that are
// much wider than the data: halfnormal(10) for sigma, which is about 1, and normal(0, 100) for each coefficient.
// On the way from the prior, sigma stays wide and then collapses, taking the coefficients with it.
func Regression(rows, coefficients int) Case {
	const coefficientSD = 100
	n, p, sigma := float64(rows), float64(coefficients), dist.HalfNormal(10)
	// The least squares coefficients are 0 and the residual sum of squares is n.
	atZero := func(s float64) float64 { return n * LogNormal(1, 0, s) }
	logZ, mean := Integrate(func(s float64) float64 {
		return sigma.LogDensity(s) + atZero(s) - p/2*math.Log1p(n*coefficientSD*coefficientSD/(s*s))
	}, 0, 60)
	priors := append([]dist.Distribution{sigma}, slices.Repeat([]dist.Distribution{dist.Normal(0, coefficientSD)}, coefficients)...)
	return Case{
		Name: fmt.Sprintf("regression-%d", coefficients),
		Problem: models.Problem{Prior: Prior(priors...), Likelihood: models.Exact(func(theta []float64) float64 {
			s, b := theta[0], theta[1:]
			return atZero(s) - n*vec.Dot(b, b)/(2*s*s)
		})},
		LogEvidence: logZ,
		Means:       []float64{mean, 0},
	}
}
