package report

import (
	"bytes"
	"encoding/base64"
	"html/template"
	"image/color"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// The colours, which page.css repeats in its keys.
var (
	blue   = color.NRGBA{0x1f, 0x66, 0xad, 0xff}
	orange = color.NRGBA{0xd9, 0x70, 0x1a, 0xff}
	ink    = color.NRGBA{0x3c, 0x46, 0x54, 0xff}
	soft   = color.NRGBA{0x5a, 0x66, 0x75, 0xff}
	rule   = color.NRGBA{0xdf, 0xe4, 0xea, 0xff}
	faint  = color.NRGBA{0xec, 0xef, 0xf3, 0xff}
)

func fade(c color.NRGBA, opacity float64) color.NRGBA {
	c.A = uint8(255 * opacity)
	return c
}

// A unit of a chart is about one pixel of the page, so that text has the same size in all of them.
const (
	narrowWidth vg.Length = 320
	wideWidth   vg.Length = 980
	panelHeight vg.Length = 190
)

// A figure is a chart with its words. Charts are images, in which nothing can run, whatever a name holds.
type figure struct {
	Title, Caption string
	Keys           []key
	Image          template.URL
	Wide           template.Srcset // the same chart drawn for a wide screen, if it spans the page
}

type key struct{ Class, Text string }

// A chart is marks on two axes. gonum/plot sees only the unit square, so no range of values can trouble it.
type chart struct {
	x, y axis
	draw func(pen)
}

func (c chart) panel(title, caption string, keys ...key) figure {
	return figure{Title: title, Caption: caption, Keys: keys, Image: template.URL(c.render(narrowWidth, panelHeight))}
}

func (c chart) square(title, caption string, keys ...key) figure {
	return figure{Title: title, Caption: caption, Keys: keys, Image: template.URL(c.render(narrowWidth, 260))}
}

func (c chart) banner(narrowHeight, wideHeight vg.Length, title, caption string, keys ...key) figure {
	return figure{Title: title, Caption: caption, Keys: keys,
		Image: template.URL(c.render(narrowWidth+20, narrowHeight)), Wide: template.Srcset(c.render(wideWidth, wideHeight))}
}

// Plot implements plot.Plotter.
func (c chart) Plot(canvas draw.Canvas, _ *plot.Plot) { c.draw(pen{canvas, c.x, c.y}) }

var (
	fontStyle     = regexp.MustCompile(`font-family:[^;]*;font-variant:[^;]*;font-weight:normal;font-style:normal;`)
	spareDecimals = regexp.MustCompile(`([ML,]\d+\.\d)\d+`)
	pathData      = regexp.MustCompile(` d="[^"]*"`)
)

// render returns the chart as the address of an SVG image.
func (c chart) render(width, height vg.Length) string {
	p := plot.New()
	p.BackgroundColor = nil
	c.x.apply(&p.X, int(width/90)+1, width)
	c.y.apply(&p.Y, int(height/55)+1, height)
	p.X.Tick.Marker = insideEdges(p.X.Tick.Marker.Ticks(0, 1), width)
	p.Y.Width, p.Y.Tick.Width, p.Y.Tick.Length, p.Y.Padding = 0, 0, 2, 4
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color, grid.Horizontal.Width = nil, faint, 1
	p.Add(grid, c)

	canvas := vgsvg.New(width, height)
	p.Draw(draw.Crop(draw.New(canvas), 6, -8, 3, -6))
	var out bytes.Buffer
	_, _ = canvas.WriteTo(&out) // a bytes.Buffer cannot fail
	// Arial and Helvetica have the widths of Liberation Sans, with which the text was laid out.
	svg := bytes.Replace(fontStyle.ReplaceAll(out.Bytes(), nil), []byte("<svg "),
		[]byte(`<svg font-family="Liberation Sans,Arial,Helvetica,sans-serif" stroke-linejoin="round" stroke-linecap="round" `), 1)
	svg = pathData.ReplaceAllFunc(svg, func(path []byte) []byte { return spareDecimals.ReplaceAll(path, []byte("$1")) })
	return "data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg)
}

func (a axis) apply(to *plot.Axis, ticks int, length vg.Length) {
	sans := font.Font{Typeface: "Liberation", Variant: "Sans", Size: 12}
	to.Min, to.Max, to.Padding = 0, 1, 0
	to.Color, to.Width = soft, 0.75
	to.Label.Text, to.Label.Padding = plain(a.label, int(length/8)), 5
	to.Label.TextStyle.Font, to.Label.TextStyle.Color = sans, ink
	to.Tick.Label.Font, to.Tick.Label.Color = sans, soft
	to.Tick.Color, to.Tick.Width, to.Tick.Length = soft, 0.75, 4
	var marks plot.ConstantTicks
	for _, tick := range a.ticksFor(ticks) {
		if u := a.unit(tick.Value); u >= -1e-9 && u <= 1+1e-9 {
			marks = append(marks, plot.Tick{Value: min(max(u, 0), 1), Label: plain(tick.Label, 22)})
		}
	}
	to.Tick.Marker = marks
}

// insideEdges drops ticks whose labels would be cut by the edge of the image.
func insideEdges(ticks []plot.Tick, width vg.Length) plot.ConstantTicks {
	const margin, halfLetter = 8, 3.6
	return slices.DeleteFunc(ticks, func(tick plot.Tick) bool {
		room := margin + min(tick.Value, 1-tick.Value)*float64(width)
		return room < halfLetter*float64(utf8.RuneCountInString(strings.ReplaceAll(tick.Label, ".", "")))
	})
}

// A pen draws in the units of the data. It passes over points that are not finite, and keeps the rest inside the chart.
type pen struct {
	canvas draw.Canvas
	x, y   axis
}

func (p pen) at(x, y float64) (vg.Point, bool) {
	u, v := p.x.unit(x), p.y.unit(y)
	if !finite(x) || !finite(y) || math.IsNaN(u) || math.IsNaN(v) {
		return vg.Point{}, false
	}
	return vg.Point{X: p.canvas.X(min(max(u, 0), 1)), Y: p.canvas.Y(min(max(v, 0), 1))}, true
}

func (p pen) stroke(path vg.Path, c color.Color, width vg.Length) {
	if len(path) > 0 {
		p.canvas.SetLineStyle(draw.LineStyle{Color: c, Width: width})
		p.canvas.Stroke(path)
	}
}

func (p pen) fill(path vg.Path, c color.Color) {
	if len(path) > 0 {
		p.canvas.SetColor(c)
		p.canvas.Fill(path)
	}
}

// line joins points, and breaks at those that are missing.
func (p pen) line(xs, ys []float64, c color.Color, width vg.Length) {
	var path vg.Path
	joined := false
	for i := range min(len(xs), len(ys)) {
		point, ok := p.at(xs[i], ys[i])
		if ok && !joined {
			path.Move(point)
		}
		if joined = ok; ok {
			path.Line(point)
		}
	}
	p.stroke(path, c, width)
}

func (p pen) segment(x0, y0, x1, y1 float64, c color.Color, width vg.Length) {
	p.line([]float64{x0, x1}, []float64{y0, y1}, c, width)
}

// dots draws points as lines of no length with round ends, which take a tenth of the bytes of circles.
// Points off the chart are left out.
func (p pen) dots(xs, ys []float64, c color.Color, size vg.Length) {
	var path vg.Path
	for i := range min(len(xs), len(ys)) {
		if point, ok := p.at(xs[i], ys[i]); ok && p.x.holds(xs[i]) && p.y.holds(ys[i]) {
			path.Move(point)
			path.Close()
		}
	}
	p.stroke(path, c, size)
}

// area fills between two curves, wherever both are known.
func (p pen) area(xs, low, high []float64, c color.Color) {
	var path vg.Path
	var back []vg.Point
	n := min(len(xs), len(low), len(high))
	for i := 0; i <= n; i++ {
		if i < n {
			bottom, ok := p.at(xs[i], low[i])
			if top, topOK := p.at(xs[i], high[i]); ok && topOK {
				if len(back) == 0 {
					path.Move(bottom)
				}
				path.Line(top)
				back = append(back, bottom)
				continue
			}
		}
		for ; len(back) > 0; back = back[:len(back)-1] {
			path.Line(back[len(back)-1])
		}
	}
	p.fill(path, c)
}

// bars draws a bar from zero at each x.
func (p pen) bars(xs, heights []float64, width float64, c color.Color) {
	var path vg.Path
	for i, x := range xs {
		from, ok := p.at(x-width/2, 0)
		if to, toOK := p.at(x+width/2, heights[i]); ok && toOK && heights[i] != 0 {
			path = append(path, vg.Rectangle{Min: from, Max: to}.Path()...)
		}
	}
	p.fill(path, c)
}

// stripe shades the whole width between two heights.
func (p pen) stripe(low, high float64, c color.Color) {
	p.area([]float64{p.x.low, p.x.high}, []float64{low, low}, []float64{high, high}, c)
}
