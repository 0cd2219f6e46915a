package cluster

import (
	"math"
	"time"
)

// pace sizes batches from the time that items have taken.
type pace struct {
	// earlier is an item's time in the last round, in seconds, or 0.
	earlier float64
	took    time.Duration
	items   int
	// singly makes every batch one item, to measure what a batch costs.
	singly bool
}

const (
	// messageCost is roughly what a batch costs the coordinator, the server and a worker together, in seconds, whatever its size.
	messageCost = 1e-3
	// A batch should last from shortestBatch, to dwarf its messages, to longestBatch, so that little is lost with a worker.
	shortestBatch, longestBatch = 2e-3, 2.0
	mostItems                   = 4096
)

func (p *pace) record(items int, took time.Duration) { p.items, p.took = p.items+items, p.took+took }

func (p *pace) nextRound() {
	if p.items > 0 {
		p.earlier, p.took, p.items = p.itemTime(), 0, 0
	}
}

func (p *pace) itemTime() float64 {
	if p.items == 0 {
		// Rounds differ in their number of steps. Too small a batch costs a message, and too large a one idles everybody.
		const caution = 8
		return caution * p.earlier
	}
	return max(1e-9, p.took.Seconds()/float64(p.items))
}

// size is the length of the next batch, when unsent of a round's total items are left.
//
// A batch takes half of one slot's share of what is left. Batches therefore shrink towards the end, and all slots
// finish together even if some are twice as slow. They stop shrinking where more messages would cost
// more than the balance gains: k batches of work W cost about k·messageCost + W/k.
func (p *pace) size(unsent, total, slots int) int {
	itemTime := p.itemTime()
	if itemTime == 0 || p.singly {
		return 1
	}
	share := float64(unsent) / float64(slots)
	worthwhile := math.Ceil(min(float64(slots)*messageCost, math.Sqrt(float64(total)*itemTime*messageCost)) / itemTime)
	size := min(max(share/2, min(worthwhile, share), shortestBatch/itemTime), longestBatch/itemTime, mostItems)
	return min(unsent, max(1, int(size)))
}
