package movetest

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/mathext"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/vec"
)

var quantiles = [...]float64{0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99}

// feature is a function of a point, and counts of the draws that a kernel took past each of its quantiles.
type feature struct {
	name string
	// value is given the point and its standardised coordinates.
	value    func(p *moves.Point, z []float64) float64
	edges    [len(quantiles)]float64
	up, down [len(quantiles)]int
	crossed  int
}

// crossings watches the coordinates, then the log density, and features that show how coordinates go together.
type crossings struct {
	features       []feature
	centre, spread []float64
	from, to       []float64
	draws          int
}

func newCrossings(pilot []moves.Point, rng *vec.Rand) *crossings {
	d := len(pilot[0].X)
	c := &crossings{from: make([]float64, d), to: make([]float64, d)}
	c.centre, c.spread = robustScales(pilot)
	add := func(name string, value func(p *moves.Point, z []float64) float64) {
		c.features = append(c.features, feature{name: name, value: value})
	}
	for j := range d {
		add(fmt.Sprintf("coordinate %d", j), func(p *moves.Point, _ []float64) float64 { return p.X[j] })
	}
	add("the log density", func(p *moves.Point, _ []float64) float64 { return p.LogDensity })
	add("the distance from the centre", func(_ *moves.Point, z []float64) float64 { return vec.Dot(z, z) })
	for j := 1; j < d; j++ {
		add(fmt.Sprintf("the product of coordinates %d and %d", j-1, j), func(_ *moves.Point, z []float64) float64 { return z[j-1] * z[j] })
		direction := make([]float64, d)
		rng.Normals(direction)
		add("a random projection", func(_ *moves.Point, z []float64) float64 { return vec.Dot(direction, z) })
	}
	for k := range c.features {
		f := &c.features[k]
		sorted := sortedValues(pilot, func(p *moves.Point) float64 { return f.value(p, c.standardise(c.from, p)) })
		for i, q := range quantiles {
			f.edges[i] = sorted[int(q*float64(len(sorted)))]
		}
	}
	return c
}

func sortedValues(points []moves.Point, value func(p *moves.Point) float64) []float64 {
	values := make([]float64, len(points))
	for i := range points {
		values[i] = value(&points[i])
	}
	slices.Sort(values)
	return values
}

// robustScales returns each coordinate's median, and what for a Gaussian is its standard deviation.
func robustScales(points []moves.Point) (centre, spread []float64) {
	n := len(points)
	for j := range points[0].X {
		sorted := sortedValues(points, func(p *moves.Point) float64 { return p.X[j] })
		centre, spread = append(centre, sorted[n/2]), append(spread, (sorted[n*84/100]-sorted[n*16/100])/2)
		if spread[j] == 0 {
			spread[j] = 1
		}
	}
	return centre, spread
}

func (c *crossings) standardise(z []float64, p *moves.Point) []float64 {
	vec.Sub(z, p.X, c.centre)
	vec.Div(z, z, c.spread)
	return z
}

func (c *crossings) record(before, after *moves.Point) {
	c.draws++
	c.standardise(c.from, before)
	c.standardise(c.to, after)
	for k := range c.features {
		f := &c.features[k]
		from, to := sort.SearchFloat64s(f.edges[:], f.value(before, c.from)), sort.SearchFloat64s(f.edges[:], f.value(after, c.to))
		for i := from; i < to; i++ {
			f.up[i]++
		}
		for i := to; i < from; i++ {
			f.down[i]++
		}
		if from != to {
			f.crossed++
		}
	}
}

func (c *crossings) checkLaw(falseAlarm float64) (err error) {
	least := falseAlarm / float64(len(c.features)*len(quantiles))
	for _, f := range c.features {
		for i, q := range quantiles {
			if p := signTest(f.up[i], f.down[i]); p < least {
				least = p
				err = fmt.Errorf("%w: of %d exact draws, %d rose past the %g quantile of %s and %d fell past it (p = %.1g)",
					ErrLaw, c.draws, f.up[i], q, f.name, f.down[i], p)
			}
		}
	}
	return err
}

// signTest is the two-sided p-value of a fair coin's falling that unevenly.
func signTest(heads, tails int) float64 {
	if heads == tails {
		return 1
	}
	return math.Min(1, 2*mathext.RegIncBeta(float64(max(heads, tails)), float64(min(heads, tails)+1), 0.5))
}

func (c *crossings) checkMovement(still []int) error {
	for j, f := range c.features[:len(c.centre)] {
		if 20*f.crossed < c.draws && !slices.Contains(still, j) {
			return fmt.Errorf("%w: only %d of %d draws passed a quantile of %s; take more Steps, or list it in Still",
				ErrStuck, f.crossed, c.draws, f.name)
		}
	}
	return nil
}
