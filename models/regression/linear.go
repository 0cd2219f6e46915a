package regression

import (
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/tempera-smc/tempera/vec"
)

const (
	logRootTwoPi = 0.91893853320467274178
	leastSigma   = 0x1p-1022 // a smaller one may have no finite reciprocal
)

// prepareLinear puts the outcome in sigma's column, so that the matrix A times (b, -1) is the residuals.
//
// The likelihood needs only their length, which is also the length of R (b, -1), where A = QR.
// So the small triangle R can stand for any number of rows. Unlike sums of squares and products,
// it loses no digits when the data lie far from zero or the fit is close.
func (m *Model) prepareLinear() {
	columns := len(m.names)
	m.panels = cut(len(m.y), columns, func(i, j int) float64 {
		if j == columns-1 {
			return m.y[i]
		}
		return m.design(i, j)
	})
	if columns > min(len(m.y), panelRows) {
		return // the triangle would be taller than what it stands for
	}
	var summary panel
	for _, p := range m.panels {
		summary = triangle(columns, summary, p)
		m.summaries = append(m.summaries, summary)
	}
}

// triangle returns R of the QR decomposition of the panels, stacked.
func triangle(columns int, panels ...panel) panel {
	a := blas64.General{Cols: columns, Stride: columns}
	for _, p := range panels {
		for i := range p.height {
			for j := range columns {
				a.Data = append(a.Data, p.cells[j*p.height+i])
			}
		}
		a.Rows += p.height
	}
	work := make([]float64, columns)
	lapack64.Geqrf(a, make([]float64, columns), work, len(work))
	return newPanel(columns, columns, func(i, j int) float64 {
		if i > j {
			return 0
		}
		return a.Data[i*columns+j]
	})
}

// takeSigma returns sigma, and leaves w.theta as (b, -1).
func (w *workspace) takeSigma() float64 {
	last := len(w.theta) - 1
	sigma := w.theta[last]
	w.theta[last] = -1
	return sigma
}

// linearTotal is the log likelihood of the first scored rows.
func (m *Model) linearTotal(w *workspace, rows int, withGradient bool) float64 {
	sigma := w.takeSigma()
	if sigma < leastSigma {
		return math.Inf(-1)
	}
	squares := 0.0 // of the residuals, in units of sigma
	add := func(p panel, rows int) {
		z := w.times(p, rows)
		vec.Affine(z, z, 1/sigma, 0)
		squares += vec.Dot(z, z)
		if withGradient {
			w.addGradient(p, z)
		}
	}
	summarised := min(rows/panelRows, len(m.summaries))
	if rows == len(m.y) {
		summarised = len(m.summaries)
	}
	if summarised > 0 {
		add(m.summaries[summarised-1], panelRows)
	}
	for first := summarised * panelRows; first < rows; first += panelRows {
		add(m.panels[first/panelRows], rows-first)
	}
	n := float64(rows)
	if withGradient {
		vec.Affine(w.gradient, w.gradient, -1/sigma, 0)
		w.gradient[len(w.gradient)-1] = (squares - n) / sigma
	}
	return -squares/2 - n*(math.Log(sigma)+logRootTwoPi)
}

// linearRows sets dst to the log densities of the first scored rows.
func (m *Model) linearRows(dst []float64, w *workspace) {
	sigma := w.takeSigma()
	if sigma < leastSigma {
		vec.Fill(dst, math.Inf(-1))
		return
	}
	m.multiply(dst, w)
	vec.Affine(dst, dst, 1/sigma, 0)
	vec.Mul(dst, dst, dst)
	vec.Affine(dst, dst, -0.5, -math.Log(sigma)-logRootTwoPi)
}

// fitsExactly reports that some coefficients leave residuals no larger than rounding would.
func (m *Model) fitsExactly() bool {
	if len(m.summaries) == 0 {
		return false
	}
	r, last := m.summaries[len(m.summaries)-1], len(m.names)-1
	return math.Abs(r.cells[last*r.height+last]) <= 1e-14*floats.Norm(m.y, 2)
}
