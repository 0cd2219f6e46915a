package dist

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/vec"
)

// MaxArgs is the largest number of arguments that a family takes.
const MaxArgs = 4

// arguments is passed by value so that calls through a Family's functions allocate nothing.
type arguments = [MaxArgs]float64

// Family is a kind of distribution whose arguments are still open, such as normal(mean, sd).
// It is immutable and safe for concurrent use. Get one from [Lookup].
type Family struct {
	name    string
	args    []string
	domain  string  // what valid demands, in words
	support Support // the widest; bounds narrows it where it depends on the arguments
	bounds  func(a arguments) (lo, hi float64)
	valid   func(a arguments) bool

	// The other functions are called with valid arguments only, and with a finite value in the support.
	// The log density is constant + kernel; a nil constant is zero.
	constant func(a arguments) float64
	kernel   func(x float64, a arguments) float64
	slopes   func(x float64, a arguments) (float64, arguments)
	tails    func(x float64, a arguments) (logAtMost, logAbove float64)
	draw     func(rng *vec.Rand, a arguments) float64

	logScale *logScale
}

// logScale restates a family in the logs of its value, for laws that can put much of their mass where the value
// itself underflows or overflows: half of gamma(0.001, 0.001) lies below 1e-300.
type logScale struct {
	kernel func(at point, a arguments) float64
	slopes func(at point, a arguments) (byLog, byLog1m float64, byArgs arguments)
	draw   func(rng *vec.Rand, a arguments) point
}

// point is a value with log(value) and log(1 - value), which stay exact when the value has been rounded to an
// end of its range. Only families with a logScale read the logs.
type point struct{ value, log, log1m float64 }

func pointAt(x float64) point { return point{x, math.Log(x), math.Log1p(-x)} }

func pointAtLog(log float64) point { return point{value: math.Exp(log), log: log} }

// Families returns every family that has a name in model files.
func Families() []*Family {
	return []*Family{
		normal, halfNormal, logNormal, studentT, cauchy, halfCauchy, laplace, uniform, beta, gamma, invGamma,
		exponential, bernoulli, binomial, poisson, negBinomial, stable,
	}
}

// Lookup returns the family with the given name, such as "student_t". Its error suggests the nearest name.
func Lookup(name string) (*Family, error) {
	var names []string
	for _, f := range Families() {
		if f.name == name {
			return f, nil
		}
		names = append(names, f.name)
	}
	if near := nearest(name, names); near != "" {
		return nil, fmt.Errorf("unknown distribution %q; did you mean %s?", name, near)
	}
	return nil, fmt.Errorf("unknown distribution %q; the choices are %s", name, strings.Join(names, ", "))
}

// Name returns the family's name in model files.
func (f *Family) Name() string { return f.name }

// Args returns the names of the arguments, in order.
func (f *Family) Args() []string { return slices.Clone(f.args) }

// HasDensity is false for a family that can only be drawn from.
func (f *Family) HasDensity() bool { return f.kernel != nil }

// String returns the name with the arguments, for example "gamma(shape, rate)".
func (f *Family) String() string { return f.name + "(" + strings.Join(f.args, ", ") + ")" }

// New returns the member of the family with the given arguments. [Distribution.Check] reports bad ones.
func (f *Family) New(args ...float64) Distribution {
	d := Distribution{family: f, support: f.support}
	d.args, d.valid = f.pack(args)
	if d.valid {
		d.support = f.supportAt(d.args)
		d.constant = f.constantAt(d.args)
	}
	return d
}

// LogDensity returns New(args...).LogDensity(x).
func (f *Family) LogDensity(x float64, args ...float64) float64 {
	if len(args) != len(f.args) {
		return negInf
	}
	var a arguments
	copy(a[:], args)
	return f.logDensity(x, a)
}

// Slopes returns the derivatives of the log density with respect to the value x and to each argument.
// Those with respect to an integer are zero, and all are zero outside the support or the arguments' domain.
func (f *Family) Slopes(x float64, args ...float64) (byValue float64, byArgs [MaxArgs]float64) {
	a, ok := f.pack(args)
	if !ok || f.slopes == nil || !f.supportAt(a).holds(x) {
		return 0, byArgs
	}
	return f.slopes(x, a)
}

func (f *Family) pack(args []float64) (a arguments, valid bool) {
	copy(a[:], args)
	return a, len(args) == len(f.args) && f.valid(a)
}

func (f *Family) logDensity(x float64, a arguments) float64 {
	if f.kernel == nil || !f.valid(a) || !f.supportAt(a).holds(x) {
		return negInf
	}
	return notNaN(f.constantAt(a) + f.kernel(x, a))
}

func (f *Family) supportAt(a arguments) Support {
	s := f.support
	if f.bounds != nil {
		s.Lo, s.Hi = f.bounds(a)
	}
	return s
}

func (f *Family) constantAt(a arguments) float64 {
	if f.constant == nil {
		return 0
	}
	return f.constant(a)
}

var (
	inf, negInf = math.Inf(1), math.Inf(-1)

	realLine     = Support{Lo: negInf, Hi: inf}
	positiveLine = Support{Lo: 0, Hi: inf}
	counts       = Support{Lo: 0, Hi: inf, Integer: true}
)

func finite(x float64) bool      { return math.Abs(x) <= math.MaxFloat64 }
func positive(x float64) bool    { return x > 0 && x <= math.MaxFloat64 }
func nonNegative(x float64) bool { return x >= 0 && x <= math.MaxFloat64 }
func probability(x float64) bool { return x >= 0 && x <= 1 }

func firstPositive(a arguments) bool    { return positive(a[0]) }
func bothPositive(a arguments) bool     { return positive(a[0]) && positive(a[1]) }
func locationAndScale(a arguments) bool { return finite(a[0]) && positive(a[1]) }

func notNaN(logDensity float64) float64 {
	if math.IsNaN(logDensity) {
		return negInf
	}
	return logDensity
}
