package moves

import (
	"cmp"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/vec"
)

// fitWarp looks for coordinates whose spread follows another's value. It returns nil if there are none.
func (c cloud) fitWarp(weights []float64, whole *ellipse) warp {
	if effectiveCount(weights) < 50 {
		return nil
	}
	drivers := c.findDrivers(weights, whole)
	if len(drivers) == 0 {
		return nil
	}
	var candidates []stretchFit
	earlier := slices.Clone(drivers)
	for j := range c.d {
		if slices.Contains(drivers, j) {
			continue
		}
		var fits []stretchFit
		for _, driver := range drivers {
			fits = append(fits, c.fitStretch(weights, stretch{coordinate: j, driver: driver}, earlier))
			if line := whole.line(j); line != nil {
				fits = append(fits, c.fitStretch(weights, stretch{coordinate: j, driver: driver, line: line}, earlier))
			}
		}
		candidates, earlier = append(candidates, slices.MaxFunc(fits, func(a, b stretchFit) int { return cmp.Compare(a.gain, b.gain) })), append(earlier, j)
	}
	// Where data pull a coordinate hard, its fit can miss the neck. Try it again from the shape that most others have.
	var w warp
	for k, f := range candidates {
		if start := typicalStretch(candidates, f.driver); math.Abs(f.below-start.below)+math.Abs(f.above-start.above) > 0.15*start.steepness() {
			start.coordinate, start.line = f.coordinate, f.line
			if again := c.fitStretch(weights, start, earlier[:len(drivers)+k]); again.score > f.score {
				f.stretch, f.gain = again.stretch, f.gain+again.score-f.score
			}
		}
		// Six parameters are fitted, and not by the most efficient means.
		if f.gain > 0.01+10/effectiveCount(weights) {
			w = append(w, f.stretch)
		}
	}
	w.pool(func(s *stretch) *float64 { return &s.below }, c, weights)
	w.pool(func(s *stretch) *float64 { return &s.above }, c, weights)
	for i := range w {
		c.recentre(&w[i], weights)
	}
	return w
}

// line is the regression of coordinate j on those before it, or nil if that explains under half of its variance.
func (e *ellipse) line(j int) []float64 {
	d := len(e.mean)
	line, sd, explained := make([]float64, j), e.factor[j*d+j], 0.0
	for k := range line {
		line[k], explained = -e.inverse[k*d+j]*sd, explained+e.factor[k*d+j]*e.factor[k*d+j]
	}
	if explained < sd*sd {
		return nil
	}
	return line
}

// typicalStretch has the median rates of the fits with the given driver.
func typicalStretch(fits []stretchFit, driver int) stretch {
	var below, above []float64
	for _, f := range fits {
		if f.driver == driver {
			below, above = append(below, f.below), append(above, f.above)
		}
	}
	slices.Sort(below)
	slices.Sort(above)
	return stretch{driver: driver, below: below[len(below)/2], above: above[len(above)/2]}
}

// pool shrinks the rates of coordinates that share a driver toward their mean, by as much as their scatter is noise.
func (w warp) pool(rate func(*stretch) *float64, c cloud, weights []float64) {
	byDriver := make([][]*float64, c.d)
	for i := range w {
		byDriver[w[i].driver] = append(byDriver[w[i].driver], rate(&w[i]))
	}
	for driver, rates := range byDriver {
		if len(rates) < 4 {
			continue
		}
		var mean, scatter float64
		for _, r := range rates {
			mean += *r / float64(len(rates))
		}
		for _, r := range rates {
			scatter += (*r - mean) * (*r - mean) / float64(len(rates)-1)
		}
		noise := 3 / (effectiveCount(weights) * covariance(c.column(driver), c.column(driver), weights))
		for _, r := range rates {
			*r = mean + (*r-mean)*max(0, 1-noise/scatter)
		}
	}
}

// findDrivers lists the few coordinates that correlate most with the sizes of the others' residuals.
func (c cloud) findDrivers(weights []float64, whole *ellipse) []int {
	const mostDrivers = 3
	residuals, _ := c.whitened(whole)
	standard := c.blank()
	for k := range c.d {
		standardise(standard.column(k), c.column(k), weights)
	}
	least := 0.02 + 14/effectiveCount(weights)
	// drivenBy[j] lists the coordinates that the size of j follows.
	drivenBy := make([][]int, c.d)
	scores, correlations := make([]float64, c.d), make([]float64, c.d)
	for j := range c.d {
		sizes := residuals.column(j)
		logSizes(sizes, sizes)
		standardise(sizes, sizes, weights)
		vec.Mul(sizes, sizes, weights)
		vec.MatTVec(correlations, standard.values, sizes)
		for k, r := range correlations {
			if k != j && r*r > least {
				scores[k], drivenBy[j] = scores[k]+r*r, append(drivenBy[j], k)
			}
		}
	}
	var drivers []int
	top := slices.Max(scores)
	for k, score := range scores {
		if score > top/4 && !slices.ContainsFunc(drivenBy[k], func(other int) bool { return scores[other] > score }) {
			drivers = append(drivers, k)
		}
	}
	slices.SortStableFunc(drivers, func(a, b int) int { return cmp.Compare(scores[b], scores[a]) })
	return drivers[:min(len(drivers), mostDrivers, c.d-1)]
}
