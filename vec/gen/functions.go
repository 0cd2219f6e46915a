package main

import (
	"math"
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

// This file mirrors ../scalar.go, which explains the methods.

const (
	ln2High = 0x1.62e42fefp-1
	ln2Low  = math.Ln2 - ln2High
	rounder = 0x1.8p52

	signBit      = 1 << 63
	oneBits      = 0x3ff0000000000000
	rootHalfBits = 0x3fe6a09e667f3bcd
)

// reduceExp overwrites x with r.
func (m *machine) reduceExp(x value) (k, r value) {
	round := m.number(rounder)
	k = m.sub(mulAdd(m.clone(x), m.number(math.Log2E), round), round)
	addProduct(x, k, m.number(-ln2High))
	return k, addProduct(x, k, m.number(-ln2Low))
}

func (m *machine) exp(x value) value { return m.boundedExp(m.lower(m.number(710), x)) }

// decay is exp(-|x|).
func (m *machine) decay(x value) value { return m.boundedExp(m.or(x, m.bits(signBit))) }

// boundedExp overwrites x, which must not exceed 710.
func (m *machine) boundedExp(x value) value {
	k, r := m.reduceExp(x)
	return m.scale(m.polynomial(r, append(slices.Clone(expSeries.terms), 1, 1)...), k)
}

// scale returns p 2^k. Lanes far below the range are cleared rather than left to underflow,
// which is very slow on some processors and common among weights.
func (m *machine) scale(p, k value) value {
	one, floor := m.single(), m.number(-1077)
	if m.wide {
		return m.each(func(i int, out reg.Register) {
			build.VSCALEFPD_Z(k[i], p[i], one.compare(k[i:], notLessEqual, floor)[0], out)
		})
	}
	bias := m.number(rounder + 2*1023)
	return m.each(func(i int, out reg.Register) {
		kept := one.keep(one.compare(k[i:], notLessEqual, floor), p[i:])
		whole := one.add(one.higher(k[i:], floor), bias)
		half := one.shiftRight(whole, 1)
		rest := one.binary(build.VPSUBQ, whole, half)
		kept = one.mul(kept, one.shiftLeft(half, 52))
		build.VMULPD(one.shiftLeft(rest, 52)[0], kept[0], out)
	})
}

// logNormal takes nil for a scaled or a small that is zero.
func (m *machine) logNormal(x, scaled, small value) value {
	k, f, s := m.reduceLog(x)
	if scaled != nil {
		k = m.sub(k, scaled)
	}
	return m.finishLog(k, f, s, small)
}

func (m *machine) reduceLog(x value) (k, f, s value) {
	bits := m.addBits(x, m.bits(oneBits-rootHalfBits))
	fraction := m.and(bits, m.bits(1<<52-1))
	fraction = m.addBits(fraction, m.bits(rootHalfBits))
	one := m.number(1)
	f = m.sub(fraction, one)
	s = m.div(f, m.add(fraction, one))
	k = m.or(m.shiftRight(bits, 52), m.number(0x1p52))
	return m.sub(k, m.number(0x1p52+1023)), f, s
}

func (m *machine) finishLog(k, f, s, small value) value {
	z := m.mul(s, s)
	p := overwrite(build.VFMSUB213PD, m.polynomial(z, logSeries.terms...), z, f)
	if small == nil {
		small = m.mul(k, m.number(ln2Low))
	} else {
		addProduct(small, k, m.number(ln2Low))
	}
	mulAdd(p, s, small)
	return m.add(addProduct(f, k, m.number(ln2High)), p)
}

// logLimits replaces y = log(x) where x is not positive and finite.
func (m *machine) logLimits(x, y value) value {
	y = m.pick(m.compare(x, less, m.number(math.Inf(1))), y, x)
	y = m.pick(m.compare(x, less, m.number(0)), m.number(math.NaN()), y)
	return m.pick(m.compare(x, equal, m.number(0)), m.number(math.Inf(-1)), y)
}

func (m *machine) log(x value) value {
	tiny := m.compare(x, less, m.number(0x1p-1022))
	x = m.pick(tiny, m.mul(x, m.number(0x1p54)), x)
	return m.logLimits(x, m.logNormal(x, m.keep(tiny, m.number(54)), nil))
}

// logSum is log1p without its special cases; u is 1+x.
func (m *machine) logSum(x, u value) value {
	return m.logNormal(u, nil, m.div(m.sub(x, m.sub(u, m.number(1))), u))
}

func (m *machine) log1p(x value) value {
	y := m.or(m.logSum(x, m.add(x, m.number(1))), m.sign(x))
	return m.logLimits(m.add(x, m.number(1)), y)
}

func (m *machine) positivePart(x value) value { return m.higher(m.number(0), x) }

func (m *machine) softplus(x value) value {
	e := m.decay(x)
	tail := m.logSum(e, m.add(e, m.number(1)))
	return m.add(m.positivePart(x), tail)
}

func (m *machine) logistic(x, e value) value {
	negative, one := m.compare(x, less, m.number(0)), m.number(1)
	return m.div(m.pick(negative, e, one), m.add(e, one))
}

func (m *machine) tanh(x value) value {
	a := m.lower(m.number(20), m.abs(x))
	k, r := m.reduceExp(m.add(a, a))
	scale := m.shiftLeft(m.add(k, m.number(rounder+1023)), 52)
	t := mulAdd(m.polynomial(r, expSeries.terms...), m.mul(r, r), r)
	mulAdd(t, scale, m.sub(scale, m.number(1)))
	return m.or(m.div(t, m.add(t, m.number(2))), m.sign(x))
}

// oddSeries is r + r³ s(z), with z = r².
func (m *machine) oddSeries(s series, r, z value) value {
	return mulAdd(m.mul(m.polynomial(z, s.terms...), z), r, r)
}

// sinBeyond overwrites x.
func (m *machine) sinBeyond(x, turns, parity value) value {
	for _, part := range []float64{0x1.921fb54442d18p+1, 0x1.1a62633145c07p-53, -0x1.f1976b7ed8fbcp-109} {
		addProduct(x, turns, m.number(-part))
	}
	y := m.lower(m.oddSeries(sinSeries, x, m.mul(x, x)), m.number(1))
	return m.xor(m.higher(y, m.number(-1)), m.shiftLeft(parity, 63))
}

func (m *machine) sin(x value) value {
	a := m.abs(x)
	t := mulAdd(m.clone(a), m.number(1/math.Pi), m.number(rounder))
	return m.xor(m.sinBeyond(a, m.sub(t, m.number(rounder)), t), m.sign(x))
}

func (m *machine) cos(x value) value {
	a := m.abs(x)
	t := m.add(mulAdd(m.clone(a), m.number(1/math.Pi), m.number(0.5)), m.number(rounder))
	return m.sinBeyond(a, m.sub(m.sub(t, m.number(rounder)), m.number(0.5)), t)
}

func (m *machine) atan2(y, x value) value {
	across, up := m.abs(x), m.abs(y)
	small, large := m.lower(across, up), m.higher(across, up)
	turned := m.compare(large, less, m.mul(small, m.number(1+math.Sqrt2)))
	difference := m.pick(turned, m.sub(small, large), small)
	large = m.pick(turned, m.add(small, large), large)
	t := m.div(difference, m.higher(large, m.bits(1)))
	angle := m.add(m.oddSeries(atanSeries, t, m.mul(t, t)), m.keep(turned, m.number(math.Pi/4)))
	angle = m.pick(m.compare(m.abs(x), less, m.abs(y)), m.sub(m.number(math.Pi/2), angle), angle)
	backward := m.compare(m.or(m.sign(x), m.number(1)), less, m.number(0))
	angle = m.pick(backward, m.sub(m.number(math.Pi), angle), angle)
	return m.or(angle, m.sign(y))
}
