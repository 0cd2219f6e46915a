package dist

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// Operand is a value or an argument for a block of particles: one number for all of them, or one for each.
type Operand struct {
	column []float64
	scalar float64
}

// Scalar returns the operand that is v for every particle.
func Scalar(v float64) Operand { return Operand{scalar: v} }

// Column returns the operand that is values[i] for particle i. It does not copy them.
func Column(values []float64) Operand {
	if values == nil {
		values = []float64{}
	}
	return Operand{column: values}
}

func (o Operand) isScalar() bool { return o.column == nil }

func (o Operand) at(i int) float64 {
	if o.isScalar() {
		return o.scalar
	}
	return o.column[i]
}

func (o Operand) slice(from, to int) Operand {
	if !o.isScalar() {
		o.column = o.column[from:to]
	}
	return o
}

func (o Operand) covers(n int) bool { return o.isScalar() || len(o.column) >= n }

type operands [MaxArgs]Operand

func (o *operands) at(i int) arguments {
	return arguments{o[0].at(i), o[1].at(i), o[2].at(i), o[3].at(i)}
}

func (o *operands) cut(args []Operand, from, to int) {
	for k, arg := range args {
		o[k] = arg.slice(from, to)
	}
}

// chunk is how many particles are worked on at once, so that scratch space fits on the stack and in cache.
const chunk = 256

func (f *Family) accepts(args []Operand, n int) bool {
	for _, arg := range args {
		if !arg.covers(n) {
			return false
		}
	}
	return len(args) == len(f.args)
}

// AddLogDensity adds to logWeights[i] the log density of particle i's value under its arguments.
// A value outside the support, or an argument outside its domain, adds -Inf. So does, for every particle, a
// wrong number of arguments or a column that is too short. It allocates nothing.
func (f *Family) AddLogDensity(logWeights []float64, value Operand, args ...Operand) {
	if !f.accepts(args, len(logWeights)) || !value.covers(len(logWeights)) {
		vec.Fill(logWeights, negInf)
		return
	}
	var room [2][chunk]float64
	var a operands
	for from := 0; from < len(logWeights); from += chunk {
		to := min(from+chunk, len(logWeights))
		terms, x := room[0][:to-from], value.slice(from, to)
		a.cut(args, from, to)
		// A vector form need not know the edge cases, so long as it gives no finite result for one.
		vectorised := f.vectorLogDensity(terms, room[1][:to-from], x, &a)
		if !vectorised || !finite(vec.Sum(terms)) {
			for i := range terms {
				if !vectorised || !finite(terms[i]) {
					terms[i] = f.logDensity(x.at(i), a.at(i))
				}
			}
		}
		vec.Add(logWeights[from:to], logWeights[from:to], terms)
	}
}

// DrawBlock fills dst[i] with a draw under particle i's arguments; dst may be one of their columns.
// An argument outside its domain gives NaN. So does, for every particle, a wrong number of arguments or a column
// that is too short. It allocates nothing.
func (f *Family) DrawBlock(dst []float64, rng *vec.Rand, args ...Operand) {
	if !f.accepts(args, len(dst)) {
		vec.Fill(dst, math.NaN())
		return
	}
	var room [2][chunk]float64
	var a operands
	for from := 0; from < len(dst); from += chunk {
		to := min(from+chunk, len(dst))
		draws := room[0][:to-from]
		a.cut(args, from, to)
		vectorised := f.vectorDraw(draws, room[1][:to-from], rng, &a)
		if !vectorised || !f.allValid(room[1][:to-from], &a) {
			for i := range draws {
				if own := a.at(i); !f.valid(own) {
					draws[i] = math.NaN()
				} else if !vectorised {
					draws[i] = f.draw(rng, own)
				}
			}
		}
		copy(dst[from:to], draws)
	}
}

// allValid reports cheaply that every particle's arguments are valid; false means only that some may not be.
// It relies on each argument's domain being an interval whatever the others are, as for all that vectorDraw takes.
func (f *Family) allValid(spare []float64, a *operands) bool {
	var lowest, highest arguments
	for k := range f.args {
		lowest[k], highest[k] = a[k].scalar, a[k].scalar
		if column := a[k].column; column != nil {
			vec.Affine(spare, column, -1, 0)
			lowest[k], highest[k] = -vec.Largest(spare), vec.Largest(column)
		}
	}
	return f.valid(lowest) && f.valid(highest)
}
