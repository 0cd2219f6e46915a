package regression

import "github.com/tempera-smc/tempera/vec"

// panelRows keeps a panel's products in the first cache. It is not a power of two, since columns
// that far apart would compete for the same cache sets.
const panelRows = 448

// A panel is some consecutive rows of a matrix, stored column after column.
type panel struct {
	height int // with the rows of zeros that keep each column aligned
	cells  []float64
}

func newPanel(rows, columns int, cell func(i, j int) float64) panel {
	p := panel{height: (rows + 7) &^ 7}
	p.cells = vec.Make(p.height * columns)
	for j := range columns {
		for i := range rows {
			p.cells[j*p.height+i] = cell(i, j)
		}
	}
	return p
}

// cut divides a matrix into panels.
func cut(rows, columns int, cell func(i, j int) float64) (panels []panel) {
	for first := 0; first < rows; first += panelRows {
		panels = append(panels, newPanel(min(panelRows, rows-first), columns, func(i, j int) float64 { return cell(first+i, j) }))
	}
	return panels
}

// design is the design matrix: a column of ones if there is an intercept, then the predictors.
func (m *Model) design(i, j int) float64 {
	if j < m.firstSlope() {
		return 1
	}
	return m.x[j-m.firstSlope()][i]
}

// A workspace is the memory of one likelihood call. Its short vectors follow Model.names.
type workspace struct {
	theta, gradient []float64
	part            []float64 // one panel's share of the gradient
	products        []float64
}

func (m *Model) newWorkspace() *workspace {
	n := len(m.names)
	return &workspace{vec.Make(n), vec.Make(n), vec.Make(n), vec.Make(panelRows)}
}

// times returns the first rows of p times w.theta, or all of them if p has fewer.
func (w *workspace) times(p panel, rows int) []float64 {
	vec.MatVec(w.products[:p.height], p.cells, w.theta)
	return w.products[:min(rows, p.height)]
}

// addGradient adds to w.gradient the transpose of p times weights, which came from w.times.
func (w *workspace) addGradient(p panel, weights []float64) {
	clear(w.products[len(weights):p.height])
	vec.MatTVec(w.part, p.cells, w.products[:p.height])
	vec.Add(w.gradient, w.gradient, w.part)
}
