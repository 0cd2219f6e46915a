package movetest_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/moves/movetest"
	"github.com/tempera-smc/tempera/vec"
)

func standardNormal(dim int) movetest.Case {
	return movetest.Case{
		Target: moves.Density(dim, func(x []float64) float64 { return -vec.Dot(x, x) / 2 }),
		Draw:   func(p *moves.Point, rng *vec.Rand) { rng.Normals(p.X) },
	}
}

// jump changes a point and asks no question.
type jump struct {
	change func(x []float64, rng *vec.Rand)
	stale  bool
}

func (jump) Traits() moves.Traits { return moves.Traits{Name: "jump"} }

func (j jump) Bind(env moves.Env) (moves.Step, error) {
	return func(p *moves.Point, rng *vec.Rand) moves.Outcome {
		if j.change(p.X, rng); !j.stale {
			env.Target.Evaluate(p)
		}
		return moves.Outcome{Acceptance: 1}
	}, nil
}

func redraw(x []float64, rng *vec.Rand) { rng.Normals(x) }

func rotate(x []float64, _ *vec.Rand) {
	x[0], x[1] = math.Cos(1)*x[0]-math.Sin(1)*x[1], math.Sin(1)*x[0]+math.Cos(1)*x[1]
}

func TestVerdicts(t *testing.T) {
	first := jump{change: func(x []float64, rng *vec.Rand) { x[0] = rng.Normal() }}
	for _, c := range []struct {
		name   string
		kernel jump
		still  []int
		want   error
	}{
		{"exact", jump{change: redraw}, nil, nil},
		{"valid though not reversible", jump{change: rotate}, nil, nil},
		{"one coordinate, declared", first, []int{1}, nil},
		{"one coordinate", first, nil, movetest.ErrStuck},
		{"idle", jump{change: func([]float64, *vec.Rand) {}}, nil, movetest.ErrStuck},
		{"not evaluated", jump{change: redraw, stale: true}, nil, movetest.ErrStale},
		{"NaN", jump{change: func(x []float64, _ *vec.Rand) { x[0] = math.NaN() }}, nil, movetest.ErrLaw},
		// The shift moves the probability below the median by 0.04.
		{"shifted", jump{change: func(x []float64, rng *vec.Rand) { x[0], x[1] = rng.Normal()+0.1, rng.Normal() }}, nil, movetest.ErrLaw},
		{"right margins, wrong correlation", jump{change: func(x []float64, rng *vec.Rand) {
			x[0] = rng.Normal()
			x[1] = 0.28*x[0] + 0.96*rng.Normal()
		}}, nil, movetest.ErrLaw},
	} {
		err := movetest.Check(t.Context(), c.kernel, standardNormal(2), movetest.Settings{Steps: 1, Still: c.still})
		if !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, err, c.want)
		}
	}
}

func TestFalseAlarmsAreWithinTheirBound(t *testing.T) {
	const bound = 0.2
	runs, alarms := 300.0, 0.0
	if testing.Short() {
		t.Skip("it needs hundreds of checks")
	}
	for seed := range uint64(runs) {
		settings := movetest.Settings{Draws: 400, Steps: 1, FalseAlarm: bound, Seed: seed}
		if movetest.Check(t.Context(), jump{change: rotate}, standardNormal(2), settings) != nil {
			alarms++
		}
	}
	t.Logf("%v false alarms in %v checks at a bound of %v", alarms, runs, bound)
	if alarms == 0 || alarms > runs*bound+3*math.Sqrt(runs*bound*(1-bound)) {
		t.Errorf("%v false alarms in %v checks, at a bound of %v", alarms, runs, bound)
	}
}

func TestBadInput(t *testing.T) {
	good, kernel := standardNormal(2), jump{change: redraw}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	outside := movetest.Case{Target: good.Target, Draw: func(p *moves.Point, _ *vec.Rand) { p.X[0] = math.Inf(1) }}
	for want, err := range map[string]error{
		"needs a kernel": movetest.Check(t.Context(), kernel, movetest.Case{}, movetest.Settings{}),
		"no Draw":        movetest.Check(t.Context(), kernel, movetest.Case{Target: good.Target}, movetest.Settings{}),
		"the case drew":  movetest.Check(t.Context(), kernel, outside, movetest.Settings{}),
		"100 draws":      movetest.Check(t.Context(), kernel, good, movetest.Settings{Draws: 5}),
		"cancel":         movetest.Check(ended, kernel, good, movetest.Settings{}),
		"needs a Target": movetest.CheckMap(moves.Generalised{}, movetest.Case{}),
		"needs a Map":    movetest.CheckMap(moves.Generalised{}, good),
		"no gradient":    movetest.CheckGradient(good),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error that says %q", err, want)
		}
	}
}

func TestWrongMapsAndGradients(t *testing.T) {
	times := func(factor, logJacobian float64) func(y, w, x, v []float64) float64 {
		return func(y, _, x, _ []float64) float64 {
			y[0] = factor * x[0]
			return logJacobian
		}
	}
	gradient := func(slope, offset float64) error {
		c := standardNormal(2)
		c.Target.Gradient = func(grad []float64, p *moves.Point) {
			p.LogDensity, grad[0], grad[1] = offset-vec.Dot(p.X, p.X)/2, -p.X[0], slope*p.X[1]
		}
		return movetest.CheckGradient(c)
	}
	line := standardNormal(1)
	if err := errors.Join(gradient(-1, 0), movetest.CheckMap(moves.Generalised{Map: times(2, math.Ln2), Inverse: times(0.5, -math.Ln2)}, line)); err != nil {
		t.Error(err)
	}
	for want, err := range map[string]error{
		"not undone":            movetest.CheckMap(moves.Generalised{Map: times(2, math.Ln2)}, line),
		"states a log Jacobian": movetest.CheckMap(moves.Generalised{Map: times(2, 0), Inverse: times(0.5, 0)}, line),
		"do not cancel":         movetest.CheckMap(moves.Generalised{Map: times(2, math.Ln2), Inverse: times(0.5, math.Ln2)}, line),
		"along coordinate 1":    gradient(-1.01, 0),
		"Evaluate gives":        gradient(-1, 1),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error that says %q", err, want)
		}
	}
}
