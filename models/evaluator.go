package models

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/vec"
)

// Stage is one distribution on the way from the prior to the posterior:
//
//	prior × L(the first Settled rows) × L(the rows from there up to Through)^Temperature
//
// Through = 0 means all the data, so Stage{Temperature: 1} is the posterior.
type Stage struct {
	Settled, Through int
	Temperature      float64
	// Size and Smooth are passed on in each Query.
	Size   int
	Smooth bool
}

// LogDensity adds up a point's terms at this stage's temperature.
func (s Stage) LogDensity(terms moves.Terms) float64 {
	if math.IsInf(terms.Tempered, -1) {
		return terms.Tempered
	}
	return terms.Prior + terms.Settled + float64(s.Temperature*terms.Tempered)
}

// power is the exponent of one row's likelihood. Rows count from 0.
func (s Stage) power(row int) float64 {
	switch {
	case s.Through > 0 && row >= s.Through:
		return 0
	case s.Settled > 0 && (row < s.Settled || !s.inRow()):
		return 1
	}
	return s.Temperature
}

// Evaluator shows a problem to kernels, in unconstrained space, on one goroutine.
//
// Kernels cannot return errors. After the first, every point has zero density, which ends any step quickly,
// and whoever drives the kernel must then ask [Evaluator.Err] and discard the step.
type Evaluator struct {
	ctx     context.Context
	problem Problem
	stage   Stage

	theta, grad, earlierGrad, rows []float64
	usage                          Usage
	err                            error
}

// NewEvaluator returns an evaluator for one stage. The problem must be valid.
func (p Problem) NewEvaluator(ctx context.Context, stage Stage) *Evaluator {
	d := p.Prior.Dim()
	return &Evaluator{ctx: ctx, problem: p, stage: stage,
		theta: make([]float64, d), grad: make([]float64, d), earlierGrad: make([]float64, d)}
}

// Target is the stage's distribution.
func (e *Evaluator) Target() *moves.Target {
	prior, likelihood := e.problem.Prior, e.problem.Likelihood
	target := &moves.Target{
		Dim:         prior.Dim(),
		Evaluate:    e.evaluate,
		Noisy:       likelihood.Noisy,
		Rows:        likelihood.Rows,
		Integers:    prior.Integers(),
		Constrain:   func(theta, x []float64) { prior.Constrain(theta, x) },
		Unconstrain: func(x, theta []float64) { prior.Unconstrain(x, theta) },
	}
	if e.stage.Through > 0 {
		target.Rows = e.stage.Through
	}
	if target.Rows < likelihood.Rows || e.stage.power(max(target.Rows-1, 0)) != 1 {
		target.Power = e.stage.power
	}
	if likelihood.Gradient != nil {
		target.Gradient = e.gradient
	}
	return target
}

// Err is the first error of the model, or the context's.
func (e *Evaluator) Err() error { return e.err }

// Collect returns total plus the usage since the last call.
func (e *Evaluator) Collect(total Usage) Usage {
	total, e.usage = total.Add(e.usage), Usage{}
	return total
}

// ByRow sets dst[i] to the log density of row i given the earlier ones, at p. It needs Likelihood.ByRow.
func (e *Evaluator) ByRow(dst []float64, p *moves.Point) {
	vec.Fill(dst, math.Inf(-1))
	if _, ok := e.enter(p); ok {
		e.byRow(dst, p)
	}
}

// enter sets theta and returns the log prior. It reports whether the likelihood is worth asking.
func (e *Evaluator) enter(p *moves.Point) (logPrior float64, ok bool) {
	if e.err == nil {
		e.err = e.ctx.Err()
	}
	if e.err != nil {
		return math.Inf(-1), false
	}
	logPrior = e.problem.Prior.Constrain(e.theta, p.X)
	return logPrior, logPrior > math.Inf(-1)
}

func (e *Evaluator) query(p *moves.Point, rows int) Query {
	e.usage.Evaluations++
	return Query{Theta: e.theta, Rows: rows, Noise: p.Noise, Size: e.stage.Size, Smooth: e.stage.Smooth}
}

// inRow says that the stage has both settled and tempered rows.
func (s Stage) inRow() bool { return s.Settled > 0 && s.Through > s.Settled }

func (e *Evaluator) evaluate(p *moves.Point) {
	logPrior, ok := e.enter(p)
	switch {
	case !ok:
		e.leave(p, logPrior, 0, math.Inf(-1))
	case e.stage.inRow():
		e.rows = slices.Grow(e.rows[:0], e.stage.Through)[:e.stage.Through]
		vec.Fill(e.rows, math.Inf(-1))
		e.byRow(e.rows, p)
		e.leave(p, logPrior, vec.Sum(e.rows[:e.stage.Settled]), vec.Sum(e.rows[e.stage.Settled:]))
	default:
		e.leaveWhole(p, logPrior, e.call(nil, e.query(p, e.stage.Through)))
	}
}

func (e *Evaluator) gradient(grad []float64, p *moves.Point) {
	logPrior, ok := e.enter(p)
	if !ok {
		e.leave(p, logPrior, 0, math.Inf(-1))
		clear(grad)
		return
	}
	whole, temperature := e.call(e.grad, e.query(p, e.stage.Through)), e.stage.Temperature
	if e.stage.inRow() && whole > math.Inf(-1) {
		settled := e.call(e.earlierGrad, e.query(p, e.stage.Settled))
		vec.Affine(e.grad, e.grad, temperature, 0)
		vec.AddScaled(e.grad, e.grad, 1-temperature, e.earlierGrad)
		e.leave(p, logPrior, settled, whole-settled)
	} else {
		if e.stage.Settled == 0 {
			vec.Affine(e.grad, e.grad, temperature, 0)
		}
		e.leaveWhole(p, logPrior, whole)
	}
	if math.IsInf(p.LogDensity, -1) {
		clear(grad)
		return
	}
	e.problem.Prior.Gradient(grad, p.X, e.grad)
}

// leaveWhole records a log likelihood that is either all tempered or all settled.
func (e *Evaluator) leaveWhole(p *moves.Point, logPrior, logLikelihood float64) {
	if e.stage.Settled == 0 {
		e.leave(p, logPrior, 0, logLikelihood)
	} else {
		e.leave(p, logPrior, logLikelihood, 0)
	}
}

func (e *Evaluator) leave(p *moves.Point, logPrior, settled, tempered float64) {
	if e.err != nil || math.IsInf(settled, -1) {
		settled, tempered = 0, math.Inf(-1)
	}
	p.Terms = moves.Terms{Prior: logPrior, Settled: settled, Tempered: tempered}
	p.LogDensity = e.stage.LogDensity(p.Terms)
}

// call asks for the log likelihood, with its gradient if grad is not nil.
func (e *Evaluator) call(grad []float64, q Query) (value float64) {
	defer e.catch()
	var err error
	if grad == nil {
		value, err = e.problem.Likelihood.Evaluate(e.ctx, q)
	} else {
		value, err = e.problem.Likelihood.Gradient(e.ctx, grad, q)
	}
	if err != nil {
		e.fail(err)
	}
	return e.screen(value)
}

func (e *Evaluator) byRow(dst []float64, p *moves.Point) {
	defer e.catch()
	if err := e.problem.Likelihood.ByRow(e.ctx, dst, e.query(p, len(dst))); err != nil {
		e.fail(err)
	}
	for i, value := range dst {
		if value-value != 0 {
			vec.Fill(dst[i:], e.screen(value))
			return
		}
	}
}

// screen turns NaN and +Inf into -Inf, counting the first and failing on the second.
func (e *Evaluator) screen(value float64) float64 {
	switch {
	case math.IsNaN(value):
		e.usage = e.usage.Add(Usage{NaNs: 1, NaNAt: e.theta})
	case math.IsInf(value, 1):
		e.fail(errors.New("it returned +Inf, so there is no posterior: keep the prior away from where the density is unbounded"))
	default:
		return value
	}
	return math.Inf(-1)
}

func (e *Evaluator) catch() {
	if cause := recover(); cause != nil {
		e.fail(fmt.Errorf("it panicked: %v", cause))
	}
}

func (e *Evaluator) fail(cause error) {
	switch {
	case e.err != nil:
	case e.ctx.Err() != nil:
		e.err = e.ctx.Err()
	default:
		e.err = fmt.Errorf("the likelihood failed at %s: %w", e.problem.Describe(e.theta), cause)
	}
}

// Describe names the values of theta, for a message.
func (p Problem) Describe(theta []float64) string {
	parts := make([]string, len(theta))
	for j, name := range p.Prior.Names() {
		parts[j] = fmt.Sprintf("%s = %.8g", name, theta[j])
	}
	return strings.Join(parts, ", ")
}
