package modelfile_test

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/modelfile"
	"github.com/tempera-smc/tempera/models/ssm"
)

// against times ours and a baseline in turn, and reports the ratio of their best times and ours per unit of work.
func against(b *testing.B, baseline string, units int, unit string, ours, theirs func()) {
	best := [2]time.Duration{math.MaxInt64, math.MaxInt64}
	for b.Loop() {
		for i, run := range []func(){ours, theirs} {
			start := time.Now()
			run()
			best[i] = min(best[i], time.Since(start))
		}
	}
	b.ReportMetric(float64(best[0])/float64(best[1]), "x-"+baseline)
	b.ReportMetric(float64(best[0])/float64(units), "ns/"+unit)
}

func evaluation(likelihood models.Likelihood, query models.Query) func() {
	return func() { must(likelihood.Evaluate(context.Background(), query)) }
}

func builtIn(name string, data filters.Data) models.Likelihood {
	return must(must(ssm.New(name, data, nil)).Bind(context.Background(), data, ssm.Settings{})).Problem.Likelihood
}

// BenchmarkVolatility filters gbpusd.csv with sv.smc and with the built-in sv, each made anew from its parameters.
func BenchmarkVolatility(b *testing.B) {
	f := shared(b, "sv.smc", "gbpusd.csv")
	for _, size := range []int{100, 1000, 10_000, 100_000} {
		b.Run(fmt.Sprint("N=", size), func(b *testing.B) {
			query := models.Query{Theta: []float64{-1.7, 0.9, 0.25}, Size: size}
			against(b, "builtin", size*f.data.Rows(), "particle-step",
				evaluation(f.bind(filters.Auto).Problem.Likelihood, query), evaluation(builtIn("sv", f.data), query))
		})
	}
}

func BenchmarkLocalLevel(b *testing.B) {
	f, query := shared(b, "nile.smc", "nile.csv"), models.Query{Theta: []float64{123, 38}}
	against(b, "builtin", f.data.Rows(), "row", evaluation(f.bind(filters.Auto).Problem.Likelihood, query), evaluation(builtIn("local-level", f.data), query))
}

func BenchmarkInstantiate(b *testing.B) {
	f, theta := shared(b, "sv.smc", "gbpusd.csv"), []float64{-1.7, 0.9, 0.25}
	builtIn := must(ssm.New("sv", f.data, nil))
	many := func(model func([]float64) filters.Model) func() {
		return func() {
			for range 1000 {
				model(theta)
			}
		}
	}
	against(b, "builtin", 1000, "model", many(f.Model.Model), many(builtIn.Model))
}

// BenchmarkRecursions compares the gallery's GARCH and ARMA with the loops that one would write in Go.
func BenchmarkRecursions(b *testing.B) {
	y := noise(1, 2000)
	for _, c := range []struct {
		name  string
		theta []float64
		loop  func(p []float64) float64
	}{
		{"garch", []float64{0, 0.1, 0.1, 0.8}, func(p []float64) (sum float64) {
			variance := p[1] / (1 - p[2] - p[3])
			for _, value := range y {
				square := (value - p[0]) * (value - p[0])
				sum -= 0.5 * (square/variance + math.Log(2*math.Pi*variance))
				variance = p[1] + p[2]*square + p[3]*variance
			}
			return sum
		}},
		{"arma", []float64{0, 0.5, 0.3, 1}, func(p []float64) float64 {
			forecast, squares := p[0], 0.0
			for _, value := range y {
				shock := value - forecast
				squares, forecast = squares+shock*shock, p[0]+p[1]*(value-p[0])+p[2]*shock
			}
			return float64(len(y))*logNormal(0, 0, p[3]) - 0.5*squares/(p[3]*p[3])
		}},
	} {
		file := must(modelfile.Load(filepath.Join(testkit.Root(b), "examples", "models", c.name+".smc")))
		f, query := compileFile(b, file, modelfile.Settings{Columns: columns{"y": y}}), models.Query{Theta: c.theta}
		wantClose(b, c.name, f.logLikelihood(c.theta...), c.loop(c.theta), 1e-8)
		likelihood, grad := f.bind(filters.Auto).Problem.Likelihood, slices.Clone(c.theta)
		b.Run(c.name, func(b *testing.B) {
			against(b, "go-loop", len(y), "row", evaluation(likelihood, query), func() { c.loop(c.theta) })
		})
		b.Run(c.name+"-gradient", func(b *testing.B) {
			against(b, "value", len(y), "row", func() { must(likelihood.Gradient(context.Background(), grad, query)) }, evaluation(likelihood, query))
		})
	}
}
