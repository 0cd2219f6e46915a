package dist

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// Normal returns the normal distribution with the given mean and standard deviation.
func Normal(mean, sd float64) Distribution { return normal.New(mean, sd) }

// HalfNormal returns the law of the absolute value of a Normal(0, sd) variable.
func HalfNormal(sd float64) Distribution { return halfNormal.New(sd) }

// LogNormal returns the law of the exponential of a Normal(mu, sigma) variable.
func LogNormal(mu, sigma float64) Distribution { return logNormal.New(mu, sigma) }

var normal = &Family{
	name: "normal", args: []string{"mean", "sd"}, support: realLine,
	domain: "mean must be finite, and sd positive and finite", valid: locationAndScale,
	constant: normalConstant, kernel: normalKernel, slopes: normalSlopes, tails: normalTails, draw: drawNormal,
}

func normalConstant(a arguments) float64 { return -logSqrt2Pi - math.Log(a[1]) }

func normalKernel(x float64, a arguments) float64 {
	z := (x - a[0]) / a[1]
	return -0.5 * z * z
}

func normalSlopes(x float64, a arguments) (float64, arguments) {
	mean, sd := a[0], a[1]
	z := (x - mean) / sd
	return -z / sd, arguments{z / sd, (z*z - 1) / sd}
}

func normalTails(x float64, a arguments) (float64, float64) {
	z := (x - a[0]) / a[1]
	return logNormalAbove(-z), logNormalAbove(z)
}

func drawNormal(rng *vec.Rand, a arguments) float64 { return a[0] + a[1]*rng.Normal() }

var halfNormal = &Family{
	name: "halfnormal", args: []string{"sd"}, support: positiveLine,
	domain: "sd must be positive and finite", valid: firstPositive,
	constant: func(a arguments) float64 { return math.Ln2 + normalConstant(centred(a)) },
	kernel:   func(x float64, a arguments) float64 { return normalKernel(x, centred(a)) },
	slopes: func(x float64, a arguments) (float64, arguments) {
		byValue, byArgs := normalSlopes(x, centred(a))
		return byValue, arguments{byArgs[1]}
	},
	tails: func(x float64, a arguments) (float64, float64) {
		z := x / a[0]
		return math.Log(math.Erf(z / math.Sqrt2)), math.Ln2 + logNormalAbove(z)
	},
	draw: func(rng *vec.Rand, a arguments) float64 { return a[0] * math.Abs(rng.Normal()) },
}

// centred turns the scale of a half distribution into the arguments of the whole one.
func centred(a arguments) arguments { return arguments{0, a[0]} }

var logNormal = &Family{
	name: "lognormal", args: []string{"mu", "sigma"}, support: positiveLine,
	domain: "mu must be finite, and sigma positive and finite", valid: locationAndScale,
	constant: normalConstant,
	kernel:   func(x float64, a arguments) float64 { return logNormalKernel(point{log: math.Log(x)}, a) },
	slopes: func(x float64, a arguments) (float64, arguments) {
		byLog, _, byArgs := logNormalSlopes(point{log: math.Log(x)}, a)
		return byLog / x, byArgs
	},
	tails: func(x float64, a arguments) (float64, float64) { return normalTails(math.Log(x), a) },
	draw:  func(rng *vec.Rand, a arguments) float64 { return math.Exp(drawNormal(rng, a)) },
	logScale: &logScale{
		kernel: logNormalKernel, slopes: logNormalSlopes,
		draw: func(rng *vec.Rand, a arguments) point { return pointAtLog(drawNormal(rng, a)) },
	},
}

func logNormalKernel(at point, a arguments) float64 { return normalKernel(at.log, a) - at.log }

func logNormalSlopes(at point, a arguments) (float64, float64, arguments) {
	byLog, byArgs := normalSlopes(at.log, a)
	return byLog - 1, 0, byArgs
}
