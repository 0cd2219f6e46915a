package main

import (
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// elementwise defines a kernel that sets dst to f of the named input slices.
func elementwise(name, parameters, inputs string, u unroll, f func(m *machine, in []value) value) {
	kernel(name, "("+parameters+")", func(m *machine) {
		dst := base("dst")
		var slices []reg.Register
		for _, input := range strings.Fields(inputs) {
			slices = append(slices, base(input))
		}
		m.loop("dst", u, func() {
			var in []value
			for _, slice := range slices {
				in = append(in, m.load(slice))
			}
			m.store(dst, f(m, in))
		})
	})
}

func ofOne(name string, u unroll, f func(m *machine, x value) value) {
	elementwise(name, "dst, x []float64", "x", u, func(m *machine, in []value) value { return f(m, in[0]) })
}

func ofTwo(name string, f func(m *machine, a, b value) value) {
	elementwise(name, "dst, a, b []float64", "a b", byFour, func(m *machine, in []value) value { return f(m, in[0], in[1]) })
}

const (
	affineParameters  = "dst, x []float64, scale, shift float64"
	affine2Parameters = "dst []float64, a float64, x []float64, b float64, y []float64, c float64"
)

func (m *machine) affine(in []value) value {
	return mulAdd(in[0], m.scalar("scale"), m.scalar("shift"))
}

func (m *machine) affine2(in []value) value {
	return addProduct(mulAdd(in[0], m.scalar("a"), m.scalar("c")), in[1], m.scalar("b"))
}

func arithmetic() {
	ofTwo("add", (*machine).add)
	ofTwo("sub", (*machine).sub)
	ofTwo("mul", (*machine).mul)
	ofTwo("div", (*machine).div)
	ofOne("sqrt", byFour, (*machine).sqrt)
	ofOne("abs", byFour, (*machine).abs)
	ofOne("floor", byFour, func(m *machine, x value) value {
		const down = 9 // toward -Inf, quietly
		if m.wide {
			return m.immediate(build.VRNDSCALEPD, x, down)
		}
		return m.each(func(i int, out reg.Register) { build.VROUNDPD(operand.U8(down), x[i], out) })
	})
	elementwise("fill", "dst []float64, v float64", "", byFour, func(m *machine, _ []value) value { return m.scalar("v") })
	elementwise("affine", affineParameters, "x", byFour, (*machine).affine)
	elementwise("affine2", affine2Parameters, "x y", byFour, (*machine).affine2)
	elementwise("addAffine2", affine2Parameters, "x y dst", byFour, func(m *machine, in []value) value {
		return m.add(in[2], m.affine2(in))
	})
	elementwise("addScaled", "dst, a []float64, s float64, b []float64", "a b", byFour, func(m *machine, in []value) value {
		return addProduct(in[0], in[1], m.scalar("s"))
	})
	elementwise("addSquare", "dst []float64, s float64, x []float64, c float64", "x dst", byFour, func(m *machine, in []value) value {
		return m.add(in[1], mulAdd(m.mul(in[0], m.scalar("s")), in[0], m.scalar("c")))
	})
	elementwise("mulAdd", "dst, a, b, c []float64", "a b c", byFour, func(_ *machine, in []value) value {
		return mulAdd(in[0], in[1], in[2])
	})
}

// min is Go's: taking it both ways round keeps a NaN, or a negative zero, from either side.
func (m *machine) min(a, b value) value { return m.or(m.lower(a, b), m.lower(b, a)) }

func comparisons() {
	ofTwo("min", (*machine).min)
	ofTwo("max", func(m *machine, a, b value) value {
		sign := m.bits(signBit)
		return m.xor(m.min(m.xor(a, sign), m.xor(b, sign)), sign)
	})
	indicator := func(name string, predicate uint8) {
		ofTwo(name, func(m *machine, a, b value) value { return m.keep(m.compare(a, predicate, b), m.number(1)) })
	}
	indicator("less", less)
	indicator("lessEqual", lessEqual)
	indicator("equal", equal)
	elementwise("select", "dst, condition, a, b []float64", "condition a b", byFour, func(m *machine, in []value) value {
		return m.pick(m.compare(in[0], notEqual, m.number(0)), in[1], in[2])
	})
}

func functions() {
	deep := unroll{[]int{8, 4}, []int{4}}
	ofOne("exp", deep, (*machine).exp)
	elementwise("expAffine", affineParameters, "x", deep, func(m *machine, in []value) value { return m.exp(m.affine(in)) })
	ofOne("log", byTwo, (*machine).log)
	ofOne("log1p", byTwo, (*machine).log1p)
	ofOne("tanh", byTwo, (*machine).tanh)
	ofOne("softplus", byTwo, (*machine).softplus)
	ofOne("logistic", unroll{[]int{4}, []int{3}}, func(m *machine, x value) value { return m.logistic(x, m.decay(x)) })
	ofOne("sin", byTwo, (*machine).sin)
	ofOne("cos", byTwo, (*machine).cos)
	elementwise("atan2", "dst, y, x []float64", "y x", byTwo, func(m *machine, in []value) value { return m.atan2(in[0], in[1]) })
}
