package filters

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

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
