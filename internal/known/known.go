// Package known holds inference problems whose answers are known without Monte Carlo, for tests and studies.
package known

import (
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models"
)

// Case is a problem with its exact answers.
type Case struct {
	Name        string
	Problem     models.Problem
	LogEvidence float64
	// Means holds the posterior means of the first few parameters.
	Means []float64
}

// Prior names its parameters theta[1], theta[2], ... It panics on a bad distribution, which here is a bug.
func Prior(distributions ...dist.Distribution) *dist.Prior {
	params := make([]dist.Param, len(distributions))
	for j, d := range distributions {
		params[j] = dist.Param{Name: fmt.Sprintf("theta[%d]", j+1), Prior: d}
	}
	return mustPrior(params)
}

func mustPrior(params []dist.Param) *dist.Prior {
	prior, err := dist.NewPrior(params...)
	if err != nil {
		panic(err)
	}
	return prior
}

// LogNormal is the log density of normal(mean, sd) at x.
func LogNormal(x, mean, sd float64) float64 {
	z := (x - mean) / sd
	return -z*z/2 - math.Log(sd*math.Sqrt(2*math.Pi))
}

// Integrate returns the log of the integral of exp(logDensity) over (lo, hi), and the mean, by the midpoint rule.
func Integrate(logDensity func(x float64) float64, lo, hi float64) (logZ, mean float64) {
	const cells = 40_000
	width, top := (hi-lo)/cells, math.Inf(-1)
	logs := make([]float64, cells)
	for i := range logs {
		logs[i] = logDensity(lo + (float64(i)+0.5)*width)
		top = max(top, logs[i])
	}
	var mass float64
	for i, l := range logs {
		weight := math.Exp(l - top)
		mass, mean = mass+weight, mean+weight*(lo+(float64(i)+0.5)*width)
	}
	return top + math.Log(mass*width), mean / mass
}
