package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The numbers of running totals, as in ../reduce.go.
const (
	sumLanes = 16
	expLanes = 8
)

func result(i int) operand.Mem { return address(build.ReturnIndex(i)) }

// dot writes the product of a and b, which are as long as the named slice.
func (m *machine) dot(name string, a, b reg.Register, to operand.Mem) {
	sum := m.totals(sumLanes, 0)
	m.loop(name, byFour, func() { m.addProducts(sum, m.load(a), m.load(b)) })
	m.fold(sum, build.VADDPD, to)
}

func sums() {
	kernel("sum", "(x []float64) float64", func(m *machine) {
		x, sum := base("x"), m.totals(sumLanes, 0)
		m.loop("x", byFour, func() { m.combine(sum, build.VADDPD, m.load(x)) })
		m.fold(sum, build.VADDPD, result(0))
	})
	kernel("dot", "(a, b []float64) float64", func(m *machine) { m.dot("a", base("a"), base("b"), result(0)) })
	// The processor's maximum forgets a NaN. A sum of squares remembers it, and makes none of its own.
	kernel("largest", "(x []float64) (top, squares float64)", func(m *machine) {
		x, top, squares := base("x"), m.totals(4*m.lanes, math.Inf(-1)), m.totals(4*m.lanes, 1)
		m.loop("x", byFour, func() {
			v := m.load(x)
			m.combine(top, build.VMAXPD, v)
			m.addProducts(squares, v, v)
		})
		m.fold(top, build.VMAXPD, result(0))
		m.fold(squares, build.VADDPD, result(1))
	})
}

var withTotals = unroll{[]int{8, 4}, []int{3}}

func exponentialSums() {
	kernel("expSums", "(dst, x []float64, shift float64) (sum, squares float64)", func(m *machine) {
		dst, x, sum, squares := base("dst"), base("x"), m.totals(expLanes, 0), m.totals(expLanes, 0)
		m.loop("dst", withTotals, func() {
			w := m.exp(m.sub(m.load(x), m.scalar("shift")))
			m.store(dst, w)
			m.combine(sum, build.VADDPD, w)
			m.addProducts(squares, w, w)
		})
		m.fold(sum, build.VADDPD, result(0))
		m.fold(squares, build.VADDPD, result(1))
	})
	kernel("sumExp", "(x []float64, shift float64) float64", func(m *machine) {
		x, sum := base("x"), m.totals(expLanes, 0)
		m.loop("x", byFour, func() { m.combine(sum, build.VADDPD, m.exp(m.sub(m.load(x), m.scalar("shift")))) })
		m.fold(sum, build.VADDPD, result(0))
	})
	kernel("softplusParts", "(x []float64) (positive, product float64)", func(m *machine) {
		m.softplusParts(withTotals, func(value, reg.Register) {})
	})
	kernel("softplusSlopes", "(x, slopes []float64) (positive, product float64)", func(m *machine) {
		slopes := base("slopes")
		m.softplusParts(byTwo, func(e value, x reg.Register) { m.store(slopes, m.logistic(m.load(x), e)) })
	})
}

// softplusParts hands each e = exp(-|x|) to also, once it has finished with x.
func (m *machine) softplusParts(u unroll, also func(e value, x reg.Register)) {
	x, positive, product := base("x"), m.totals(expLanes, 0), m.totals(expLanes, 1)
	m.loop("x", u, func() {
		v := m.load(x)
		m.combine(positive, build.VADDPD, m.positivePart(v))
		e := m.decay(v)
		m.accumulate(product, func(total reg.Register, i int) { build.VFMADD231PD(e[i], total, total) })
		also(e, x)
	})
	m.fold(positive, build.VADDPD, result(0))
	m.fold(product, build.VMULPD, result(1))
}

// byteLength is the size of the named slice: the distance between two columns.
func byteLength(name string) reg.Register {
	n := length(name)
	build.SHLQ(operand.U8(3), n)
	return n
}

func matrices() {
	// A block of rows stays in registers while the columns go by.
	kernel("matVec", "(dst, a, x []float64)", func(m *machine) {
		dst, stride := base("dst"), byteLength("dst")
		m.loop("dst", unroll{[]int{8, 4, 2}, []int{8, 4, 2}}, func() {
			column, x := base("a"), base("x")
			sum := m.each(func(_ int, out reg.Register) { build.VBROADCASTSD(constants.address(0), out) })
			countDown("x", func() {
				factor := m.broadcast(operand.Mem{Base: x})
				if m.partial {
					addProduct(sum, factor, m.load(column))
				} else {
					for i := range sum {
						build.VFMADD231PD(m.element(column, i), factor[i], sum[i])
					}
				}
				build.ADDQ(stride, column)
				build.ADDQ(operand.U8(8), x)
			})
			m.store(dst, sum)
		})
	})
	kernel("matTVec", "(dst, a, y []float64)", func(m *machine) {
		dst, column, y, stride := base("dst"), base("a"), base("y"), byteLength("y")
		countDown("dst", func() {
			m.dot("y", y, column, operand.Mem{Base: dst})
			build.ADDQ(stride, column)
			build.ADDQ(operand.U8(8), dst)
		})
	})
}
