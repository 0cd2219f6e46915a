package main

import (
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// unroll lists how many vectors are in flight in each of a kernel's loops, on each machine.
// What those leave is done one vector at a time, and last of all under a mask.
type unroll struct{ wide, narrow []int }

var (
	byFour = unroll{[]int{4}, []int{4}}
	byTwo  = unroll{[]int{4}, []int{2}} // for kernels that need many registers
)

func base(name string) reg.Register   { return build.Load(build.Param(name).Base(), build.GP64()) }
func length(name string) reg.Register { return build.Load(build.Param(name).Len(), build.GP64()) }

// loop emits body over the length of the named slice.
func (m *machine) loop(name string, u unroll, body func()) { m.loopSpans(name, u, 1, body) }

// loopSpans is loop for a body that turns each vector in flight into span vectors of data.
func (m *machine) loopSpans(name string, u unroll, span int, body func()) {
	m.done, m.left = build.GP64(), length(name)
	build.XORQ(m.done, m.done)
	tiers := u.narrow
	if m.wide {
		tiers = u.wide
	}
	for _, m.vectors = range append(slices.Clone(tiers), 1) {
		step := operand.U32(m.vectors * m.lanes * span)
		again, next := newLabel("loop"), newLabel("rest")
		build.CMPQ(m.left, step)
		build.JL(next)
		place(again)
		body()
		build.ADDQ(step, m.done)
		build.SUBQ(step, m.left)
		build.CMPQ(m.left, step)
		build.JGE(again)
		place(next)
	}
	end := newLabel("end")
	build.TESTQ(m.left, m.left)
	build.JZ(end)
	m.partial = true
	body()
	m.partial = false
	place(end)
}

// countDown emits body once for each element of the named slice.
func countDown(name string, body func()) {
	count, again, end := length(name), newLabel("column"), newLabel("end")
	build.TESTQ(count, count)
	build.JZ(end)
	place(again)
	body()
	build.DECQ(count)
	build.JNZ(again)
	place(end)
}

// inside is the mask of the lanes of the i-th vector from here that lie within the data.
func (m *machine) inside(i int) reg.Register {
	r := build.GP64()
	if m.wide {
		mask := build.K()
		build.MOVQ(operand.I32(-1), r)
		build.BZHIQ(m.left, r, r)
		if i > 0 {
			build.SHRQ(operand.U8(i*m.lanes), r)
		}
		build.KMOVW(r.As32(), mask)
		return mask
	}
	// A window that slides over eight set words and eight clear ones.
	const set = ^uint64(0)
	window := constants.address(set, set, set, set, set, set, set, set, 0, 0, 0, 0, 0, 0, 0, 0)
	mask, back := build.YMM(), build.GP64()
	build.LEAQ(window.Offset(64+32*i), r)
	build.MOVQ(m.left, back)
	build.NEGQ(back)
	build.VMOVUPD(operand.Mem{Base: r, Index: back, Scale: 8}, mask)
	return mask
}

func (m *machine) element(slice reg.Register, i int) operand.Mem {
	return operand.Mem{Base: slice, Index: m.done, Scale: 8, Disp: 8 * m.lanes * i}
}

// load reads the current elements of a slice, and zeros past its end.
func (m *machine) load(slice reg.Register) value {
	return m.each(func(i int, out reg.Register) {
		switch from := m.element(slice, i); {
		case !m.partial:
			build.VMOVUPD(from, out)
		case m.wide:
			build.VMOVUPD_Z(from, m.inside(i), out)
		default:
			build.VMASKMOVPD(from, m.inside(i), out)
		}
	})
}

func (m *machine) store(slice reg.Register, v value) {
	for i, r := range v {
		switch to := m.element(slice, i); {
		case !m.partial:
			build.VMOVUPD(r, to)
		case m.wide:
			build.VMOVUPD(r, m.inside(i), to)
		default:
			build.VMASKMOVPD(r, m.inside(i), to)
		}
	}
}

// totals are the running totals of a reduction: element i belongs to lane i mod their number.
type totals value

func (m *machine) totals(lanes int, start float64) totals {
	t := make(totals, lanes/m.lanes)
	for i := range t {
		t[i] = m.single().number(start)[0]
	}
	return t
}

// accumulate emits update(total, i) for each vector i in flight. It must overwrite total.
func (m *machine) accumulate(t totals, update func(total reg.Register, i int)) {
	if m.partial {
		changed := m.clone(value(t))
		update(changed[0], 0)
		build.VMOVAPD(m.pick(value{m.inside(0)}, changed, value(t))[0], t[0])
		return
	}
	for i := range m.vectors {
		update(t[i%len(t)], i)
	}
	// Bring the next total to the front. Folding in halves is blind to this rotation.
	for range m.vectors % len(t) {
		first := m.single().clone(value(t))[0]
		for i, r := range append(slices.Clone(t[1:]), first) {
			build.VMOVAPD(r, t[i])
		}
	}
}

func (m *machine) combine(t totals, op instruction, x value) {
	m.accumulate(t, func(total reg.Register, i int) { op(x[i], total, total) })
}

func (m *machine) addProducts(t totals, a, b value) {
	m.accumulate(t, func(total reg.Register, i int) { build.VFMADD231PD(a[i], b[i], total) })
}

// fold combines the lanes in halves, and writes the result to memory.
func (m *machine) fold(t totals, op instruction, to operand.Mem) {
	for half := len(t) / 2; half > 0; half /= 2 {
		for i := range half {
			op(t[i+half], t[i], t[i])
		}
	}
	r, other := t[0], m.register()
	if m.wide {
		for _, order := range []uint8{0x4e, 0xb1} {
			build.VSHUFF64X2(operand.U8(order), r, r, other)
			op(other, r, r)
		}
	} else {
		build.VPERM2F128(operand.U8(1), r, r, other)
		op(other, r, r)
	}
	build.VPERMILPD(operand.U8(1), r, other)
	op(other, r, r)
	build.VMOVSD(r.(reg.Vec).AsX(), to)
}
