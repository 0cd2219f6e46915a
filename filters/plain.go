package filters

import "github.com/tempera-smc/tempera/vec"

// Plain states a model by functions of one particle x. It is the easiest to write, and several times slower than a
// [Model] written on blocks. The fields mean what they do in Model, except that the densities are returned.
type Plain struct {
	States, Observed, Inputs, Lags int

	Initial    func(x []float64, row Row, rng *vec.Rand) // fills x
	Transition func(x []float64, row Row, rng *vec.Rand) // moves x in place
	LogDensity func(x []float64, row Row) float64
	Simulate   func(y, x []float64, row Row, rng *vec.Rand) // fills y

	InitialDensity    func(x []float64, row Row) float64
	TransitionDensity func(x, previous []float64, row Row) float64
}

// Model returns the same model on blocks.
func (p Plain) Model() Model {
	m := Model{States: p.States, Observed: p.Observed, Inputs: p.Inputs, Lags: p.Lags}
	m.Initial, m.Transition = plainMove(p.Initial), plainMove(p.Transition)
	m.LogDensity, m.InitialDensity = plainDensity(p.LogDensity), plainDensity(p.InitialDensity)
	if p.Simulate != nil {
		m.Simulate = func(b *Block, y [][]float64) {
			eachParticle(b, len(y), func(i int, x, drawn []float64) {
				p.Simulate(drawn, x, b.Row, b.Rand)
				scatter(y, i, drawn)
			})
		}
	}
	if p.TransitionDensity != nil {
		m.TransitionDensity = func(b *Block, dst []float64) {
			eachParticle(b, len(b.Previous), func(i int, x, previous []float64) {
				dst[i] += p.TransitionDensity(x, pick(previous, b.Previous, i), b.Row)
			})
		}
	}
	return m
}

func plainMove(move func(x []float64, row Row, rng *vec.Rand)) func(*Block) {
	if move == nil {
		return nil
	}
	return func(b *Block) {
		eachParticle(b, 0, func(_ int, x, _ []float64) { move(x, b.Row, b.Rand) })
	}
}

func plainDensity(density func(x []float64, row Row) float64) func(*Block, []float64) {
	if density == nil {
		return nil
	}
	return func(b *Block, dst []float64) {
		eachParticle(b, 0, func(i int, x, _ []float64) { dst[i] += density(x, b.Row) })
	}
}

// eachParticle hands visit each particle's states, which it then stores back, and some spare numbers.
func eachParticle(b *Block, spare int, visit func(i int, x, spare []float64)) {
	states := len(b.State)
	b.workspace = resize(b.workspace, states+spare)
	space := b.workspace
	x := space[:states:states]
	for i := range b.Len() {
		visit(i, pick(x, b.State, i), space[states:])
		scatter(b.State, i, x)
	}
}

// pick copies entry i of each column to dst.
func pick(dst []float64, columns [][]float64, i int) []float64 {
	for j, column := range columns {
		dst[j] = column[i]
	}
	return dst
}

// scatter is the inverse of pick.
func scatter(columns [][]float64, i int, values []float64) {
	for j, column := range columns {
		column[i] = values[j]
	}
}
