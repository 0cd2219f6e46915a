package moves

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tempera-smc/tempera/vec"
)

// Slice is Neal's (2003) slice sampler. One step is a sweep over all the coordinates.
// The widths come from the other particles; without those they start at 1.
type Slice struct {
	// Eigenvectors sweeps along the eigenvectors of the other particles' covariance instead (Tibbits et al. 2014).
	Eigenvectors bool
	// Doubling widens the bracket by doubling, not by stepping out. It pays where the slice's width varies greatly.
	Doubling bool
}

// Traits implements [Kernel].
func (s Slice) Traits() Traits {
	return Traits{Name: suffix(s.Eigenvectors, "eigen-") + "slice" + suffix(s.Doubling, "-doubling")}
}

// Bind implements [Kernel].
func (s Slice) Bind(env Env) (Step, error) {
	setAxis, err := s.axes(env)
	if err != nil {
		return nil, err
	}
	l, width := newLine(env.Target), 3*env.Scale
	sample := l.sample
	if s.Doubling {
		sample = newDoubler(l).sample
	}
	steps := make([]Step, env.Target.Dim)
	for j := range steps {
		steps[j] = func(p *Point, rng *vec.Rand) Outcome {
			setAxis(l.direction, j)
			return sample(p, width, rng)
		}
	}
	return inTurn(steps...), nil
}

// axes returns a function that stores the j-th direction, one conditional standard deviation long.
func (s Slice) axes(env Env) (func(direction []float64, j int), error) {
	if !s.Eigenvectors {
		return coordinateAxes(env), nil
	}
	if env.Others == nil {
		return nil, errNoOthers
	}
	// With factor = U S V', the columns of factor·V are the scaled eigenvectors. Even if rounding spoils the small
	// singular values, those stay orthonormal in whitened coordinates. Read by rows, the factor is transposed.
	d, shape := env.Target.Dim, env.Others.ellipse()
	var svd mat.SVD
	if size := vec.Dot(shape.factor, shape.factor); !(size < math.Inf(1)) || !svd.Factorize(mat.NewDense(d, d, shape.factor), mat.SVDThinU) {
		return nil, errors.New("the other particles' covariance has no eigenvectors")
	}
	var v mat.Dense
	svd.UTo(&v)
	axes, column := make([]float64, d*d), make([]float64, d)
	for j := range d {
		shape.stretch(axes[j*d:(j+1)*d], mat.Col(column, j, &v))
	}
	return func(direction []float64, j int) { copy(direction, axes[j*d:]) }, nil
}

func coordinateAxes(env Env) func(direction []float64, j int) {
	d := env.Target.Dim
	lengths := make([]float64, d)
	for j := range lengths {
		lengths[j] = 1
		if env.Others != nil {
			column := env.Others.ellipse().inverse[j*d : (j+1)*d]
			lengths[j] /= math.Sqrt(vec.Dot(column, column))
		}
	}
	return func(direction []float64, j int) {
		clear(direction)
		direction[j] = lengths[j]
	}
}
