package moves_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/moves/movetest"
	"github.com/tempera-smc/tempera/vec"
)

// walk takes steps from p and returns the kernel's totals.
func walk(kernel moves.Kernel, target *moves.Target, others *moves.Summary, p *moves.Point, steps int) (total moves.Statistics) {
	mover, rng := must(moves.NewMover(kernel, target, others, nil)), vec.NewRand(1)
	for range steps {
		mover.Move(p, rng)
	}
	for _, part := range mover.Collect(nil).Statistics(kernel) {
		total.Steps, total.Calls, total.Capped = total.Steps+part.Steps, total.Calls+part.Calls, total.Capped+part.Capped
	}
	return total
}

func TestSlicesEndAndCountTheirCaps(t *testing.T) {
	const steps = 20
	others := summaryOf(studentT(1, 30), 100, vec.NewRand(1))
	for _, c := range []struct {
		name       string
		start      float64
		logDensity func(x []float64) float64
		// capped lists what the names of the kernels that must hit a cap contain.
		capped []string
	}{
		{"flat", 0, func([]float64) float64 { return 0 }, []string{"directional-slice", "eigen-slice", "nuts"}},
		{"at 1e17", 1e17, func(x []float64) float64 { return -(x[0] - 1e17) * (x[0] - 1e17) }, []string{"directional-slice", "eigen-slice", "recursive"}},
		{"finite at one point", 0.25, func(x []float64) float64 { return math.Log(1 - math.Ceil(min(1, math.Abs(x[0]-0.25)))) },
			[]string{"directional-slice", "eigen-slice", "elliptical-slice", "recursive"}},
	} {
		for _, kernel := range namedKernels() {
			target, name := moves.Density(1, c.logDensity), kernel.Traits().Name
			p := pointAt(target, c.start)
			total := walk(kernel, target, others, p, steps)
			if p.LogDensity != 0 || math.IsInf(p.X[0], 0) || total.Calls > 3100*steps {
				t.Errorf("%s, %s: ended at %+v after %d calls", c.name, name, p, total.Calls)
			}
			mustCap := name == "slice" || slices.ContainsFunc(c.capped, func(part string) bool { return strings.Contains(name, part) })
			if mustCap && total.Capped < steps/2 {
				t.Errorf("%s, %s: %d of %d steps were counted as capped", c.name, name, total.Capped, steps)
			}
		}
	}
}

// scaled runs a kernel at a fixed multiple of its own step size.
type scaled struct {
	moves.Kernel
	scale float64
}

func (s scaled) Bind(env moves.Env) (moves.Step, error) {
	env.Scale = s.scale
	return s.Kernel.Bind(env)
}

func TestCappedSlicesKeepTheirTarget(t *testing.T) {
	c := namedCase{"two modes", twoModes(1, 3)}
	for _, kernel := range []scaled{
		{moves.Slice{}, 0.01}, {moves.DirectionalSlice{}, 0.01}, {moves.Slice{Doubling: true}, 3e-10}, // widening gives up
		{moves.Slice{}, 3e20}, {moves.RecursiveGaussian{}, 3e12}, // shrinking gives up
	} {
		const steps = 200
		total := walk(kernel, c.Target, summaryOf(c.Case, 500, vec.NewRand(1)), pointAt(c.Target, 1), steps)
		if total.Capped < steps/10 {
			t.Errorf("%s at scale %g was capped only %d times in %d", kernel.Traits().Name, kernel.scale, total.Capped, steps)
		}
		keepsLaw(t, kernel, c, quick())
	}
}

// Doubling can cross a gap into a part of the slice from which it could not have come back.
func TestDoublingAcrossAGap(t *testing.T) {
	keepsLaw(t, scaled{moves.Slice{Doubling: true}, 0.1}, namedCase{"two modes", twoModes(1, 4)}, movetest.Settings{Draws: 2 * quick().Draws})
}

func TestOneOrTwoDistinctParticlesStillSpanTheSpace(t *testing.T) {
	c := studentT(3, 30)
	for _, places := range [][][]float64{{{1, 1, 1}}, {{1, 1, 1}, {2, 1, 1}}} {
		var points []moves.Point
		for i := range 50 {
			points = append(points, *pointAt(c.Target, places[i%len(places)]...))
		}
		others := must(moves.NewSummary(points, nil))
		for _, kernel := range namedKernels() {
			p := pointAt(c.Target, 1, 1, 1)
			walk(kernel, c.Target, others, p, 100)
			if gap := min(math.Abs(p.X[1]-1), math.Abs(p.X[2]-1), math.Abs(p.X[1]-p.X[2])); !(gap > 1e-4) {
				t.Errorf("%s beside %d distinct particles ended at %v, on their line", kernel.Traits().Name, len(places), p.X)
			}
		}
	}
}

// Whatever the others look like, a step ends, and leaves a finite point that carries its own density.
func TestStepsSurviveAnyOthers(t *testing.T) {
	kernels := namedKernels()
	rapid.Check(t, func(t *rapid.T) {
		dim := rapid.IntRange(1, 4).Draw(t, "dim")
		c := funnel(dim)
		place := rapid.SliceOfN(rapid.OneOf(rapid.Float64Range(-3, 3), rapid.Float64Range(-1e30, 1e30), rapid.Just(1.0)), dim, dim)
		var points []moves.Point
		for _, x := range rapid.SliceOfN(place, 1, 30).Draw(t, "others") {
			points = append(points, moves.Point{X: x})
		}
		kernel := kernels[rapid.IntRange(0, len(kernels)-1).Draw(t, "kernel")]
		p := pointAt(c.Target, slices.Repeat([]float64{0.5}, dim)...)
		walk(kernel, c.Target, must(moves.NewSummary(points, nil)), p, 3)
		if again := pointAt(c.Target, p.X...); math.IsInf(p.LogDensity, 0) || again.LogDensity != p.LogDensity {
			t.Fatalf("%s left %+v, where the log density is %v", kernel.Traits().Name, p, again.LogDensity)
		}
	})
}

func TestStepsDoNotAllocate(t *testing.T) {
	for _, c := range []movetest.Case{twoModes(3, 6), withoutGradient(withInteger())} {
		rng := vec.NewRand(1)
		others, p := summaryOf(c, 300, rng), &drawPoints(c, 1, rng)[0]
		for _, kernel := range append(namedKernels(), composites()...) {
			mover := must(moves.NewMover(kernel, c.Target, others, nil))
			if n := testing.AllocsPerRun(20, func() { mover.Move(p, rng) }); n > 0 {
				t.Errorf("%s allocates %v times a step", kernel.Traits().Name, n)
			}
		}
	}
}

// Workers take particles in any order, so neither a step nor its count of calls may depend on what went before.
func TestAStepDependsOnlyOnItsPointAndSeed(t *testing.T) {
	c := correlatedGaussian(3, 0.5)
	others := summaryOf(c, 200, vec.NewRand(1))
	for _, kernel := range append(namedKernels(), composites()...) {
		used := must(moves.NewMover(kernel, c.Target, others, nil))
		p := pointAt(c.Target, 3, 2, 1)
		for seed := range uint64(10) {
			fresh, q := must(moves.NewMover(kernel, c.Target, others, nil)), pointAt(c.Target, slices.Clone(p.X)...)
			used.Move(p, vec.NewRand(seed))
			fresh.Move(q, vec.NewRand(seed))
			if !slices.Equal(p.X, q.X) || !slices.Equal(used.Collect(nil), fresh.Collect(nil)) {
				t.Fatalf("%s: step %d differs between a fresh mover and a used one", kernel.Traits().Name, seed)
			}
		}
	}
}

// The slice is as wide as the cap allows. A cap split evenly between the ends would drain the edges into the middle.
func TestTheCapIsSplitAtRandom(t *testing.T) {
	uniform := movetest.Case{
		Target: moves.Density(1, func(x []float64) float64 { return math.Log(1 - math.Floor(min(1, math.Abs(x[0])))) }),
		Draw:   func(p *moves.Point, rng *vec.Rand) { p.X[0] = 2*rng.Float64() - 1 },
	}
	keepsLaw(t, scaled{moves.Slice{}, 0.025}, namedCase{"uniform", uniform}, movetest.Settings{Draws: 5 * quick().Draws, Steps: 2})
}
