package moves

import (
	"math"
	"slices"

	"github.com/tempera-smc/tempera/vec"
)

// phase is a point with its momentum and the force on it, both in whitened coordinates.
type phase struct {
	point           *Point
	momentum, force []float64
}

func newPhase(target *Target) *phase {
	return &phase{target.newPoint(), make([]float64, target.Dim), make([]float64, target.Dim)}
}

func (s *phase) set(from *phase) {
	s.point.Set(from.point)
	copy(s.momentum, from.momentum)
	copy(s.force, from.force)
}

// logJoint is minus the Hamiltonian.
func (s *phase) logJoint() float64 { return s.point.LogDensity - vec.Dot(s.momentum, s.momentum)/2 }

// leapfrog integrates Hamilton's equations, with the other particles' ellipse as the inverse mass matrix.
//
// A leap is reversible and keeps volume whenever the force is a function of the point. So a force that is estimated,
// differenced or clipped can cost acceptance, but never invariance.
type leapfrog struct {
	target *Target
	shape  *ellipse
	// measure evaluates s.point and fills s.force.
	measure func(s *phase)
	// here is where the step started, and then where it ended. stream is the state of the random numbers at that end.
	here   *phase
	stream vec.Rand
	work   []float64
}

func newLeapfrog(env Env) (*leapfrog, error) {
	if env.Others == nil {
		return nil, errNoOthers
	}
	target := env.Target
	l := &leapfrog{target: target, shape: env.Others.ellipse(), here: newPhase(target), work: make([]float64, target.Dim)}
	l.here.point.LogDensity = math.Inf(-1)
	l.measure = func(s *phase) {
		target.Gradient(l.work, s.point)
		l.shape.pullBack(s.force, l.work)
	}
	if target.Gradient == nil {
		l.measure = newDifferences(target, l.shape).measure
	}
	return l, nil
}

// start puts here at p with a fresh momentum. It must be the first use of rng in a step.
//
// It keeps the force from the last step if this one follows straight on from that. Asking the random numbers tells
// a chain from an equal copy of its particle, which would make the count of calls depend on how work is shared out.
func (l *leapfrog) start(p *Point, rng *vec.Rand) {
	last := l.here.point
	if l.stream != *rng || last.LogDensity != p.LogDensity || !slices.Equal(last.X, p.X) || !last.Noise.Equal(p.Noise) {
		last.Set(p)
		l.measure(l.here)
	}
	last.Set(p)
	rng.Normals(l.here.momentum)
}

// finish moves p to here.
func (l *leapfrog) finish(p *Point, rng *vec.Rand) {
	p.Set(l.here.point)
	l.stream = *rng
}

// leap advances s by one step, which goes back in time if size is negative. It reports whether the density is positive.
func (l *leapfrog) leap(s *phase, size float64) bool {
	s.kick(size / 2)
	l.shape.stretch(l.work, s.momentum)
	vec.AddScaled(s.point.X, s.point.X, size, l.work)
	l.measure(s)
	s.kick(size / 2)
	return s.point.LogDensity > math.Inf(-1)
}

// kick clips the impulse at well above a typical momentum, so that a point on a cliff is not flung past all the mass.
func (s *phase) kick(duration float64) {
	impulse := math.Abs(duration) * math.Sqrt(vec.Dot(s.force, s.force))
	if most := 2 + 2*math.Sqrt(float64(len(s.force))); impulse < math.Inf(1) {
		vec.AddScaled(s.momentum, s.momentum, duration*min(1, most/impulse), s.force)
	}
}

// transition is Hamiltonian Monte Carlo after start, with the given leaps, on the scratch phase end.
// It asks for the step size at which the integrator's error alone would give the wanted acceptance rate.
func (l *leapfrog) transition(p *Point, end *phase, size float64, leaps int, wanted float64, rng *vec.Rand) Outcome {
	end.set(l.here)
	if l.target.Noisy {
		end.point.Noise = freshNoise(rng)
	}
	// Smaller leaps would not keep a path from running into a wall, so there the error is that of the last sound leap.
	before, change, sound := l.here.logJoint(), math.Inf(-1), true
	for ; leaps > 0 && sound; leaps-- {
		if sound = l.leap(end, size); sound {
			change = end.logJoint() - before
		}
	}
	probability, accepted := accept(change, rng)
	outcome := Outcome{Nudge: probability - wanted}
	if sound {
		outcome.Acceptance = probability
		if accepted {
			l.here.set(end)
		}
	}
	l.finish(p, rng)
	return outcome
}

// jittered varies a step size, so that no orbit is periodic and some steps fit the narrow parts of the target.
func jittered(size float64, rng *vec.Rand) float64 { return size * (0.6 + 0.8*rng.Float64()) }
