package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// Mistakes are wrong kernels, made from the parts of the right ones, that movetest must catch.
var Mistakes = map[string]Kernel{
	"a dropped Jacobian":              handmade{bind: droppedJacobian},
	"the momentum refresh as printed": handmade{bind: printedRefresh},
	"the uncorrected truncated angle": handmade{bind: uncorrectedTruncation},
	"estimating the current point":    handmade{bind: reestimating, noise: true},
}

type handmade struct {
	bind  func(env Env) Step
	noise bool
}

func (m handmade) Traits() Traits             { return Traits{Name: "handmade", AllowsNoise: m.noise} }
func (m handmade) Bind(env Env) (Step, error) { return m.bind(env), nil }

func droppedJacobian(env Env) Step {
	g := snooker(env)
	g.Map = func(y, w, x, v []float64) float64 {
		alongLine(-1)(y, w, x, v)
		return 0
	}
	return g.step(env.Target)
}

// printedRefresh divides the draw from the unit ball by √ρ, keeps the height, and goes on as Hamiltonian slice does.
func printedRefresh(env Env) Step {
	o := newOrbit(env.Target, orbitShapes(env.Others, true))
	return func(p *Point, rng *vec.Rand) Outcome {
		o.start(p, true, rng)
		rho := o.mm - 2*(o.level-o.logRatio)
		vec.Affine(o.velocity, o.velocity, 1/rho, 0)
		o.zm, o.mm = o.zm/rho, o.mm/(rho*rho)
		o.level = o.logRatio + (o.mm-rho)/2
		return o.sample(1, rng)
	}
}

func uncorrectedTruncation(env Env) Step {
	o := newOrbit(env.Target, orbitShapes(env.Others, true))
	return func(p *Point, rng *vec.Rand) Outcome {
		o.start(p, true, rng)
		mass := math.Erf(math.Exp(o.level-o.logRatio) / math.Sqrt2)
		return settle(p, o.proposal, o.inside(math.Sqrt2*math.Erfinv(mass*(2*rng.Float64()-1))))
	}
}

func reestimating(env Env) Step {
	walk, _ := RandomWalk{}.Bind(env)
	return func(p *Point, rng *vec.Rand) Outcome {
		env.Target.evaluateAfresh(p, rng)
		return walk(p, rng)
	}
}

// Maps are those of the built-in kernels.
func Maps(dim int) map[string]Generalised {
	draw := func(v, _ []float64, rng *vec.Rand) { rng.Normals(v) }
	target := Density(dim, func(x []float64) float64 { return -vec.Dot(x, x) * vec.Dot(x, x) })
	others, _ := NewSummary([]Point{*target.newPoint()}, nil)
	l, _ := newLeapfrog(Env{Target: target, Others: others})
	// A force that is no gradient, and large enough to be clipped.
	l.measure = func(s *phase) {
		for j := range dim {
			s.force[j] = -8 * s.point.X[(j+1)%dim]
		}
	}
	leaps := func(y, w, x, v []float64) float64 {
		s := &phase{&Point{X: y}, w, make([]float64, dim)}
		copy(y, x)
		copy(w, v)
		l.measure(s)
		l.leap(s, 0.5)
		l.leap(s, 0.5)
		vec.Affine(w, w, -1, 0)
		return 0
	}
	return map[string]Generalised{
		"translate": {Size: dim, Draw: draw, Map: translate},
		"swap":      {Size: dim, Draw: draw, Map: swap},
		"rho = 0":   {Size: dim + 1, Draw: draw, Map: alongLine(0)},
		"rho = -1":  {Size: dim + 1, Draw: draw, Map: alongLine(-1)},
		"leapfrog":  {Size: dim, Draw: draw, Map: leaps},
	}
}

// Force is the whitened gradient that the leapfrog uses at x.
func Force(target *Target, others *Summary, x []float64) []float64 {
	l, _ := newLeapfrog(Env{Target: target, Others: others})
	l.start(&Point{X: x}, vec.NewRand(0))
	return l.here.force
}

// TWalkParts are the t-walk's proposals on their own, with the partner at the origin. Two of them are too rare in the
// whole kernel for a mistake in them to show.
func TWalkParts() (kernels []Kernel) {
	for _, propose := range []func(after, before []float64, rng *vec.Rand) float64{tWalk, tTraverse, tHop, tBlow} {
		kernels = append(kernels, handmade{bind: func(env Env) Step { return proposing(env.Target, propose) }})
	}
	return kernels
}
