package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/internal/digits"
)

const (
	mostPairs    = 6
	mostSearched = 300 // parameters among which pairs are sought
	mostDots     = 800
)

type pair struct {
	a, b        Parameter
	correlation float64
}

func pairsSection(parameters []Parameter) section {
	s := section{ID: "pairs", Title: "Pairs", Lead: "Posterior draws, two parameters at a time. A slanted or curved cloud means that the data tell the two apart poorly."}
	pairs, total := strongestPairs(parameters)
	if len(pairs) < total {
		s.Lead += fmt.Sprintf(" These are the %d most correlated of %d pairs.", len(pairs), total)
	}
	for _, p := range pairs {
		xs, ys := thin(p.a.Draws, mostDots), thin(p.b.Draws, mostDots)
		c := chart{x: cloudAxis(p.a.Name, xs), y: cloudAxis(p.b.Name, ys)}
		xs, ys = jitter(xs, c.x, math.Phi), jitter(ys, c.y, math.Sqrt2)
		c.draw = func(pen pen) { cloud(pen, xs, ys) }
		size := c.square
		if total == 1 {
			size = c.panel
		}
		s.Figures = append(s.Figures, size(plain(p.b.Name, 40)+" and "+plain(p.a.Name, 40), "Correlation "+digits.Round(p.correlation, 0.05)))
	}
	return s
}

// cloud draws in layers, since the dots of one path do not darken where they overlap.
func cloud(pen pen, xs, ys []float64) {
	const layers = 8
	n := min(len(xs), len(ys))
	opacity := 0.3
	if n < 200 {
		opacity = 0.7
	}
	for i := range layers {
		from, to := i*n/layers, (i+1)*n/layers
		pen.dots(xs[from:to], ys[from:to], fade(blue, opacity), 4)
	}
}

func cloudAxis(name string, values []float64) axis {
	a := span(0.05, sorted(values).bulk()).titled(name)
	if a.whole = allWhole(values); a.whole {
		a.low, a.high = a.low-0.5, a.high+0.5
	}
	return a
}

// jitter spreads whole numbers a little, along multiples of an irrational number, so that their dots do not hide each other.
func jitter(values []float64, a axis, irrational float64) []float64 {
	if !a.whole {
		return values
	}
	spread := slices.Clone(values)
	for i := range spread {
		spread[i] += 0.5 * (math.Mod(float64(i)*irrational, 1) - 0.5)
	}
	return spread
}

func strongestPairs(parameters []Parameter) (pairs []pair, total int) {
	parameters = parameters[:min(len(parameters), mostSearched)]
	draws := make([][]float64, len(parameters))
	for i, p := range parameters {
		draws[i] = thin(p.Draws, 2000)
	}
	for i, a := range parameters {
		for j, b := range parameters[:i] {
			if len(a.Draws) != len(b.Draws) || len(a.Draws) < 3 || isConstant(draws[i]) || isConstant(draws[j]) {
				continue
			}
			if r := stat.Correlation(draws[i], draws[j], nil); finite(r) {
				pairs = append(pairs, pair{b, a, r})
			}
		}
	}
	slices.SortStableFunc(pairs, func(p, q pair) int { return cmp.Compare(math.Abs(q.correlation), math.Abs(p.correlation)) })
	return pairs[:min(len(pairs), mostPairs)], len(pairs)
}

func isConstant(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return v != values[0] })
}
