package dist

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// StudentT returns Student's t distribution with df degrees of freedom, shifted by loc and stretched by scale.
func StudentT(df, loc, scale float64) Distribution { return studentT.New(df, loc, scale) }

// Cauchy returns the Cauchy distribution with median loc and quartiles loc ± scale.
func Cauchy(loc, scale float64) Distribution { return cauchy.New(loc, scale) }

// HalfCauchy returns the law of the absolute value of a Cauchy(0, scale) variable.
func HalfCauchy(scale float64) Distribution { return halfCauchy.New(scale) }

var studentT = &Family{
	name: "student_t", args: []string{"df", "loc", "scale"}, support: realLine,
	domain:   "df and scale must be positive and finite, and loc finite",
	valid:    func(a arguments) bool { return positive(a[0]) && finite(a[1]) && positive(a[2]) },
	constant: func(a arguments) float64 { return studentConstant(a[0]) - math.Log(a[2]) },
	kernel: func(x float64, a arguments) float64 {
		df, loc, scale := a[0], a[1], a[2]
		return -0.5 * (df + 1) * log1pSquare((x-loc)/(scale*math.Sqrt(df)))
	},
	slopes: func(x float64, a arguments) (float64, arguments) {
		df, loc, scale := a[0], a[1], a[2]
		z := (x - loc) / scale
		pull := (df + 1) / (df/z + z) // (df+1) z / (df + z²), safe from overflow
		byDF := 0.5 * (digammaRise(df/2, 0.5) - log1pSquare(z/math.Sqrt(df)) + (pull*z-1)/df)
		return -pull / scale, arguments{byDF, pull / scale, (pull*z - 1) / scale}
	},
	tails: func(x float64, a arguments) (float64, float64) {
		df, loc, scale := a[0], a[1], a[2]
		r := (x - loc) / (scale * math.Sqrt(df))
		outside, _ := betaTails(-log1pSquare(r), -log1pSquare(1/r), df/2, 0.5)
		return symmetricTails(r, outside-math.Ln2)
	},
	draw: func(rng *vec.Rand, a arguments) float64 { return a[1] + a[2]*drawStandardT(rng, a[0]) },
}

func studentConstant(df float64) float64 { return logGammaRise(df/2, 0.5) - 0.5*math.Log(math.Pi*df) }

func drawStandardT(rng *vec.Rand, df float64) float64 {
	if df < 2 {
		return rng.Normal() * math.Exp(0.5*(math.Log(df/2)-drawLogGamma(rng, df/2)))
	}
	return rng.Normal() * math.Sqrt(df/2/rng.Gamma(df/2))
}

// symmetricTails gives both tails at z of a law that is symmetric about zero, from the log of the smaller.
func symmetricTails(z, smaller float64) (logAtMost, logAbove float64) {
	if z < 0 {
		return smaller, log1mExp(smaller)
	}
	return log1mExp(smaller), smaller
}

var cauchy = &Family{
	name: "cauchy", args: []string{"loc", "scale"}, support: realLine,
	domain: "loc must be finite, and scale positive and finite", valid: locationAndScale,
	constant: func(a arguments) float64 { return -logPi - math.Log(a[1]) },
	kernel:   func(x float64, a arguments) float64 { return -log1pSquare((x - a[0]) / a[1]) },
	slopes:   cauchySlopes,
	tails: func(x float64, a arguments) (float64, float64) {
		z := (x - a[0]) / a[1]
		return symmetricTails(z, math.Log(math.Atan2(1, math.Abs(z)))-logPi)
	},
	draw: func(rng *vec.Rand, a arguments) float64 { return a[0] + a[1]*math.Tan(math.Pi*(rng.Float64()-0.5)) },
}

func cauchySlopes(x float64, a arguments) (float64, arguments) {
	loc, scale := a[0], a[1]
	z := (x - loc) / scale
	pull := 2 / (1/z + z)
	return -pull / scale, arguments{pull / scale, (pull*z - 1) / scale}
}

var halfCauchy = &Family{
	name: "halfcauchy", args: []string{"scale"}, support: positiveLine,
	domain: "scale must be positive and finite", valid: firstPositive,
	constant: func(a arguments) float64 { return math.Ln2 - logPi - math.Log(a[0]) },
	kernel:   func(x float64, a arguments) float64 { return -log1pSquare(x / a[0]) },
	slopes: func(x float64, a arguments) (float64, arguments) {
		byValue, byArgs := cauchySlopes(x, centred(a))
		return byValue, arguments{byArgs[1]}
	},
	tails: func(x float64, a arguments) (float64, float64) {
		return math.Log(math.Atan2(x, a[0]) * 2 / math.Pi), math.Log(math.Atan2(a[0], x) * 2 / math.Pi)
	},
	draw: func(rng *vec.Rand, a arguments) float64 { return a[0] * math.Tan(math.Pi/2*rng.Float64()) },
}
