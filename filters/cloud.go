package filters

import (
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// A cloud is the particle filter: the one loop that owns weighting, resampling and the likelihood. The methods differ
// only in propose, and in whether resampling looks ahead.
//
// Resampling waits for the start of the next row, so between rows the particles are weighted.
type cloud struct {
	model    Model // with the functions that a Linear form supplies
	settings *Settings
	linear   linearParticles
	abc      abcRow
	team     team

	n           int
	state, next [][]float64
	logWeights  []float64
	weights     []float64 // exp(log weight - the largest in its block)
	ahead       []float64 // the auxiliary filter's look-ahead
	ancestors   []int
	blocks      []blockWeight
	scales      []float64 // what brings each block's weights to a common scale
	logTotal    float64   // the log of the summed weights, against which the next row is measured
	logN, ess   float64

	reader      *reader
	seed        uint64 // of the current row
	resampled   bool   // at the start of the current row
	lookedAhead bool
	rng         vec.Rand
	sorter      sorter
	normalised  []float64
	history     ring[generation]
	pinned      [][]float64 // the path that particle 0 follows, in the conditional filter
	backward    backwardKernel
}

// A blockWeight sums up one block, and fills a cache line so that workers do not share one.
type blockWeight struct {
	top, sum, squares float64
	lost              int     // particles whose state was NaN at a row with no observation
	start             float64 // in systematic resampling, the position of the block's first particle
	first, end        int     // and the range of its offspring
	_                 [8]byte
}

func (c *cloud) reset(model *Model, settings *Settings) {
	c.model, c.settings, c.n, c.pinned = *model, settings, settings.Particles, nil
	c.linear.supply(&c.model)
	c.state = resizeColumns(c.state, model.States, c.n)
	c.next = resizeColumns(c.next, model.States, c.n)
	c.logWeights, c.weights = resizeColumn(c.logWeights, c.n), resizeColumn(c.weights, c.n)
	c.ancestors = resize(c.ancestors, c.n)
	if settings.Method == Auxiliary {
		c.ahead = resizeColumn(c.ahead, c.n)
	}
	blocks := blockCount(c.n)
	c.blocks, c.scales = resize(c.blocks, blocks), resize(c.scales, blocks)
	c.team.reset(c, blocks, settings.Workers)
	c.history.reset(settings.Lag + 1)
	c.logN = math.Log(float64(c.n))
	c.logTotal, c.ess = c.logN, float64(c.n)
}

// step takes the row that r holds.
func (c *cloud) step(r *reader) (outcome, error) {
	c.reader, c.seed = r, c.settings.Noise.Seed(r.row.Index)
	if valid, err := c.linear.prepare(r, c.settings.Method == Guided || c.settings.Method == Auxiliary); !valid {
		return outcome{increment: math.Inf(-1), invalid: true}, err
	}
	if c.settings.Method == ABC {
		c.abc.prepare(&c.settings.ABC, r.row)
	}
	if alive, err := c.selectAncestors(); !alive {
		return outcome{increment: math.Inf(-1)}, err
	}
	selected := float64(c.n)
	if c.lookedAhead && c.resampled {
		selected = c.ess // a collapse in selection leaves no trace in the new weights
	}
	c.team.each((*cloud).advanceBlock)
	before := c.logTotal
	c.logTotal = c.combine()
	if err := c.checkRow(); err != nil {
		return outcome{}, err
	}
	result := outcome{increment: c.logTotal - before, surprising: r.observed && (c.collapsed(c.ess) || c.collapsed(selected))}
	if !r.observed && c.lost() == 0 {
		result.increment = 0 // not merely to within rounding
	}
	if math.Abs(c.logTotal) > 1e6 && c.ess > 0 {
		c.recentre()
	}
	if c.settings.Lag > 0 && c.ess > 0 {
		c.record()
	}
	return result, nil
}

// collapsed reports whether an effective sample size is under 5, or with few particles to begin with, next to 1.
func (c *cloud) collapsed(ess float64) bool { return ess < 5 && ess < 1+float64(c.n-1)/100 }

// advanceBlock moves and weighs one block while it is in cache.
func (c *cloud) advanceBlock(b *Block, index int) {
	low, high := c.open(b, index)
	b.Rand.Reseed(vec.Derive(c.seed, uint64(index)))
	logWeights := c.logWeights[low:high]
	if b.Row.Index == 0 || c.resampled && !c.lookedAhead {
		clear(logWeights)
	}
	c.propose(b, index, logWeights)
	c.weigh(index, logWeights)
}

func (c *cloud) open(b *Block, index int) (low, high int) {
	low, high = blockBounds(index, c.n)
	b.view(c.state, low, high)
	b.Row = c.reader.row
	return low, high
}

// propose moves a block to the current row and adds the log of its incremental weights.
func (c *cloud) propose(b *Block, index int, logWeights []float64) {
	method, observed := c.settings.Method, c.reader.observed
	if observed && (method == Guided || method == Auxiliary) && c.model.Guide != nil && c.pinned == nil {
		c.model.Guide(b, logWeights)
	} else {
		c.model.move(b)
		if c.pinned != nil && index == 0 {
			c.pin(b)
		}
		switch {
		case !observed:
		case method == ABC:
			c.abc.weigh(&c.model, b, logWeights)
		default:
			c.model.LogDensity(b, logWeights)
		}
	}
	if !observed || c.reader.missingInput >= 0 {
		c.blocks[index].lost = dropUndefined(b.State, logWeights)
	}
}

// move draws the states at the block's row, without a look at the observations.
func (m *Model) move(b *Block) {
	if b.Row.Index == 0 {
		m.Initial(b)
	} else {
		m.Transition(b)
	}
}

// dropUndefined gives zero weight to the particles that have a NaN state, and counts them.
func dropUndefined(state [][]float64, logWeights []float64) (lost int) {
	for _, column := range state {
		if !math.IsNaN(vec.Sum(column)) {
			continue
		}
		count := 0
		for i, x := range column {
			if math.IsNaN(x) {
				logWeights[i] = math.Inf(-1)
				count++
			}
		}
		lost = max(lost, count)
	}
	return lost
}

func (c *cloud) lost() (total int) {
	for i := range c.blocks {
		total += c.blocks[i].lost
	}
	return total
}

func (c *cloud) checkRow() error {
	switch r := c.reader; {
	case math.IsInf(c.logTotal, 1):
		return fmt.Errorf("row %d: the observation density is infinite for some particle", r.row.Index+1)
	case r.missingInput >= 0 && c.lost() == c.n:
		return r.missingInputError()
	case c.pinned != nil && !c.isPinned():
		return fmt.Errorf("row %d: LogDensity changed the states, which the conditional particle filter cannot allow", r.row.Index+1)
	}
	return nil
}

// weigh turns a block's log weights into weights on the block's own scale.
func (c *cloud) weigh(index int, logWeights []float64) {
	block, weights := &c.blocks[index], c.weights[index*blockSize:][:len(logWeights)]
	if block.top = vec.Largest(logWeights); math.IsNaN(block.top) {
		zeroNaNs(logWeights)
		block.top = vec.Largest(logWeights)
	}
	if math.IsInf(block.top, 0) {
		clear(weights)
		block.sum, block.squares = 0, 0
		return
	}
	block.sum, block.squares = vec.ExpSums(weights, logWeights, block.top)
}

// zeroNaNs replaces each NaN with the log of zero.
func zeroNaNs(logs []float64) {
	for i, x := range logs {
		if math.IsNaN(x) {
			logs[i] = math.Inf(-1)
		}
	}
}

// combine adds up the blocks in a fixed order. It sets the scales and the ESS, and returns the log of the total weight.
func (c *cloud) combine() float64 {
	top := c.blocks[0].top
	for i := 1; i < len(c.blocks); i++ {
		if c.blocks[i].top > top {
			top = c.blocks[i].top
		}
	}
	if math.IsInf(top, 0) {
		c.ess = 0
		return top
	}
	if c.scales[0] = 1; len(c.blocks) > 1 {
		for i := range c.blocks {
			c.scales[i] = c.blocks[i].top - top
		}
		vec.Exp(c.scales, c.scales)
	}
	var sum, squares float64
	for i, scale := range c.scales {
		sum += scale * c.blocks[i].sum
		squares += scale * scale * c.blocks[i].squares
	}
	c.ess = sum * sum / squares
	return top + math.Log(sum)
}

// recentre brings the log weights back near zero, where later rows are not lost to rounding.
func (c *cloud) recentre() {
	vec.Affine(c.logWeights, c.logWeights, 1, -c.logTotal)
	c.reweigh()
}

// reweigh works out everything that follows from the log weights.
func (c *cloud) reweigh() {
	for index := range c.blocks {
		low, high := blockBounds(index, c.n)
		c.weigh(index, c.logWeights[low:high])
	}
	c.logTotal = c.combine()
}

// total returns the sum of the weights on the common scale.
func (c *cloud) total() (sum float64) {
	for i, scale := range c.scales {
		sum += scale * c.blocks[i].sum
	}
	return sum
}

// normalise returns the weights scaled to sum to 1, in the memory of dst if it fits.
func (c *cloud) normalise(dst []float64) []float64 {
	dst = resizeColumn(dst, c.n)
	total := c.total()
	for index, scale := range c.scales {
		low, high := blockBounds(index, c.n)
		vec.Affine(dst[low:high], c.weights[low:high], scale/total, 0)
	}
	return dst
}
