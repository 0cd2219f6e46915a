package graph

import "math"

// Op is what a node computes.
type Op uint8

// Leaves, and the meaning that each gives to a node's Index.
const (
	Const   Op = iota
	Param      // element Index of the parameters
	Unknown    // a number that only the data will tell, named by Index
	Time       // the row, from 1
	Column     // data column Index, Lag rows ago; NaN if missing
	Input      // row-by-row values that the caller numbers by Index
	Prev       // state Index at the last row
	State      // state Index at this row
	Adjoint    // the derivative of later rows' log density by state Index
	Carry      // value Index that a loop hands from one row to the next
	Noise      // standard normal draw number Index

	// Operations on a distribution, which the node's Family names.

	Draw    // draw number Index, given the distribution's arguments
	Density // the log density at Args[0], given the other arguments
	Score   // the derivative of Density by Args[Index]

	// Gather is element Args[0], from 1, of the node's Vector; NaN if there is none.
	Gather

	Add
	Sub
	Mul
	Div
	Pow
	Min
	Max
	Atan2
	Less
	LessEqual
	Equal
	Chain // a product in which 0 wins over Inf and NaN, so that a branch not taken has no derivative

	Exp
	Log
	Log1p
	Sqrt
	Abs
	Sin
	Cos
	Tanh
	Logistic
	Softplus
	Sign
	Positive // its argument if that is positive and finite, else NaN
	Missing  // 1 for NaN, else 0

	If
	MulAdd // a*b + c, rounded once or twice
)

// Apply evaluates an operation from Add onwards; operands that it does not take are ignored.
//
// NaN stands for "outside a domain" and must end as zero weight, so unlike in package math no comparison
// or power swallows it. Only Missing, Chain and the branch that If does not take do.
func Apply(op Op, a, b, c float64) float64 {
	switch op {
	case Add:
		return a + b
	case Sub:
		return a - b
	case Mul:
		return a * b
	case Div:
		return a / b
	case MulAdd:
		return float64(a*b) + c
	case Chain:
		if a == 0 || b == 0 {
			return 0
		}
		return a * b
	case If:
		if a == 0 {
			return c
		}
		return unlessNaN(b, a, a)
	case Missing:
		return truth(math.IsNaN(a))
	case Pow, Min, Max, Atan2, Less, LessEqual, Equal:
		return unlessNaN(binary(op, a, b), a, b)
	}
	return unary(op, a)
}

func binary(op Op, a, b float64) float64 {
	switch op {
	case Pow:
		return math.Pow(a, b)
	case Min:
		return min(a, b)
	case Max:
		return max(a, b)
	case Atan2:
		return math.Atan2(a, b)
	case Less:
		return truth(a < b)
	case LessEqual:
		return truth(a <= b)
	}
	return truth(a == b)
}

func unary(op Op, a float64) float64 {
	switch op {
	case Exp:
		return math.Exp(a)
	case Log:
		return math.Log(a)
	case Log1p:
		return math.Log1p(a)
	case Sqrt:
		return math.Sqrt(a)
	case Abs:
		return math.Abs(a)
	case Sin:
		return math.Sin(a)
	case Cos:
		return math.Cos(a)
	case Tanh:
		return math.Tanh(a)
	case Logistic:
		return 1 / (1 + math.Exp(-a))
	case Softplus:
		return max(a, 0) + math.Log1p(math.Exp(-math.Abs(a)))
	case Sign:
		return unlessNaN(truth(a > 0)-truth(a < 0), a, a)
	case Positive:
		if a > 0 && a <= math.MaxFloat64 {
			return a
		}
	}
	return math.NaN()
}

func unlessNaN(value, a, b float64) float64 {
	if math.IsNaN(a) || math.IsNaN(b) {
		return math.NaN()
	}
	return value
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
