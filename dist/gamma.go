package dist

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/tempera-smc/tempera/vec"
)

// Gamma returns the gamma distribution with mean shape/rate.
func Gamma(shape, rate float64) Distribution { return gamma.New(shape, rate) }

// InvGamma returns the law of the reciprocal of a Gamma(shape, scale) variable.
func InvGamma(shape, scale float64) Distribution { return invGamma.New(shape, scale) }

var gamma = &Family{
	name: "gamma", args: []string{"shape", "rate"}, support: positiveLine,
	domain: "shape and rate must be positive and finite", valid: bothPositive,
	constant: gammaConstant,
	kernel:   func(x float64, a arguments) float64 { return gammaKernel(point{value: x, log: math.Log(x)}, a) },
	slopes: func(x float64, a arguments) (float64, arguments) {
		_, _, byArgs := gammaSlopes(point{value: x, log: math.Log(x)}, a)
		return times(a[0]-1, 1/x) - a[1], byArgs
	},
	tails: func(x float64, a arguments) (float64, float64) { return gammaTails(a[1]*x, a[0]) },
	draw:  func(rng *vec.Rand, a arguments) float64 { return rng.Gamma(a[0]) / a[1] },
	logScale: &logScale{
		kernel: gammaKernel, slopes: gammaSlopes,
		draw: func(rng *vec.Rand, a arguments) point { return pointAtLog(drawLogGamma(rng, a[0]) - math.Log(a[1])) },
	},
}

func gammaConstant(a arguments) float64 { return a[0]*math.Log(a[1]) - logGamma(a[0]) }

func gammaKernel(at point, a arguments) float64 { return times(a[0]-1, at.log) - a[1]*at.value }

func gammaSlopes(at point, a arguments) (float64, float64, arguments) {
	shape, rate := a[0], a[1]
	byShape := math.Log(rate) - mathext.Digamma(shape) + at.log
	return shape - 1 - rate*at.value, 0, arguments{byShape, shape/rate - at.value}
}

// drawLogGamma returns the log of a Gamma(shape, 1) draw. For a small shape it uses
// Gamma(shape) = Gamma(shape + 1) · U^(1/shape), whose log does not underflow.
func drawLogGamma(rng *vec.Rand, shape float64) float64 {
	if shape < 1 {
		return math.Log(rng.Gamma(shape+1)) + math.Log(rng.Float64())/shape
	}
	return math.Log(rng.Gamma(shape))
}

var invGamma = &Family{
	name: "inv_gamma", args: []string{"shape", "scale"}, support: positiveLine,
	domain: "shape and scale must be positive and finite", valid: bothPositive,
	constant: gammaConstant,
	kernel:   func(x float64, a arguments) float64 { return invGammaKernel(point{value: x, log: math.Log(x)}, a) },
	slopes: func(x float64, a arguments) (float64, arguments) {
		byLog, _, byArgs := invGammaSlopes(point{value: x, log: math.Log(x)}, a)
		return byLog / x, byArgs
	},
	tails: func(x float64, a arguments) (float64, float64) {
		above, atMost := gammaTails(a[1]/x, a[0])
		return atMost, above
	},
	draw: func(rng *vec.Rand, a arguments) float64 { return a[1] / rng.Gamma(a[0]) },
	logScale: &logScale{
		kernel: invGammaKernel, slopes: invGammaSlopes,
		draw: func(rng *vec.Rand, a arguments) point { return pointAtLog(math.Log(a[1]) - drawLogGamma(rng, a[0])) },
	},
}

func invGammaKernel(at point, a arguments) float64 { return -(a[0]+1)*at.log - a[1]/at.value }

func invGammaSlopes(at point, a arguments) (float64, float64, arguments) {
	shape, scale := a[0], a[1]
	byShape := math.Log(scale) - mathext.Digamma(shape) - at.log
	return scale/at.value - shape - 1, 0, arguments{byShape, shape/scale - 1/at.value}
}
