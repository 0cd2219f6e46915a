package filters

import "github.com/tempera-smc/tempera/vec"

// An urn draws particles independently by weight, each in constant expected time: a table of evenly spaced cut points
// says where in the cumulative weights to start looking.
type urn struct {
	cumulative []float64
	guide      []int
	uniforms   []float64
}

// fill takes weights of which at least one is positive.
func (u *urn) fill(weights []float64) {
	for weights[len(weights)-1] == 0 {
		weights = weights[:len(weights)-1] // so that rounding cannot choose one of these
	}
	n := len(weights)
	u.cumulative, u.guide = resize(u.cumulative, n), resize(u.guide, n)
	var position float64
	scale := float64(n) / vec.Sum(weights)
	for i, weight := range weights {
		position += weight * scale
		u.cumulative[i] = position
	}
	u.cumulative[n-1] = float64(2 * n)
	// Cell k starts no later than the first particle that reaches past k.
	clear(u.guide)
	for i, reach := range u.cumulative[:n-1] {
		if cell := int(reach) + 1; cell < n {
			u.guide[cell] = i + 1
		}
	}
	for k := 1; k < n; k++ {
		u.guide[k] = larger(u.guide[k], u.guide[k-1])
	}
}

func (u *urn) draw(dst []int, rng *vec.Rand) {
	n := len(u.guide)
	u.uniforms = resize(u.uniforms, len(dst))
	rng.Uniforms(u.uniforms)
	for k, uniform := range u.uniforms {
		at := uniform * float64(n)
		i := u.guide[min(int(at), n-1)]
		for u.cumulative[i] <= at {
			i++
		}
		dst[k] = i
	}
}
