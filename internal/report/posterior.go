package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/tempera-smc/tempera/internal/digits"
)

const (
	mostPanels    = 12  // parameters that each get a chart
	mostIntervals = 120 // rows of the interval chart
	mostOpenRows  = 20  // of a table that is not folded away
)

func posteriorSection(parameters []Parameter) section {
	s := section{ID: "posterior", Title: "Posterior"}
	if len(parameters) == 0 {
		return s
	}
	s.Lead = "What the data say about each parameter. Values show only the digits that their Monte Carlo error (MCSE) supports."
	s.Table = summaryTable(parameters)
	panels := parameters
	if len(parameters) > mostPanels {
		together, apart := byScale(parameters)
		if len(together) > 0 {
			s.Figures = append(s.Figures, intervalFigure(together))
		}
		panels = slices.Concat(apart, clearest(together, max(6-len(apart), (3-len(apart)%3)%3)))
		panels = panels[:min(len(panels), mostPanels)]
		s.Lead += fmt.Sprintf(" Of the %d parameters, %d have a chart of their own: any on a scale apart, then those furthest from zero.", len(parameters), len(panels))
	}
	for _, p := range panels {
		if anyFinite(p.Draws) {
			s.Figures = append(s.Figures, densityFigure(p))
		}
	}
	return s
}

func summaryTable(parameters []Parameter) *table {
	t := &table{Head: []string{"Parameter", "Mean", "SD", "5%", "50%", "95%", "MCSE"}, Wordy: true}
	chains := slices.ContainsFunc(parameters, func(p Parameter) bool { return p.RHat != 0 || p.ESS != 0 })
	if chains {
		t.Head = append(t.Head, "ESS", "R-hat")
	}
	t.Head = append(t.Head, "Prior")
	for _, p := range parameters {
		row := []string{p.Name}
		for _, v := range []float64{p.Mean, p.SD, p.Q05, p.Q50, p.Q95, p.MCSE} {
			row = append(row, digits.Round(v, p.MCSE))
		}
		if chains {
			row = append(row, digits.Significant(p.ESS, 2), digits.Round(p.RHat, 0.005))
		}
		t.Rows = append(t.Rows, append(row, p.Prior))
	}
	if len(parameters) > mostOpenRows {
		t.Summary = fmt.Sprintf("The table of all %d parameters and their priors", len(parameters))
	}
	return t
}

// byScale sets apart the parameters that would flatten the others on a common axis, or vanish on it.
func byScale(parameters []Parameter) (together, apart []Parameter) {
	reach := func(p Parameter) float64 { return max(math.Abs(p.Q05), math.Abs(p.Q95)) }
	var reaches []float64
	for _, p := range parameters {
		reaches = append(reaches, reach(p))
	}
	typical := sorted(reaches).quantile(0.5)
	for _, p := range parameters {
		if r := reach(p); r <= 15*typical && r >= typical/50 {
			together = append(together, p)
		} else {
			apart = append(apart, p)
		}
	}
	return together, apart
}

// clearest returns the n parameters whose means are the most standard deviations from zero, in their own order.
func clearest(parameters []Parameter, n int) []Parameter {
	return highest(parameters, n, func(p Parameter) float64 { return math.Abs(p.Mean) / p.SD })
}

func highest(parameters []Parameter, n int, score func(Parameter) float64) []Parameter {
	order := make([]int, len(parameters))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(score(parameters[j]), score(parameters[i])) })
	var picked []Parameter
	for _, i := range slices.Sorted(slices.Values(order[:min(n, len(order))])) {
		picked = append(picked, parameters[i])
	}
	return picked
}

func intervalFigure(all []Parameter) figure {
	parameters := clearest(all, mostIntervals)
	var ends []float64
	var names []plot.Tick
	for i, p := range parameters {
		ends, names = append(ends, p.Q05, p.Q95), append(names, plot.Tick{Value: -float64(i), Label: plain(p.Name, 16)})
	}
	rows := axis{low: 0.2 - float64(len(parameters)), high: 0.6, ticks: func(int) []plot.Tick { return names }}
	c := chart{x: span(0.04, ends), y: rows, draw: func(pen pen) {
		if pen.x.holds(0) {
			pen.segment(0, rows.low, 0, rows.high, soft, 0.75)
		}
		for i, p := range parameters {
			y, colour := -float64(i), blue
			if p.Q05 <= 0 && p.Q95 >= 0 {
				colour = fade(soft, 0.6)
			}
			draws := sorted(thin(p.Draws, 4000))
			pen.segment(p.Q05, y, p.Q95, y, colour, 1.5)
			pen.segment(draws.quantile(0.25), y, draws.quantile(0.75), y, colour, 4)
			pen.dots([]float64{p.Q50}, []float64{y}, ink, 6)
		}
	}}
	caption := "The dot is the median, the thick line holds 50% of the posterior and the thin line 90%. Blue marks a 90% interval that leaves out zero."
	if len(parameters) < len(all) {
		caption += fmt.Sprintf(" These are the %d furthest from zero.", len(parameters))
	}
	height := vg.Length(15*len(parameters) + 40)
	return c.banner(height, height, "Posterior intervals", caption)
}

// densityFigure draws the prior over a histogram of the posterior, both on one scale.
func densityFigure(p Parameter) figure {
	posterior, prior := sorted(p.Draws), sorted(thin(p.PriorDraws, 20_000))
	bulk := span(0, posterior.bulk())
	x, wide := window(bulk, prior)
	x.whole = allWhole(p.Draws) && allWhole(p.PriorDraws)

	bins := min(max(int(math.Sqrt(float64(len(posterior)))*0.7), 5), 36)
	start, width := bulk.low, (bulk.high-bulk.low)/float64(bins)
	if x.whole {
		start, width = math.Ceil(bulk.low)-0.5, math.Ceil(width)
		bins = int((bulk.high-start)/width) + 1
		x.low, x.high = min(x.low, start)-width/2, max(x.high, start+float64(bins)*width)+width/2
	}
	centres, shares := posterior.shares(start, width, bins)
	curveX, curveY := priorCurve(prior, x, width)

	y := fromZero(shares)
	y.high, y.ticks = min(max(y.high, fromZero(curveY).high*float64(min(len(curveY), 1))), 2*y.high), noTicks
	c := chart{x: x, y: y, draw: func(pen pen) {
		if x.whole && width == 1 {
			pen.bars(centres, shares, 0.8, fade(blue, 0.6))
			pen.dots(curveX, curveY, orange, 5)
		} else {
			pen.bars(centres, shares, width, fade(blue, 0.6))
		}
		pen.line(curveX, curveY, orange, 1.75)
	}}
	keys, caption := []key{{"posterior", "posterior"}}, ""
	if anyFinite(curveY) {
		keys = append(keys, key{"prior", "prior " + plain(p.Prior, 60)})
	}
	switch {
	case posterior[0] == posterior[len(posterior)-1]:
		caption = "Every draw is " + digits.Significant(posterior[0], 6) + "."
	case len(prior) > 0 && (p.Q05 > prior.quantile(0.995) || p.Q95 < prior.quantile(0.005)):
		caption = "The posterior lies far out in the prior's tail: the data and the prior disagree."
	case wide:
		caption = "The prior reaches far beyond this chart."
	}
	return c.panel(p.Name, caption, keys...)
}

// window shows the middle of the prior too, if the posterior then keeps a fifth of the chart.
func window(bulk axis, prior sample) (x axis, priorIsWider bool) {
	ends := []float64{bulk.low, bulk.high}
	middle := []float64{prior.quantile(0.05), prior.quantile(0.95)}
	for _, end := range []float64{prior.quantile(0), prior.quantile(1)} {
		if near := (middle[1] - middle[0]) / 10; end > middle[0]-near && end < middle[1]+near {
			middle = append(middle, end) // a bound
		}
	}
	both := span(0.03, ends, middle)
	if both.high-both.low <= 5*(bulk.high-bulk.low) {
		return both, false
	}
	x = span(0.3, ends)
	// A bounded parameter is not shown far past its bound.
	margin := 0.03 * (x.high - x.low)
	x.low, x.high = max(x.low, min(prior[0], bulk.low)-margin), min(x.high, max(prior[len(prior)-1], bulk.high)+margin)
	return x, true
}

// priorCurve returns the prior's share of a bin of the posterior's width, along the axis.
func priorCurve(prior sample, x axis, width float64) (xs, ys []float64) {
	if len(prior) == 0 {
		return nil, nil
	}
	if x.whole && width == 1 {
		first := math.Ceil(max(x.low, prior[0]))
		return prior.shares(first-0.5, 1, max(int(min(x.high, prior[len(prior)-1])-first)+1, 1))
	}
	const points = 100
	for i := range points + 1 {
		at := x.low + (x.high-x.low)*float64(i)/points
		xs, ys = append(xs, at), append(ys, prior.smoothShare(at, width))
	}
	return xs, ys
}
