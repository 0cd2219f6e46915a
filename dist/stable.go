package dist

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// Stable returns the stable distribution in Nolan's S0 form, which is continuous in all four arguments.
// It can be drawn from, but has no density: it cannot be a prior, and observing it calls for an ABC filter.
// With alpha = 2 it is Normal(loc, scale·√2), and with alpha = 1 and beta = 0 it is Cauchy(loc, scale).
func Stable(alpha, beta, scale, loc float64) Distribution { return stable.New(alpha, beta, scale, loc) }

var stable = &Family{
	name: "stable", args: []string{"alpha", "beta", "scale", "loc"}, support: realLine,
	domain: "alpha must be in (0, 2], beta in [-1, 1], scale positive and finite, and loc finite",
	valid: func(a arguments) bool {
		return a[0] > 0 && a[0] <= 2 && math.Abs(a[1]) <= 1 && positive(a[2]) && finite(a[3])
	},
	draw: func(rng *vec.Rand, a arguments) float64 {
		angle, wait := math.Pi*(rng.Float64()-0.5), -math.Log(rng.Float64())
		return a[3] + a[2]*standardStable(a[0], a[1], angle, wait)
	},
}

// nearOne reports whether the limit at alpha = 1 is closer to the truth than the general formula, in which two
// terms of size 1/|alpha - 1| cancel.
func nearOne(alpha float64) bool { return math.Abs(alpha-1) < 1e-8 }

// stableShift returns beta tan(π alpha / 2), by which the S0 form is shifted from the classical one.
func stableShift(alpha, beta float64) float64 { return beta / math.Tan(math.Pi/2*(1-alpha)) }

// standardStable is the map of Chambers, Mallows and Stuck (1976) from an angle V, uniform on (-π/2, π/2), and a
// standard exponential W. With e = 1 - alpha and z = stableShift it is
//
//	(sin αV + z cos αV) / cos V · ((cos eV + z sin eV) / (W cos V))^(e/α) - z.
func standardStable(alpha, beta, angle, wait float64) float64 {
	sin, cos := math.Sincos(angle)
	if nearOne(alpha) {
		lever := math.Pi/2 + beta*angle
		return 2 / math.Pi * (lever*sin/cos - beta*math.Log(math.Pi/2*wait*cos/lever))
	}
	shift := stableShift(alpha, beta)
	sinA, cosA := math.Sincos(alpha * angle)
	sinE, cosE := math.Sincos((1 - alpha) * angle)
	base := math.Abs(cosE+shift*sinE) / (wait * cos) // negative only by rounding
	return (sinA+shift*cosA)/cos*math.Exp((1-alpha)/alpha*math.Log(base)) - shift
}
