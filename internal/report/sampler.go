package report

import (
	"fmt"
	"image/color"
	"math"
	"slices"
	"strconv"

	"github.com/tempera-smc/tempera/internal/digits"
)

// A statistic is one field of Stage, as a chart and as a column of the table.
type statistic struct {
	title, head, caption string
	of                   func(Stage) float64
	scale                scale
}

type scale int

const (
	counts scale = iota
	share
	logarithmic
	free
)

func statistics() []statistic {
	return []statistic{
		{"Tempering path", "Temperature", "The power on the likelihood, from the prior to the posterior at 1.", func(s Stage) float64 { return s.Temperature }, logarithmic},
		{"Rows taken in", "Rows", "A flat stretch marks rows that surprised the model.", func(s Stage) float64 { return float64(s.Rows) }, counts},
		{"Effective sample size", "ESS", "The share of particles that still count after reweighting.", func(s Stage) float64 { return s.ESS }, share},
		{"Moves per particle", "Moves", "More are needed where the target is harder to explore.", func(s Stage) float64 { return float64(s.Steps) }, counts},
		{"Moves accepted", "Accepted", "Near zero, particles are stuck. Slice moves always accept.", func(s Stage) float64 { return s.Acceptance }, share},
		{"Correlation left", "Correlation", "How much particles remember of where they began; lower is better.", func(s Stage) float64 { return s.Correlation }, share},
		{"Likelihood evaluations", "Evaluations", "The cost of each stage.", func(s Stage) float64 { return float64(s.Evaluations) }, counts},
		{"Filter particles", "Filter", "The size of the filter inside each parameter particle.", func(s Stage) float64 { return float64(s.FilterParticles) }, counts},
		{"Log evidence so far", "Log evidence", "It ends at the plain SMC estimate.", func(s Stage) float64 { return s.LogEvidence }, free},
	}
}

func stagesSection(stages []Stage) section {
	s := section{ID: "sampler", Title: "Sampler", Lead: "The run, stage by stage: each reweights the particles, resamples them and moves them."}
	sequential := slices.ContainsFunc(stages, func(s Stage) bool { return s.Rows != stages[0].Rows })
	const mostRows = 500
	listed := stages[:min(len(stages), mostRows)]
	t := &table{Summary: fmt.Sprintf("The table of the %d stages", len(stages)), Head: []string{"Stage"}, Rows: make([][]string, len(listed))}
	if len(listed) < len(stages) {
		t.Summary = fmt.Sprintf("The table of the first %d of %d stages", mostRows, len(stages))
	}
	for i := range listed {
		t.Rows[i] = []string{strconv.Itoa(i + 1)}
	}
	for _, stat := range statistics() {
		values := make([]float64, len(stages))
		for i, stage := range stages {
			values[i] = stat.of(stage)
		}
		if !slices.ContainsFunc(values, func(v float64) bool { return v != 0 && finite(v) }) {
			continue
		}
		t.Head = append(t.Head, stat.head)
		for i := range listed {
			t.Rows[i] = append(t.Rows[i], stat.format(values[i]))
		}
		// A sequential run's path is its rows, and a tempered run's is its temperature.
		if offPath := sequential && stat.head == "Temperature" || !sequential && stat.head == "Rows"; !offPath {
			s.Figures = append(s.Figures, stat.figure(values))
		}
	}
	if t.Wordy = slices.ContainsFunc(listed, func(s Stage) bool { return s.Move != "" }); t.Wordy {
		t.Head = append(t.Head, "Move")
		for i, stage := range listed {
			t.Rows[i] = append(t.Rows[i], stage.Move)
		}
	}
	s.Details = t
	return s
}

func (s statistic) format(v float64) string {
	if s.scale == share || s.scale == free {
		return digits.Round(v, 0.05)
	}
	return digits.Significant(v, 3)
}

func (s statistic) figure(values []float64) figure {
	var y axis
	switch s.scale {
	case counts:
		y = fromZero(values)
		y.whole = true
	case share:
		y = percentAxis()
	case logarithmic:
		for i, v := range values {
			values[i] = math.Log10(v)
		}
		y = powersAxis(values)
	case free:
		y = span(0.06, values)
	}
	x := axis{low: 0.5, high: float64(len(values)) + 0.5, whole: true, label: "stage"}
	return chart{x: x, y: y, draw: func(pen pen) {
		c := condense(1, values, 200)
		if len(c.x) < len(values) {
			pen.area(c.x, c.low, c.high, fade(blue, 0.25))
		}
		pen.line(c.x, c.mean, blue, 1.5)
		if len(values) <= 50 {
			pen.dots(c.x, c.mean, blue, 5)
		}
	}}.panel(s.title, s.caption)
}

func chainsSection(parameters []Parameter, chains int) section {
	s := section{ID: "chains", Title: "Chains", Lead: "Each colour is one chain after its warm-up. They should overlap, with no drift and no flat stretch."}
	if chains < 1 {
		return s
	}
	const mostTraces = 6
	if len(parameters) > mostTraces {
		s.Lead += fmt.Sprintf(" These are the %d parameters with the highest R-hat.", mostTraces)
	}
	palette := []color.NRGBA{blue, orange, {0x2a, 0x9d, 0x73, 0xff}, {0x8e, 0x5b, 0xb5, 0xff}}
	if chains > len(palette) {
		s.Lead += fmt.Sprintf(" The first %d of %d chains are drawn.", len(palette), chains)
	}
	for _, p := range highest(parameters, mostTraces, func(p Parameter) float64 { return p.RHat }) {
		length := len(p.Draws) / chains
		if length < 2 {
			continue
		}
		c := chart{x: axis{low: 0, high: float64(length), whole: true, label: "draw"}, y: span(0.04, p.Draws), draw: func(pen pen) {
			for i, colour := range palette[:min(chains, len(palette))] {
				pen.line(thin(counting(1, length), 250), thin(p.Draws[i*length:(i+1)*length], 250), fade(colour, 0.7), 0.75)
			}
		}}
		caption := ""
		if p.RHat != 0 {
			caption = fmt.Sprintf("R-hat %s, effective sample size %s.", digits.Round(p.RHat, 0.005), digits.Significant(p.ESS, 2))
		}
		if p.RHat > 1.01 {
			caption += " Above 1.01, the chains do not yet agree."
		}
		s.Figures = append(s.Figures, c.panel(p.Name, caption))
	}
	return s
}
