package dist

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// Uniform returns the uniform distribution between lo and hi.
func Uniform(lo, hi float64) Distribution { return uniform.New(lo, hi) }

// Beta returns the beta distribution with mean a / (a + b).
func Beta(a, b float64) Distribution { return beta.New(a, b) }

var uniform = &Family{
	name: "uniform", args: []string{"lo", "hi"}, support: realLine,
	domain:   "lo must be below hi, and both finite",
	valid:    func(a arguments) bool { return positive(a[1] - a[0]) },
	bounds:   func(a arguments) (float64, float64) { return a[0], a[1] },
	constant: func(a arguments) float64 { return -math.Log(a[1] - a[0]) },
	kernel:   func(float64, arguments) float64 { return 0 },
	slopes: func(_ float64, a arguments) (float64, arguments) {
		width := a[1] - a[0]
		return 0, arguments{1 / width, -1 / width}
	},
	tails: func(x float64, a arguments) (float64, float64) {
		width := a[1] - a[0]
		return math.Log((x - a[0]) / width), math.Log((a[1] - x) / width)
	},
	draw: func(rng *vec.Rand, a arguments) float64 { return a[0] + (a[1]-a[0])*rng.Float64() },
}

var beta = &Family{
	name: "beta", args: []string{"a", "b"}, support: Support{Lo: 0, Hi: 1},
	domain: "a and b must be positive and finite", valid: bothPositive,
	constant: func(a arguments) float64 { return -logBeta(a[0], a[1]) },
	kernel:   func(x float64, a arguments) float64 { return betaKernel(pointAt(x), a) },
	slopes: func(x float64, a arguments) (float64, arguments) {
		byLog, byLog1m, byArgs := betaSlopes(pointAt(x), a)
		return times(byLog, 1/x) - times(byLog1m, 1/(1-x)), byArgs
	},
	tails: func(x float64, a arguments) (float64, float64) {
		return betaTails(math.Log(x), math.Log1p(-x), a[0], a[1])
	},
	draw:     func(rng *vec.Rand, a arguments) float64 { return logistic(drawBetaLogit(rng, a)) },
	logScale: &logScale{kernel: betaKernel, slopes: betaSlopes, draw: drawBetaPoint},
}

func betaKernel(at point, a arguments) float64 {
	return times(a[0]-1, at.log) + times(a[1]-1, at.log1m)
}

func betaSlopes(at point, a arguments) (float64, float64, arguments) {
	return a[0] - 1, a[1] - 1, arguments{at.log + digammaRise(a[0], a[1]), at.log1m + digammaRise(a[1], a[0])}
}

func drawBetaLogit(rng *vec.Rand, a arguments) float64 {
	return drawLogGamma(rng, a[0]) - drawLogGamma(rng, a[1])
}

func drawBetaPoint(rng *vec.Rand, a arguments) point {
	logit := drawBetaLogit(rng, a)
	return point{logistic(logit), -softplus(-logit), -softplus(logit)}
}
