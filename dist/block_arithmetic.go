package dist

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// Arithmetic on operands, with the cheapest vec call for each mix of scalars and columns.

func (o Operand) fill(dst []float64) {
	if o.isScalar() {
		vec.Fill(dst, o.scalar)
	} else {
		copy(dst, o.column)
	}
}

// log returns the log of o, in room if it is a column.
func (o Operand) log(room []float64) Operand {
	if o.isScalar() {
		return Scalar(math.Log(o.scalar))
	}
	vec.Log(room, o.column)
	return Operand{column: room}
}

func (o Operand) allAtLeastZero(spare []float64) bool {
	if o.isScalar() {
		return o.scalar >= 0
	}
	vec.Affine(spare, o.column, -1, 0)
	return vec.Largest(spare) <= 0
}

// standardise sets dst to (x - loc) / scale.
func standardise(dst []float64, x, loc, scale Operand) {
	switch {
	case x.isScalar() && loc.isScalar():
		vec.Fill(dst, x.scalar-loc.scalar)
	case x.isScalar():
		vec.Affine(dst, loc.column, -1, x.scalar)
	case loc.isScalar():
		vec.Affine(dst, x.column, 1, -loc.scalar)
	default:
		vec.Sub(dst, x.column, loc.column)
	}
	if !scale.isScalar() {
		vec.Div(dst, dst, scale.column)
	} else if scale.scalar != 1 {
		vec.Affine(dst, dst, 1/scale.scalar, 0)
	}
}

// unstandardise sets z to loc + scale·z.
func unstandardise(z []float64, loc, scale Operand) {
	switch {
	case loc.isScalar() && scale.isScalar():
		vec.Affine(z, z, scale.scalar, loc.scalar)
	case scale.isScalar():
		vec.AddScaled(z, loc.column, scale.scalar, z)
	case loc.isScalar():
		vec.Mul(z, z, scale.column)
		vec.Affine(z, z, 1, loc.scalar)
	default:
		vec.MulAdd(z, z, scale.column, loc.column)
	}
}

func multiply(dst []float64, by Operand) {
	if by.isScalar() {
		vec.Affine(dst, dst, by.scalar, 0)
	} else {
		vec.Mul(dst, dst, by.column)
	}
}

// addProduct adds a·b to dst.
func addProduct(dst []float64, a, b Operand) {
	switch {
	case a.isScalar() && b.isScalar():
		vec.Affine(dst, dst, 1, a.scalar*b.scalar)
	case a.isScalar():
		vec.AddScaled(dst, dst, a.scalar, b.column)
	case b.isScalar():
		vec.AddScaled(dst, dst, b.scalar, a.column)
	default:
		vec.MulAdd(dst, a.column, b.column, dst)
	}
}

// addLog adds weight·log(x) to dst. The result is not finite unless x is positive, even with weight zero.
func addLog(dst, spare []float64, weight float64, x Operand) {
	addProduct(dst, Scalar(weight), x.log(spare))
}

// addLogs adds a·log(p) + b·log(1 - p) to dst. The result is not finite unless 0 < p < 1.
func addLogs(dst, spare []float64, a, b, p Operand) {
	addProduct(dst, a, p.log(spare))
	if p.isScalar() {
		addProduct(dst, b, Scalar(math.Log1p(-p.scalar)))
		return
	}
	vec.Affine(spare, p.column, -1, 0)
	vec.Log1p(spare, spare)
	addProduct(dst, b, Operand{column: spare})
}
