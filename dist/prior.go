package dist

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/tempera-smc/tempera/vec"
)

// Param is a named parameter with its prior. Set either Prior or Given.
type Param struct {
	Name  string
	Prior Distribution

	// Given returns a prior that depends on the values of the earlier parameters, on their own scale.
	// It is called concurrently, and must neither change nor keep earlier. Where its result is invalid, the
	// joint prior has density zero. The results must be all continuous or all on the integers.
	Given func(earlier []float64) Distribution

	// Text describes Given, for example "normal(mu, tau)". Optional.
	Text string

	// Chain carries derivatives back through Given: for each earlier parameter j, it adds to dst[j] the sum of
	// by.Args[k] · ∂(argument k)/∂earlier[j], and likewise for the bounds of a truncation.
	// Optional: without it, gradients take central differences of Given in every earlier parameter.
	Chain func(dst, earlier []float64, by Sensitivity)
}

// Sensitivity holds the derivatives of some quantity with respect to what a distribution was made from.
type Sensitivity struct {
	Args   [MaxArgs]float64
	Lo, Hi float64 // the bounds given to Truncate; zero for one that is absent or infinite
}

// Prior is the joint law of a model's parameters. It maps their values theta to a vector x that ranges over all
// real numbers, which is where samplers move: by a log above or below one bound, and a logit between two.
// An integer parameter is floor(x), so that x has the integer's probability as its density.
//
// A Prior is immutable and safe for concurrent use. Every slice passed to it has length Dim.
type Prior struct {
	params   []Param
	integers []int

	// Fixed normal priors are the most common by far, and get a loop of their own.
	normals        []normalTerm
	normalConstant float64
	others         []int

	dependent bool
	scratch   sync.Pool // of *workspace, for dependent priors
}

type normalTerm struct {
	index          int
	mean, perScale float64
}

type workspace struct{ theta, pull []float64 }

// NewPrior joins parameters, in order. Its error names the parameter at fault.
func NewPrior(params ...Param) (*Prior, error) {
	p := &Prior{params: slices.Clone(params)}
	p.scratch.New = func() any { return &workspace{make([]float64, p.Dim()), make([]float64, p.Dim())} }
	seen := make(map[string]bool, len(params))
	for i, param := range params {
		if param.Name == "" {
			return nil, fmt.Errorf("parameter %d has no name", i+1)
		}
		if seen[param.Name] {
			return nil, fmt.Errorf("two parameters are named %s", param.Name)
		}
		seen[param.Name] = true
		p.dependent = p.dependent || param.Given != nil
		if d := &param.Prior; d.family == normal && !d.truncated && finite(1/d.args[1]) {
			p.normals = append(p.normals, normalTerm{i, d.args[0], 1 / d.args[1]})
			p.normalConstant += d.constant
		} else {
			p.others = append(p.others, i)
		}
	}
	if err := p.check(); err != nil {
		return nil, err
	}
	return p, nil
}

// Dim returns the number of parameters.
func (p *Prior) Dim() int { return len(p.params) }

// Params returns a copy of the parameters, from which a changed prior can be made.
func (p *Prior) Params() []Param { return slices.Clone(p.params) }

// Names returns the names of the parameters.
func (p *Prior) Names() []string {
	names := make([]string, len(p.params))
	for i := range p.params {
		names[i] = p.params[i].Name
	}
	return names
}

// Integers returns the indices of the parameters whose values are integers.
func (p *Prior) Integers() []int { return slices.Clone(p.integers) }

// Describe returns a line for each parameter, such as "sigma ~ halfnormal(200)".
func (p *Prior) Describe() []string {
	lines := make([]string, len(p.params))
	for i, param := range p.params {
		text := param.Text
		switch {
		case param.Given == nil:
			text = param.Prior.String()
		case text == "":
			text = "a function of earlier parameters"
		}
		lines[i] = param.Name + " ~ " + text
	}
	return lines
}

// law returns the prior of parameter i given the values before it, using room if it is not a fixed one.
func (p *Prior) law(i int, theta []float64, room *Distribution) *Distribution {
	param := &p.params[i]
	if param.Given == nil {
		return &param.Prior
	}
	*room = param.Given(theta[:i:i])
	return room
}

// Draw fills x with a draw from the prior, in unconstrained space.
//
// If earlier values make a dependent prior invalid, Constrain gives the draw a log density of -Inf.
// A sampler should count it as a draw of weight zero.
func (p *Prior) Draw(x []float64, rng *vec.Rand) {
	if !p.dependent {
		for i := range p.params {
			x[i] = p.params[i].Prior.drawUnconstrained(rng)
		}
		return
	}
	work := p.scratch.Get().(*workspace)
	defer p.scratch.Put(work)
	clear(x)
	var room Distribution
	for i := range p.params {
		d := p.law(i, work.theta, &room)
		if !d.valid {
			return
		}
		x[i] = d.drawUnconstrained(rng)
		work.theta[i], _ = d.constrain(x[i])
	}
}

// Constrain fills theta with the values at x, and returns the log prior density of x, Jacobian included.
// The values lie strictly inside a continuous support, even where rounding would put them on its edge.
// An invalid x gives -Inf, never NaN, and then theta is not to be used.
func (p *Prior) Constrain(theta, x []float64) (logDensity float64) {
	squares := 0.0
	for _, term := range p.normals {
		value := x[term.index]
		theta[term.index] = value
		z := (value - term.mean) * term.perScale
		squares += z * z
	}
	logDensity = p.normalConstant - 0.5*squares
	var room Distribution
	for _, i := range p.others {
		if !finite(logDensity) {
			return negInf // spares Given from values outside their supports
		}
		var term float64
		theta[i], term = p.law(i, theta, &room).constrain(x[i])
		logDensity += term
	}
	if !finite(logDensity) {
		return negInf
	}
	return logDensity
}

// Unconstrain fills x with the point at which Constrain gives theta. A value outside its support gives NaN.
func (p *Prior) Unconstrain(x, theta []float64) {
	var room Distribution
	possible := true
	for i := range p.params {
		x[i] = math.NaN()
		if possible || p.params[i].Given == nil {
			x[i] = p.law(i, theta, &room).unconstrain(theta[i])
		}
		possible = possible && !math.IsNaN(x[i])
	}
}
