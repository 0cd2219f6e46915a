package vec

import (
	"math"
	"math/bits"
)

// The increment and multipliers of SplitMix64 (Steele, Lea and Flood, 2014).
const (
	golden      = 0x9e3779b97f4a7c15
	multiplier1 = 0xbf58476d1ce4e5b9
	multiplier2 = 0x94d049bb133111eb
)

// Rand is a stream of random numbers, and a math/rand/v2 Source. It is not safe for concurrent
// use, nor fit for cryptography. A copy continues from the same place, on its own.
//
// Word i of a stream is a hash of i, so seeding costs next to nothing and any number of words can
// be made side by side. The hash is SplitMix64's, with a key mixed in between its two rounds so
// that different seeds give different sequences rather than stretches of one.
type Rand struct {
	counter, key uint64
	left         int         // how many of spare are unused
	spare        [16]float64 // normals made ahead for Normal
	_            [40]byte    // fills the cache line, which another goroutine's stream might share
}

// NewRand returns the stream named by seed. Seeds that are close give unrelated streams.
func NewRand(seed uint64) *Rand {
	r := new(Rand)
	r.Reseed(seed)
	return r
}

// Reseed moves r to the start of the stream named by seed, for about the cost of two draws.
func (r *Rand) Reseed(seed uint64) {
	r.counter, r.key, r.left = mix(seed+golden, 0), mix(seed-golden, golden), 0
}

// Derive returns the seed of the stream that keys name under seed, such as (stage, particle).
// The order and the number of keys matter.
func Derive(seed uint64, keys ...uint64) uint64 {
	h := mix(seed+golden, multiplier1)
	for _, key := range keys {
		h = mix(h+golden*(key+1), multiplier2)
	}
	return h
}

// mix is a bijection of z for each key.
func mix(z, key uint64) uint64 {
	z = (z ^ z>>30) * multiplier1
	z = (z ^ z>>27 ^ key) * multiplier2
	return z ^ z>>31
}

// Uint64 returns 64 random bits.
func (r *Rand) Uint64() uint64 {
	r.counter += golden
	return mix(r.counter, r.key)
}

// oneToTwo maps the top 52 bits of a word to [1, 2).
func oneToTwo(word uint64) float64 { return math.Float64frombits(word>>12 | oneBits) }

// Float64 returns a uniform draw from the open interval (0, 1): an odd multiple of 2⁻⁵³.
func (r *Rand) Float64() float64 { return oneToTwo(r.Uint64()) - (1 - 0x1p-53) }

// Uniforms fills dst with what len(dst) calls of [Rand.Float64] would return.
func (r *Rand) Uniforms(dst []float64) {
	if path != portable {
		uniformsSIMD(dst, r.counter, r.key)
		r.counter += golden * uint64(len(dst))
		return
	}
	for i := range dst {
		dst[i] = r.Float64()
	}
}

// Normals fills dst with standard normal draws, made in pairs by the Box-Muller method.
// From the same place in a stream, a shorter dst gets the first values of a longer one.
func (r *Rand) Normals(dst []float64) {
	if path != portable {
		normalsSIMD(dst, r.counter, r.key)
		r.counter += golden * uint64(len(dst)+len(dst)&1)
		return
	}
	for i := 0; i < len(dst); i += 2 {
		radius := math.Sqrt(-2 * logNormal(r.Float64(), 0, 0))
		// The angle covers half the circle, and a spare bit chooses which half.
		word := r.Uint64()
		angle := math.FMA(oneToTwo(word), math.Pi, -1.5*math.Pi)
		radius = flip(radius, word<<63)
		dst[i] = radius * sinNear(angle)
		if z := angle * angle; i+1 < len(dst) {
			dst[i+1] = radius * math.FMA(cosSeries(z), z, 1)
		}
	}
}

// Normal returns one standard normal draw.
func (r *Rand) Normal() float64 {
	if r.left == 0 {
		r.Normals(r.spare[:])
		r.left = len(r.spare)
	}
	r.left--
	return r.spare[r.left]
}

// IntN returns a uniform draw from 0 to n-1. It panics if n is not positive.
func (r *Rand) IntN(n int) int {
	if n <= 0 {
		panic("vec: IntN needs a positive bound")
	}
	// Lemire's method: the high word of a product, redrawn in the few cases that would bias it.
	for bound := uint64(n); ; {
		high, low := bits.Mul64(r.Uint64(), bound)
		if low >= bound || low >= -bound%bound {
			return int(high)
		}
	}
}

// Gamma returns a draw from the gamma distribution with rate 1, by Marsaglia and Tsang's method.
// It returns NaN unless shape is positive and finite. For a tiny shape the draw can underflow to 0.
func (r *Rand) Gamma(shape float64) float64 {
	if !(shape > 0 && shape <= math.MaxFloat64) {
		return math.NaN()
	}
	if shape < 1 {
		return float64(r.Gamma(shape+1) * exp(log(r.Float64())/shape))
	}
	d := shape - 1.0/3
	c := 1 / (3 * math.Sqrt(d))
	for {
		z := r.Normal()
		root := math.FMA(c, z, 1)
		if root <= 0 {
			continue
		}
		v, square, u := float64(root*root*root), z*z, r.Float64()
		if u < math.FMA(-0.0331*square, square, 1) || log(u) < math.FMA(d, 1-v+log(v), square/2) {
			return float64(d * v)
		}
	}
}
