package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// TWalk is the t-walk of Christen and Fox (2010). It moves about four coordinates of x relative to a partner, and has
// nothing to tune. Here the partner is another particle, and the coordinates are whitened.
type TWalk struct{}

// Traits implements [Kernel].
func (TWalk) Traits() Traits { return Traits{Name: "t-walk", AllowsNoise: true} }

// Bind implements [Kernel].
func (TWalk) Bind(env Env) (Step, error) {
	if env.Others == nil {
		return nil, errNoOthers
	}
	d, shape := env.Target.Dim, env.Others.ellipse()
	offset, z, before, after := make([]float64, d), make([]float64, d), make([]float64, d), make([]float64, d)
	chosen := make([]int, 0, d)
	proposals := []func(after, before []float64, rng *vec.Rand) float64{tWalk, tTraverse, tHop, tBlow}
	chances := []float64{0.4918, 0.4918, 0.0082, 0.0082}
	return proposing(env.Target, func(y, x []float64, rng *vec.Rand) float64 {
		chosen = chosen[:0]
		for len(chosen) == 0 {
			for j := range d {
				if rng.IntN(d) < 4 {
					chosen = append(chosen, j)
				}
			}
		}
		env.Others.near(offset, z, rng)
		vec.Sub(offset, x, offset)
		vec.MatVec(z, shape.inverse, offset)
		before, after := before[:len(chosen)], after[:len(chosen)]
		gather(before, z, chosen)
		logRatio := proposals[choose(chances, rng)](after, before, rng)
		vec.Sub(after, after, before)
		clear(z)
		scatter(z, after, chosen)
		shape.stretch(y, z)
		vec.Add(y, y, x)
		return logRatio
	}), nil
}

// Each proposal below changes the offset from the partner, and returns its log Hastings ratio.

// tWalk stretches each coordinate by its own factor s in [1/2.5, 2.5], of density ∝ 1/√s, which is symmetric.
func tWalk(after, before []float64, rng *vec.Rand) float64 {
	const a = 1.5
	for j, z := range before {
		root := 1 + a*rng.Float64()
		after[j] = z * root * root / (1 + a)
	}
	return 0
}

// tTraverse passes to the far side of the partner, by a factor β whose density is the same at 1/β.
func tTraverse(after, before []float64, rng *vec.Rand) float64 {
	const a = 6.0
	exponent := 1 / (1 - a)
	if rng.Float64() < (a-1)/(2*a) {
		exponent = 1 / (1 + a)
	}
	logBeta := exponent * math.Log(rng.Float64())
	vec.Affine(after, before, -math.Exp(logBeta), 0)
	return float64(len(before)-2) * logBeta
}

func tHop(after, before []float64, rng *vec.Rand) float64 {
	return tScatter(after, before, 1, 1.0/3, rng)
}

func tBlow(after, before []float64, rng *vec.Rand) float64 { return tScatter(after, before, 0, 1, rng) }

// tScatter draws from a Gaussian at kept × before, whose sd is a share of the largest offset.
func tScatter(after, before []float64, kept, share float64, rng *vec.Rand) float64 {
	sd := func(offsets []float64) (sd float64) {
		for _, z := range offsets {
			sd = max(sd, share*math.Abs(z))
		}
		return sd
	}
	forward := sd(before)
	rng.Normals(after)
	logRatio := vec.Dot(after, after) / 2
	vec.Affine2(after, forward, after, kept, before, 0)
	backward := sd(after)
	for j, z := range before {
		miss := (z - kept*after[j]) / backward
		logRatio -= miss * miss / 2
	}
	return logRatio + float64(len(before))*math.Log(forward/backward)
}
