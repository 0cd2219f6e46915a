package filters

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/vec"
)

// Blocks resample apart, yet every count must be within 1 of its mean, whatever the offset and wherever the zeros lie.
func TestSystematicResamplingAcrossBlocks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, rng := rapid.IntRange(1, 4*blockSize).Draw(t, "n"), vec.NewRand(rapid.Uint64().Draw(t, "seed"))
		var c cloud
		c.reset(&Model{}, &Settings{Particles: n})
		rng.Normals(c.logWeights)
		vec.Affine(c.logWeights, c.logWeights, rapid.SampledFrom([]float64{0, 1, 30, 1000}).Draw(t, "spread"), 0)
		for range rapid.IntRange(0, 3).Draw(t, "holes") {
			from := rng.IntN(n)
			vec.Fill(c.logWeights[from:min(n, from+rng.IntN(2*blockSize))], math.Inf(-1))
		}
		c.logWeights[rng.IntN(n)] = 0
		c.reweigh()
		weights := c.normalise(nil)
		vec.Fill(c.logWeights, 0)
		for i := range c.ancestors {
			c.ancestors[i] = -1
		}
		c.shareOutOffspring(rapid.SampledFrom([]float64{0, math.Nextafter(1, 0), rng.Float64()}).Draw(t, "offset"))
		c.team.each((*cloud).systematicBlock)
		counts := make([]float64, n)
		for _, i := range c.ancestors {
			counts[i]++
		}
		for i, count := range counts {
			if math.Abs(count-float64(n)*weights[i]) > 1+1e-9 || count > 0 && c.weights[i] == 0 {
				t.Fatalf("particle %d of weight %v has %v copies", i, weights[i], count)
			}
		}
	})
}

func TestTheHilbertCurveStepsToANeighbour(t *testing.T) {
	const depth = 3
	for dimensions := 2; dimensions <= 4; dimensions++ {
		n := 1 << (depth * dimensions)
		coordinate := func(i, j int) int { return i >> (depth * j) % (1 << depth) }
		s := sorter{items: make([]uint64, n)}
		for j := range dimensions {
			for i := range n {
				s.cells[j] = append(s.cells[j], uint32(coordinate(i, j)))
			}
		}
		hilbertTranspose(s.cells[:dimensions], depth)
		s.interleave(s.cells[:dimensions], depth)
		slices.Sort(s.items)
		for k := 1; k < n; k++ {
			distance := 0.0
			for j := range dimensions {
				distance += math.Abs(float64(coordinate(int(uint32(s.items[k])), j) - coordinate(int(uint32(s.items[k-1])), j)))
			}
			if distance != 1 {
				t.Fatalf("in %d dimensions, step %d has length %v", dimensions, k, distance)
			}
		}
	}
}

func TestTheUrnInvertsTheCumulativeWeights(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		weights := rapid.SliceOfN(rapid.SampledFrom([]float64{0, 0, 0.1, 1, 7}), 1, 30).Draw(t, "weights")
		weights[len(weights)/2]++
		var u urn
		drawn := make([]int, 50)
		u.fill(weights)
		u.draw(drawn, vec.NewRand(1))
		for k, i := range drawn {
			if at := u.uniforms[k] * vec.Sum(weights); at < vec.Sum(weights[:i]) || at >= vec.Sum(weights[:i+1]) {
				t.Fatalf("%v drew particle %d", at, i)
			}
		}
	})
}
