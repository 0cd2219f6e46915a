package moves_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/moves/movetest"
)

func keepsLaw(t *testing.T, kernel moves.Kernel, c namedCase, settings movetest.Settings) {
	t.Helper()
	if err := movetest.Check(t.Context(), kernel, c.Case, settings); err != nil {
		t.Errorf("%s: %v", c.name, err)
	}
}

// quick keeps the default tests within their budget. The long study repeats them with far more draws.
func quick() movetest.Settings {
	if testing.Short() {
		return movetest.Settings{Draws: 200, Steps: 4}
	}
	return movetest.Settings{Draws: 4000, Steps: 4}
}

func checkExactTargets(t *testing.T, settings movetest.Settings) {
	for _, kernel := range append(namedKernels(), composites()...) {
		for _, c := range hardShapes() {
			keepsLaw(t, kernel, c, settings)
		}
	}
}

func checkNoisyTargets(t *testing.T, settings movetest.Settings) {
	extra := []moves.Kernel{moves.HeldNoise{}, moves.HeldNoise{Kernel: moves.HMC{}}, moves.HeldNoise{Kernel: moves.Slice{Doubling: true}},
		moves.Cycle{moves.Block{Coordinates: []int{2, 0}, Kernel: moves.HeldNoise{Kernel: moves.Slice{}}}, moves.Block{Coordinates: []int{1}}}}
	for _, kernel := range append(namedKernels(), extra...) {
		if kernel.Traits().AllowsNoise {
			keepsLaw(t, kernel, namedCase{"three rows", noisy(correlatedGaussian(3, 0.7), 3)}, settings)
		}
		if kernel.Traits().HoldsNoise {
			keepsLaw(t, kernel, namedCase{"all of a piece, no score", withoutGradient(noisy(studentT(3, 5), 0))}, settings)
		}
	}
}

func checkAwkwardTargets(t *testing.T, settings movetest.Settings) {
	for _, kernel := range namedKernels() {
		keepsLaw(t, kernel, namedCase{"integer", withInteger()}, settings)
		keepsLaw(t, kernel, namedCase{"one dimension", twoModes(1, 3)}, settings)
		if name := kernel.Traits().Name; name == "auto" || name == "independent" || strings.Contains(name, "hamiltonian") {
			keepsLaw(t, kernel, namedCase{"funnel, which warps the ellipses", funnel(4)}, settings)
		}
		if kernel.Traits().UsesGradient {
			keepsLaw(t, kernel, namedCase{"differences", withoutGradient(skewedBounded())}, settings)
		}
	}
}

func composites() []moves.Kernel {
	return []moves.Kernel{
		moves.Cycle{moves.Independent{}, moves.DirectionalSlice{}},
		moves.Mixture{Kernels: []moves.Kernel{moves.MALA{}, moves.Snooker{}}, Weights: []float64{3, 1}},
		moves.Cycle{moves.Block{Coordinates: []int{2, 0}, Kernel: moves.MALA{}}, moves.Block{Coordinates: []int{1, 0}}, moves.TWalk{}},
		moves.Auxiliary{},
	}
}

func TestEveryKernelKeepsItsTarget(t *testing.T)   { checkExactTargets(t, quick()) }
func TestPseudoMarginalKernels(t *testing.T)       { checkNoisyTargets(t, quick()) }
func TestIntegersAndOtherAwkwardness(t *testing.T) { checkAwkwardTargets(t, quick()) }

func TestInvarianceAtHighPower(t *testing.T) {
	testkit.Long(t)
	settings := movetest.Settings{Draws: 50_000, Seed: 1}
	t.Run("exact", func(t *testing.T) { checkExactTargets(t, settings) })
	t.Run("noisy", func(t *testing.T) { checkNoisyTargets(t, settings) })
	t.Run("awkward", func(t *testing.T) { checkAwkwardTargets(t, settings) })
}

func TestKnownMistakesAreCaught(t *testing.T) {
	if testing.Short() {
		t.Skip("it needs the check's full power")
	}
	for name, kernel := range moves.Mistakes {
		for _, c := range hardShapes() {
			if kernel.Traits().AllowsNoise {
				c.Case = noisy(c.Case, 3)
			}
			err := movetest.Check(t.Context(), kernel, c.Case, movetest.Settings{})
			if !errors.Is(err, movetest.ErrLaw) {
				t.Errorf("%s on %s: got %v, want the law to change", name, c.name, err)
			}
			t.Logf("%s on %s: %v", name, c.name, err)
		}
	}
}

func TestMapsAreSelfInverse(t *testing.T) {
	for _, dim := range []int{1, 2, 5} {
		c := studentT(dim, 5)
		for name, g := range moves.Maps(dim) {
			if err := movetest.CheckMap(g, c); err != nil {
				t.Errorf("%s in %d dimensions: %v", name, dim, err)
			}
		}
	}
}

func TestEachProposalOfTheTWalk(t *testing.T) {
	settings := quick()
	settings.Steps = 20
	for i, kernel := range moves.TWalkParts() {
		keepsLaw(t, kernel, namedCase{fmt.Sprint("proposal ", i), twoModes(3, 1)}, settings)
	}
}
