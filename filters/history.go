package filters

// A ring keeps the latest items, up to a limit, and reuses their memory.
type ring[T any] struct {
	items        []T
	limit, count int // count is of all that were ever pushed
}

func (r *ring[T]) reset(limit int) { r.limit, r.count = limit, 0 }

// push returns the place for a new item, holding whatever was there before.
func (r *ring[T]) push() *T {
	slot := r.count % r.limit
	if slot == len(r.items) {
		r.items = append(r.items, *new(T))
	}
	r.count++
	return &r.items[slot]
}

// back returns the item pushed k before the latest.
func (r *ring[T]) back(k int) *T { return &r.items[(r.count-1-k)%r.limit] }

// list returns the items that are kept, oldest first.
func (r *ring[T]) list() []T {
	kept := make([]T, min(r.count, r.limit))
	for k := range kept {
		kept[len(kept)-1-k] = *r.back(k)
	}
	return kept
}

// A generation is the particles after one row. It is part of the saved format.
type generation struct {
	State     [][]float64
	Weights   []float64 // normalised
	Ancestors []int     // in the generation before; empty if each particle is its own
}

func (c *cloud) record() {
	g := c.history.push()
	g.State = resizeColumns(g.State, len(c.state), c.n)
	copyColumns(g.State, c.state)
	g.Weights, g.Ancestors = c.normalise(g.Weights), resize(g.Ancestors, c.n)[:0]
	if c.resampled {
		g.Ancestors = append(g.Ancestors, c.ancestors...)
	}
}

// trace replaces each particle's number with its ancestor's.
func (g *generation) trace(indices []int) {
	if len(g.Ancestors) > 0 {
		for k, i := range indices {
			indices[k] = g.Ancestors[i]
		}
	}
}
