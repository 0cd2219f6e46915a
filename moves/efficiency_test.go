package moves_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/diag"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/moves/movetest"
	"github.com/tempera-smc/tempera/vec"
)

// chain is a kernel running from an exact draw.
type chain struct {
	movetest.Case
	kernel moves.Kernel
	others *moves.Summary
	tuning moves.Tuning
	point  moves.Point
	rng    *vec.Rand
}

// newChain tunes the kernel beside 1000 exact draws.
func newChain(kernel moves.Kernel, c movetest.Case, seed uint64) *chain {
	rng := vec.NewRand(seed)
	ch := &chain{kernel: kernel, Case: c, others: summaryOf(c, 1000, rng), rng: rng}
	for range 12 {
		mover := must(moves.NewMover(kernel, c.Target, ch.others, ch.tuning))
		for _, p := range drawPoints(c, 100, rng) {
			mover.Move(&p, rng)
			ch.point = p
		}
		ch.tuning = ch.tuning.Adapt(kernel, mover.Collect(nil), 0.5)
	}
	return ch
}

// run takes steps until it has made that many calls, counting a gradient as two.
func (ch *chain) run(calls int64) (history []moves.Point) {
	mover := must(moves.NewMover(ch.kernel, ch.Target, ch.others, ch.tuning))
	var tallies moves.Tallies
	for spent := int64(0); spent < calls; {
		mover.Move(&ch.point, ch.rng)
		history = append(history, moves.Point{X: slices.Clone(ch.point.X), LogDensity: ch.point.LogDensity})
		clear(tallies)
		tallies = mover.Collect(tallies)
		for _, tally := range tallies {
			spent += tally.Calls
		}
	}
	return history
}

// efficiency is the least effective sample size per 1000 calls, over the coordinates and the log density.
// Ten chains from exact draws share the calls, since one alone would look well while stuck in a mode.
func (ch *chain) efficiency(calls int64) float64 {
	const chains = 10
	var histories [][]moves.Point
	shortest, least := math.MaxInt, math.Inf(1)
	for _, ch.point = range drawPoints(ch.Case, chains, ch.rng) {
		history := ch.run(calls / chains)
		histories, shortest = append(histories, history), min(shortest, len(history))
	}
	traces := slices.Collect(slices.Chunk(make([]float64, chains*shortest), shortest))
	for j := range ch.Target.Dim + 1 {
		for c, trace := range traces {
			for i, p := range histories[c][:shortest] {
				if trace[i] = p.LogDensity; j < len(p.X) {
					trace[i] = p.X[j]
				}
			}
		}
		least = min(least, must(diag.ESS(traces)))
	}
	steps := len(slices.Concat(histories...))
	return 1000 * least / float64(chains*shortest) * float64(steps) / float64(calls)
}

// squeezed shrinks a case along the diagonal, so that the covariance of a spherical one has that condition number.
func squeezed(c movetest.Case, condition float64) movetest.Case {
	stretch := func(dst, x []float64, factor float64) {
		vec.Affine(dst, x, 1, (factor-1)*vec.Sum(x)/float64(len(x)))
	}
	inner := moves.Point{X: make([]float64, c.Target.Dim)}
	return movetest.Case{
		Target: moves.Density(c.Target.Dim, func(x []float64) float64 {
			stretch(inner.X, x, math.Sqrt(condition))
			c.Target.Evaluate(&inner)
			return inner.LogDensity
		}),
		Draw: func(p *moves.Point, rng *vec.Rand) {
			c.Draw(p, rng)
			stretch(p.X, p.X, 1/math.Sqrt(condition))
		},
	}
}

// progress is the mean squared jump per call and its standard error, in the units of the case before it was squeezed.
// Jumps from independent exact draws give an error that needs no autocorrelation time.
func progress(kernel moves.Kernel, condition float64, n int, seed uint64) (mean, se float64) {
	c := squeezed(studentT(5, 30), condition)
	ch := newChain(kernel, c, seed)
	mover := must(moves.NewMover(kernel, c.Target, ch.others, ch.tuning))
	jumps, calls := make([]float64, n), make([]float64, n)
	for i, p := range drawPoints(c, n, ch.rng) {
		jump := slices.Clone(p.X)
		mover.Move(&p, ch.rng)
		vec.Sub(jump, jump, p.X)
		vec.Affine(jump, jump, 1, (math.Sqrt(condition)-1)*vec.Sum(jump)/5)
		jumps[i], calls[i] = vec.Dot(jump, jump), float64(mover.Collect(nil)[0].Calls)
	}
	mean = vec.Sum(jumps) / vec.Sum(calls)
	vec.AddScaled(jumps, jumps, -mean, calls)
	return mean, math.Sqrt(vec.Dot(jumps, jumps)) / vec.Sum(calls)
}

func TestDirectionalSliceIsAffineInvariant(t *testing.T) {
	n := 5 * quick().Draws
	round, roundSE := progress(moves.DirectionalSlice{}, 1, n, 1)
	for i, condition := range []float64{1e8, 1e16} {
		thin, thinSE := progress(moves.DirectionalSlice{}, condition, n, uint64(i+2))
		t.Logf("squared jump per call: %.4f ± %.4f at condition 1, %.4f ± %.4f at %g", round, roundSE, thin, thinSE, condition)
		if math.Abs(round-thin) > 4*math.Hypot(roundSE, thinSE) {
			t.Errorf("the efficiency changes at condition %g", condition)
		}
	}
	if thin, _ := progress(moves.Slice{}, 1e8, n/10, 4); thin > round/2 {
		t.Errorf("slice by coordinate should suffer from the squeeze, but its squared jump per call is %.4f", thin)
	}
	if testing.Short() {
		return
	}
	efficiency := func(kernel moves.Kernel, condition float64) float64 {
		ess := newChain(kernel, squeezed(studentT(5, 30), condition), 4).efficiency(100_000)
		t.Logf("%s at condition %g: %.2f effective draws per 1000 calls", kernel.Traits().Name, condition, ess)
		return ess
	}
	// About 1500 effective draws measure an efficiency to a tenth.
	if ratio := efficiency(moves.DirectionalSlice{}, 1e8) / efficiency(moves.DirectionalSlice{}, 1); math.Abs(math.Log(ratio)) > 0.5 {
		t.Errorf("squeezing changes the effective sample size by a factor of %.2f", ratio)
	}
}

// A chain's history has repeats and is autocorrelated.
func TestAChainsOwnHistoryServesAsOthers(t *testing.T) {
	if testing.Short() {
		t.Skip("it needs long chains")
	}
	c := correlatedGaussian(4, 0.95)
	walk := newChain(moves.RandomWalk{}, c, 1)
	history := must(moves.NewSummary(walk.run(2000), nil))
	for _, name := range []string{"directional-slice", "differential-evolution", "snooker", "t-walk", "eigen-slice", "elliptical-slice", "hmc"} {
		ch := newChain(must(moves.Named(name)), c, 2)
		ideal := ch.efficiency(20_000)
		ch.others = history
		if got := ch.efficiency(20_000); !(got > ideal/3) {
			t.Errorf("%s: %.1f effective draws per 1000 calls, against %.1f beside independent draws", name, got, ideal)
		}
	}
}

// TestEfficiencyTable prints the tables of docs/moves.md.
func TestEfficiencyTable(t *testing.T) {
	testkit.Long(t)
	exact := []namedCase{
		{"Gaussian 5", correlatedGaussian(5, 0.9)}, {"Gaussian 40", correlatedGaussian(40, 0.9)}, {"t 10", studentT(10, 3)},
		{"Walls 3", skewedBounded()}, {"Funnel 10", funnel(10)}, {"Modes 5", twoModes(5, 6)},
	}
	estimated := []namedCase{
		{"3 rows", noisy(correlatedGaussian(5, 0.9), 3)}, {"12 rows", noisy(correlatedGaussian(5, 0.9), 12)},
	}
	var forExact, forNoise []moves.Kernel
	for _, kernel := range namedKernels() {
		traits := kernel.Traits()
		if !traits.HoldsNoise && !strings.HasPrefix(traits.Name, "pseudo") {
			forExact = append(forExact, kernel)
		}
		if traits.AllowsNoise {
			forNoise = append(forNoise, kernel)
		}
	}
	t.Log(efficiencyTable(t, forExact, exact), efficiencyTable(t, forNoise, estimated))
}

func efficiencyTable(t *testing.T, kernels []moves.Kernel, cases []namedCase) string {
	const calls = 100_000
	table, auto := "\n| Move |", make([]float64, len(cases))
	for _, c := range cases {
		table += " " + c.name + " |"
	}
	table += "\n|---|" + strings.Repeat("--:|", len(cases)) + "\n"
	for k, kernel := range kernels {
		table += "| `" + kernel.Traits().Name + "` |"
		for i, c := range cases {
			ess := newChain(kernel, c.Case, 1).efficiency(calls)
			if k == 0 {
				auto[i] = ess
			} else if ess > 10*auto[i] {
				t.Errorf("%s: %s is more than ten times as efficient as auto", c.name, kernel.Traits().Name)
			}
			switch {
			case !(ess*calls/1000 >= 60):
				table += " – |" // too few effective draws to measure
			case ess < 10:
				table += fmt.Sprintf(" %.1f |", ess)
			default:
				table += fmt.Sprintf(" %.0f |", ess)
			}
		}
		table += "\n"
	}
	return table
}
