package cluster

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"runtime"
	"runtime/debug"
	"slices"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// Task is what the processes of a run must agree on.
type Task struct {
	Problem models.Problem
	// Kernel must be the sampler's. Nil means the default on a coordinator, and on a worker the built-in kernel
	// of the coordinator's name.
	Kernel moves.Kernel
}

// Resolver turns the model that a coordinator describes into a task. An error declines that run.
// The context ends when the worker leaves the run, which is the time to release what the task holds.
type Resolver func(ctx context.Context, model []byte) (Task, error)

// Only returns the resolver of a program that has one task built in.
func Only(task Task) Resolver {
	return func(context.Context, []byte) (Task, error) { return task, nil }
}

// offer is what a worker needs to join a run, and to find out that it must not.
type offer struct {
	Model []byte
	Shape shape
	// Probes are a few points with the coordinator's own densities. They catch a difference that no identity shows.
	Probes []moves.Point
}

const offerKind = "cluster offer"

type shape struct {
	Identity, Kernel, KernelSettings string
	Priors                           []string
	Likelihood                       string
}

func (t Task) shape() shape {
	l := t.Problem.Likelihood
	settings, _ := json.Marshal(t.Kernel) // a kernel that holds functions is compared by name alone
	return shape{
		Identity: t.Problem.Identity, Priors: t.Problem.Prior.Describe(),
		Kernel: t.Kernel.Traits().Name, KernelSettings: string(settings),
		Likelihood: fmt.Sprintf("%d rows, noisy %t, gradient %t, row by row %t", l.Rows, l.Noisy, l.Gradient != nil, l.ByRow != nil),
	}
}

func (s shape) differs(theirs shape) error {
	switch {
	case s.Identity != theirs.Identity:
		return fmt.Errorf("the worker has another model or other data (%q, and the coordinator %q)", s.Identity, theirs.Identity)
	case !slices.Equal(s.Priors, theirs.Priors):
		return fmt.Errorf("the worker has another prior (%v, and the coordinator %v)", s.Priors, theirs.Priors)
	case s.Likelihood != theirs.Likelihood:
		return fmt.Errorf("the worker has another likelihood (%s; the coordinator's has %s)", s.Likelihood, theirs.Likelihood)
	case s.Kernel != theirs.Kernel || s.KernelSettings != theirs.KernelSettings:
		return fmt.Errorf("the worker has another move (%s %s, and the coordinator %s %s)", s.Kernel, s.KernelSettings, theirs.Kernel, theirs.KernelSettings)
	}
	return nil
}

func (t Task) evaluator(ctx context.Context) *models.Evaluator {
	return t.Problem.NewEvaluator(ctx, models.Stage{Temperature: 1, Size: t.Problem.Likelihood.Size})
}

// probes evaluates prior draws until two have a finite density. Its random numbers are no part of the run's.
func (t Task) probes(ctx context.Context) ([]moves.Point, error) {
	const wanted, most = 2, 16
	evaluator, rng := t.evaluator(ctx), vec.NewRand(1)
	var points []moves.Point
	for finite := 0; finite < wanted && len(points) < most && evaluator.Err() == nil; {
		p := moves.Point{X: make([]float64, t.Problem.Prior.Dim()), Noise: particles.NewNoise(rng.Uint64())}
		t.Problem.Prior.Draw(p.X, rng)
		evaluator.Target().Evaluate(&p)
		if points = append(points, p); !math.IsInf(p.LogDensity, -1) {
			finite++
		}
	}
	return points, evaluator.Err()
}

// matches refuses a task that is not the coordinator's. One that differs only by rounding passes, but is not exact.
func (t Task) matches(ctx context.Context, o offer) (exact bool, err error) {
	if err := t.shape().differs(o.Shape); err != nil {
		return false, err
	}
	evaluator, exact := t.evaluator(ctx), true
	for _, p := range o.Probes {
		theirs := p.LogDensity
		evaluator.Target().Evaluate(&p)
		if err := evaluator.Err(); err != nil {
			return false, err
		}
		if p.LogDensity == theirs {
			continue
		}
		if exact = false; !(math.Abs(p.LogDensity-theirs) <= 1e-10*(1+min(math.Abs(theirs), math.Abs(p.LogDensity)))) {
			theta := make([]float64, len(p.X))
			t.Problem.Prior.Constrain(theta, p.X)
			return false, fmt.Errorf("the worker has another model or other data: at %s its log density is %.12g, and the coordinator's %.12g",
				t.Problem.Describe(theta), p.LogDensity, theirs)
		}
	}
	return exact, nil
}

// thisBuild names all that could change a bit: this module's version, the compiler, and the architecture with its level,
// since some levels fuse multiplications and additions.
func thisBuild() string {
	const module = "github.com/tempera-smc/tempera"
	version, architecture := "unknown", runtime.GOARCH
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module {
				version = m.Version
			}
		}
		for _, s := range info.Settings {
			if slices.Contains([]string{"GOAMD64", "GOARM64", "GOARM", "GO386", "GOPPC64", "GORISCV64"}, s.Key) {
				architecture += " " + s.Value
			}
		}
	}
	return fmt.Sprintf("Tempera %s, protocol %d, %s, %s", version, protocol, runtime.Version(), architecture)
}
