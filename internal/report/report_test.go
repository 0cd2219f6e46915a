package report

import (
	"bytes"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"html"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"
)

var imageAddress = regexp.MustCompile(`"data:image/svg[^,]*,([^"]*)"`)

// render checks what must hold for every page, and returns it without its images, and the text inside them.
func render(t rapid.TB, in Input) (page, chartText string, size int) {
	t.Helper()
	var out bytes.Buffer
	if err := Write(&out, in); err != nil {
		t.Fatal(err)
	}
	for _, match := range imageAddress.FindAllStringSubmatch(out.String(), -1) {
		svg, err := base64.StdEncoding.DecodeString(html.UnescapeString(match[1]))
		if err != nil {
			t.Fatal(err)
		}
		chartText += checkSVG(t, svg)
	}
	page = imageAddress.ReplaceAllString(out.String(), `""`)
	for _, forbidden := range []string{"<script", "ZgotmplZ", "http:", "https:", "url(", "@import"} {
		if strings.Contains(page, forbidden) {
			t.Errorf("the page holds %q", forbidden)
		}
	}
	return page, chartText, out.Len()
}

func checkSVG(t rapid.TB, svg []byte) (text string) {
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return text
		} else if err != nil {
			t.Fatalf("a chart is not XML: %v", err)
		}
		switch token := token.(type) {
		case xml.CharData:
			text += string(token)
		case xml.StartElement:
			if !slices.Contains([]string{"svg", "g", "path", "text"}, token.Name.Local) {
				t.Fatalf("a chart holds the element %q", token.Name.Local)
			}
			for _, a := range token.Attr {
				if strings.Contains(a.Value, "NaN") || strings.Contains(a.Value, "Inf") {
					t.Fatalf("a chart holds %s=%q", a.Name.Local, a.Value)
				}
			}
		}
	}
}

// With TEMPERA_PAGES set to a folder, the pages are also written there, to be looked at.
func TestPages(t *testing.T) {
	for _, c := range []struct {
		name          string
		in            Input
		page, charts  []string
		mostKilobytes int
	}{
		{"empty", Input{}, []string{"Tempera report"}, nil, 10},
		{"state-space", stateSpaceInput(100), []string{"-643.431 ± 0.012", "prior halfnormal(200)", "level: median, 50% and 90% bands", "forecast: median",
			"sigma_level and sigma_obs", "Calibration", "Tempering path", "no warnings", "absent period"}, []string{"1900", "1980", "sigma_obs"}, 200},
		{"regression", regressionInput(60), []string{"Posterior intervals", "6 most correlated of 1770 pairs", "table of all 60", "Observed and fitted"}, []string{"x1", "x60"}, 450},
		{"awkward", awkwardInput(), []string{"&lt;script&gt;", "Read this before", "Every draw is 0.25", "last rows and the forecast", "do not yet agree", "Hidden state slope"}, []string{"<script>"}, 800},
	} {
		t.Run(c.name, func(t *testing.T) {
			if testing.Short() && c.mostKilobytes > 200 {
				t.Skip("a large page")
			}
			page, charts, size := render(t, c.in)
			for _, want := range c.page {
				if !strings.Contains(page, want) {
					t.Errorf("the page lacks %q", want)
				}
			}
			for _, want := range c.charts {
				if !strings.Contains(charts, want) {
					t.Errorf("no chart says %q", want)
				}
			}
			if t.Logf("%d kB", size/1000); size > 1000*c.mostKilobytes {
				t.Errorf("the page has %d kB, more than %d", size/1000, c.mostKilobytes)
			}
			if folder := os.Getenv("TEMPERA_PAGES"); folder != "" {
				var out bytes.Buffer
				if err := errors.Join(Write(&out, c.in), os.WriteFile(filepath.Join(folder, c.name+".html"), out.Bytes(), 0o600)); err != nil {
					t.Fatal(err)
				}
			}
		})
	}
}

func TestWriteIsRepeatableAndLeavesItsInput(t *testing.T) {
	in := stateSpaceInput(50)
	var first, second bytes.Buffer
	if err := errors.Join(Write(&first, in), Write(&second, in)); err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(first.Bytes(), second.Bytes()) || !slices.Equal(in.Parameters[0].Draws, stateSpaceInput(50).Parameters[0].Draws) {
		t.Error("a second rendering differs, or the draws were changed")
	}
}

func TestAnyNumbersGiveASoundPage(t *testing.T) {
	if testing.Short() {
		t.Skip("renders a hundred pages")
	}
	number := rapid.OneOf(rapid.Float64(), rapid.Float64Range(0, 1), rapid.SampledFrom([]float64{0, 1, 2, math.NaN(), math.Inf(1), math.Inf(-1), math.MaxFloat64, -math.MaxFloat64, 5e-324}))
	list := rapid.OneOf(rapid.SliceOfN(number, 0, 3), rapid.SliceOfN(number, 14, 14))
	rapid.Check(t, func(t *rapid.T) {
		one, some := func() float64 { return number.Draw(t, "v") }, func() []float64 { return list.Draw(t, "list") }
		band := func() Band { return Band{some(), some(), some(), some(), some()} }
		in := Input{Chains: rapid.IntRange(-1, 3).Draw(t, "chains"), Evidence: []Estimate{{"e", one(), one()}},
			Series: []Series{{Values: some(), Forecast: band(), PITs: some()}, {Values: some(), Fitted: some()}},
			States: []State{{Smoothed: band(), Forecast: band()}}, Stages: []Stage{{Temperature: one(), ESS: one(), LogEvidence: one()}}}
		for range rapid.SampledFrom([]int{1, 2, 2, 13}).Draw(t, "parameters") {
			in.Parameters = append(in.Parameters, Parameter{Name: "p" + rapid.String().Draw(t, "name"), Mean: one(), Q05: one(), Q95: one(), MCSE: one(), Draws: some(), PriorDraws: some()})
		}
		render(t, in)
	})
}

func TestPriorCurveMatchesTheDensityUpToItsEdge(t *testing.T) {
	const n = 20_000
	prior := make(sample, n) // exact quantiles of a half-normal, so only the kernel's bias is left
	for i := range prior {
		prior[i] = distuv.UnitNormal.Quantile(0.5 + 0.5*(float64(i)+0.5)/n)
	}
	for _, x := range []float64{0, 0.5, 1, 2} {
		if got, want := prior.smoothShare(x, 0.1), 0.1*2*distuv.UnitNormal.Prob(x); math.Abs(got/want-1) > 0.03 {
			t.Errorf("at %v the share is %v, want %v", x, got, want)
		}
	}
	rising := make(sample, n) // the density 2x on (0, 1)
	for i := range rising {
		rising[i] = math.Sqrt((float64(i) + 0.5) / n)
	}
	for _, x := range []float64{0.01, 0.5, 1} {
		if got := rising.smoothShare(x, 1); math.Abs(got-2*x) > 0.01 {
			t.Errorf("at %v the rising density is %v", x, got)
		}
	}
	if got := prior.smoothShare(-0.1, 0.1); !math.IsNaN(got) {
		t.Errorf("outside the support the share is %v", got)
	}
}

func TestChecksSpeakOnlyWhenTheModelIsWrong(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	previous, row := 0.0, 0
	for name, c := range map[string]struct {
		err  func() float64
		want []bool // whether each of the three charts raises its alarm
	}{
		"right":      {rng.NormFloat64, []bool{false, false, false}},
		"too narrow": {func() float64 { return 1.5 * rng.NormFloat64() }, []bool{true, false, false}},
		"memory":     {func() float64 { previous = 0.6*previous + 0.8*rng.NormFloat64(); return previous }, []bool{false, true}},
		"volatility": {func() float64 { row++; return (0.5 + float64(row/50%2)) * rng.NormFloat64() }, []bool{true, false, true}},
	} {
		*rng = *rand.New(rand.NewPCG(7, 8))
		pits := draws(2000, func() float64 { return distuv.UnitNormal.CDF(c.err()) })
		figures := checksSection([]Series{{PITs: pits}}).Figures
		for i, want := range c.want {
			if got := !strings.Contains(figures[i].Caption, "as chance allows"); got != want && (want || name == "right") {
				t.Errorf("%s: %s says %q", name, figures[i].Title, figures[i].Caption)
			}
		}
	}
}

func TestChecksRarelyRaiseAFalseAlarm(t *testing.T) {
	const series = 2000 // 1% gives 20 ± 4.5; Ljung-Box runs up to twice its level at this length, which gives 40 ± 6.3
	rng := rand.New(rand.NewPCG(9, 10))
	var alarms [3]int
	for range series {
		pits := draws(100, rng.Float64)
		errs, sizes := normalScores(pits)
		_, shares := sorted(pits).shares(0, 0.1, 10)
		for i, p := range []float64{levelness(shares, 100), forgetfulness(autocorrelations(errs, 10)), forgetfulness(autocorrelations(sizes, 10))} {
			if p < alarm {
				alarms[i]++
			}
		}
	}
	if t.Log(alarms); slices.Min(alarms[:]) < 5 || slices.Max(alarms[:]) > 60 {
		t.Errorf("false alarms in %d series: %v", series, alarms)
	}
}

func TestCondenseKeepsOutliers(t *testing.T) {
	values := make([]float64, 100_000)
	values[31_415], values[500] = 9, math.NaN()
	c := condense(0, values, 300)
	if i := slices.Index(c.high, 9); len(c.x) != 300 || i < 0 || math.Abs(c.x[i]-31_415) > 170 {
		t.Errorf("the outlier is at point %d of %d", i, len(c.x))
	}
}

func TestOnlyAStateOnTheScaleOfTheDataIsDrawnOverIt(t *testing.T) {
	values := []float64{10, 12, math.NaN(), 16}
	states := []State{{Smoothed: Band{Q50: []float64{2, 2, 2, 2}}}, {Smoothed: Band{Q50: []float64{11, 12, 14, 15}}}}
	if level, none := trackingState(values, states), trackingState(values, states[:1]); level != 1 || none != -1 {
		t.Errorf("got the states %d and %d, want 1 and -1", level, none)
	}
}
