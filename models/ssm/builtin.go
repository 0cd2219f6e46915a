package ssm

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
)

// A Builtin describes a ready model. Its parameters, priors and constants are in the [Spec] that [New] returns.
type Builtin struct {
	Name, Summary string
	// Equations states the model, a line each. normal(m, s) takes a standard deviation.
	Equations []string
	// Scaling says how the default priors follow the data.
	Scaling string
	// Observed is the number of observed columns.
	Observed int

	build func(*builder) Spec
}

// Builtins lists the ready models.
func Builtins() []Builtin {
	return []Builtin{localLevel(), trendSeasonal(), volatility(), leverageVolatility(), stableVolatility(), poissonAR(), gordon(), bearings()}
}

// New returns the ready model of that name. Constants that are not given, and the priors, take defaults on the scale of
// data, which may be empty. To change a prior or to fix a parameter, use [Spec.With].
func New(name string, data filters.Data, constants map[string]float64) (Spec, error) {
	var names []string
	for _, builtin := range Builtins() {
		if builtin.Name == name {
			return builtin.spec(data, constants)
		}
		names = append(names, builtin.Name)
	}
	return Spec{}, fmt.Errorf("there is no state space model %q; choose from %s", name, strings.Join(names, ", "))
}

func (m Builtin) spec(data filters.Data, given map[string]float64) (spec Spec, err error) {
	if len(data.Y) != 0 && len(data.Y) != m.Observed {
		return Spec{}, fmt.Errorf("%s takes %d observed column, not %d", m.Name, m.Observed, len(data.Y))
	}
	b := &builder{given: given}
	if len(data.Y) > 0 {
		b.y = data.Y[0]
	}
	if spec = m.build(b); b.err != nil {
		return Spec{}, b.err
	}
	var names []string
	spec.Constants, spec.Identity = b.constants, m.Name
	for _, c := range b.constants {
		names, spec.Identity = append(names, c.Name), fmt.Sprintf("%s %s=%v", spec.Identity, c.Name, c.Value)
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if !slices.Contains(names, name) {
			return Spec{}, fmt.Errorf("%s has no constant %q; it has [%s]", m.Name, name, strings.Join(names, ", "))
		}
	}
	if spec.Prior, err = dist.NewPrior(b.params...); err != nil {
		return Spec{}, err
	}
	return spec, nil
}

// A builder collects a ready model's parameters and constants as it declares them.
type builder struct {
	y         series
	given     map[string]float64
	params    []dist.Param
	constants []Constant
	err       error
}

func (b *builder) param(name string, prior dist.Distribution) {
	b.params = append(b.params, dist.Param{Name: name, Prior: prior})
}

// A domain is the values that a constant may take.
type domain struct {
	name  string
	holds func(float64) bool
}

func anyNumber() domain { return domain{"a finite number", func(float64) bool { return true }} }
func positive() domain  { return domain{"above 0", func(v float64) bool { return v > 0 }} }
func atLeast0() domain  { return domain{"0 or more", func(v float64) bool { return v >= 0 }} }

func wholeNumber(low, high float64) domain {
	return domain{fmt.Sprintf("a whole number from %v to %v", low, high), func(v float64) bool { return v == math.Floor(v) && v >= low && v <= high }}
}

// constant returns the given value, or else the default.
func (b *builder) constant(name string, value float64, d domain, about string) float64 {
	switch given, ok := b.given[name]; {
	case !ok:
	case given-given == 0 && d.holds(given):
		value = given
	case b.err == nil:
		b.err = fmt.Errorf("the constant %s must be %s, not %v", name, d.name, given)
	}
	b.constants = append(b.constants, Constant{name, value, about})
	return value
}

// scale returns a standard deviation, or NaN, which rejects the parameters, if it is negative or infinite.
func scale(sd float64) float64 {
	if sd < 0 || math.IsInf(sd, 1) {
		return math.NaN()
	}
	return sd
}

func variance(sd float64) float64 { return scale(sd) * sd }

const halfLog2Pi = 0.9189385332046727
