package filters

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// SpreadEpsilon is a rule of thumb for the ABC tolerance: the standard deviation of κ(y), in units of a.Scales and
// pooled over the columns. It is wide enough to bias a posterior badly; prefer [AffordableEpsilon].
func SpreadEpsilon(data Data, a Approximation) (float64, error) {
	if err := a.check(len(data.Y)); err != nil {
		return 0, err
	}
	var sum, columns float64
	for j, column := range data.Y {
		values := slices.DeleteFunc(slices.Clone(column), math.IsNaN)
		if len(values) < 2 {
			continue
		}
		if a.Kappa != nil {
			a.Kappa(j, values)
		}
		sum += stat.Variance(values, nil) / (a.scale(j) * a.scale(j))
		columns++
	}
	if spread := math.Sqrt(sum / columns); isPositive(spread) {
		return spread, nil
	}
	return 0, errors.New("the data have no finite spread to take an ABC tolerance from; give epsilon")
}

// AffordableEpsilon returns about the smallest ABC tolerance at which the variance of the log likelihood, with
// settings.Particles particles, is at most variance (0 means 1, which suits a sampler). It tries tolerances from a
// thousandth of [SpreadEpsilon] to 16 times it, with some 200 runs of the filter. Give it a model whose parameters fit
// the data, and then keep the tolerance fixed.
func AffordableEpsilon(ctx context.Context, model Model, data Data, settings Settings, variance float64) (float64, error) {
	if variance == 0 {
		variance = 1
	}
	if !isPositive(variance) {
		return 0, fmt.Errorf("the variance to afford is %v, and must be positive", variance)
	}
	spread, err := SpreadEpsilon(data, settings.ABC)
	if err != nil {
		return 0, err
	}
	settings.Method = ABC
	var f Filter
	low, high, found := spread/1024, spread*16, false
	for range 8 { // bisection of the logarithm, to within 4%
		settings.ABC.Epsilon = math.Sqrt(low * high)
		affordable, err := f.varianceWithin(ctx, model, data, settings, variance)
		switch {
		case err != nil:
			return 0, err
		case affordable:
			high, found = settings.ABC.Epsilon, true
		default:
			low = settings.ABC.Epsilon
		}
	}
	if !found {
		return 0, fmt.Errorf("with %d particles the ABC likelihood is too noisy at any tolerance up to %.3g; "+
			"use more particles, or parameters that fit the data", f.settings.Particles, high)
	}
	return high, nil
}

// varianceWithin reports whether repeated estimates have at most the given variance. It stops once they cannot.
func (f *Filter) varianceWithin(ctx context.Context, model Model, data Data, settings Settings, variance float64) (bool, error) {
	const replicates = 32
	seed := settings.Noise.Seed(0)
	var mean, squares float64
	for i := range replicates {
		settings.Noise = particles.NewNoise(vec.Derive(seed, streamReplicate, uint64(i)))
		if err := f.Reset(model, settings); err != nil {
			return false, err
		}
		estimate, err := f.Run(ctx, data, nil)
		if err != nil {
			return false, err
		}
		deviation := estimate - mean
		mean += deviation / float64(i+1)
		if squares += deviation * (estimate - mean); !(squares <= variance*(replicates-1)) {
			return false, nil
		}
	}
	return true, nil
}
