// Package gallery_test runs every model file in this folder on the data beside it.
package gallery_test

import (
	"context"
	"encoding/csv"
	"flag"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/modelfile"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/smc"
	"github.com/tempera-smc/tempera/vec"
)

var simulate = flag.Bool("simulate", false, "write the data sets anew")

type example struct {
	name, filter string
	rows         int
	truth        []float64 // the parameters that the data was simulated from
	wrong        []float64 // for a model that is slow to fit, some that the data must speak against
}

var gallery = []example{
	{"ar", "exact", 200, []float64{1, 0.6, -0.3, 0.2, 1}, nil},
	{"arma", "exact", 200, []float64{2, 0.7, 0.4, 1}, nil},
	{"garch", "exact", 500, []float64{0.05, 0.1, 0.15, 0.75}, nil},
	{"hierarchical", "exact", 96, []float64{1, 1.5, -0.8, 1.4, 2.3, 0.4, 3.4, 1, -0.2, 1.7, 0.7, 0.5}, nil},
	{"tracking", "kalman", 60, []float64{0.4, 2}, nil},
	{"switching", "bootstrap", 120, []float64{-1, 1.5, 0.9, 0.8, 0.7}, []float64{-1, 1.5, 0.2, 0.2, 0.7}},
	{"trend_inflation", "rao-blackwellised", 100, []float64{0.15}, []float64{3}},
	{"sir", "bootstrap", 50, []float64{0.5, 0.2}, []float64{0.25, 0.2}},
	{"stable_returns", "abc", 150, []float64{1.7, 0, 0.2}, []float64{1.7, 4, 0.2}},
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestEveryFileIsListed(t *testing.T) {
	for _, path := range must(filepath.Glob("*.smc")) {
		if !slices.ContainsFunc(gallery, func(e example) bool { return e.name+".smc" == path }) {
			t.Errorf("no test runs %s", path)
		}
	}
}

func TestGallery(t *testing.T) {
	ctx := context.Background()
	for _, e := range gallery {
		t.Run(e.name, func(t *testing.T) {
			file := must(modelfile.Load(e.name + ".smc"))
			if *simulate {
				e.writeData(t, file)
			}
			columns := testkit.Columns(t, "../examples/models/"+e.name+".csv")
			model, data := must(file.Compile(modelfile.Settings{Columns: columns})), must(file.Data(columns))
			settings := ssm.Settings{}
			if e.filter == "abc" {
				settings.Epsilon = 0.3 // spares the pilot run
			}
			binding := must(model.Bind(ctx, data, settings))
			if binding.Filter != e.filter || len(binding.Warnings) > 0 {
				t.Fatalf("the likelihood is %s, want %s; warnings: %q", binding.Filter, e.filter, binding.Warnings)
			}
			if testing.Short() {
				return
			}
			e.checkStates(t, binding, data)
			if e.wrong != nil {
				e.checkLikelihood(t, binding.Problem.Likelihood)
			}
			t.Run("fit", func(t *testing.T) { e.checkFit(t, binding.Problem) })
		})
	}
}

func (e example) checkFit(t *testing.T, problem models.Problem) {
	if e.wrong != nil {
		testkit.Long(t)
	}
	result := must(smc.Run(context.Background(), problem, smc.Settings{Particles: 400, Seed: 1}))
	t.Logf("log evidence %.2f ± %.2f; warnings: %q", result.LogEvidence, result.LogEvidenceSE, result.Warnings)
	for i, p := range result.Parameters {
		if !(math.Abs(p.Mean-e.truth[i]) < 4*p.SD) {
			t.Errorf("%s is %.3f ± %.3f, and the data came from %v", p.Name, p.Mean, p.SD, e.truth[i])
		}
	}
}

func (e example) checkLikelihood(t *testing.T, likelihood models.Likelihood) {
	at := func(theta []float64) float64 {
		return must(likelihood.Evaluate(context.Background(), models.Query{Theta: theta, Size: 1000}))
	}
	if truth, wrong := at(e.truth), at(e.wrong); !(truth > wrong+10) {
		t.Errorf("the log likelihood is %.1f at the truth, and %.1f at %v", truth, wrong, e.wrong)
	}
}

// checkStates smooths and forecasts at the true parameters.
func (e example) checkStates(t *testing.T, binding *ssm.Binding, data filters.Data) {
	const steps = 3
	ctx, draws, settings := context.Background(), [][]float64{e.truth}, ssm.Averaging{Runs: 4, Particles: 300}
	forecast := must(binding.Forecast(ctx, draws, steps, data.Slice(0, steps).X, settings))
	bands := slices.Concat(forecast.Observed, forecast.States)
	if len(binding.States) > 0 {
		bands = append(bands, must(binding.Smooth(ctx, draws, settings)).States...)
	}
	if len(bands) != len(data.Y)+2*len(binding.States) {
		t.Fatalf("there are %d series for %d columns and the states %v", len(bands), len(data.Y), binding.States)
	}
	for i, band := range bands {
		if sum := vec.Sum(band.Mean) + vec.Sum(band.SD); math.IsNaN(sum - sum) {
			t.Errorf("series %d is not finite: %v", i, band.Mean)
		}
	}
}

func (e example) writeData(t *testing.T, file *modelfile.File) {
	set := map[string]float64{}
	for i, name := range file.Parameters() {
		set[name] = e.truth[i]
	}
	var inputs [][]float64
	for _, name := range file.Inputs() {
		inputs = append(inputs, input(name, e.rows))
	}
	data, _, err := filters.Simulate(context.Background(), must(file.Compile(modelfile.Settings{Set: set})).Model(nil), e.rows, inputs, 1)
	if err != nil {
		t.Fatal(err)
	}
	records := [][]string{slices.Concat(file.Observed(), file.Inputs())}
	for row := range e.rows {
		var record []string
		for j, column := range slices.Concat(data.Y, data.X) {
			cell := strconv.FormatFloat(math.Round(column[row]*1000)/1000, 'f', -1, 64)
			if len(data.Y) > 1 && j < len(data.Y) && row%(7+4*j) == 6 {
				cell = "NA"
			}
			record = append(record, cell)
		}
		records = append(records, record)
	}
	out := must(os.Create(e.name + ".csv"))
	defer out.Close()
	if err := csv.NewWriter(out).WriteAll(records); err != nil {
		t.Fatal(err)
	}
}

func input(name string, rows int) []float64 {
	values, rng := make([]float64, rows), vec.NewRand(2)
	for row := range values {
		switch name {
		case "group":
			values[row] = float64(1 + row*8/rows)
		case "thrust":
			values[row] = float64(1 - row*3/rows)
		default:
			values[row] = math.Round(rng.Normal()*100) / 100
		}
	}
	return values
}
