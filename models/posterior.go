package models

import "github.com/tempera-smc/tempera/particles"

// Posterior is a sample from a posterior distribution, on the user's scale.
type Posterior struct {
	Parameters []Parameter
	// Draws are equally weighted. Each holds one value for each of Parameters.
	Draws [][]float64
}

// Parameter summarises one parameter's draws.
type Parameter struct {
	Name                    string
	Mean, SD, Q05, Q50, Q95 float64
	// MCSE is the Monte Carlo standard error of Mean.
	MCSE float64
}

// NewPosterior summarises draws. Only their sampler knows how they depend on each other,
// so it supplies the standard error of the mean of a column.
func NewPosterior(names []string, draws [][]float64, mcse func(column []float64) float64) Posterior {
	posterior, column := Posterior{Draws: draws}, make([]float64, len(draws))
	for j, name := range names {
		for i, draw := range draws {
			column[i] = draw[j]
		}
		mean, sd := particles.Moments(column, nil)
		q := particles.Quantiles(column, nil, 0.05, 0.5, 0.95)
		posterior.Parameters = append(posterior.Parameters, Parameter{name, mean, sd, q[0], q[1], q[2], mcse(column)})
	}
	return posterior
}
