package ssm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/vec"
)

// LinearGaussian returns the general linear Gaussian model, with the named states and the given numbers of observed and
// input columns. Its likelihood is the Kalman filter's, and every other filter can be asked for. matrices is called
// concurrently, and may share what does not depend on theta.
func LinearGaussian(prior *dist.Prior, states []string, observed, inputs int, matrices func(theta []float64) filters.Matrices) Spec {
	spec := Spec{Prior: prior, States: states}
	if matrices != nil {
		spec.Model = func(theta []float64) filters.Model {
			return filters.Model{Linear: &filters.Linear{States: len(states), Observed: observed, Inputs: inputs, Matrices: matrices(theta)}}
		}
	}
	return spec
}

// Stationary returns m started from the stationary law of its states, given Transition, Drift and StateNoise.
// Where there is none, as at a unit root, the start is NaN, which rejects the parameters.
func Stationary(m filters.Matrices) filters.Matrices {
	n := int(math.Sqrt(float64(len(m.StateNoise))))
	if n == 0 || len(m.StateNoise) != n*n || len(m.Transition) != n*n || len(m.Drift) != 0 && len(m.Drift) != n {
		return m // nothing moves, or the sizes are wrong, which a filter will report
	}
	m.InitialMean, m.InitialCovariance = make([]float64, n), slices.Clone(m.StateNoise)
	copy(m.InitialMean, m.Drift)
	power := mat.NewDense(n, n, slices.Clone(m.Transition))
	mean, covariance := mat.NewDense(n, 1, m.InitialMean), mat.NewDense(n, n, m.InitialCovariance)
	var shift, half, spread, squared mat.Dense
	// Each round doubles the number of terms in the sums of Aᵏ·drift and Aᵏ·noise·Aᵏ'.
	for range 50 {
		if mat.Norm(power, 1) < 1e-17 {
			half.Add(covariance, covariance.T())
			covariance.Scale(0.5, &half)
			return m
		}
		shift.Mul(power, mean)
		mean.Add(mean, &shift)
		half.Mul(power, covariance)
		spread.Mul(&half, power.T())
		covariance.Add(covariance, &spread)
		squared.Mul(power, power)
		power.Copy(&squared)
	}
	vec.Fill(m.InitialCovariance, math.NaN())
	return m
}
