package ssm

import (
	"fmt"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/vec"
)

const volatilityScaling = "The prior of mu is centred on 0, or on the log variance of y where that lies beyond ±4."

func volatility() Builtin {
	return Builtin{
		Name: "sv", Summary: "Stochastic volatility: returns whose log variance is an autoregression", Observed: 1,
		Equations: []string{stationaryStart, autoregressive, "y[t] ~ normal(0, exp(x[t] / 2))"},
		Scaling:   volatilityScaling,
		build: func(b *builder) Spec {
			b.autoregression(2 * math.Log(b.y.magnitude()))
			return Spec{States: []string{"x"}, CheckData: checkReturns, Model: func(theta []float64) filters.Model {
				model := laplace{newAutoregression(theta), normalReturn}.model()
				model.Simulate = func(b *filters.Block, y [][]float64) {
					b.Rand.Normals(y[0])
					scaleReturns(b, y[0])
				}
				return model
			}}
		},
	}
}

func normalReturn(y float64) logLink {
	return logLink{slope: -0.5, weight: y * y / 2, sign: -1, constant: -halfLog2Pi}
}

// scaleReturns multiplies shocks by the volatility.
func scaleReturns(b *filters.Block, shocks []float64) {
	sd := b.Scratch(0)
	vec.ExpAffine(sd, b.State[0], 0.5, 0)
	vec.Mul(shocks, shocks, sd)
}

func checkReturns(data filters.Data) (warnings []string, _ error) {
	y := series(data.Y[0])
	if first := slices.Index(y, 0); first >= 0 {
		zeros := len(slices.DeleteFunc(slices.Clone(y), func(v float64) bool { return v != 0 }))
		warnings = append(warnings, fmt.Sprintf("The returns hold exact zeros (%d, the first at row %d), which make the likelihood unbounded "+
			"in sigma, so the posterior and the evidence may not exist. Subtracting the mean (--demean) mends it.", zeros, first+1))
	}
	if mean, sd := y.moments(); len(y) >= 10 && math.Abs(mean) > sd*max(0.5, 4/math.Sqrt(float64(len(y.present())))) {
		warnings = append(warnings, fmt.Sprintf("The model takes returns with mean 0, and these have mean %.3g and standard deviation %.3g. "+
			"Turn prices into returns (--log-returns), or subtract the mean (--demean).", mean, sd))
	}
	return warnings, nil
}

func stableVolatility() Builtin {
	return Builtin{
		Name: "sv-stable", Summary: "Stochastic volatility with alpha-stable returns, fitted by ABC", Observed: 1,
		Equations: []string{stationaryStart, autoregressive, "y[t] ~ stable(alpha, beta, exp(x[t] / 2) / sqrt(2), 0), which is sv at alpha = 2"},
		Scaling:   volatilityScaling,
		build:     buildStable,
	}
}

func buildStable(b *builder) Spec {
	b.autoregression(2 * math.Log(b.y.magnitude()))
	b.param("alpha", dist.Uniform(1, 2))
	b.param("beta", dist.Uniform(-1, 1))
	unit := b.constant("abc_scale", firstScale(b.y.magnitude()), positive(),
		"ABC compares asinh(y / abc_scale), so that large returns can be matched; by default the typical size of y")
	perturb := b.constant("perturb", 1, wholeNumber(0, 1),
		"1 adds the kernel's noise to the data, for a calibrated posterior; 0 gives an evidence that compares with other models'")
	stable := dist.Stable(2, 0, 1, 0).Family()
	return Spec{
		States: []string{"x"}, CheckData: checkReturns,
		ABC: filters.Approximation{
			Perturb:  perturb == 1,
			Kappa:    func(_ int, values []float64) { asinh(values, unit) },
			LogSlope: func(_ int, y float64) float64 { return -math.Log(math.Hypot(y, unit)) },
		},
		Model: func(theta []float64) filters.Model {
			model, alpha, beta := newAutoregression(theta).model(), dist.Scalar(theta[3]), dist.Scalar(theta[4])
			model.Simulate = func(b *filters.Block, y [][]float64) {
				stable.DrawBlock(y[0], b.Rand, alpha, beta, dist.Scalar(1/math.Sqrt2), dist.Scalar(0))
				scaleReturns(b, y[0])
			}
			return model
		},
	}
}

// asinh replaces each value v with asinh(v / unit).
func asinh(values []float64, unit float64) {
	var room [2][128]float64
	for part := range slices.Chunk(values, len(room[0])) {
		size, root := room[0][:len(part)], room[1][:len(part)]
		vec.Abs(size, part)
		vec.Affine(size, size, 1/unit, 0)
		vec.Fill(root, 1)
		vec.MulAdd(root, size, size, root)
		vec.Sqrt(root, root)
		vec.Add(size, size, root)
		vec.Log(size, size)
		for i, v := range size {
			part[i] = math.Copysign(v, part[i])
		}
	}
}
