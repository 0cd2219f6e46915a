package models

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/tempera-smc/tempera/dist"
)

// Changes alters a model's parameters without rewriting it. The name of a vector, z, stands for all of z[1], z[2], ...
// that are not named themselves.
type Changes struct {
	// Priors replaces priors. The name "*" stands for every parameter that is not named, here or in Fixed.
	Priors map[string]dist.Distribution
	// Fixed takes parameters out of the prior and holds them at a value, which need not lie in its support.
	Fixed map[string]float64
}

// String lists the changes in a fixed order, for a fingerprint.
func (c Changes) String() string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(c.Priors)) {
		parts = append(parts, fmt.Sprintf("%s ~ %v", name, c.Priors[name]))
	}
	for _, name := range slices.Sorted(maps.Keys(c.Fixed)) {
		parts = append(parts, fmt.Sprintf("%s = %v", name, c.Fixed[name]))
	}
	return strings.Join(parts, "; ")
}

// Apply returns the changed prior, and a function that turns values of its parameters into a new slice of values of the
// original ones.
func (c Changes) Apply(prior *dist.Prior) (changed *dist.Prior, expand func(theta []float64) []float64, err error) {
	changed, e, err := c.apply(prior)
	if err != nil {
		return nil, nil, err
	}
	return changed, e.expand, nil
}

// With returns the problem after the changes.
func (p Problem) With(changes Changes) (Problem, error) {
	prior, e, err := changes.apply(p.Prior)
	if err != nil {
		return Problem{}, err
	}
	if p.Prior = prior; len(changes.Fixed) > 0 {
		p.Likelihood = e.likelihood(p.Likelihood)
	}
	if text := changes.String(); p.Identity != "" && text != "" {
		p.Identity += " with " + text
	}
	return p, nil
}

func (c Changes) apply(prior *dist.Prior) (*dist.Prior, *embedding, error) {
	if prior == nil {
		return nil, nil, errors.New("there is no prior to change")
	}
	if err := c.check(prior.Names()); err != nil {
		return nil, nil, err
	}
	e := &embedding{values: make([]float64, prior.Dim())}
	var params []dist.Param
	for j, param := range prior.Params() {
		key := c.key(param.Name)
		if value, fixed := c.Fixed[key]; fixed {
			e.values[j] = value
			continue
		}
		if law, replaced := c.Priors[key]; replaced {
			param = dist.Param{Name: param.Name, Prior: law}
		} else if param.Given != nil && len(e.free) < j {
			param = e.dependent(param, j)
		}
		params, e.free = append(params, param), append(e.free, j)
	}
	changed, err := dist.NewPrior(params...)
	return changed, e, err
}

// key returns the most specific name under which a parameter is changed.
func (c Changes) key(name string) string {
	for _, key := range []string{name, vectorName(name)} {
		_, fixed := c.Fixed[key]
		if _, replaced := c.Priors[key]; fixed || replaced {
			return key
		}
	}
	return "*"
}

func vectorName(name string) string {
	if open := strings.LastIndexByte(name, '['); open > 0 && strings.HasSuffix(name, "]") {
		return name[:open]
	}
	return name
}

func (c Changes) check(names []string) error {
	known := func(key string) error {
		if slices.ContainsFunc(names, func(name string) bool { return name == key || vectorName(name) == key }) {
			return nil
		}
		var short []string
		for _, name := range names {
			short = append(short, vectorName(name))
		}
		return fmt.Errorf("the model has no parameter %q; it has [%s]", key, strings.Join(slices.Compact(short), ", "))
	}
	for _, key := range slices.Sorted(maps.Keys(c.Fixed)) {
		if err := known(key); err != nil {
			return err
		}
		if _, replaced := c.Priors[key]; replaced {
			return fmt.Errorf("%s is both fixed and given a prior: choose one", key)
		}
		if value := c.Fixed[key]; math.IsNaN(value) || math.IsInf(value, 0) {
			return fmt.Errorf("%s cannot be fixed at %v: give a finite number", key, value)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(c.Priors)) {
		if err := known(key); err != nil && key != "*" {
			return err
		}
	}
	return nil
}

// An embedding places the free parameters among the fixed ones.
type embedding struct {
	values []float64 // the fixed ones, each at its place
	free   []int
	spare  sync.Pool
}

func (e *embedding) expand(theta []float64) []float64 {
	return e.fill(make([]float64, len(e.values)), theta)
}

// fill takes as many of the free parameters as theta has.
func (e *embedding) fill(full, theta []float64) []float64 {
	copy(full, e.values)
	for k, value := range theta {
		full[e.free[k]] = value
	}
	return full
}

// widened is room for all the original parameters, and for derivatives by them.
type widened struct{ theta, grad []float64 }

// widen's result goes back to e.spare after use.
func (e *embedding) widen(theta []float64) *widened {
	w, ok := e.spare.Get().(*widened)
	if !ok {
		w = &widened{make([]float64, len(e.values)), make([]float64, len(e.values))}
	}
	e.fill(w.theta, theta)
	clear(w.grad)
	return w
}

// dependent shows the prior of original parameter j the earlier values that it expects, fixed ones included.
func (e *embedding) dependent(param dist.Param, j int) dist.Param {
	given, chain := param.Given, param.Chain
	param.Given = func(earlier []float64) dist.Distribution {
		w := e.widen(earlier)
		defer e.spare.Put(w)
		return given(w.theta[:j])
	}
	if chain != nil {
		param.Chain = func(dst, earlier []float64, by dist.Sensitivity) {
			w := e.widen(earlier)
			defer e.spare.Put(w)
			chain(w.grad[:j], w.theta[:j], by)
			for k := range earlier {
				dst[k] += w.grad[e.free[k]]
			}
		}
	}
	return param
}

func (e *embedding) likelihood(full Likelihood) Likelihood {
	l := full
	if full.Evaluate != nil {
		l.Evaluate = func(ctx context.Context, q Query) (float64, error) {
			w := e.widen(q.Theta)
			defer e.spare.Put(w)
			q.Theta = w.theta
			return full.Evaluate(ctx, q)
		}
	}
	if full.Gradient != nil {
		l.Gradient = func(ctx context.Context, grad []float64, q Query) (float64, error) {
			w := e.widen(q.Theta)
			defer e.spare.Put(w)
			q.Theta = w.theta
			value, err := full.Gradient(ctx, w.grad, q)
			for k, j := range e.free {
				grad[k] = w.grad[j]
			}
			return value, err
		}
	}
	if full.ByRow != nil {
		l.ByRow = func(ctx context.Context, dst []float64, q Query) error {
			w := e.widen(q.Theta)
			defer e.spare.Put(w)
			q.Theta = w.theta
			return full.ByRow(ctx, dst, q)
		}
	}
	if full.Check != nil {
		l.Check = func(ctx context.Context, q Query) []string {
			q.Theta = e.expand(q.Theta)
			return full.Check(ctx, q)
		}
	}
	return l
}
