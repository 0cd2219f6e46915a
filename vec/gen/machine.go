package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A machine emits one kernel for one instruction set. Each operation acts on several vectors in
// turn, so that their chains of dependent instructions overlap.
type machine struct {
	wide    bool // AVX-512 rather than AVX2
	lanes   int  // numbers in a vector
	vectors int  // vectors in a value
	partial bool // the data ends inside this value

	done, left reg.Register // elements before this value, and from it to the end
}

// A value is one register for each vector in flight: vector registers, or the result of a comparison.
type value []reg.Register

type instruction func(...operand.Op)

func (m *machine) register() reg.Register {
	if m.wide {
		return build.ZMM()
	}
	return build.YMM()
}

// each makes a value from fresh registers, which emit must fill.
func (m *machine) each(emit func(i int, out reg.Register)) value {
	v := make(value, m.vectors)
	for i := range v {
		v[i] = m.register()
		emit(i, v[i])
	}
	return v
}

// single is m with one vector in flight.
func (m *machine) single() *machine {
	one := *m
	one.vectors = 1
	return &one
}

// repeat uses one register for every vector. Such a value must not be overwritten.
func (m *machine) repeat(r reg.Register) value {
	v := make(value, m.vectors)
	for i := range v {
		v[i] = r
	}
	return v
}

// broadcast loads a scalar afresh wherever it is needed: loads are plentiful and registers are not.
func (m *machine) broadcast(from operand.Mem) value {
	r := m.register()
	build.VBROADCASTSD(from, r)
	return m.repeat(r)
}

func (m *machine) bits(word uint64) value   { return m.broadcast(constants.address(word)) }
func (m *machine) number(x float64) value   { return m.bits(math.Float64bits(x)) }
func (m *machine) scalar(name string) value { return m.broadcast(address(build.Param(name))) }

func (m *machine) binary(op instruction, a, b value) value {
	return m.each(func(i int, out reg.Register) { op(b[i], a[i], out) })
}

func (m *machine) unary(op instruction, a value) value {
	return m.each(func(i int, out reg.Register) { op(a[i], out) })
}

func (m *machine) immediate(op instruction, a value, n uint8) value {
	return m.each(func(i int, out reg.Register) { op(operand.U8(n), a[i], out) })
}

func (m *machine) add(a, b value) value     { return m.binary(build.VADDPD, a, b) }
func (m *machine) sub(a, b value) value     { return m.binary(build.VSUBPD, a, b) }
func (m *machine) mul(a, b value) value     { return m.binary(build.VMULPD, a, b) }
func (m *machine) div(a, b value) value     { return m.binary(build.VDIVPD, a, b) }
func (m *machine) and(a, b value) value     { return m.binary(build.VANDPD, a, b) }
func (m *machine) or(a, b value) value      { return m.binary(build.VORPD, a, b) }
func (m *machine) xor(a, b value) value     { return m.binary(build.VXORPD, a, b) }
func (m *machine) addBits(a, b value) value { return m.binary(build.VPADDQ, a, b) }
func (m *machine) clone(a value) value      { return m.unary(build.VMOVAPD, a) }
func (m *machine) sqrt(a value) value       { return m.unary(build.VSQRTPD, a) }
func (m *machine) abs(a value) value        { return m.and(a, m.bits(signBit-1)) }
func (m *machine) sign(a value) value       { return m.and(a, m.bits(signBit)) }

// lower and higher return b if either is NaN or both are zeros.
func (m *machine) lower(a, b value) value  { return m.binary(build.VMINPD, a, b) }
func (m *machine) higher(a, b value) value { return m.binary(build.VMAXPD, a, b) }

func (m *machine) shiftLeft(a value, n uint8) value  { return m.immediate(build.VPSLLQ, a, n) }
func (m *machine) shiftRight(a value, n uint8) value { return m.immediate(build.VPSRLQ, a, n) }

func overwrite(op instruction, target, a, b value) value {
	for i := range target {
		op(b[i], a[i], target[i])
	}
	return target
}

// mulAdd overwrites a with a*b + c.
func mulAdd(a, b, c value) value { return overwrite(build.VFMADD213PD, a, b, c) }

// addProduct overwrites c with c + a*b.
func addProduct(c, a, b value) value { return overwrite(build.VFMADD231PD, c, a, b) }

// polynomial evaluates terms, highest power first, by Horner's rule.
func (m *machine) polynomial(z value, terms ...float64) value {
	first := constants.address(math.Float64bits(terms[0]))
	p := m.each(func(_ int, out reg.Register) { build.VBROADCASTSD(first, out) })
	for _, c := range terms[1:] {
		mulAdd(p, z, m.number(c))
	}
	return p
}

// Predicates of VCMPPD. Those named "not" hold for NaN.
const (
	equal        = 0x00
	notEqual     = 0x04
	less         = 0x11
	lessEqual    = 0x12
	notLessEqual = 0x16
)

func (m *machine) compare(a value, predicate uint8, b value) value {
	mask := make(value, m.vectors)
	for i := range mask {
		if mask[i] = m.register(); m.wide {
			mask[i] = build.K()
		}
		build.VCMPPD(operand.U8(predicate), b[i], a[i], mask[i])
	}
	return mask
}

// pick is yes where mask holds and no elsewhere.
func (m *machine) pick(mask, yes, no value) value {
	return m.each(func(i int, out reg.Register) {
		if m.wide {
			// avo takes VBLENDMPD to read its output, which would keep that register busy from the start.
			build.VMOVAPD(no[i], out)
			build.VMOVAPD(yes[i], mask[i], out)
		} else {
			build.VBLENDVPD(mask[i], yes[i], no[i], out)
		}
	})
}

// keep is a where mask holds and 0 elsewhere.
func (m *machine) keep(mask, a value) value {
	if !m.wide {
		return m.and(mask, a)
	}
	return m.each(func(i int, out reg.Register) { build.VMOVAPD_Z(a[i], mask[i], out) })
}
