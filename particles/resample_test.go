package particles

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/vec"
)

var schemes = []Scheme{Systematic, Stratified, Residual, Multinomial}

func drawWeights(t *rapid.T) []float64 {
	weights := rapid.SliceOfN(rapid.OneOf(rapid.Just(0.0), rapid.Float64Range(1e-9, 5)), 1, 40).Draw(t, "weights")
	weights[rapid.IntRange(0, len(weights)-1).Draw(t, "positive")] += 0.1
	return weights
}

func valid(ancestors []int, weights []float64) bool {
	return slices.IsSorted(ancestors) && !slices.ContainsFunc(ancestors, func(i int) bool { return i < 0 || i >= len(weights) || weights[i] == 0 })
}

func TestExtremeUniformsNeverChooseZeroWeight(t *testing.T) {
	tenths := slices.Repeat([]float64{0.1}, 10)
	for _, weights := range [][]float64{append(slices.Clone(tenths), 0), append([]float64{0}, tenths...)} {
		for _, scheme := range schemes {
			for _, u := range []float64{0, math.Nextafter(1, 0)} {
				ancestors := slices.Repeat([]int{-1}, len(weights))
				if err := resample(ancestors, weights, scheme, func() float64 { return u }); err != nil || !valid(ancestors, weights) {
					t.Errorf("%v at u = %v: %v, %v", scheme, u, ancestors, err)
				}
			}
		}
	}
}

func TestMeanCounts(t *testing.T) {
	const runs = 20000
	rng := vec.NewRand(1)
	for _, weights := range [][]float64{{0.5, 0.3, 0.15, 0.05}, {0.25, 0.25, 0.25, 0.25}} {
		for _, scheme := range schemes {
			ancestors, counts := make([]int, 4), make([]float64, 4)
			for range runs {
				if err := Resample(ancestors, weights, scheme, rng); err != nil {
					t.Fatal(err)
				}
				for _, i := range ancestors {
					counts[i] += 1.0 / runs
				}
			}
			for i, w := range weights { // no scheme is noisier than the multinomial
				if math.Abs(counts[i]-4*w) > 4*math.Sqrt(4*w*(1-w)/runs) {
					t.Errorf("%v: mean counts %v for weights %v", scheme, counts, weights)
				}
			}
		}
	}
}

func TestEqualWeightsKeepEveryParticle(t *testing.T) {
	for n := 1; n < 200; n++ {
		for _, scheme := range schemes[:3] {
			ancestors := make([]int, n)
			err := Resample(ancestors, slices.Repeat([]float64{1 / float64(n)}, n), scheme, vec.NewRand(uint64(n)))
			if err != nil || len(slices.Compact(ancestors)) != n {
				t.Fatalf("%v of %d: %v, %v", scheme, n, ancestors, err)
			}
		}
	}
}

func TestCountsStayWithinTheirBounds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		weights, ancestors := drawWeights(t), make([]int, rapid.IntRange(0, 60).Draw(t, "n"))
		rng := vec.NewRand(rapid.Uint64().Draw(t, "seed"))
		for _, scheme := range schemes {
			if err := Resample(ancestors, weights, scheme, rng); err != nil || !valid(ancestors, weights) {
				t.Fatalf("%v: %v, %v", scheme, ancestors, err)
			}
			excess := make([]float64, len(weights))
			vec.Affine(excess, weights, -float64(len(ancestors))/vec.Sum(weights), 0)
			for _, i := range ancestors {
				excess[i]++
			}
			under, over := [...]float64{1, 2, 1, 60}[scheme], [...]float64{1, 2, 60, 60}[scheme]
			if slices.Min(excess) < -under-1e-9 || slices.Max(excess) > over+1e-9 {
				t.Fatalf("%v: counts exceed their means by %v", scheme, excess)
			}
		}
	})
}

func TestResampleRefusesBadInput(t *testing.T) {
	ancestors, rng := make([]int, 2), vec.NewRand(1)
	for _, weights := range [][]float64{nil, {0, 0}, {1, -1, 1}, {1, math.NaN()}, {1, math.Inf(1)}} {
		if Resample(ancestors, weights, Systematic, rng) == nil {
			t.Errorf("accepted %v", weights)
		}
	}
	if Resample(ancestors, []float64{1}, 9, rng) == nil || Resample(ancestors, []float64{1}, Systematic, nil) == nil {
		t.Error("accepted an unknown scheme or no generator")
	}
}

func TestResampleDoesNotAllocate(t *testing.T) {
	ancestors, weights, rng := make([]int, 9), []float64{1, 2, 3, 5}, vec.NewRand(1)
	for _, scheme := range schemes {
		if n := testing.AllocsPerRun(5, func() { _ = Resample(ancestors, weights, scheme, rng) }); n != 0 {
			t.Errorf("%v allocates %v times", scheme, n)
		}
	}
}
