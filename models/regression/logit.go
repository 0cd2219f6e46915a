package regression

import "github.com/tempera-smc/tempera/vec"

// prepareLogit negates the rows whose outcome is 1. The log density of any row a is then
// -softplus(a·theta), which needs no outcome and cannot cancel.
func (m *Model) prepareLogit() {
	m.panels = cut(len(m.y), len(m.names), func(i, j int) float64 { return (1 - 2*m.y[i]) * m.design(i, j) })
}

// logitTotal is the log likelihood of the first scored rows.
func (m *Model) logitTotal(w *workspace, rows int, withGradient bool) float64 {
	total := 0.0
	for first := 0; first < rows; first += panelRows {
		p := m.panels[first/panelRows]
		z := w.times(p, rows-first)
		if withGradient {
			total -= vec.SoftplusSum(z, z)
			w.addGradient(p, z)
		} else {
			total -= vec.SoftplusSum(nil, z)
		}
	}
	if withGradient {
		vec.Affine(w.gradient, w.gradient, -1, 0)
	}
	return total
}

// logitRows sets dst to the log densities of the first scored rows.
func (m *Model) logitRows(dst []float64, w *workspace) {
	m.multiply(dst, w)
	vec.Softplus(dst, dst)
	vec.Affine(dst, dst, -1, 0)
}

// multiply sets dst to the first rows of the panels times w.theta.
func (m *Model) multiply(dst []float64, w *workspace) {
	for first := 0; first < len(dst); first += panelRows {
		copy(dst[first:], w.times(m.panels[first/panelRows], panelRows))
	}
}

// separates reports that w.theta puts every row on the side of its outcome.
func (m *Model) separates(w *workspace) bool {
	z := vec.Make(len(m.y))
	m.multiply(z, w)
	return vec.Largest(z) < 0
}
