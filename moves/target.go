package moves

import (
	"math"

	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// Point is a position with everything that the target said about it, so that it is never evaluated twice.
type Point struct {
	X []float64
	// Noise names the random numbers behind a noisy target's estimate.
	Noise particles.Noise
	// LogDensity is the target's log density at X, up to a constant. It is never NaN.
	LogDensity float64
	// Terms travels with the point. Kernels do not read it.
	Terms Terms
}

// Terms splits a tempered log density: Prior + Settled + temperature × Tempered.
type Terms struct {
	Prior, Settled, Tempered float64
}

// Set copies from into p, keeping p's own storage.
func (p *Point) Set(from *Point) {
	copy(p.X, from.X)
	p.setVerdict(from)
}

// setVerdict copies all of from but its position.
func (p *Point) setVerdict(from *Point) {
	x := p.X
	*p = *from
	p.X = x
}

// Target is the distribution that a kernel must preserve. One goroutine uses it at a time.
type Target struct {
	Dim int
	// Evaluate sets p.LogDensity and p.Terms from p.X and p.Noise.
	Evaluate func(p *Point)
	// Gradient, if not nil, does what Evaluate does and stores the gradient of the log density in grad.
	// For a noisy target it is an estimate that p.Noise fixes.
	Gradient func(grad []float64, p *Point)
	// Noisy says that the density is an unbiased estimate which depends on Point.Noise.
	Noisy bool
	// Rows is the number of rows whose noise can be refreshed separately, or 0 if it is all of a piece.
	Rows int
	// Integers lists the coordinates of which only the floor matters.
	Integers []int
	// Constrain and Unconstrain convert to and from the user's scale. If nil, the two scales are the same.
	Constrain, Unconstrain func(dst, src []float64)
	// Power is nil for a posterior. For a stage on the way there, it gives the power to which the likelihood of a row
	// (from 0) is raised: the temperature, or 0 for a row that is yet to come. Without rows, ask for row 0.
	Power func(row int) float64

	// held says that this is a noisy target at one value of its noise.
	held bool
}

// Density makes a target from a log density on the whole of real space. NaN counts as zero density.
func Density(dim int, logDensity func(x []float64) float64) *Target {
	return &Target{Dim: dim, Evaluate: func(p *Point) {
		p.LogDensity = logDensity(p.X)
		if math.IsNaN(p.LogDensity) {
			p.LogDensity = math.Inf(-1)
		}
	}}
}

func (t *Target) newPoint() *Point { return &Point{X: make([]float64, t.Dim)} }

// evaluateAfresh gives a proposal its own noise, which makes any Metropolis-Hastings step pseudo-marginal.
func (t *Target) evaluateAfresh(p *Point, rng *vec.Rand) {
	if t.Noisy {
		p.Noise = freshNoise(rng)
	}
	t.Evaluate(p)
}

func freshNoise(rng *vec.Rand) particles.Noise { return particles.NewNoise(rng.Uint64()) }
