package ssm

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/vec"
)

// stretch is the number of rows that count as near each other.
const stretch = 100

// sizeFilters chooses the particles. In a sampler an estimate's error is corrected by its own weight. Here nothing
// corrects it, and the states at a row are biased by about the variance that nearby rows give the log likelihood.
// So the filter grows until that variance is small in every stretch of rows.
func (a *average) sizeFilters(ctx context.Context, whole bool) error {
	const wanted, tolerable, fewest, most = 0.05, 0.5, 500, 50_000
	rows, largest := a.data.Rows(), most
	if whole {
		largest = min(most, mostFiltered/a.historyPerParticle())
	}
	largest = max(min(largest, 2e7/rows), firstSize)
	fixed := a.Particles > 0
	if !fixed {
		a.Particles = min(fewest, largest)
	}
	for {
		variance, worst, err := a.worstStretch(ctx)
		switch {
		case err != nil:
			return err
		case variance <= 2*wanted:
			return nil
		case !fixed && a.Particles < largest:
			a.Particles = min(largest, 8*int(float64(a.Particles)*min(variance/wanted, 8)/8))
			continue
		case variance > tolerable:
			a.warnings = append(a.warnings, fmt.Sprintf("With %d particles the filter is noisy in rows %d to %d, where its log likelihood "+
				"has variance %.2g, so the results there may be biased. Look for an outlier, or use more filter particles.",
				a.Particles, worst+1, min(worst+stretch, rows), variance))
		}
		return nil
	}
}

// worstStretch returns the largest variance of the log likelihood of a stretch of rows, and where that stretch starts.
func (a *average) worstStretch(ctx context.Context) (variance float64, first int, err error) {
	const pairs = 16
	sums := make([][]float64, 2*pairs)
	err = inParallel(ctx, len(sums), a.Workers, func(ctx context.Context, r *runner, i int) error {
		q, increments := a.query(i/2, pairs, vec.Derive(a.Seed, streamSizing, uint64(i))), make([]float64, a.data.Rows())
		if _, err := r.run(ctx, a.Binding, q, increments); err != nil {
			return a.failedAt(q.Theta, err)
		}
		for part := range slices.Chunk(increments, stretch) {
			sums[i] = append(sums[i], vec.Sum(part))
		}
		return nil
	})
	if err != nil {
		return 0, 0, err
	}
	for k := range sums[0] {
		var mean float64
		for pair := range slices.Chunk(sums, 2) {
			half := (pair[0][k] - pair[1][k]) * (pair[0][k] - pair[1][k]) / 2
			if math.IsNaN(half) || math.IsInf(half, 0) {
				half = pairs // an estimate of zero
			}
			mean += half / pairs
		}
		if mean > variance {
			variance, first = mean, k*stretch
		}
	}
	return variance, first, nil
}
