package execlik

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// ErrUnfit marks a command that answers, but in a way that would make the run wrong.
var ErrUnfit = errors.New("the command cannot be used")

// Check looks for the mistakes that would give a wrong posterior with no other sign: random numbers that ignore the seed,
// noise that was not declared, and a likelihood that has changed since an earlier Check returned its answers.
func (p *Pool) Check(ctx context.Context, earlier []float64) (answers []float64, err error) {
	const tries = 16
	rng := vec.NewRand(2)
	x, theta := make([]float64, p.prior.Dim()), make([]float64, p.prior.Dim())
	for range tries {
		if p.prior.Draw(x, rng); math.IsInf(p.prior.Constrain(theta, x), -1) {
			continue
		}
		value, err := p.steadyAnswer(ctx, theta, rng.Uint64())
		if err != nil {
			return nil, err
		}
		if k := len(answers); k < len(earlier) && differ(value, earlier[k]) {
			return nil, fmt.Errorf("%w for this run, since its likelihood has changed: at %s it was %v and is now %v. Start again with smc fit",
				ErrUnfit, p.Problem().Describe(theta), earlier[k], value)
		}
		if answers = append(answers, value); !math.IsNaN(value) && !math.IsInf(value, 0) {
			break
		}
	}
	return answers, nil
}

// steadyAnswer asks the same question twice, and then with another seed.
func (p *Pool) steadyAnswer(ctx context.Context, theta []float64, seed uint64) (_ float64, err error) {
	place := p.Problem().Describe(theta)
	var values [3]float64
	for i, seed := range []uint64{seed, seed, seed + 1} {
		if values[i], err = p.evaluate(ctx, models.Query{Theta: theta, Noise: particles.NewNoise(seed), Size: p.settings.Size}); err != nil {
			return 0, fmt.Errorf("the likelihood failed at %s: %w", place, err)
		}
	}
	switch {
	case differ(values[0], values[1]):
		return 0, fmt.Errorf("%w: asked twice about %s with one seed, it answered %v and then %v. "+
			"It must draw all its random numbers from the seed in the request", ErrUnfit, place, values[0], values[1])
	case differ(values[0], values[2]) && !p.settings.Noisy:
		return 0, fmt.Errorf("%w as an exact likelihood: its answer at %s depends on the seed (%v, then %v). "+
			"If it is the log of an unbiased estimate, say so with --noisy", ErrUnfit, place, values[0], values[2])
	}
	return values[0], nil
}

// differ overlooks the last digits, which threaded linear algebra does not repeat.
func differ(a, b float64) bool {
	return math.IsNaN(a) != math.IsNaN(b) || math.Abs(a-b) > 1e-9*(1+min(math.Abs(a), math.Abs(b)))
}
