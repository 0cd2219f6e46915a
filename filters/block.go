package filters

import "github.com/tempera-smc/tempera/vec"

// blockSize is the most particles that a [Block] holds: few enough for a model's columns to stay in the first-level cache.
const blockSize = 512

// A Block is up to a few hundred particles at one row. A model must not keep it, or any slice from it, after a call.
type Block struct {
	// State has a column for each state and an entry in it for each particle. Write to the columns; do not replace them.
	State [][]float64
	// Previous holds the states at the row before, in Model.TransitionDensity only.
	Previous [][]float64
	// Rand is this block's stream for this row.
	Rand *vec.Rand
	// Row is the current row, which must not be changed.
	Row Row

	size      int
	scratch   columnPool // the model's
	spare     columnPool // this package's, so that an adapter and the model that it calls do not collide
	workspace []float64  // for Plain's one particle
}

// Len returns the number of particles.
func (b *Block) Len() int {
	if len(b.State) > 0 {
		return len(b.State[0])
	}
	return b.size
}

// Scratch returns spare column i, counting from 0, with an entry for each particle. It holds nothing on entry to a
// model's function, and is allocated only on first use.
func (b *Block) Scratch(i int) []float64 { return b.scratch.column(i, b.Len()) }

// view points the block at particles [low, high) of columns.
func (b *Block) view(columns [][]float64, low, high int) {
	b.State, b.size = window(b.State, columns, low, high), high-low
}

// window returns entries [low, high) of each column, reusing the headers in dst.
func window(dst, columns [][]float64, low, high int) [][]float64 {
	dst = resize(dst, len(columns))
	for j, column := range columns {
		dst[j] = column[low:high:high]
	}
	return dst
}

// A columnPool hands out numbered columns that it keeps from call to call.
type columnPool [][]float64

func (p *columnPool) column(i, n int) []float64 {
	if i >= len(*p) || cap((*p)[i]) < n {
		p.grow(i, n)
	}
	return (*p)[i][:n]
}

func (p *columnPool) grow(i, n int) {
	for len(*p) <= i {
		*p = append(*p, nil)
	}
	(*p)[i] = vec.Make(n)
}

// columns returns count columns of length n, from number first on.
func (p *columnPool) columns(first, count, n int) [][]float64 {
	if count == 0 {
		return nil
	}
	for i := first; i < first+count; i++ {
		column := p.column(i, n)
		(*p)[i] = column
	}
	return (*p)[first : first+count]
}

// resize returns a slice of length n with arbitrary contents, in the memory of s if it fits.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}

// resizeColumn is resize for numbers that vec will work on.
func resizeColumn(column []float64, n int) []float64 {
	if cap(column) < n {
		return vec.Make(n)
	}
	return column[:n]
}

func resizeColumns(columns [][]float64, count, n int) [][]float64 {
	columns = resize(columns, count)
	for j := range columns {
		columns[j] = resizeColumn(columns[j], n)
	}
	return columns
}

func copyColumns(dst, src [][]float64) {
	for j, column := range src {
		copy(dst[j], column)
	}
}

// gather sets entry k of each column of dst to entry indices[k] of the same column of src.
func gather(dst, src [][]float64, indices []int) {
	for j, to := range dst {
		to, from := to[:len(indices)], src[j]
		for k, i := range indices {
			to[k] = from[i]
		}
	}
}

func blockCount(n int) int { return (n + blockSize - 1) / blockSize }

func blockBounds(index, n int) (low, high int) {
	return index * blockSize, min((index+1)*blockSize, n)
}

// Keys that keep apart the streams drawn from one row's seed. The smaller keys are the numbers of blocks.
const (
	streamResample uint64 = 1<<62 + iota
	streamReveal
	streamCheck
	streamForecast
	streamSmooth
	streamPerturb
	streamReplicate
)
