package moves_test

import (
	"math"
	"testing"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/moves/movetest"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// smooth makes a case from a log density that also fills its gradient.
func smooth(dim int, logDensity func(grad, x []float64) float64, draw func(x []float64, rng *vec.Rand)) movetest.Case {
	scratch := make([]float64, dim)
	target := moves.Density(dim, func(x []float64) float64 { return logDensity(scratch, x) })
	target.Gradient = func(grad []float64, p *moves.Point) {
		target.Evaluate(p)
		copy(grad, scratch)
	}
	return movetest.Case{Target: target, Draw: func(p *moves.Point, rng *vec.Rand) { draw(p.X, rng) }}
}

// correlatedGaussian is a stationary AR(1) series around 3, whose j-th term has standard deviation j + 1.
func correlatedGaussian(dim int, rho float64) movetest.Case {
	return smooth(dim, func(grad, x []float64) (sum float64) {
		previous, precision := 0.0, 1.0
		for j := range x {
			z := (x[j] - 3) / float64(j+1)
			miss := z - rho*previous
			sum, grad[j] = sum-precision*miss*miss/2, -precision*miss/float64(j+1)
			if j > 0 {
				grad[j-1] += rho * precision * miss / float64(j)
			}
			previous, precision = z, 1/(1-rho*rho)
		}
		return sum
	}, func(x []float64, rng *vec.Rand) {
		z := rng.Normal()
		for j := range x {
			x[j], z = 3+float64(j+1)*z, rho*z+math.Sqrt(1-rho*rho)*rng.Normal()
		}
	})
}

// skewedBounded is Dirichlet(1, 2, 1, 5) without its last share, and with no transform: the density ends at walls.
func skewedBounded() movetest.Case {
	return smooth(3, func(grad, x []float64) float64 {
		rest := 1 - x[0] - x[1] - x[2]
		if min(x[0], x[1], x[2], rest) <= 0 {
			return math.Inf(-1)
		}
		grad[0], grad[1], grad[2] = -4/rest, 1/x[1]-4/rest, -4/rest
		return math.Log(x[1] * rest * rest * rest * rest)
	}, func(x []float64, rng *vec.Rand) {
		x[0], x[1], x[2] = rng.Gamma(1), rng.Gamma(2), rng.Gamma(1)
		vec.Affine(x, x, 1/(vec.Sum(x)+rng.Gamma(5)), 0)
	})
}

// studentT is spherical.
func studentT(dim int, df float64) movetest.Case {
	return smooth(dim, func(grad, x []float64) float64 {
		base := df + vec.Dot(x, x)
		vec.Affine(grad, x, -(df+float64(dim))/base, 0)
		return -(df + float64(dim)) / 2 * math.Log(base)
	}, func(x []float64, rng *vec.Rand) {
		rng.Normals(x)
		vec.Affine(x, x, math.Sqrt(df/2/rng.Gamma(df/2)), 0)
	})
}

// twoModes is 0.3 N(-gap/2, 0.5²) + 0.7 N(gap/2, 1) in every coordinate at once.
func twoModes(dim int, gap float64) movetest.Case {
	return smooth(dim, func(grad, x []float64) float64 {
		low, high := math.Log(0.3/0.7)+float64(dim)*math.Ln2, 0.0
		for _, v := range x {
			low, high = low-2*(v+gap/2)*(v+gap/2), high-(v-gap/2)*(v-gap/2)/2
		}
		odds := math.Exp(-math.Abs(low - high))
		lowShare := odds / (1 + odds)
		if low > high {
			lowShare = 1 - lowShare
		}
		for j, v := range x {
			grad[j] = -4*lowShare*(v+gap/2) - (1-lowShare)*(v-gap/2)
		}
		return max(low, high) + math.Log(1+odds)
	}, func(x []float64, rng *vec.Rand) {
		rng.Normals(x)
		if rng.Float64() < 0.3 {
			vec.Affine(x, x, 0.5, -gap/2)
		} else {
			vec.Affine(x, x, 1, gap/2)
		}
	})
}

// funnel is Neal's, with x[0] ~ normal(0, 1.5) as the log variance of the rest.
func funnel(dim int) movetest.Case {
	return smooth(dim, func(grad, x []float64) float64 {
		precision, rest := math.Exp(-x[0]), float64(dim-1)
		squares := precision * vec.Dot(x[1:], x[1:])
		vec.Affine(grad, x, -precision, 0)
		grad[0] = -x[0]/2.25 + (squares-rest)/2
		return -x[0]*x[0]/4.5 - (squares+rest*x[0])/2
	}, func(x []float64, rng *vec.Rand) {
		rng.Normals(x)
		x[0] *= 1.5
		vec.Affine(x[1:], x[1:], math.Exp(x[0]/2), 0)
	})
}

type namedCase struct {
	name string
	movetest.Case
}

func hardShapes() []namedCase {
	return []namedCase{
		{"gaussian", correlatedGaussian(4, 0.9)}, {"bounded", skewedBounded()},
		{"heavy", studentT(3, 2)}, {"mixture", twoModes(3, 2.5)},
	}
}

// noisy multiplies a density by one factor of mean 1 for each row: 1 + 0.9 cos(2π u + x[0] + x[1]) for a uniform u.
// So the noise is tied to the position, and the gradient at fixed noise is a noisy score.
func noisy(exact movetest.Case, rows int) movetest.Case {
	factor := func(seed uint64, x []float64) (value, slope float64) {
		sin, cos := math.Sincos(2*math.Pi*float64(seed>>11)/(1<<53) + x[0] + x[1])
		return 1 + 0.9*cos, -0.9 * sin
	}
	addNoise := func(p *moves.Point) (logSlope float64) {
		product := 1.0
		for row := range max(rows, 1) {
			value, slope := factor(p.Noise.Seed(row), p.X)
			product, logSlope = product*value, logSlope+slope/value
		}
		if p.LogDensity > math.Inf(-1) {
			p.LogDensity += math.Log(product)
		}
		return logSlope
	}
	target := &moves.Target{Dim: exact.Target.Dim, Noisy: true, Rows: rows}
	target.Evaluate = func(p *moves.Point) {
		exact.Target.Evaluate(p)
		addNoise(p)
	}
	target.Gradient = func(grad []float64, p *moves.Point) {
		exact.Target.Gradient(grad, p)
		vec.Affine(grad[:2], grad[:2], 1, addNoise(p))
	}
	return movetest.Case{Target: target, Draw: func(p *moves.Point, rng *vec.Rand) {
		exact.Draw(p, rng)
		for row := 0; row < max(rows, 1); {
			seed := rng.Uint64()
			if value, _ := factor(particles.NewNoise(seed).Seed(row), p.X); 1.9*rng.Float64() < value {
				p.Noise = p.Noise.Refresh(row, -1, seed)
				row++
			}
		}
	}}
}

// withInteger has floor(x[1]) ~ binomial(4, 0.3), and the other two coordinates normal around it.
func withInteger() movetest.Case {
	mass := []float64{0.2401, 0.4116, 0.2646, 0.0756, 0.0081}
	c := smooth(3, func(grad, x []float64) float64 {
		k := math.Floor(x[1])
		if !(k >= 0 && k <= 4) {
			return math.Inf(-1)
		}
		// A kernel that used this derivative would never move.
		grad[0], grad[1], grad[2] = k-x[0], math.NaN(), k-x[2]
		return math.Log(mass[int(k)]) - (grad[0]*grad[0]+grad[2]*grad[2])/2
	}, func(x []float64, rng *vec.Rand) {
		k := 0.0
		for range 4 {
			if rng.Float64() < 0.3 {
				k++
			}
		}
		x[0], x[1], x[2] = k+rng.Normal(), k+rng.Float64(), k+rng.Normal()
	})
	c.Target.Integers = []int{1}
	return c
}

func withoutGradient(c movetest.Case) movetest.Case {
	target := *c.Target
	target.Gradient = nil
	return movetest.Case{Target: &target, Draw: c.Draw}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func namedKernels() (kernels []moves.Kernel) {
	for _, name := range moves.Names() {
		kernels = append(kernels, must(moves.Named(name)))
	}
	return kernels
}

func drawPoints(c movetest.Case, n int, rng *vec.Rand) []moves.Point {
	points := make([]moves.Point, n)
	for i := range points {
		points[i].X = make([]float64, c.Target.Dim)
		c.Draw(&points[i], rng)
		c.Target.Evaluate(&points[i])
	}
	return points
}

func summaryOf(c movetest.Case, n int, rng *vec.Rand) *moves.Summary {
	return must(moves.NewSummary(drawPoints(c, n, rng), nil))
}

func pointAt(target *moves.Target, x ...float64) *moves.Point {
	p := &moves.Point{X: x}
	target.Evaluate(p)
	return p
}

func TestCasesHaveTheirGradients(t *testing.T) {
	extra := []namedCase{{"funnel", funnel(4)}, {"noisy", noisy(correlatedGaussian(3, 0.5), 3)}, {"integer", withInteger()}}
	for _, c := range append(hardShapes(), extra...) {
		if err := movetest.CheckGradient(c.Case); err != nil {
			t.Errorf("%s: %v", c.name, err)
		}
	}
}
