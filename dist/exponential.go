package dist

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// Exponential returns the exponential distribution with mean 1/rate.
func Exponential(rate float64) Distribution { return exponential.New(rate) }

// Laplace returns the double exponential distribution, with density proportional to exp(-|x - loc| / scale).
func Laplace(loc, scale float64) Distribution { return laplace.New(loc, scale) }

var exponential = &Family{
	name: "exponential", args: []string{"rate"}, support: positiveLine,
	domain: "rate must be positive and finite", valid: firstPositive,
	constant: func(a arguments) float64 { return math.Log(a[0]) },
	kernel:   func(x float64, a arguments) float64 { return -a[0] * x },
	slopes:   func(x float64, a arguments) (float64, arguments) { return -a[0], arguments{1/a[0] - x} },
	tails:    func(x float64, a arguments) (float64, float64) { return log1mExp(-a[0] * x), -a[0] * x },
	draw:     func(rng *vec.Rand, a arguments) float64 { return -math.Log(rng.Float64()) / a[0] },
}

var laplace = &Family{
	name: "laplace", args: []string{"loc", "scale"}, support: realLine,
	domain: "loc must be finite, and scale positive and finite", valid: locationAndScale,
	constant: func(a arguments) float64 { return -math.Ln2 - math.Log(a[1]) },
	kernel:   func(x float64, a arguments) float64 { return -math.Abs(x-a[0]) / a[1] },
	slopes: func(x float64, a arguments) (float64, arguments) {
		loc, scale := a[0], a[1]
		pull := 0.0
		if x != loc {
			pull = math.Copysign(1/scale, x-loc)
		}
		return -pull, arguments{pull, (pull*(x-loc) - 1) / scale}
	},
	tails: func(x float64, a arguments) (float64, float64) {
		z := (x - a[0]) / a[1]
		return symmetricTails(z, -math.Abs(z)-math.Ln2)
	},
	draw: func(rng *vec.Rand, a arguments) float64 {
		u := rng.Float64()
		return a[0] + a[1]*math.Copysign(math.Log(2*min(u, 1-u)), u-0.5)
	},
}
