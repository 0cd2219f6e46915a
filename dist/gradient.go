package dist

import "math"

// differenceStep is the cube root of the float64 precision, where a central difference is most accurate.
const differenceStep = 6e-6

// Gradient fills dst with the derivatives in x of [log prior density of x + l(theta(x))], given those of l with
// respect to theta. A nil likelihoodGradient stands for zeros, and dst may be the same slice.
// The derivative for an integer parameter is zero. Where the density is zero the result has no meaning.
func (p *Prior) Gradient(dst, x, likelihoodGradient []float64) {
	if likelihoodGradient == nil {
		clear(dst)
		likelihoodGradient = dst
	}
	if p.dependent {
		p.dependentGradient(dst, x, likelihoodGradient)
		return
	}
	for _, term := range p.normals {
		i := term.index
		dst[i] = likelihoodGradient[i] - (x[i]-term.mean)*term.perScale*term.perScale
	}
	for _, i := range p.others {
		dst[i], _ = p.params[i].Prior.slopesAt(x[i], likelihoodGradient[i])
	}
}

// dependentGradient goes from the last parameter to the first. When it reaches one, pull holds the derivative
// of the likelihood and of all later terms with respect to that parameter's value.
func (p *Prior) dependentGradient(dst, x, likelihoodGradient []float64) {
	work := p.scratch.Get().(*workspace)
	defer p.scratch.Put(work)
	theta, pull := work.theta, work.pull
	if p.Constrain(theta, x) == negInf {
		clear(dst)
		return
	}
	copy(pull, likelihoodGradient)
	var room Distribution
	for i := len(p.params) - 1; i >= 0; i-- {
		d := p.law(i, theta, &room)
		var byArgs arguments
		dst[i], byArgs = d.slopesAt(x[i], pull[i])
		switch param := &p.params[i]; {
		case param.Chain != nil && param.Given != nil:
			param.Chain(pull[:i:i], theta[:i:i], d.sensitivity(x[i], pull[i], byArgs))
		case param.Given != nil:
			p.chainByDifferences(work, x, i)
		}
	}
}

// sensitivity differentiates [log density of x + pull·θ] with respect to what d was made from, at a fixed x.
// byArgs is the answer unless a bound moves with those, and takes θ along.
func (d *Distribution) sensitivity(x, pull float64, byArgs arguments) Sensitivity {
	switch {
	case d.truncated:
		return d.truncatedSensitivity(x, pull)
	case d.family == uniform:
		return Sensitivity{Args: arguments{pull * logistic(-x), pull * logistic(x)}}
	}
	return Sensitivity{Args: byArgs}
}

// truncatedSensitivity takes differences, since the kept mass has no closed derivative in a shape argument.
func (d *Distribution) truncatedSensitivity(x, pull float64) (by Sensitivity) {
	value, _ := d.constrain(x)
	count := len(d.family.args)
	remade := func(a arguments, lo, hi float64) Distribution { return d.family.New(a[:count]...).Truncate(lo, hi) }
	for k := range count {
		by.Args[k] = difference(x, pull, d.args[k], d.argumentScale(k), func(v float64) Distribution {
			a := d.args
			a[k] = v
			return remade(a, d.lo, d.hi)
		})
	}
	if d.support.Integer {
		return by
	}
	scale := func(bound float64) float64 {
		return min(d.support.Hi-d.support.Lo, max(math.Abs(value-bound), 1e-3*math.Abs(bound)))
	}
	if finite(d.lo) {
		by.Lo = difference(x, pull, d.lo, scale(d.lo), func(v float64) Distribution { return remade(d.args, v, d.hi) })
	}
	if finite(d.hi) {
		by.Hi = difference(x, pull, d.hi, scale(d.hi), func(v float64) Distribution { return remade(d.args, d.lo, v) })
	}
	return by
}

// argumentScale returns the distance in argument k over which the law changes markedly.
func (d *Distribution) argumentScale(k int) float64 {
	switch name := d.family.args[k]; {
	case d.family == uniform:
		return d.support.Hi - d.support.Lo
	case name == "loc" || name == "mu" || (name == "mean" && d.family == normal):
		return d.args[k+1]
	}
	return d.args[k]
}

// chainByDifferences adds to the pull on each earlier parameter the derivative of parameter i's terms.
func (p *Prior) chainByDifferences(work *workspace, x []float64, i int) {
	earlier, given := work.theta[:i:i], p.params[i].Given
	integers := p.integers
	for j, value := range earlier {
		if len(integers) > 0 && integers[0] == j {
			integers = integers[1:]
			continue
		}
		work.pull[j] += difference(x[i], work.pull[i], value, p.valueScale(j, earlier, x[j]), func(v float64) Distribution {
			earlier[j] = v
			return given(earlier)
		})
		earlier[j] = value
	}
}

// valueScale returns a distance over which parameter j can move without leaving its support or its magnitude.
func (p *Prior) valueScale(j int, theta []float64, x float64) float64 {
	var room Distribution
	d := p.law(j, theta, &room)
	if d.support != realLine {
		return math.Exp(d.locate(x).logJacobian)
	}
	// The reciprocal of a density is a width, on the parameter's own scale.
	_, logDensity := d.constrain(x)
	return max(math.Abs(x), 1e-3*min(1, math.Exp(-logDensity)))
}

// difference estimates the derivative of [log density of x + pull·θ] under law(v), at v = centre.
// It is one-sided at the edge of the domain, and zero where v cannot move.
func difference(x, pull, centre, scale float64, law func(v float64) Distribution) float64 {
	step := max(differenceStep*scale, 1e-15*math.Abs(centre))
	at := func(v float64) (where, value, logDensity float64) {
		d := law(v)
		if value, logDensity = d.constrain(x); logDensity == negInf {
			v, d = centre, law(centre)
			value, logDensity = d.constrain(x)
		}
		return v, value, logDensity
	}
	lo, valueLo, logLo := at(centre - step)
	hi, valueHi, logHi := at(centre + step)
	if hi == lo {
		return 0
	}
	return (logHi - logLo + times(valueHi-valueLo, pull)) / (hi - lo)
}
