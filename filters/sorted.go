package filters

import (
	"math"
	"math/bits"

	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// sortedStates is the most states that the order takes into account. Past it, a curve keeps no neighbours together.
const sortedStates = 8

// A sorter resamples particles in an order that puts like next to like, so that a small change in the weights swaps an
// ancestor for a similar one. Any order leaves the expected counts as they are, so it need only be roughly right.
type sorter struct {
	items, spare []uint64 // a key in the high half and the particle's number in the low
	counts       []uint32
	weights      []float64
	columns      columnPool
	cells        [sortedStates][]uint32
}

func (s *sorter) resample(ancestors []int, weights []float64, state [][]float64, scheme particles.Scheme, rng *vec.Rand) error {
	s.sort(state, weights)
	s.weights = resize(s.weights, len(weights))
	for k, item := range s.items {
		s.weights[k] = weights[uint32(item)]
	}
	if scheme == particles.Systematic {
		last := len(s.weights)
		for s.weights[last-1] == 0 {
			last--
		}
		markOffspring(ancestors, s.weights[:last], 0, rng.Float64(), float64(len(ancestors)))
	} else if err := particles.Resample(ancestors, s.weights, scheme, rng); err != nil {
		return err
	}
	for k, rank := range ancestors {
		ancestors[k] = int(uint32(s.items[rank]))
	}
	return nil
}

// sort orders the items by radix, on keys of about twice as many bits as it takes to number the particles.
func (s *sorter) sort(state [][]float64, weights []float64) {
	n := len(weights)
	digit := min(max(bits.Len(uint(n)), 6), 11)
	keyBits := 2 * digit
	s.items, s.spare, s.counts = resize(s.items, n), resize(s.spare, n), resize(s.counts, 1<<digit)
	state = state[:min(len(state), sortedStates)]
	depth := max(keyBits/max(len(state), 1), 1)
	for j, column := range state {
		s.cells[j] = resize(s.cells[j], n)
		s.discretise(s.cells[j], column, depth)
	}
	if len(state) > 1 {
		hilbertTranspose(s.cells[:len(state)], depth)
	}
	s.interleave(s.cells[:len(state)], depth)
	for shift := 32; shift < 32+keyBits; shift += digit {
		s.radixPass(shift)
	}
}

// discretise maps a column, in order, onto the whole numbers below 2^depth. The map depends smoothly on the column.
func (s *sorter) discretise(cells []uint32, column []float64, depth int) {
	n := float64(len(column))
	centred, size := s.columns.column(0, len(column)), s.columns.column(1, len(column))
	mean := vec.Sum(column) / n
	if math.IsNaN(mean) || math.IsInf(mean, 0) {
		mean = 0
	}
	vec.Affine(centred, column, 1, -mean)
	vec.Abs(size, centred)
	spread := vec.Sum(size) / n
	if !isPositive(spread) {
		spread = 1
	}
	vec.Affine(size, size, 1, 2*spread)
	vec.Div(centred, centred, size)
	half := float64(uint32(1) << (depth - 1))
	vec.Affine(centred, centred, half, half)
	for i, cell := range centred {
		if !(cell < 2*half) {
			cell = 2*half - 1
		}
		cells[i] = uint32(cell)
	}
}

// hilbertTranspose turns coordinates into the position along a Hilbert curve, its bits dealt out in turn among the
// columns (Skilling, "Programming the Hilbert curve", 2004). Masks stand in for branches.
func hilbertTranspose(cells [][]uint32, depth int) {
	first, last := cells[0], cells[len(cells)-1]
	for level := depth - 1; level > 0; level-- {
		lower := uint32(1)<<level - 1
		for _, column := range cells {
			for i := range column {
				reflect := -(column[i] >> level & 1)
				exchange := (first[i] ^ column[i]) & lower &^ reflect
				column[i] ^= exchange
				first[i] ^= exchange | lower&reflect
			}
		}
	}
	for i := range first {
		for j := 1; j < len(cells); j++ {
			cells[j][i] ^= cells[j-1][i]
		}
		parity := last[i] >> 1
		for shift := 1; shift < depth; shift *= 2 {
			parity ^= parity >> shift
		}
		for _, column := range cells {
			column[i] ^= parity
		}
	}
}

func (s *sorter) interleave(cells [][]uint32, depth int) {
	if len(cells) == 1 {
		for i, key := range cells[0] {
			s.items[i] = uint64(key)<<32 | uint64(i)
		}
		return
	}
	for i := range s.items {
		var key uint32
		for level := depth - 1; level >= 0; level-- {
			for _, column := range cells {
				key = key<<1 | column[i]>>level&1
			}
		}
		s.items[i] = uint64(key)<<32 | uint64(i)
	}
}

func (s *sorter) radixPass(shift int) {
	counts, mask := s.counts, uint64(len(s.counts)-1)
	clear(counts)
	items, sorted, shift := s.items, s.spare, shift&63
	for _, item := range items {
		counts[item>>shift&mask]++
	}
	var start uint32
	for digit, count := range counts {
		counts[digit], start = start, start+count
	}
	for _, item := range items {
		place := &counts[item>>shift&mask]
		sorted[*place] = item
		*place++
	}
	s.items, s.spare = s.spare, s.items
}
