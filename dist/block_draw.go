package dist

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// vectorDraw fills draws through vec, and reports false, with rng untouched, if the family has no such form for
// these operands. It may leave anything in the draw of a particle whose arguments are invalid.
func (f *Family) vectorDraw(draws, spare []float64, rng *vec.Rand, a *operands) bool {
	switch {
	case f == normal:
		rng.Normals(draws)
		unstandardise(draws, a[0], a[1])
	case f == halfNormal:
		rng.Normals(draws)
		vec.Abs(draws, draws)
		multiply(draws, a[0])
	case f == logNormal:
		rng.Normals(draws)
		unstandardise(draws, a[0], a[1])
		vec.Exp(draws, draws)
	case f == studentT && a[0].isScalar() && positive(a[0].scalar):
		standardTs(draws, spare, rng, a[0].scalar)
		unstandardise(draws, a[1], a[2])
	case f == cauchy:
		standardCauchys(draws, spare, rng)
		unstandardise(draws, a[0], a[1])
	case f == halfCauchy:
		standardCauchys(draws, spare, rng)
		vec.Abs(draws, draws)
		multiply(draws, a[0])
	case f == laplace:
		exponentials(draws, rng)
		exponentials(spare, rng)
		vec.Sub(draws, draws, spare)
		unstandardise(draws, a[0], a[1])
	case f == exponential:
		exponentials(draws, rng)
		standardise(draws, Column(draws), Scalar(0), a[0])
	case f == uniform && a[0].isScalar() && a[1].isScalar():
		rng.Uniforms(draws)
		vec.Affine(draws, draws, a[1].scalar-a[0].scalar, a[0].scalar)
	case f == bernoulli:
		rng.Uniforms(draws)
		a[0].fill(spare)
		vec.Less(draws, draws, spare)
	case f == poisson:
		poissons(draws, spare, rng, a[0])
	case f == stable && a[0].isScalar() && a[1].isScalar() && !nearOne(a[0].scalar):
		standardStables(draws, spare, rng, a[0].scalar, a[1].scalar)
		unstandardise(draws, a[3], a[2])
	default:
		return false
	}
	return true
}

func exponentials(draws []float64, rng *vec.Rand) {
	rng.Uniforms(draws)
	vec.Log(draws, draws)
	vec.Affine(draws, draws, -1, 0)
}

// angles fills draws uniformly on (-π/2, π/2).
func angles(draws []float64, rng *vec.Rand) {
	rng.Uniforms(draws)
	vec.Affine(draws, draws, math.Pi, -math.Pi/2)
}

func standardCauchys(draws, spare []float64, rng *vec.Rand) {
	angles(spare, rng)
	vec.Sin(draws, spare)
	vec.Cos(spare, spare)
	vec.Div(draws, draws, spare)
}

// standardTs is Bailey's (1994) polar form without its rejection: sin(V) sqrt(df (exp(2W/df) - 1)), for an angle
// V and an exponential W, is one coordinate of a bivariate t.
func standardTs(draws, spare []float64, rng *vec.Rand, df float64) {
	if df < 0.2 || df > 1e6 { // the exponential would overflow, or be too near 1
		for i := range draws {
			draws[i] = drawStandardT(rng, df)
		}
		return
	}
	rng.Uniforms(draws)
	vec.Log(draws, draws)
	vec.ExpAffine(draws, draws, -2/df, 0)
	vec.Affine(draws, draws, df, -df)
	vec.Sqrt(draws, draws)
	angles(spare, rng)
	vec.Sin(spare, spare)
	vec.Mul(draws, draws, spare)
}

func poissons(draws, spare []float64, rng *vec.Rand, rate Operand) {
	rate.fill(spare)
	vec.ExpAffine(spare, spare, -1, 0)
	rng.Uniforms(draws)
	for i, u := range draws {
		if own := rate.at(i); own >= 0 && own < searchBelow {
			draws[i] = searchPoisson(u, own, spare[i])
		} else if positive(own) {
			draws[i] = drawPoisson(rng, own)
		}
	}
}

// standardStables is standardStable on columns. Each pair sin + shift·cos is taken as one sine of a turned angle.
func standardStables(draws, spare []float64, rng *vec.Rand, alpha, beta float64) {
	var room [2][chunk]float64
	angle, cos := room[0][:len(draws)], room[1][:len(draws)]
	shift := stableShift(alpha, beta)
	turn, length := math.Atan(shift), math.Hypot(1, shift)
	angles(angle, rng)
	vec.Cos(cos, angle)

	exponentials(spare, rng)
	vec.Mul(spare, spare, cos)
	vec.Affine(draws, angle, 1-alpha, -turn)
	vec.Cos(draws, draws)
	vec.Abs(draws, draws)
	vec.Div(draws, draws, spare)
	vec.Log(draws, draws)
	power := (1 - alpha) / alpha
	vec.ExpAffine(draws, draws, power, power*math.Log(length))

	vec.Affine(angle, angle, alpha, turn)
	vec.Sin(angle, angle)
	vec.Div(angle, angle, cos)
	vec.Mul(draws, draws, angle)
	vec.Affine(draws, draws, length, -shift)
}
