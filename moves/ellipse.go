package moves

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// ellipse is a multivariate Student-t distribution, or a Gaussian when df is infinite.
// In its whitened coordinates z, a point is mean + factor·z.
type ellipse struct {
	mean []float64
	// factor is the lower Cholesky factor of the scale matrix. Both matrices are column-major.
	factor, inverse []float64
	df              float64
	logConstant     float64
}

func newEllipse(mean, factor []float64, df float64) *ellipse {
	d := len(mean)
	e := &ellipse{mean: mean, factor: factor, inverse: make([]float64, d*d), df: df, logConstant: logUnitConstant(df, d)}
	for j := range d {
		e.logConstant -= math.Log(factor[j*d+j])
		column := e.inverse[j*d : (j+1)*d]
		column[j] = 1
		for k := j; k < d; k++ {
			column[k] /= factor[k*d+k]
			vec.AddScaled(column[k+1:], column[k+1:], -column[k], factor[k*d+k+1:(k+1)*d])
		}
	}
	return e
}

// logUnitConstant is the log density, at its centre, of the ellipse whose factor is the identity.
func logUnitConstant(df float64, dim int) float64 {
	d := float64(dim)
	if math.IsInf(df, 1) {
		return -d / 2 * math.Log(2*math.Pi)
	}
	upper, _ := math.Lgamma((df + d) / 2)
	lower, _ := math.Lgamma(df / 2)
	return upper - lower - d/2*math.Log(df*math.Pi)
}

// whiten stores x - mean in offset and its whitened form in z, and returns |z|².
func (e *ellipse) whiten(z, offset, x []float64) float64 {
	vec.Sub(offset, x, e.mean)
	vec.MatVec(z, e.inverse, offset)
	return vec.Dot(z, z)
}

// stretch turns a whitened displacement into one in the target's coordinates.
func (e *ellipse) stretch(dst, z []float64) { vec.MatVec(dst, e.factor, z) }

// pullBack turns a gradient in the target's coordinates into one in whitened coordinates.
func (e *ellipse) pullBack(dst, grad []float64) { vec.MatTVec(dst, e.factor, grad) }

// logFalloff is the log density at |z|² = radius2, less that at the centre.
func (e *ellipse) logFalloff(radius2 float64) float64 {
	if math.IsInf(e.df, 1) {
		return -radius2 / 2
	}
	return -(e.df + float64(len(e.mean))) / 2 * math.Log(1+radius2/e.df)
}

// drawSpread draws the t's latent scale, given the squared length of dims whitened coordinates.
func (e *ellipse) drawSpread(radius2 float64, dims int, rng *vec.Rand) float64 {
	if math.IsInf(e.df, 1) {
		return 1
	}
	return math.Sqrt((e.df + radius2) / 2 / rng.Gamma((e.df+float64(dims))/2))
}

func (e *ellipse) draw(x, z []float64, rng *vec.Rand) {
	rng.Normals(z)
	e.stretch(x, z)
	vec.AddScaled(x, e.mean, e.drawSpread(0, 0, rng), x)
}

// spread returns the square roots of the scale matrix's diagonal.
func (e *ellipse) spread() []float64 {
	d := len(e.mean)
	spread := make([]float64, d)
	for k := range d {
		column := e.factor[k*d : (k+1)*d]
		vec.MulAdd(spread, column, column, spread)
	}
	vec.Sqrt(spread, spread)
	return spread
}

// Ellipses is a mixture of multivariate Student-t distributions. It never changes, so goroutines may share it.
type Ellipses struct {
	components []*ellipse
	shares     []float64
	// logPeaks holds each component's weighted log density at its own centre.
	logPeaks []float64
	// warp, if not empty, leads to the coordinates in which the components lie.
	warp warp
	// whole is one ellipse around all the components.
	whole *ellipse
}

func newEllipses(components []*ellipse, shares []float64) *Ellipses {
	m := &Ellipses{components: components, shares: shares, whole: components[0]}
	for k, e := range components {
		m.logPeaks = append(m.logPeaks, math.Log(shares[k])+e.logConstant)
	}
	return m
}

func single(e *ellipse) *Ellipses { return newEllipses([]*ellipse{e}, []float64{1}) }

// Len is the number of components. A mixture of several has one more, which covers their tails.
func (m *Ellipses) Len() int { return len(m.components) }

// Funnel reports whether the spread of the particles changes so much along some coordinate that no one scale serves.
func (m *Ellipses) Funnel() bool {
	// This sums, over the coordinates, the variance of the log of their spread.
	var variance float64
	spread := m.whole.spread()
	for i := range m.warp {
		variance += math.Pow(m.warp[i].steepness()*spread[m.warp[i].driver], 2)
	}
	return variance > 0.5
}

// Sampler returns functions that draw from the mixture and evaluate its log density, for use on one goroutine.
func (m *Ellipses) Sampler() (draw func(x []float64, rng *vec.Rand), logDensity func(x []float64) float64) {
	s := m.newScratch()
	return s.draw, s.logDensity
}

type mixtureScratch struct {
	*Ellipses
	y, z, offset, terms []float64
}

func (m *Ellipses) newScratch() *mixtureScratch {
	d := len(m.components[0].mean)
	return &mixtureScratch{m, make([]float64, d), make([]float64, d), make([]float64, d), make([]float64, m.Len())}
}

func (s *mixtureScratch) draw(x []float64, rng *vec.Rand) {
	s.components[choose(s.shares, rng)].draw(x, s.z, rng)
	s.warp.restore(x)
}

func (s *mixtureScratch) logDensity(x []float64) float64 {
	logJacobian := s.warp.straighten(s.y, x)
	return logJacobian + s.logStraight(s.y)
}

// logStraight is the log density in the warped coordinates.
func (s *mixtureScratch) logStraight(x []float64) float64 {
	for k, e := range s.components {
		s.terms[k] = s.logPeaks[k] + e.logFalloff(e.whiten(s.z, s.offset, x))
	}
	if len(s.terms) == 1 {
		return s.terms[0]
	}
	return vec.LogSumExp(s.terms)
}

// componentAt draws the component that x, in the warped coordinates, came from.
func (s *mixtureScratch) componentAt(x []float64, rng *vec.Rand) *ellipse {
	if s.Len() == 1 {
		return s.components[0]
	}
	vec.ExpSums(s.terms, s.terms, s.logStraight(x))
	return s.components[choose(s.terms, rng)]
}

// choose draws an index from probabilities that sum to 1.
func choose(probabilities []float64, rng *vec.Rand) int {
	last := len(probabilities) - 1
	if last == 0 {
		return 0
	}
	u := rng.Float64()
	for k, p := range probabilities[:last] {
		if u -= p; u < 0 {
			return k
		}
	}
	return last
}
