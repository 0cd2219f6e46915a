package ssm

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// newScore estimates the gradient of a noisy log likelihood by central differences between sorted filters that share
// their random numbers. Unlike Fisher's identity this asks nothing of the model, so it serves ABC and computed states
// too. It takes two more filters for each parameter.
//
// The estimate is not smooth on a small scale, so the steps are about as wide as a posterior from that many rows.
// They depend on the query alone, which is all that a Langevin proposal needs to be valid.
func newScore(prior *dist.Prior, rows int, evaluate func(context.Context, models.Query) (float64, error),
) func(context.Context, []float64, models.Query) (float64, error) {
	spreads := sync.OnceValue(func() []float64 { return priorSpreads(prior) })
	return func(ctx context.Context, grad []float64, q models.Query) (float64, error) {
		clear(grad)
		value, err := evaluate(ctx, q)
		if err != nil || math.IsInf(value, -1) {
			return value, err
		}
		if q.Rows == 0 {
			q.Rows = rows
		}
		centre, width := q.Theta, min(0.3, 1.5/math.Sqrt(float64(q.Rows)))
		x, moved := make([]float64, len(centre)), make([]float64, len(centre))
		q.Theta, q.Smooth = slices.Clone(centre), true
		for j, spread := range spreads() {
			var rise, run float64
			for _, side := range [...]float64{-1, 1} {
				prior.Unconstrain(x, centre)
				x[j] += side * width * spread
				if spread == 0 || math.IsInf(prior.Constrain(moved, x), -1) {
					rise = math.NaN()
					break
				}
				q.Theta[j] = moved[j]
				height, err := evaluate(ctx, q)
				if err != nil {
					return 0, err
				}
				rise, run = rise+side*height, run+side*moved[j]
			}
			if slope := rise / run; slope-slope == 0 {
				grad[j] = slope
			}
			q.Theta[j] = centre[j]
		}
		return value, nil
	}
}

// priorSpreads returns half the width of the middle 68% of each unconstrained coordinate, and 0 for an integer.
func priorSpreads(prior *dist.Prior) []float64 {
	const draws = 200
	spreads, rng := make([]float64, prior.Dim()), vec.NewRand(0)
	columns := slices.Collect(slices.Chunk(make([]float64, draws*len(spreads)), draws))
	for i := range draws {
		prior.Draw(spreads, rng)
		for j, x := range spreads {
			columns[j][i] = x
		}
	}
	for j, column := range columns {
		q := particles.Quantiles(column, nil, 0.16, 0.84)
		spreads[j] = (q[1] - q[0]) / 2
	}
	for _, j := range prior.Integers() {
		spreads[j] = 0
	}
	return spreads
}
