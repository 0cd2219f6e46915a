package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// RecursiveGaussian is slice sampling with Gaussian crumbs. Each trial drops a crumb around x, and proposes from
// where x could be given all the crumbs so far, so the proposals close in on x until one is inside the slice.
type RecursiveGaussian struct {
	// Directional keeps the crumbs on a line that is parallel to the difference of two other particles.
	Directional bool
}

// Traits implements [Kernel].
func (r RecursiveGaussian) Traits() Traits {
	return Traits{Name: "recursive-gaussian" + suffix(r.Directional, "-directional")}
}

// Bind implements [Kernel].
func (r RecursiveGaussian) Bind(env Env) (Step, error) {
	if env.Others == nil {
		return nil, errNoOthers
	}
	d, shape, l := env.Target.Dim, env.Others.ellipse(), newLine(env.Target)
	trail, scratch := newCrumbs(d), make([]float64, d)
	inside := func(v []float64) bool {
		shape.stretch(l.direction, v)
		return l.inside(1)
	}
	if r.Directional {
		trail, inside = newCrumbs(1), func(v []float64) bool { return l.inside(v[0]) }
	}
	const firstTrials = 0.25
	size := 2 * env.Scale / math.Sqrt(float64(d))
	return func(p *Point, rng *vec.Rand) Outcome {
		if r.Directional {
			env.Others.direction(l.direction, scratch, rng)
		}
		l.start(p, rng)
		rejections, found := trail.follow(size, inside, rng)
		outcome := settle(p, l.proposal, found)
		outcome.Nudge = nudgeByFirstTrial(rejections, firstTrials)
		return outcome
	}, nil
}

// crumbs holds the precision-weighted mean of the crumbs so far, relative to the current point.
type crumbs struct{ mean, v []float64 }

func newCrumbs(dim int) crumbs { return crumbs{make([]float64, dim), make([]float64, dim)} }

// follow proposes steps until one is inside. The paper's crumbs all have one size, which narrows the proposal only as
// 1/√n. Its theorem allows any sizes, and shrinking ones reach a thin slice in a number of trials that is logarithmic.
func (c crumbs) follow(sd float64, inside func(v []float64) bool, rng *vec.Rand) (rejections int, found bool) {
	const narrowing = 0.75
	clear(c.mean)
	// weight is the newest crumb's precision, and total that of them all, in units of the first.
	weight, total := 1.0, 0.0
	for ; rejections < mostShrinkings; rejections++ {
		total += weight
		rng.Normals(c.v)
		vec.Affine2(c.mean, 1-weight/total, c.mean, sd*math.Sqrt(weight)/total, c.v, 0)
		rng.Normals(c.v)
		vec.AddScaled(c.v, c.mean, sd/math.Sqrt(total), c.v)
		if inside(c.v) {
			return rejections, true
		}
		weight /= narrowing * narrowing
	}
	return rejections, false
}
