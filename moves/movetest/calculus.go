package movetest

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/vec"
)

// calculusDraws is the number of points at which a map or a gradient is checked.
const calculusDraws = 100

// CheckMap reports an error unless g.Map is its own inverse, or g.Inverse is, and the Jacobians that they state agree
// with finite differences to 0.1%. It looks at 100 of the case's draws. A map must be smooth around nearly all of them.
func CheckMap(g moves.Generalised, c Case) error {
	points, rng, err := c.calculusPoints()
	if err != nil {
		return err
	}
	if _, err := g.Bind(moves.Env{Target: c.Target}); err != nil {
		return fmt.Errorf("the %s move: %w", g.Traits().Name, err)
	}
	d, inverse := c.Target.Dim, g.Inverse
	if inverse == nil {
		inverse = g.Map
	}
	start, image, back := make([]float64, d+g.Size), make([]float64, d+g.Size), make([]float64, d+g.Size)
	forward := func(out, in []float64) { g.Map(out[:d], out[d:], in[:d], in[d:]) }
	for _, p := range points {
		copy(start, p.X)
		if g.Draw != nil {
			g.Draw(start[d:], p.X, rng)
		}
		stated := g.Map(image[:d], image[d:], start[:d], start[d:])
		statedBack := inverse(back[:d], back[d:], image[:d], image[d:])
		if size := floats.Norm(start, 2) + floats.Norm(image, 2); !(floats.Distance(start, back, 2) <= 1e-8*size) {
			return fmt.Errorf("the map is not undone by a second application, or by Inverse: (x, v) = %v goes to %v and back to %v", start, image, back)
		}
		measured := nearest(stated, func(h float64) float64 {
			logDet, _ := mat.LogDet(jacobian(forward, len(image), start, h))
			return logDet
		})
		if !(math.Abs(measured-stated) <= 1e-3) {
			return fmt.Errorf("the map states a log Jacobian of %.6g at (x, v) = %v, where finite differences give %.6g", stated, start, measured)
		}
		if !(math.Abs(stated+statedBack) <= 1e-3) {
			return fmt.Errorf("the log Jacobians there and back, %.6g and %.6g, do not cancel at (x, v) = %v", stated, statedBack, start)
		}
	}
	return nil
}

// CheckGradient reports an error unless Target.Gradient gives the density that Target.Evaluate does, and derivatives
// that agree with finite differences to 0.1%, at 100 of the case's draws. Those need not be exact.
func CheckGradient(c Case) error {
	points, _, err := c.calculusPoints()
	if err != nil {
		return err
	}
	if c.Target.Gradient == nil {
		return errors.New("the target has no gradient to check")
	}
	_, spread := robustScales(points)
	grad := make([]float64, c.Target.Dim)
	for _, p := range points {
		probe := moves.Point{X: slices.Clone(p.X), Noise: p.Noise}
		c.Target.Gradient(grad, &probe)
		if !(math.Abs(probe.LogDensity-p.LogDensity) <= 1e-9*(1+math.Abs(p.LogDensity))) {
			return fmt.Errorf("at %v, Gradient gives a log density of %v and Evaluate gives %v", p.X, probe.LogDensity, p.LogDensity)
		}
		for j, stated := range grad {
			along := func(out, in []float64) {
				copy(probe.X, p.X)
				probe.X[j] += in[0] * spread[j]
				c.Target.Evaluate(&probe)
				out[0] = probe.LogDensity / spread[j]
			}
			measured := nearest(stated, func(h float64) float64 { return jacobian(along, 1, []float64{0}, h).At(0, 0) })
			if !(math.Abs(measured-stated) <= 1e-3*(math.Abs(measured)+1/spread[j])) && !slices.Contains(c.Target.Integers, j) {
				return fmt.Errorf("the derivative along coordinate %d is stated as %.6g at %v, where finite differences give %.6g", j, stated, p.X, measured)
			}
		}
	}
	return nil
}

func (c Case) calculusPoints() ([]moves.Point, *vec.Rand, error) {
	if c.Target == nil || c.Target.Dim < 1 || c.Target.Evaluate == nil || c.Draw == nil {
		return nil, nil, errors.New("the case needs a Target with a dimension and a density, and a Draw function")
	}
	rng := vec.NewRand(0)
	points, err := c.sample(calculusDraws, rng)
	return points, rng, err
}

// nearest measures with several steps, since no one step suits every scale, and returns the result nearest to stated.
func nearest(stated float64, measure func(h float64) float64) float64 {
	best := math.NaN()
	for _, h := range []float64{1e-3, 1e-5, 1e-7, 1e-9} {
		if value := measure(h); math.IsNaN(best) || math.Abs(value-stated) < math.Abs(best-stated) {
			best = value
		}
	}
	return best
}

// jacobian takes central differences with steps in proportion to each input.
func jacobian(f func(out, in []float64), outputs int, at []float64, h float64) *mat.Dense {
	slopes := mat.NewDense(outputs, len(at), nil)
	in, above, below := slices.Clone(at), make([]float64, outputs), make([]float64, outputs)
	for j, x := range at {
		step := h * (1 + math.Abs(x))
		in[j] = x + step
		f(above, in)
		in[j] = x - step
		f(below, in)
		in[j] = x
		vec.Affine2(above, 1/(2*step), above, -1/(2*step), below, 0)
		slopes.SetCol(j, above)
	}
	return slopes
}
