package filters

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// The matrices here are tiny, mostly zeros, often singular, and used millions of times: hence not gonum's.

// A sparse matrix holds the entries that are not zero, row after row.
type sparse struct {
	starts  []int
	columns []int
	values  []float64
	dense   []float64 // the result of whitened, before compression
}

// A sparseRow is one row of a sparse matrix.
type sparseRow struct {
	columns []int
	values  []float64
}

func (s *sparse) compress(dense []float64, rows, width int) {
	s.starts, s.columns, s.values = resize(s.starts, rows+1), resize(s.columns, rows*width), resize(s.values, rows*width)
	count := 0
	for i := range rows {
		s.starts[i] = count
		for j, value := range dense[i*width:][:width] {
			if value != 0 {
				s.columns[count], s.values[count] = j, value
				count++
			}
		}
	}
	s.starts[rows], s.columns, s.values = count, s.columns[:count], s.values[:count]
}

// whitened sets s to the rows of dense, which it overwrites, as f.whiten transforms them.
func (s *sparse) whitened(f *factor, dense []float64, width int) {
	s.dense = resize(s.dense, len(dense))
	f.whiten(s.dense, dense, width)
	s.compress(s.dense, f.n, width)
}

func (s *sparse) row(i int) sparseRow {
	low, high := s.starts[i], s.starts[i+1]
	return sparseRow{s.columns[low:high], s.values[low:high]}
}

// apply sets dst = s·x.
func (s *sparse) apply(dst, x []float64) {
	k, columns, values := 0, s.columns, s.values[:len(s.columns)]
	for i, end := range s.starts[1:] {
		var sum float64
		for ; k < end; k++ {
			sum += values[k] * x[columns[k]]
		}
		dst[i] = sum
	}
}

// vectorWidth is the length from which a call to vec beats a plain loop.
const vectorWidth = 8

// sandwich replaces a symmetric n × n matrix with s·matrix·s' + noise, exactly symmetric. product is spare.
func (s *sparse) sandwich(matrix, noise, product []float64, n int) {
	k, columns, values := 0, s.columns, s.values[:len(s.columns)]
	clear(product)
	for i, end := range s.starts[1:] {
		for dst := product[i*n:][:n]; k < end; k++ {
			if source := matrix[columns[k]*n:][:n]; n < vectorWidth {
				addScaled(dst, values[k], source)
			} else {
				vec.AddScaled(dst, dst, values[k], source)
			}
		}
	}
	noise, k = noise[:len(matrix)], 0
	for i, end := range s.starts[1:] {
		if end == k+1 { // the usual row of a large model copies one state
			value, at := values[k], i*n+columns[k]
			for upper, lower := i*n+i, i*n+i; lower < len(matrix); upper, lower, at = upper+1, lower+n, at+n {
				entry := noise[upper] + value*product[at]
				matrix[upper], matrix[lower] = entry, entry
			}
		} else {
			for j := i; j < n; j++ {
				entry := noise[i*n+j]
				for m := k; m < end; m++ {
					entry += values[m] * product[j*n+columns[m]]
				}
				matrix[i*n+j], matrix[j*n+i] = entry, entry
			}
		}
		k = end
	}
}

// subtractOuter subtracts scale·x·x' from a symmetric matrix, which stays exactly so. It may overwrite x.
func subtractOuter(matrix, x []float64, scale float64) {
	n := len(x)
	if n >= vectorWidth {
		vec.Affine(x, x, math.Sqrt(scale), 0)
		for i, entry := range x {
			vec.AddScaled(matrix[i*n:][:n], matrix[i*n:], -entry, x)
		}
		return
	}
	for i, a := range x {
		row := matrix[i*n:][:n]
		for j, b := range x {
			row[j] -= float64(a * b * scale)
		}
	}
}

func (r sparseRow) dot(x []float64) (sum float64) {
	for k, j := range r.columns {
		sum += r.values[k] * x[j]
	}
	return sum
}

// times sets dst = r·matrix, for a matrix as wide as dst.
func (r sparseRow) times(dst, matrix []float64) {
	if len(r.columns) == 0 {
		clear(dst)
		return
	}
	for i, x := range matrix[r.columns[0]*len(dst):][:len(dst)] {
		dst[i] = r.values[0] * x
	}
	for k := 1; k < len(r.columns); k++ {
		addScaled(dst, r.values[k], matrix[r.columns[k]*len(dst):])
	}
}

// combine sets dst = constant + r·columns for a block of particles. dst is none of the columns.
func (r sparseRow) combine(dst []float64, columns [][]float64, constant float64) {
	if len(r.columns) == 0 {
		vec.Fill(dst, constant)
		return
	}
	vec.Affine(dst, columns[r.columns[0]], r.values[0], constant)
	for k := 1; k < len(r.columns); k++ {
		vec.AddScaled(dst, dst, r.values[k], columns[r.columns[k]])
	}
}

// addScaled adds scale·x to dst. It is for slices too short to be worth a call to vec.
func addScaled(dst []float64, scale float64, x []float64) {
	x = x[:len(dst)]
	for i := range dst {
		dst[i] += scale * x[i]
	}
}
