package regression

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models"
)

// Problem joins the model to a prior, and holds the parameters in fixed at their values.
//
// The prior names each of the other parameters, in any order, and may add ones of its own for theirs
// to depend on. If it is nil they get their DefaultPriors.
func (m *Model) Problem(prior *dist.Prior, fixed map[string]float64) (models.Problem, error) {
	problem, err := m.problem(prior, fixed)
	if err != nil {
		return models.Problem{}, err
	}
	return problem, nil
}

func (m *Model) problem(prior *dist.Prior, fixed map[string]float64) (problem models.Problem, err error) {
	if len(m.y) == 0 {
		return problem, errors.New("no row has an outcome")
	}
	if err := m.checkFixed(fixed); err != nil {
		return problem, err
	}
	if prior == nil {
		free := slices.DeleteFunc(m.DefaultPriors(), func(p dist.Param) bool { _, is := fixed[p.Name]; return is })
		if prior, err = dist.NewPrior(free...); err != nil {
			return problem, err
		}
	}
	if err := m.checkPrior(prior.Params()); err != nil {
		return problem, err
	}
	names, sources, values := prior.Names(), make([]int, len(m.names)), make([]float64, len(m.names))
	for j, name := range m.names {
		value, isFixed := fixed[name]
		sources[j], values[j] = slices.Index(names, name), value
		if isFixed && sources[j] >= 0 {
			return problem, fmt.Errorf("%q is fixed and has a prior too", name)
		}
		if !isFixed && sources[j] < 0 {
			return problem, fmt.Errorf("%q has no prior", name)
		}
	}
	return models.Problem{Prior: prior, Likelihood: m.bind(len(names), sources, values), Identity: m.identity(prior, fixed)}, nil
}

func (m *Model) unknown(name string) error {
	return fmt.Errorf("there is no parameter %q; there are %s", name, strings.Join(m.names, ", "))
}

func (m *Model) checkFixed(fixed map[string]float64) error {
	for _, name := range slices.Sorted(maps.Keys(fixed)) {
		if !slices.Contains(m.names, name) {
			return m.unknown(name)
		}
		if err := m.checkValue(name, fixed[name]); err != nil {
			return err
		}
	}
	return nil
}

func (m *Model) checkValue(name string, value float64) error {
	if !finite(value) {
		return fmt.Errorf("%q is %v, but must be finite", name, value)
	}
	if m.linear && name == sigmaName && value <= 0 {
		return fmt.Errorf("sigma is %v, but must be positive", value)
	}
	return nil
}

func (m *Model) checkPrior(params []dist.Param) error {
	for i, p := range params {
		mayBeUsed := slices.ContainsFunc(params[i+1:], func(later dist.Param) bool { return later.Given != nil })
		if !mayBeUsed && !slices.Contains(m.names, p.Name) {
			return m.unknown(p.Name)
		}
		// The mass below zero would be lost from the evidence without a word.
		if m.linear && p.Name == sigmaName && p.Given == nil && p.Prior.Support().Lo < 0 {
			return errors.New("the prior of sigma allows negative values: give it one that does not, such as halfnormal")
		}
	}
	return nil
}

func (m *Model) identity(prior *dist.Prior, fixed map[string]float64) string {
	hash := sha256.New()
	fmt.Fprintf(hash, "%t %t %q %q %v %v", m.linear, m.intercept, m.names, prior.Describe(), fixed, m.scored)
	for _, column := range append([][]float64{m.y}, m.x...) {
		_ = binary.Write(hash, binary.LittleEndian, column) // a hash accepts every write
	}
	return fmt.Sprintf("regression %x", hash.Sum(nil)[:16])
}

// DefaultPriors returns a weak prior for each parameter, scaled to the data and rounded to two digits.
// With s the standard deviation of a column, and s(y) taken as 1 for logit:
//
//	coefficient  normal(0, 2.5 s(y) / s(x))
//	intercept    normal(mean of y, 5 s(y)), with mean 0 for logit, widened by what the
//	             coefficients contribute at the predictors' means
//	sigma        halfnormal(2 s(y))
//
// Without an intercept, s is measured about zero. The evidence depends on the prior, so report it.
func (m *Model) DefaultPriors() []dist.Param {
	centre, unit := 0.0, 1.0
	if m.linear {
		centre, unit = m.locate(m.y)
	}
	params := make([]dist.Param, len(m.names))
	spread := 5 * unit
	for j, column := range m.x {
		mean, sd := m.locate(column)
		width := 2.5 * unit / sd
		params[m.firstSlope()+j].Prior = dist.Normal(0, round(width, width))
		spread = math.Hypot(spread, mean*width)
	}
	if m.intercept {
		params[0].Prior = dist.Normal(round(centre, spread), round(spread, spread))
	}
	if m.linear {
		params[len(params)-1].Prior = dist.HalfNormal(round(2*unit, 2*unit))
	}
	for j, name := range m.names {
		params[j].Name = name
	}
	return params
}

// locate returns a column's centre and a positive scale, also where the column is constant or empty.
func (m *Model) locate(column []float64) (centre, scale float64) {
	if len(column) == 0 {
		return 0, 1
	}
	n, deviations := float64(len(column)), slices.Clone(column)
	if m.intercept {
		// Measured from its first value, a constant column has no spread at all, not even from rounding.
		floats.AddConst(-column[0], deviations)
		offset := floats.Sum(deviations) / n
		floats.AddConst(-offset, deviations)
		centre = column[0] + offset
	}
	return centre, cmp.Or(floats.Norm(deviations, 2)/math.Sqrt(n), math.Abs(centre), 1)
}

// round rounds x at the place of the second digit of size.
func round(x, size float64) float64 {
	place := int(math.Floor(math.Log10(size))) - 1
	// Reading the digits back gives the float that prints most briefly.
	rounded, err := strconv.ParseFloat(fmt.Sprintf("%.0fe%d", x/math.Pow10(place), place), 64)
	if err != nil {
		return x
	}
	return rounded + 0 // never -0
}
