package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// fullFit is the most EM iterations spent on one ellipse.
const fullFit = 20

// fit is an ellipse fitted to a cloud.
type fit struct {
	ellipse, gaussian *ellipse
	// logDensities holds the ellipse's log density at each point.
	logDensities []float64
	// sparse says that the points were too few for a full covariance matrix.
	sparse bool
}

// fitEllipse fits a Student-t distribution by EM (Liu and Rubin 1995), starting from the moments.
// The weights sum to 1.
func (c cloud) fitEllipse(weights []float64, iterations int) fit {
	// With under 3 points a dimension, correlations are mostly noise.
	ridge := max(0, 1-effectiveCount(weights)/float64(3*(c.d+1)))
	f := fit{sparse: ridge > 0}
	pull, best := weights, math.Inf(-1)
	for iteration := range iterations {
		mean, factor := c.moments(pull, ridge)
		gaussian := newEllipse(mean, factor, math.Inf(1))
		if !f.sparse {
			gaussian = shrunk(gaussian, effectiveCount(weights))
			factor = gaussian.factor
		}
		_, radii2 := c.whitened(gaussian)
		df, scale2 := fitTails(radii2, weights, c.d, f.sparse)
		scaled := make([]float64, len(factor))
		vec.Affine(scaled, factor, math.Sqrt(scale2), 0)
		f.ellipse = newEllipse(mean, scaled, df)
		f.logDensities = make([]float64, c.n)
		logFalloffs(f.logDensities, radii2, df, scale2, c.d)
		vec.Affine(f.logDensities, f.logDensities, 1, f.ellipse.logConstant)
		if iteration == 0 {
			f.gaussian = gaussian
		}
		score := vec.Dot(weights, f.logDensities)
		if df >= lightestTails(c.d) || !(score > best+0.002*float64(c.d)) {
			break
		}
		best = score
		vec.Affine(radii2, radii2, 1/scale2, df)
		vec.Div(radii2, weights, radii2)
		pull = normalised(radii2)
	}
	return f
}

// lightestTails is the most degrees of freedom allowed. It keeps the ellipse's tails heavier than the particles show,
// at a cost in fit that does not grow with the dimension.
func lightestTails(dim int) float64 { return float64(10 + 2*dim) }

// fitTails chooses the degrees of freedom, and the factor on the squared radii, of greatest likelihood.
func fitTails(radii2, weights []float64, dim int, sparse bool) (df, scale2 float64) {
	if sparse {
		return 5, 1
	}
	d, work, best := float64(dim), make([]float64, len(radii2)), math.Inf(-1)
	df, scale2 = lightestTails(dim), 1
	// Below d times the largest weight, the likelihood grows without bound as the ellipse closes on that point.
	heaviest := max(0.75, 3*d*vec.Largest(weights))
	df = max(df, heaviest)
	for trialDF, trialScale2 := df, scale2; trialDF >= heaviest; trialDF /= 1.6 {
		for range 4 {
			vec.Affine(work, radii2, 1/trialScale2, trialDF)
			vec.Div(work, weights, work)
			trialScale2 = max(vec.Dot(work, radii2)/vec.Sum(work)/d, 1e-6*scale2)
		}
		logFalloffs(work, radii2, trialDF, trialScale2, dim)
		score := vec.Dot(weights, work) + logUnitConstant(trialDF, dim) - d/2*math.Log(trialScale2)
		if !(score > best) {
			break
		}
		best, df, scale2 = score, trialDF, trialScale2
	}
	return df, scale2
}

func logFalloffs(dst, radii2 []float64, df, scale2 float64, dim int) {
	vec.Affine(dst, radii2, 1/(df*scale2), 1)
	vec.Log(dst, dst)
	vec.Affine(dst, dst, -(df+float64(dim))/2, 0)
}

// shrunk applies James-Stein shrinkage to the regression of each coordinate on those before it.
// Correlations that are mere noise go, and one that pins a coordinate stays whole, which a ridge would not leave it.
func shrunk(e *ellipse, count float64) *ellipse {
	d := len(e.mean)
	factor, row, coefficients := make([]float64, d*d), make([]float64, d), make([]float64, d)
	// transposed holds the new factor by rows.
	transposed := make([]float64, d*d)
	for j := range d {
		sd := e.factor[j*d+j]
		residual, explained := sd*sd/(1-float64(j)/count), 0.0
		for k := range j {
			explained += e.factor[k*d+j] * e.factor[k*d+j]
			coefficients[k] = -e.inverse[k*d+j] * sd
		}
		clear(row)
		if noise := float64(max(0, j-2)) * residual / count; explained > noise {
			vec.MatVec(row, transposed[:j*d], coefficients[:j])
			vec.Affine(row, row, 1-noise/explained, 0)
		}
		row[j] = math.Sqrt(residual)
		copy(transposed[j*d:], row)
		for k, v := range row {
			factor[k*d+j] = v
		}
	}
	return newEllipse(e.mean, factor, e.df)
}
