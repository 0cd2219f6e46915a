package report

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// fitFigures compares a regression's fitted values with the data.
func fitFigures(y Series, suffix string) []figure {
	if !slices.ContainsFunc(y.Values, func(v float64) bool { return finite(v) && v != 0 && v != 1 }) {
		return []figure{reliabilityFigure(y, suffix)}
	}
	both := span(0.05, y.Values, y.Fitted)
	c := chart{x: both.titled("fitted"), y: both.titled("observed"), draw: func(pen pen) {
		pen.segment(both.low, both.low, both.high, both.high, soft, 0.75)
		cloud(pen, thin(y.Fitted, 2*mostDots), thin(y.Values, 2*mostDots))
	}}
	residuals := make([]float64, len(y.Values))
	for i, v := range y.Values {
		residuals[i] = v - y.Fitted[i]
	}
	spread := chart{x: span(0.05, y.Fitted).titled("fitted"), y: span(0.08, residuals, []float64{0}).titled("residual"), draw: func(pen pen) {
		pen.segment(pen.x.low, 0, pen.x.high, 0, soft, 0.75)
		cloud(pen, thin(y.Fitted, 2*mostDots), thin(residuals, 2*mostDots))
	}}
	return []figure{
		c.panel("Observed and fitted"+suffix, "The closer to the line, the more the model explains."),
		spread.panel("Residuals"+suffix, "They should scatter evenly about zero, with no bend and no funnel."),
		quantileFigure(sorted(residuals), suffix),
	}
}

// quantileFigure plots ordered residuals against the quantiles of a normal law with their mean and spread.
func quantileFigure(residuals sample, suffix string) figure {
	normal := distuv.Normal{}
	normal.Mu, normal.Sigma = stat.MeanStdDev(residuals, nil)
	var expected, seen []float64
	for i, n := 0, len(residuals); i < n; i++ {
		if tail := min(i, n-1-i) < 50; tail || i%(n/200+1) == 0 {
			expected, seen = append(expected, normal.Quantile((float64(i)+0.5)/float64(n))), append(seen, residuals[i])
		}
	}
	both := span(0.05, expected, seen)
	return chart{x: both.titled("normal quantile"), y: both.titled("residual"), draw: func(pen pen) {
		pen.segment(both.low, both.low, both.high, both.high, soft, 0.75)
		pen.dots(expected, seen, fade(blue, 0.7), 4)
	}}.panel("Shape of the residuals"+suffix, "Ends that leave the line mean skew, heavy tails or outliers.")
}

// reliabilityFigure compares fitted probabilities with the share of ones, in groups of rows with similar probabilities.
func reliabilityFigure(y Series, suffix string) figure {
	var rows []int
	for i := range y.Values {
		if finite(y.Values[i]) && finite(y.Fitted[i]) {
			rows = append(rows, i)
		}
	}
	slices.SortStableFunc(rows, func(i, j int) int { return cmp.Compare(y.Fitted[i], y.Fitted[j]) })
	var fitted, seen, low, high []float64
	for group := range slices.Chunk(rows, max((len(rows)+9)/10, 10)) {
		var ps, ys []float64
		variance := 0.0
		for _, i := range group {
			ps, ys = append(ps, y.Fitted[i]), append(ys, y.Values[i])
			variance += y.Fitted[i] * (1 - y.Fitted[i])
		}
		p, spread := stat.Mean(ps, nil), 1.96*math.Sqrt(variance)/float64(len(group))
		fitted, seen, low, high = append(fitted, p), append(seen, stat.Mean(ys, nil)), append(low, p-spread), append(high, p+spread)
	}
	unit := axis{low: -0.03, high: 1.03}
	c := chart{x: unit.titled("fitted probability"), y: unit.titled("share of ones"), draw: func(pen pen) {
		pen.area(fitted, low, high, rule)
		pen.segment(0, 0, 1, 1, soft, 0.75)
		pen.dots(fitted, seen, blue, 7)
	}}
	return c.panel("Observed and fitted"+suffix, "Each dot is a group of rows, and should lie near the line. These rows were used in the fit, so new ones will do worse.")
}
