package moves_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/vec"
)

func wantError(t *testing.T, err error, fragment string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), fragment) {
		t.Errorf("got %v, want an error that says %q", err, fragment)
	}
}

func TestThePublishedNamesExist(t *testing.T) {
	names := moves.Names()
	for _, name := range strings.Fields(`auto directional-slice hamiltonian-slice elliptical-slice slice recursive-gaussian
		random-walk differential-evolution snooker t-walk independent mala hmc nuts`) {
		if !slices.Contains(names, name) {
			t.Errorf("%s is missing", name)
		}
	}
	if len(slices.Compact(slices.Sorted(slices.Values(names)))) != len(names) {
		t.Errorf("two kernels share a name: %v", names)
	}
}

func TestANameRebuildsItsKernel(t *testing.T) {
	kernels := rapid.SampledFrom(namedKernels())
	for range 2 {
		part, parts := kernels, rapid.SliceOfN(kernels, 1, 3)
		kernels = rapid.OneOf(part,
			rapid.Map(part, func(k moves.Kernel) moves.Kernel { return moves.HeldNoise{Kernel: k} }),
			rapid.Map(parts, func(k []moves.Kernel) moves.Kernel { return moves.Cycle(k) }),
			rapid.Map(parts, func(k []moves.Kernel) moves.Kernel { return moves.Mixture{Kernels: k} }))
	}
	rapid.Check(t, func(t *rapid.T) {
		kernel := kernels.Draw(t, "kernel")
		if rebuilt, err := moves.Named(kernel.Traits().Name); err != nil || !reflect.DeepEqual(rebuilt, kernel) {
			t.Fatalf("%s gives %#v, %v", kernel.Traits().Name, rebuilt, err)
		}
	})
}

// A worker that rebuilt one of these from its name would run another kernel than the sampler does.
func TestSettingsThatANameCannotHoldAreRefused(t *testing.T) {
	for _, kernel := range []moves.Kernel{
		moves.PseudoHamiltonianSlice{Zeta: 0.5}, moves.EllipticalSlice{Prior: &moves.Gaussian{}}, moves.Gibbs{}, moves.Metropolis{},
		moves.Mixture{Kernels: []moves.Kernel{moves.HMC{}}, Weights: []float64{2}}, moves.Block{Coordinates: []int{0}},
	} {
		_, err := moves.Named(kernel.Traits().Name)
		wantError(t, err, "there is no move named")
	}
}

func TestAMisspeltNameGetsASuggestion(t *testing.T) {
	for name, want := range map[string]string{
		"nut": `"nuts"?`, "HMC": `"hmc"?`, "random_walk": `"random-walk"?`, "twalk": `"t-walk"?`, "slcie": `"slice"?`,
		"hamiltonian": `"hamiltonian-slice"?`, "directional": `"directional-slice"?`, "cycle(hmc, snoker)": `"snooker"?`,
		"xyz": `"xyz". The moves are auto, `, "": "The moves are", "cycle(hmc))": "brackets", "cycle((hmc)": "brackets", "loop(hmc)": "cycle(A,B)",
	} {
		_, err := moves.Named(name)
		wantError(t, err, want)
	}
}

func TestNoiseIsRefusedWithTheTwinsName(t *testing.T) {
	target := noisy(studentT(2, 5), 1).Target
	for name, twin := range map[string]string{
		"hamiltonian-slice": "pseudo-hamiltonian-slice", "directional-slice": "pseudo-directional-slice", "slice": "pseudo-slice",
		"elliptical-slice": "pseudo-elliptical-slice", "nuts": "particle-langevin", "cycle(random-walk,mala)": "particle-langevin",
	} {
		wantError(t, moves.Check(must(moves.Named(name)), target), twin)
		if err := moves.Check(must(moves.Named(twin)), target); err != nil {
			t.Error(err)
		}
	}
}

func TestBadSettingsAreErrors(t *testing.T) {
	c := studentT(2, 5)
	others, walks := summaryOf(c, 50, vec.NewRand(1)), []moves.Kernel{moves.RandomWalk{}, moves.TWalk{}}
	idle := moves.Gibbs{Conditionals: []moves.Conditional{func([]float64, func(int) float64, *vec.Rand) {}}}
	for want, kernel := range map[string]moves.Kernel{
		"needs a kernel":        nil,
		"at least one move":     moves.Cycle{},
		"as many finite":        moves.Mixture{Kernels: walks, Weights: []float64{1}},
		"none negative":         moves.Mixture{Kernels: walks, Weights: []float64{2, -1}},
		"no coordinate":         moves.Block{},
		"coordinate 2 is not":   moves.Block{Coordinates: []int{2}},
		"coordinate 1 is not":   moves.Block{Coordinates: []int{1}, Kernel: moves.Block{Coordinates: []int{1}}},
		"listed twice":          moves.Block{Coordinates: []int{1, 1}},
		"cannot be put in":      moves.Block{Coordinates: []int{1}, Kernel: idle},
		"one conditional":       moves.Gibbs{},
		"LogFactors":            moves.Auxiliary{Factors: 2},
		"Propose":               moves.Metropolis{},
		"needs a Map":           moves.Generalised{},
		"Zeta":                  moves.PseudoHamiltonianSlice{Zeta: -1},
		"target's dimension":    moves.EllipticalSlice{Prior: &moves.Gaussian{}},
		"not positive definite": moves.EllipticalMetropolis{Prior: &moves.Gaussian{Covariance: mat.NewSymDense(2, nil)}},
	} {
		_, err := moves.NewMover(kernel, c.Target, others, nil)
		wantError(t, err, want)
	}
	for _, kernel := range namedKernels() {
		if _, err := moves.NewMover(kernel, c.Target, nil, nil); err != nil {
			wantError(t, err, "other particles")
		}
	}
}
