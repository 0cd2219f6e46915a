package dist

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/vec"
)

var awkward = []float64{0, 1, 2, 3, 7, 600, 0.5, 0.25, 0.9, 1.5, 2.5, -1, -0.5, 1e-300, 1e300, 2e4, 1e9, inf, negInf, math.NaN()}

// drawOperand gives a scalar or a column, of usual values or with awkward ones among them.
func drawOperand(t *rapid.T, rng *vec.Rand, n int, usual float64) Operand {
	share := rapid.SampledFrom([]float64{0, 0, 0.02, 1}).Draw(t, "share")
	values := sample(n, func() float64 {
		if rng.Float64() < share {
			return awkward[rng.IntN(len(awkward))]
		}
		return usual
	})
	if rapid.Bool().Draw(t, "scalar") {
		return Scalar(values[0])
	}
	return Column(values)
}

func everyFamily() []Distribution {
	all := []Distribution{Stable(1.5, 0.5, 1, 0)}
	for _, c := range references {
		all = append(all, c.ours)
	}
	return all
}

func TestBlocksAgreeWithScalarsOnAwkwardInput(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rng := vec.NewRand(rapid.Uint64().Draw(t, "seed"))
		n := rapid.SampledFrom([]int{1, 9, 40, chunk + 3}).Draw(t, "n")
		for _, d := range everyFamily() {
			var args []Operand
			for _, usual := range d.Args() {
				args = append(args, drawOperand(t, rng, n, usual))
			}
			x := drawOperand(t, rng, n, d.Draw(rng))
			logWeights, draws := slices.Repeat([]float64{2}, n), make([]float64, n)
			d.family.AddLogDensity(logWeights, x, args...)
			d.family.DrawBlock(draws, rng, args...)
			for i := range n {
				var own []float64
				for _, arg := range args {
					own = append(own, arg.at(i))
				}
				one := d.family.New(own...)
				if want := 2 + one.LogDensity(x.at(i)); !near(logWeights[i], want, 1e-7) {
					t.Fatalf("%v at %g: %v, want %v", one, x.at(i), logWeights[i], want)
				}
				moderate := !slices.Contains(own, 1e300) && !slices.Contains(own, 1e-300) && d.family != logNormal
				if !one.valid && !math.IsNaN(draws[i]) || one.valid && moderate && !one.support.holds(draws[i]) {
					t.Fatalf("%v drew %v", one, draws[i])
				}
			}
		}
	})
}

func TestDrawBlockMayOverwriteAnArgument(t *testing.T) {
	for _, d := range everyFamily() {
		for k := range d.family.args {
			args, want := columns(d.Args(), 300), make([]float64, 300)
			d.family.DrawBlock(want, vec.NewRand(1), args...)
			d.family.DrawBlock(args[k].column, vec.NewRand(1), args...)
			if !slices.Equal(args[k].column, want) {
				t.Errorf("%v: drawing over argument %d changes the draws", d, k)
			}
		}
	}
}

func TestMalformedBlockCalls(t *testing.T) {
	for _, args := range [][]Operand{{Scalar(0)}, {Scalar(0), Column([]float64{1})}, {Column(nil), Scalar(1)}, make([]Operand, 9)} {
		logWeights, draws := make([]float64, 2), make([]float64, 2)
		normal.AddLogDensity(logWeights, Scalar(0), args...)
		normal.DrawBlock(draws, vec.NewRand(1), args...)
		if logWeights[0] != negInf || !math.IsNaN(draws[0]) {
			t.Errorf("%v: got %v and %v", args, logWeights, draws)
		}
	}
}

func TestBlocksDoNotAllocate(t *testing.T) {
	rng, draws, logWeights := vec.NewRand(1), make([]float64, 300), make([]float64, 300)
	for _, d := range everyFamily() {
		values := d.Args()
		for _, args := range [][]Operand{scalars(values), columns(values, 300)} {
			if n := testing.AllocsPerRun(2, func() {
				d.family.DrawBlock(draws, rng, args...)
				d.family.AddLogDensity(logWeights, Column(draws), args...)
				d.family.Slopes(draws[0], values...)
				normal.AddLogDensity(logWeights, Scalar(normal.LogDensity(0, 1, 2)), Column(draws), Scalar(1))
			}); n != 0 {
				t.Errorf("%v: %v allocations", d, n)
			}
		}
	}
}
