package report

import (
	"fmt"
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot/vg"
)

const (
	mostSeries = 8 // observed columns, and states, that are drawn
	mostPoints = 900
)

// A timeline is what one chart over time shows. Any part may be empty.
type timeline struct {
	title, stateName   string
	values             []float64
	smoothed, forecast Band
}

func seriesSection(in *Input) section {
	s := section{ID: "data", Title: "Data"}
	label := in.Label
	if label == nil {
		label = func(row int) string { return strconv.Itoa(row + 1) }
	}
	series, moreSeries := firstOf(in.Series, mostSeries, "observed columns")
	states := slices.Clone(in.States)
	var lines []timeline
	for _, y := range series {
		if y.Fitted != nil || !anyFinite(y.Values) && !anyFinite(y.Forecast.Q50) {
			continue
		}
		line := timeline{title: y.Name, values: y.Values, forecast: y.Forecast}
		if i := trackingState(y.Values, states); i >= 0 {
			line.smoothed, line.stateName = states[i].Smoothed, states[i].Name
			states = slices.Delete(states, i, i+1)
		}
		lines = append(lines, line)
	}
	states, moreStates := firstOf(states, mostSeries, "other states")
	for _, state := range states {
		if anyFinite(state.Smoothed.Q50) {
			lines = append(lines, timeline{title: "Hidden state " + state.Name, stateName: state.Name, smoothed: state.Smoothed, forecast: state.Forecast})
		}
	}
	if len(in.States) > 0 {
		s.Title = "Data and states"
		s.Lead = "States are estimated from all the data, with the uncertainty of the parameters included."
	}
	s.Lead += moreSeries + moreStates
	for _, line := range lines {
		s.Figures = append(s.Figures, line.figure(0, line.title, label))
		if steps := len(line.forecast.Q50); line.values != nil && steps > 0 && line.rows() > max(20*steps, 120) {
			s.Figures = append(s.Figures, line.figure(line.rows()-max(5*steps, 60), line.title+": the last rows and the forecast", label))
		}
	}
	return s
}

// trackingState returns the state whose median is closest to the values, if it is closer than their own mean is; or -1.
func trackingState(values []float64, states []State) int {
	distance := func(centre func(row int) float64) float64 {
		sum := 0.0
		for row, v := range values {
			if finite(v) {
				sum += (v - centre(row)) * (v - centre(row))
			}
		}
		return sum
	}
	whole := condense(0, values, 1)
	if len(values) == 0 {
		return -1
	}
	best, least := -1, distance(func(int) float64 { return whole.mean[0] })
	for i, state := range states {
		if median := state.Smoothed.Q50; len(median) == len(values) {
			if d := distance(func(row int) float64 { return median[row] }); d < least {
				best, least = i, d
			}
		}
	}
	return best
}

func (t timeline) rows() int { return max(len(t.values), len(t.smoothed.Q50)) }

func after(values []float64, first int) []float64 { return values[min(first, len(values)):] }

func (b Band) after(first int) Band {
	return Band{after(b.Q05, first), after(b.Q25, first), after(b.Q50, first), after(b.Q75, first), after(b.Q95, first)}
}

// figure draws the rows from first on.
func (t timeline) figure(first int, title string, label func(int) string) figure {
	rows, steps := t.rows(), len(t.forecast.Q50)
	values, smoothed := after(t.values, first), t.smoothed.after(first)
	y := span(0.05, values, smoothed.Q05, smoothed.Q50, smoothed.Q95, t.forecast.Q05, t.forecast.Q50, t.forecast.Q95)
	y.whole = len(values) > 0 && allWhole(values) && y.high-y.low > 2
	c := chart{x: rowsAxis(first, rows+steps-1, label), y: y, draw: func(pen pen) {
		drawValues(pen, first, values, len(smoothed.Q50) > 0)
		drawBand(pen, first, smoothed, blue)
		drawBand(pen, rows, t.forecast, orange)
	}}
	var keys []key
	if len(values) > 0 {
		keys = append(keys, key{"observed", "observed"})
	}
	if len(smoothed.Q50) > 0 {
		keys = append(keys, key{"state", plain(t.stateName, 40) + ": " + smoothed.describe()})
	}
	if steps > 0 {
		keys = append(keys, key{"forecast", "forecast: " + t.forecast.describe()})
	}
	caption := ""
	if n := rows - first; n > mostPoints {
		caption = fmt.Sprintf("The %d rows are drawn in groups, each with its lowest and highest value.", n)
	}
	height := vg.Length(320)
	if len(values) == 0 {
		height = 230
	}
	return c.banner(230, height, title, caption, keys...)
}

func (b Band) describe() string {
	switch {
	case len(b.Q25) > 0:
		return "median, 50% and 90% bands"
	case len(b.Q05) > 0:
		return "median and 90% band"
	}
	return "median"
}

// points is how many points a curve needs at this width.
func (p pen) points() int { return min(int(p.canvas.Size().X), mostPoints) }

func drawValues(pen pen, first int, values []float64, behindState bool) {
	if len(values) > mostPoints {
		c := condense(first, values, pen.points())
		pen.area(c.x, c.low, c.high, fade(ink, 0.4))
		pen.dots(c.x, c.low, fade(ink, 0.6), 1.5)
		pen.dots(c.x, c.high, fade(ink, 0.6), 1.5)
		return
	}
	xs := counting(first, len(values))
	room := float64(pen.canvas.Size().X) / float64(max(len(values), 1))
	if !behindState {
		pen.line(xs, values, fade(ink, 0.45), 0.75)
	}
	pen.dots(xs, values, ink, vg.Length(min(max(1.5*math.Sqrt(room), 1.5), 4.5)))
}

func drawBand(pen pen, first int, b Band, colour color.NRGBA) {
	curve := func(values []float64) condensed {
		c := condense(first, values, pen.points()/2)
		if len(values) == 1 { // give a single row some width
			c = condensed{[]float64{c.x[0] - 0.3, c.x[0] + 0.3}, slices.Repeat(c.low, 2), slices.Repeat(c.mean, 2), slices.Repeat(c.high, 2)}
		}
		return c
	}
	for _, ends := range [][2][]float64{{b.Q05, b.Q95}, {b.Q25, b.Q75}} {
		low := curve(ends[0])
		pen.area(low.x, low.low, curve(ends[1]).high, fade(colour, 0.22))
	}
	median := curve(b.Q50)
	pen.line(median.x, median.mean, colour, 2)
}
