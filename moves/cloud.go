package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// cloud is a set of n points in d dimensions, one column per coordinate, so that fits run through vec.
type cloud struct {
	n, d   int
	values []float64
	// room holds (n + d) × d numbers for moments and whitened, which fits call hundreds of times, one at a time.
	room []float64
}

func newCloud(points [][]float64) cloud {
	c := cloud{n: len(points), d: len(points[0])}
	c.values, c.room = make([]float64, c.n*c.d), make([]float64, (c.n+c.d)*c.d)
	for i, x := range points {
		for j, v := range x {
			c.values[j*c.n+i] = v
		}
	}
	return c
}

func (c cloud) column(j int) []float64 { return c.values[j*c.n : (j+1)*c.n] }

func (c cloud) blank() cloud { return cloud{c.n, c.d, make([]float64, len(c.values)), c.room} }

// effectiveCount is the effective sample size of weights that sum to 1.
func effectiveCount(weights []float64) float64 { return 1 / vec.Dot(weights, weights) }

func normalised(weights []float64) []float64 {
	unit := make([]float64, len(weights))
	vec.Affine(unit, weights, 1/vec.Sum(weights), 0)
	return unit
}

// moments returns the weighted mean and the Cholesky factor of the covariance, shrunk by ridge toward its diagonal.
//
// The factor comes from a QR decomposition of the centred points. Forming the covariance would square the condition
// number, and lose a combination of parameters that is pinned to 1e-9.
func (c cloud) moments(weights []float64, ridge float64) (mean, factor []float64) {
	n, d := c.n, c.d
	mean, factor = make([]float64, d), make([]float64, d*d)
	vec.MatTVec(mean, c.values, weights)
	roots := make([]float64, n)
	vec.Sqrt(roots, weights)
	q := cloud{n: n + d, d: d, values: c.room}
	overlap, projection := make([]float64, d), make([]float64, q.n)
	for j := range d {
		column := q.column(j)
		clear(column[n:])
		vec.Affine(column[:n], c.column(j), 1, -mean[j])
		vec.Mul(column[:n], column[:n], roots)
		spread := math.Sqrt(vec.Dot(column, column))
		vec.Affine(column, column, math.Sqrt(1-ridge), 0)
		// The floors keep the factor invertible when the points lie in a subspace, or all share this coordinate.
		column[n+j] = max(math.Sqrt(ridge), 1e-14) * spread
		if !(spread > 1e-15*math.Abs(mean[j])) || math.IsInf(spread, 0) {
			clear(column)
			spread, column[n+j] = 1, 1
		}
		length := spread
		for before := math.Inf(1); j > 0 && length < before/100; {
			// Where a pass cancels most of the column, rounding leaves it askew and another pass is due.
			before = length
			vec.MatTVec(overlap[:j], q.values[:j*q.n], column)
			vec.MatVec(projection, q.values[:j*q.n], overlap[:j])
			vec.Sub(column, column, projection)
			for k, r := range overlap[:j] {
				factor[k*d+j] += r
			}
			length = math.Sqrt(vec.Dot(column, column))
		}
		length = math.Sqrt(vec.Dot(column, column))
		factor[j*d+j] = length
		vec.Affine(column, column, 1/length, 0)
	}
	return mean, factor
}

// whitened returns the points in e's whitened coordinates, which last until c's room is next used,
// and their squared lengths.
func (c cloud) whitened(e *ellipse) (z cloud, radii2 []float64) {
	z, radii2 = cloud{n: c.n, d: c.d, values: c.room[:len(c.values)]}, make([]float64, c.n)
	for j := range c.d {
		vec.Affine(z.column(j), c.column(j), 1, -e.mean[j])
	}
	row, result := make([]float64, c.d), make([]float64, c.n)
	// The inverse is lower triangular, so going backward overwrites no column that is still needed.
	for j := c.d - 1; j >= 0; j-- {
		for k := range j + 1 {
			row[k] = e.inverse[k*c.d+j]
		}
		vec.MatVec(result, z.values[:(j+1)*c.n], row[:j+1])
		copy(z.column(j), result)
		vec.MulAdd(radii2, result, result, radii2)
	}
	return z, radii2
}
