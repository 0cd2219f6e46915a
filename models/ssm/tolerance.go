package ssm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/smc"
)

func (b *Binding) chooseTolerance(ctx context.Context, settings Settings) (err error) {
	a := &b.settings.ABC
	if *a = b.spec.ABC; a.Scales == nil && b.shape.observed > 1 {
		a.Scales = relativeSpreads(b.data, *a)
	}
	if a.Epsilon = cmp.Or(settings.Epsilon, a.Epsilon); a.Epsilon == 0 {
		if b.data.Rows() == 0 {
			return errors.New("the abc filter's tolerance cannot be chosen without data: give epsilon")
		}
		if a.Epsilon, err = b.affordableEpsilon(ctx, settings.Workers); err != nil {
			return fmt.Errorf("choosing the ABC tolerance: %w", err)
		}
	}
	b.Epsilon = a.Epsilon
	return nil
}

// relativeSpreads is nil, which means equal scales, unless every column has a spread.
func relativeSpreads(data filters.Data, a filters.Approximation) []float64 {
	spreads := make([]float64, len(data.Y))
	for j := range spreads {
		alone := filters.Data{Y: make([][]float64, len(data.Y))}
		alone.Y[j] = data.Y[j]
		spreads[j], _ = filters.SpreadEpsilon(alone, a)
	}
	if slices.Contains(spreads, 0) {
		return nil
	}
	first := spreads[0]
	for j := range spreads {
		spreads[j] = rounded(spreads[j] / first)
	}
	return spreads
}

// affordableEpsilon finds the smallest tolerance that keeps the variance of the log likelihood near 1 where the posterior
// lies. A draw from the prior would not do: where the model fits badly, no tolerance is affordable.
func (b *Binding) affordableEpsilon(ctx context.Context, workers int) (float64, error) {
	spread, err := filters.SpreadEpsilon(b.data, b.settings.ABC)
	if err != nil {
		return 0, err
	}
	size, trial, epsilon := b.affordableSize(), *b, spread/4
	for range 3 {
		trial.settings.ABC.Epsilon = epsilon
		draws, err := trial.pilot(ctx, max(size/4, firstSize), 0, workers)
		if err != nil {
			return 0, err
		}
		model, settings := trial.At(central(draws))
		settings.Particles, settings.Workers = size, 1
		if epsilon, err = filters.AffordableEpsilon(ctx, model, b.data, settings, 1); err != nil {
			return 0, err
		}
		// A much smaller tolerance moves the posterior only to where it fits better, so only a larger one needs another look.
		if epsilon < 2*trial.settings.ABC.Epsilon || b.spec.Prior.Dim() == 0 {
			break
		}
	}
	return rounded(epsilon), nil
}

// affordableSize is the filter that the tolerance is chosen for. On perturbed data a wide tolerance costs only precision,
// and otherwise it costs a bias, which is worth more work.
func (b *Binding) affordableSize() int {
	const fewest, most = 512, 2048
	if b.settings.ABC.Perturb {
		return cmp.Or(b.settings.Particles, min(max(4*b.data.Rows(), fewest), most))
	}
	return cmp.Or(b.settings.Particles, most)
}

// pilot returns a rough sample of the posterior, from a small run with filters of a fixed size.
func (b *Binding) pilot(ctx context.Context, size int, seed uint64, workers int) ([][]float64, error) {
	dim := b.spec.Prior.Dim()
	if dim == 0 {
		return [][]float64{nil}, nil
	}
	likelihood := b.filtered()
	likelihood.Size, likelihood.FixedSize, likelihood.Check = size, true, nil
	result, err := smc.Run(ctx, models.Problem{Prior: b.spec.Prior, Likelihood: likelihood},
		smc.Settings{Particles: max(100, 10*dim), Steps: 2 + dim/2, Seed: seed, Workers: workers})
	if err != nil {
		return nil, err
	}
	return result.Draws, nil
}

// central returns the draw that is nearest to the mean, which itself may lie between modes or between integers.
func central(draws [][]float64) []float64 {
	distances, column := make([]float64, len(draws)), make([]float64, len(draws))
	for j := range draws[0] {
		for i, draw := range draws {
			column[i] = draw[j]
		}
		if mean, sd := particles.Moments(column, nil); sd > 0 {
			for i, v := range column {
				distances[i] += math.Abs(v-mean) / sd
			}
		}
	}
	return draws[max(0, slices.Index(distances, slices.Min(distances)))]
}

func (b *Binding) toleranceWarnings() []string {
	a := b.settings.ABC
	if b.settings.Method != filters.ABC {
		return nil
	}
	if a.Perturb {
		return []string{fmt.Sprintf("The data were perturbed by the ABC kernel (epsilon = %v), which keeps the posterior calibrated. "+
			"The evidence is that of the perturbed data: to compare it with another model's, turn perturb off.", a.Epsilon)}
	}
	// The kernel's variance is 2 epsilon².
	spread, err := filters.SpreadEpsilon(b.data, a)
	if share := 2 * a.Epsilon * a.Epsilon / (spread * spread); err == nil && share > 0.01 {
		return []string{fmt.Sprintf("The ABC kernel (epsilon = %v) adds noise of %.0f%% of the data's variance, which biases the posterior: "+
			"the model's own noise comes out too small. Compare a smaller epsilon, with more filter particles.", a.Epsilon, 100*share)}
	}
	return nil
}
