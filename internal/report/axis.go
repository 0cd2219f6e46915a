package report

import (
	"fmt"
	"math"
	"sort"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"gonum.org/v1/plot"

	"github.com/tempera-smc/tempera/internal/digits"
)

type axis struct {
	low, high float64
	label     string
	whole     bool                       // ticks only at whole numbers
	ticks     func(most int) []plot.Tick // nil for round numbers
}

// largest keeps differences and margins of values from overflowing.
const largest = 1e300

// span returns an axis over the finite values, with a margin that is a share of their range. It is never empty.
func span(margin float64, lists ...[]float64) axis {
	low, high := math.Inf(1), math.Inf(-1)
	for _, values := range lists {
		for _, v := range values {
			if finite(v) {
				low, high = min(low, v), max(high, v)
			}
		}
	}
	if low > high {
		return axis{low: 0, high: 1}
	}
	low, high = min(max(low, -largest), largest), min(max(high, -largest), largest)
	pad := margin * (high - low)
	if size := max(-low, high); high-low <= 1e-14*size || high-low < 1/largest {
		if pad = size / 10; size < 1/largest {
			pad = 1
		}
	}
	return axis{low: low - pad, high: high + pad}
}

// fromZero returns an axis from 0 to a little above the values.
func fromZero(lists ...[]float64) axis {
	a := span(0.06, append(lists, []float64{0})...)
	a.low = 0
	return a
}

func (a axis) titled(label string) axis {
	a.label = label
	return a
}

func (a axis) unit(v float64) float64 { return (v - a.low) / (a.high - a.low) }
func (a axis) holds(v float64) bool   { return v >= a.low && v <= a.high }

func noTicks(int) []plot.Tick { return nil }

func (a axis) ticksFor(most int) []plot.Tick {
	if a.ticks != nil {
		return a.ticks(most)
	}
	ticks := roundTicks(a.low, a.high, most, a.whole)
	if len(ticks) < 2 || utf8.RuneCountInString(ticks[len(ticks)-1].Label) <= 8 {
		return ticks
	}
	// Long labels would collide: one is given in full, and the others by their distance from it.
	ticks = roundTicks(a.low, a.high, max(most-1, 3), a.whole)
	middle := len(ticks) / 2
	for i := range ticks {
		if i != middle {
			ticks[i].Label = strings.Replace(fmt.Sprintf("%+.2g", ticks[i].Value-ticks[middle].Value), "-", "−", 1)
		}
	}
	return ticks
}

// roundTicks puts about most ticks at multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64, most int, whole bool) []plot.Tick {
	rough := (high - low) / (float64(most) + 1)
	if whole {
		rough = max(rough, 1)
	}
	power := math.Pow10(int(math.Floor(math.Log10(rough))))
	step := 10 * power
	for _, multiple := range []float64{5, 2, 1} {
		if multiple*power >= 0.85*rough {
			step = multiple * power
		}
	}
	var ticks []plot.Tick
	first := math.Ceil(low/step - 1e-9)
	for i := 0.0; i < 30 && (first+i)*step <= high+1e-9*step; i++ {
		v := (first + i) * step
		label := digits.Round(v, 4*math.Pow10(int(math.Floor(math.Log10(step)+1e-9))))
		if max(-low, high) >= 1e6 && step >= 1e5 || step < 1e-4 && max(-low, high) < 1e-3 {
			label = strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-").Replace(strconv.FormatFloat(v+0, 'g', 4, 64))
		}
		if v == 0 {
			label = "0"
		}
		ticks = append(ticks, plot.Tick{Value: v, Label: strings.ReplaceAll(label, "-", "−")})
	}
	return ticks
}

func percentAxis() axis {
	return axis{low: 0, high: 1.04, ticks: func(int) []plot.Tick {
		return []plot.Tick{{Value: 0, Label: "0"}, {Value: 0.5, Label: "50%"}, {Value: 1, Label: "100%"}}
	}}
}

// powersAxis is for values that are logarithms to the base 10.
func powersAxis(logs []float64) axis {
	a := span(0.05, logs, []float64{0, -1})
	a.ticks = func(most int) []plot.Tick {
		ticks := roundTicks(a.low, a.high, most, true)
		for i, tick := range ticks {
			ticks[i].Label = strconv.FormatFloat(math.Pow10(int(tick.Value)), 'g', -1, 64)
		}
		return ticks
	}
	return a
}

// rowsAxis spans rows first to last. Its ticks fall on round years or numbers where the labels start with those.
func rowsAxis(first, last int, label func(int) string) axis {
	a := span(0.01, []float64{float64(first), float64(last)})
	a.ticks = func(most int) []plot.Tick {
		var ticks []plot.Tick
		lead := func(row int) float64 { return leadingNumber(label(row)) }
		if low, high := lead(first), lead(last); high-low >= 3 {
			for _, tick := range roundTicks(low, high, most, true) {
				row := first + sort.Search(last-first, func(i int) bool { return lead(first+i) >= tick.Value })
				if _, err := strconv.ParseFloat(label(row), 64); row > first || err == nil {
					ticks = append(ticks, plot.Tick{Value: float64(row), Label: tick.Label})
				}
			}
		}
		if len(ticks) >= 2 {
			return ticks
		}
		if width := len(label(last)); width > 8 {
			most = max(most*9/min(width, 22), 1)
		}
		ticks = nil
		step := (last-first)/most + 1
		for row := first + step/2; row <= last; row += step {
			ticks = append(ticks, plot.Tick{Value: float64(row), Label: label(row)})
		}
		return ticks
	}
	return a
}

// leadingNumber returns a label that is a number, or the year that it starts with, or NaN.
func leadingNumber(label string) float64 {
	if v, err := strconv.ParseFloat(label, 64); err == nil && math.Abs(v) < largest {
		return v
	}
	if year, err := strconv.Atoi(label[:min(len(label), 4)]); err == nil {
		return float64(year)
	}
	return math.NaN()
}

// plain makes a name fit for a chart: short, on one line, and free of what XML forbids.
func plain(text string, most int) string {
	runes := []rune(text)
	if len(runes) > most {
		// The end often tells names apart, as in theta[12].
		runes = append(append(runes[:most-7:most-7], '…'), runes[len(runes)-6:]...)
	}
	for i, r := range runes {
		if !unicode.IsPrint(r) {
			runes[i] = ' '
		}
	}
	return string(runes)
}
