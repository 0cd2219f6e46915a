package filters

import (
	"math"

	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// selectAncestors resamples, if it is time to, before the current row. It reports whether any particle is left.
func (c *cloud) selectAncestors() (alive bool, err error) {
	c.resampled, c.lookedAhead = false, false
	if c.reader.row.Index == 0 {
		return true, nil
	}
	selecting := c.logTotal // the log of the total of the weights that select
	if c.settings.Method == Auxiliary && c.reader.observed && c.pinned == nil {
		c.lookedAhead = true
		c.team.each((*cloud).lookAheadBlock)
		if selecting = c.combine(); math.IsInf(selecting, -1) {
			return false, nil
		}
	}
	if threshold := c.settings.Threshold; c.pinned == nil && threshold < 1 && c.ess >= threshold*float64(c.n) {
		return true, nil
	}
	c.rng.Reseed(vec.Derive(c.seed, streamResample))
	if err := c.resample(); err != nil {
		return false, err
	}
	c.state, c.next, c.resampled = c.next, c.state, true
	// Looking ahead moved part of the row's likelihood into the selection, and the total must give it back.
	c.logTotal = c.logN - (selecting - c.logTotal)
	return true, nil
}

// lookAheadBlock weighs a block by its log weights plus the look-ahead, and leaves the log weights alone in case the
// filter does not resample.
func (c *cloud) lookAheadBlock(b *Block, index int) {
	low, high := c.open(b, index)
	b.Rand.Reseed(vec.Derive(c.seed, streamResample, uint64(index)))
	ahead, sum := c.ahead[low:high], c.weights[low:high]
	clear(ahead)
	c.model.LookAhead(b, ahead)
	vec.Min(ahead, ahead, fill(sum, math.MaxFloat64/4))
	vec.Add(sum, ahead, c.logWeights[low:high])
	c.weigh(index, sum)
}

func fill(dst []float64, value float64) []float64 {
	vec.Fill(dst, value)
	return dst
}

// resample chooses the ancestors and copies their states to c.next.
func (c *cloud) resample() error {
	s := c.settings
	if s.Resampling == particles.Systematic && !s.Sorted && c.pinned == nil {
		c.shareOutOffspring(c.rng.Float64())
		c.team.each((*cloud).systematicBlock)
		return nil
	}
	c.normalised = c.normalise(c.normalised)
	var err error
	switch {
	case c.pinned != nil:
		c.resampleAroundPin()
	case s.Sorted:
		err = c.sorter.resample(c.ancestors, c.normalised, c.state[:c.model.States-c.model.Unreported], s.Resampling, &c.rng)
	default:
		err = particles.Resample(c.ancestors, c.normalised, s.Resampling, &c.rng)
	}
	if err == nil {
		c.team.each((*cloud).inheritBlock)
	}
	return err
}

// shareOutOffspring starts systematic resampling. With the weights scaled to sum to n, a particle's offspring run from
// the whole part of (offset + the weight before it) to that of (offset + the weight up to it). So each block's range
// follows from the blocks' sums, and the blocks can then work apart.
func (c *cloud) shareOutOffspring(offset float64) {
	stretch := float64(c.n) / c.total()
	position, first, last := offset, 0, 0
	for i := range c.blocks {
		block := &c.blocks[i]
		c.scales[i] *= stretch
		block.start, block.first = position-float64(first), first
		if share := c.scales[i] * block.sum; share > 0 {
			position, last = position+share, i
		}
		block.end = min(int(position), c.n)
		first = block.end
	}
	// What rounding left over goes to the last block that has weight.
	c.blocks[last].end = c.n
	for i := last + 1; i < len(c.blocks); i++ {
		c.blocks[i].first, c.blocks[i].end = c.n, c.n
	}
}

// systematicBlock fills the range of one block's offspring.
func (c *cloud) systematicBlock(_ *Block, index int) {
	block := &c.blocks[index]
	if block.first == block.end {
		return
	}
	low, high := blockBounds(index, c.n)
	for c.weights[high-1] == 0 {
		high-- // or rounding could hand it a place
	}
	markOffspring(c.ancestors[block.first:block.end], c.weights[low:high], low, block.start, c.scales[index])
	c.inherit(block.first, block.end)
}

// markOffspring has no branch that depends on the weights. Each particle writes its number at the place of its first
// offspring, where the next one overwrites it if it has none; a running maximum then fills the gaps.
func markOffspring(ancestors []int, weights []float64, first int, position, scale float64) {
	clear(ancestors)
	for i, weight := range weights {
		place := int(position)
		if uint(place) >= uint(len(ancestors)) {
			break
		}
		ancestors[place] = first + i
		position += weight * scale
	}
	parent := first
	for k, mark := range ancestors {
		parent = larger(parent, mark)
		ancestors[k] = parent
	}
}

// larger is max by arithmetic, since the compiler would turn max into a branch here that cannot be predicted.
func larger(a, b int) int {
	difference := a - b
	return a - difference&(difference>>63)
}

func (c *cloud) inheritBlock(_ *Block, index int) { c.inherit(blockBounds(index, c.n)) }

// inherit gives particles [low, high) the states of their ancestors.
func (c *cloud) inherit(low, high int) {
	ancestors := c.ancestors[low:high]
	for j, from := range c.state {
		to := c.next[j][low:high]
		for k, parent := range ancestors {
			to[k] = from[parent]
		}
	}
	if c.lookedAhead {
		for k, parent := range ancestors {
			c.logWeights[low+k] = -c.ahead[parent]
		}
	}
}
