package main

import (
	"math"
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// This file mirrors ../rand.go.

const golden uint64 = 0x9e3779b97f4a7c15

// multiply returns the low 64 bits of z*factor, and may overwrite z.
func (m *machine) multiply(z value, factor uint64) value {
	low := m.bits(factor)
	if m.wide {
		return overwrite(build.VPMULLQ, z, z, low)
	}
	one, high := m.single(), m.bits(factor>>32)
	return m.each(func(i int, out reg.Register) {
		cross := one.binary(build.VPMULUDQ, one.shiftRight(z[i:], 32), low)
		cross = one.addBits(cross, one.binary(build.VPMULUDQ, z[i:], high))
		build.VPADDQ(one.binary(build.VPMULUDQ, z[i:], low)[0], one.shiftLeft(cross, 32)[0], out)
	})
}

func (m *machine) mix(z value) value {
	z = m.multiply(m.xor(z, m.shiftRight(z, 30)), 0xbf58476d1ce4e5b9)
	shifted, key := m.shiftRight(z, 27), m.scalar("key")
	if m.wide {
		const xorOfThree = 0x96
		for i := range z {
			build.VPTERNLOGQ(operand.U8(xorOfThree), key[i], shifted[i], z[i])
		}
	} else {
		z = m.xor(m.xor(z, key), shifted)
	}
	z = m.multiply(z, 0x94d049bb133111eb)
	return m.xor(z, m.shiftRight(z, 31))
}

// counters holds, in each lane, the counter of the given word of the stream.
func (m *machine) counters(word func(lane int) int) reg.Register {
	offsets := make([]uint64, m.lanes)
	for lane := range offsets {
		offsets[lane] = golden * uint64(word(lane)+1)
	}
	r := m.register()
	build.VPADDQ(constants.address(offsets...), m.scalar("counter")[0], r)
	return r
}

// words returns the words that lie skip after counters, with stride words from one vector to the next.
func (m *machine) words(counters reg.Register, skip, stride int) value {
	return m.mix(m.each(func(i int, out reg.Register) {
		build.VPADDQ(m.bits(golden * uint64(skip+i*stride))[0], counters, out)
	}))
}

func (m *machine) advance(counters reg.Register, stride int) {
	build.VPADDQ(m.bits(golden * uint64(m.vectors*stride))[0], counters, counters)
}

func (m *machine) oneToTwo(word value) value { return m.or(m.shiftRight(word, 12), m.bits(oneBits)) }
func (m *machine) uniform(word value) value  { return m.sub(m.oneToTwo(word), m.number(1-0x1p-53)) }

// normalPairs returns the two normals of each lane's pair of words.
func (m *machine) normalPairs(counters reg.Register) (first, second value) {
	// The order lets the angle's work fill the waits for the division and the square root.
	k, f, s := m.reduceLog(m.uniform(m.words(counters, 0, 2*m.lanes)))
	word := m.words(counters, 1, 2*m.lanes)
	radius := m.sqrt(m.mul(m.finishLog(k, f, s, nil), m.number(-2)))
	angle := mulAdd(m.oneToTwo(word), m.number(math.Pi), m.number(-1.5*math.Pi))
	z := m.mul(angle, angle)
	first = m.oddSeries(sinSeries, angle, z)
	second = m.polynomial(z, append(slices.Clone(cosSeries.terms), 1)...)
	radius = m.xor(radius, m.shiftLeft(word, 63))
	return m.mul(radius, first), m.mul(radius, second)
}

func random() {
	const signature = "(dst []float64, counter, key uint64)"
	kernel("uniforms", signature, func(m *machine) {
		dst, counters := base("dst"), m.counters(func(lane int) int { return lane })
		m.loop("dst", byFour, func() {
			m.store(dst, m.uniform(m.words(counters, 0, m.lanes)))
			m.advance(counters, m.lanes)
		})
	})
	kernel("normals", signature, func(m *machine) {
		// Unpacking takes the even lanes and then the odd ones, so the pairs are dealt in that order.
		dst, counters := base("dst"), m.counters(func(lane int) int { return lane&^1 + lane%2*m.lanes })
		m.loopSpans("dst", unroll{[]int{4, 2}, []int{2}}, 2, func() {
			first, second := m.normalPairs(counters)
			even, odd := m.binary(build.VUNPCKLPD, first, second), m.binary(build.VUNPCKHPD, first, second)
			var inOrder value
			for i := range even {
				inOrder = append(inOrder, even[i], odd[i])
			}
			m.store(dst, inOrder)
			m.advance(counters, 2*m.lanes)
		})
	})
}
