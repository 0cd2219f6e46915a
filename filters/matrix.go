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
	for i := range dst {
		dst[i] = s.row(i).dot(x)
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

// A factor writes a covariance, singular or not, as the sum over k of variances[k]·column(k)·column(k)'.
// column(k) is 1 at order[k] and 0 at the entries earlier in that order: an LDL' decomposition with pivoting.
type factor struct {
	n, rank   int
	order     []int
	variances []float64 // zero from rank on
	columns   []float64
	diagonal  bool
	rest      []float64
}

const (
	// roundoff is the share of a variance below which what elimination leaves of it is taken as zero.
	roundoff = 1e-13
	// slack is the relative error up to which a matrix passes for symmetric and positive semidefinite.
	slack = 1e-8
)

func (f *factor) column(k int) []float64 { return f.columns[k*f.n:][:f.n] }

// decompose reports whether covariance is one. If not, f is that of a nearby matrix, as suits mere rounding errors.
func (f *factor) decompose(covariance []float64, n int) (valid bool) {
	f.n, f.rank, f.diagonal = n, 0, true
	f.order, f.variances, f.columns = resize(f.order, n), resize(f.variances, n), resize(f.columns, n*n)
	f.rest = append(f.rest[:0], covariance...)
	clear(f.columns)
	for i := range n {
		f.order[i], f.variances[i] = i, 0
	}
	for f.rank < n && f.choosePivot(covariance) {
		f.eliminate()
	}
	valid = allFinite(covariance)
	for i := range n {
		for j, x := range covariance[i*n:][:i] {
			if y := covariance[j*n+i]; x != y && math.Abs(x-y) > slack*math.Sqrt(covariance[i*n+i]*covariance[j*n+j]) {
				valid = false
			}
		}
	}
	for _, i := range f.order[f.rank:] {
		for _, j := range f.order[f.rank:] {
			if x := f.rest[i*n+j]; x != 0 && (covariance[i*n+i] < 0 || x*x > slack*slack*covariance[i*n+i]*covariance[j*n+j]) {
				valid = false
			}
		}
	}
	return valid
}

// choosePivot moves the largest variance that is left to the next place in the order, if there is one.
func (f *factor) choosePivot(covariance []float64) bool {
	best, largest := -1, 0.0
	for k := f.rank; k < f.n; k++ {
		at := f.order[k] * (f.n + 1)
		if left := f.rest[at]; left > largest && left > roundoff*covariance[at] {
			best, largest = k, left
		}
	}
	if best < 0 {
		return false
	}
	f.order[f.rank], f.order[best] = f.order[best], f.order[f.rank]
	return true
}

func (f *factor) eliminate() {
	n, pivot, column := f.n, f.order[f.rank], f.column(f.rank)
	row := f.rest[pivot*n:][:n]
	f.variances[f.rank], column[pivot] = row[pivot], 1
	f.rank++
	for _, i := range f.order[f.rank:] {
		if row[i] != 0 {
			column[i], f.diagonal = row[i]/row[pivot], false
			addScaled(f.rest[i*n:][:n], -column[i], row)
		}
	}
}

// whiten transforms rows, n of the given width, so that if they had the covariance then row k of dst is independent of
// the others with variances[k]. It overwrites rows. The transform has determinant ±1.
func (f *factor) whiten(dst, rows []float64, width int) {
	for k, pivot := range f.order {
		row := rows[pivot*width:][:width]
		for i, x := range row {
			dst[k*width+i] = x
		}
		if f.diagonal || k >= f.rank {
			continue
		}
		for _, i := range f.order[k+1:] {
			addScaled(rows[i*width:][:width], -f.column(k)[i], row)
		}
	}
}

// appendRoots appends rank vectors whose outer products sum to the covariance.
func (f *factor) appendRoots(dst []float64) []float64 {
	for k, variance := range f.variances[:f.rank] {
		sd := math.Sqrt(variance)
		for _, loading := range f.column(k) {
			dst = append(dst, sd*loading)
		}
	}
	return dst
}

// addNoise adds a draw with the covariance to each particle of a block of columns. normals is spare.
func (f *factor) addNoise(columns [][]float64, normals []float64, rng *vec.Rand) {
	for k, variance := range f.variances[:f.rank] {
		rng.Normals(normals)
		sd := math.Sqrt(variance)
		for i, loading := range f.column(k) {
			if loading != 0 {
				vec.AddScaled(columns[i], columns[i], sd*loading, normals)
			}
		}
	}
}
