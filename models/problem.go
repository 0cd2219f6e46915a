// Package models says what an inference problem is: a prior and a likelihood, exact or estimated.
//
// For a likelihood of your own, [Exact] is enough. [Differentiable] adds a gradient, [Estimated] takes an unbiased
// estimate, and [Problem.With] changes a prior or fixes a parameter. The subpackages hold ready models and model files.
//
// [Evaluator], [Stage], [Usage] and [NoiseVariance] serve those who write a sampler.
package models

import (
	"context"
	"errors"
	"fmt"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// Problem is what a sampler is given.
type Problem struct {
	Prior      *dist.Prior
	Likelihood Likelihood
	// Identity is an optional fingerprint of the model and data. A saved run is refused under any other.
	Identity string
}

// Query is one request for the likelihood.
type Query struct {
	// Theta holds the parameters on the user's scale. It must not be changed or kept.
	Theta []float64
	// Rows asks for the first Rows rows only. Zero means all.
	Rows int
	// Noise names every random number that an estimate may use.
	Noise particles.Noise
	// Size is the effort to spend on an estimate, such as the number of filter particles.
	Size int
	// Smooth asks for an estimate that is as continuous in Theta and Noise as it can be.
	Smooth bool
}

// Likelihood is a log likelihood with all of its constants, since the evidence depends on them.
//
// Its functions are called from many goroutines at once, and must give the same answer to the same Query.
// -Inf rejects a point. NaN does too, with a warning. An error, a panic or +Inf ends the run.
type Likelihood struct {
	Evaluate func(ctx context.Context, q Query) (float64, error)
	// Gradient, if not nil, does what Evaluate does and stores the derivatives with respect to Theta in grad.
	// For a noisy likelihood they are an estimate.
	Gradient func(ctx context.Context, grad []float64, q Query) (float64, error)

	// Rows is the number of rows of data. With ByRow, it lets a sampler take them in one at a time.
	Rows int
	// ByRow, if not nil, sets dst[i] to the log density of row i given the earlier rows, for each i below len(dst).
	// It may stop at a -Inf. A likelihood that has ByRow must honour Query.Rows.
	ByRow func(ctx context.Context, dst []float64, q Query) error

	// Noisy says that the answer is the log of an unbiased estimate of the likelihood.
	Noisy bool
	// Size is the first Query.Size. Samplers raise it until the estimate is steady enough,
	// unless FixedSize is set or Size is 0.
	Size      int
	FixedSize bool

	// Check, if not nil, is asked once for warnings, at a draw from the posterior.
	Check func(ctx context.Context, q Query) []string
}

// Exact makes a likelihood from a function, which many goroutines will call at once.
func Exact(logLikelihood func(theta []float64) float64) Likelihood {
	if logLikelihood == nil {
		return Likelihood{}
	}
	return Likelihood{Evaluate: func(_ context.Context, q Query) (float64, error) { return logLikelihood(q.Theta), nil }}
}

// Differentiable is [Exact] with a second function that returns the same value and stores its gradient in grad.
func Differentiable(logLikelihood func(theta []float64) float64, withGradient func(grad, theta []float64) float64) Likelihood {
	likelihood := Exact(logLikelihood)
	if withGradient != nil {
		likelihood.Gradient = func(_ context.Context, grad []float64, q Query) (float64, error) {
			return withGradient(grad, q.Theta), nil
		}
	}
	return likelihood
}

// Estimated makes a likelihood from a function that returns the log of an unbiased estimate, drawing only from rng.
// The estimate's variance should fall as size grows from the given start; with 0, size is never raised.
func Estimated(size int, estimate func(theta []float64, size int, rng *vec.Rand) float64) Likelihood {
	if estimate == nil {
		return Likelihood{}
	}
	return Likelihood{Noisy: true, Size: size, Evaluate: func(_ context.Context, q Query) (float64, error) {
		return estimate(q.Theta, q.Size, vec.NewRand(q.Noise.Seed(0))), nil
	}}
}

// Validate reports what the problem lacks.
func (p Problem) Validate() error {
	switch l := p.Likelihood; {
	case p.Prior == nil || p.Prior.Dim() == 0:
		return errors.New("the problem has no parameter to estimate: its prior is empty")
	case l.Evaluate == nil:
		return errors.New("the problem has no likelihood")
	case l.Rows < 0 || l.Size < 0:
		return fmt.Errorf("the likelihood's Rows (%d) and Size (%d) must not be negative", l.Rows, l.Size)
	}
	return nil
}
