package modelfile_test

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/modelfile"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

type columns = map[string][]float64

var nan = math.NaN()

// fixture is a compiled file with its data.
type fixture struct {
	tb testing.TB
	*modelfile.Model
	data filters.Data
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("slow, and nothing in it is concurrent")
	}
}

func compile(tb testing.TB, text string, table columns) fixture {
	tb.Helper()
	file, err := modelfile.Parse("test.smc", []byte(text))
	if err != nil {
		tb.Fatal(err)
	}
	return compileFile(tb, file, modelfile.Settings{Columns: table})
}

func compileFile(tb testing.TB, file *modelfile.File, settings modelfile.Settings) fixture {
	tb.Helper()
	model, err := file.Compile(settings)
	if err != nil {
		tb.Fatal(err)
	}
	f := fixture{tb: tb, Model: model}
	if settings.Columns != nil {
		if f.data, err = file.Data(settings.Columns); err != nil {
			tb.Fatal(err)
		}
	}
	return f
}

func (f fixture) bind(filter filters.Method) *ssm.Binding {
	f.tb.Helper()
	binding, err := f.Bind(context.Background(), f.data, ssm.Settings{Filter: filter})
	if err != nil {
		f.tb.Fatal(err)
	}
	return binding
}

func (f fixture) wantFilter(name string) {
	f.tb.Helper()
	if got := f.bind(filters.Auto).Filter; got != name {
		f.tb.Fatalf("the likelihood is %s, want %s", got, name)
	}
}

// logLikelihood evaluates the likelihood that the structure picks.
func (f fixture) logLikelihood(theta ...float64) float64 {
	f.tb.Helper()
	return must(f.bind(filters.Auto).Problem.Likelihood.Evaluate(context.Background(), models.Query{Theta: theta, Size: 100}))
}

// estimates runs a filter under as many seeds.
func (f fixture) estimates(filter filters.Method, size, runs int, theta ...float64) []float64 {
	f.tb.Helper()
	likelihood, logs := f.bind(filter).Problem.Likelihood, make([]float64, runs)
	for seed := range logs {
		query := models.Query{Theta: theta, Size: size, Noise: particles.NewNoise(uint64(seed))}
		logs[seed] = must(likelihood.Evaluate(context.Background(), query))
	}
	return logs
}

// logMean returns the log of the mean of unbiased estimates given as logs, with its standard error.
func logMean(logs []float64) (mean, se float64) {
	mean = vec.LogSumExp(logs) - math.Log(float64(len(logs)))
	ratios := make([]float64, len(logs))
	vec.ExpAffine(ratios, logs, 1, -mean)
	return mean, stat.StdDev(ratios, nil) / math.Sqrt(float64(len(logs)))
}

func wantUnbiased(tb testing.TB, what string, logs []float64, truth float64) {
	tb.Helper()
	if mean, se := logMean(logs); !(math.Abs(mean-truth) <= 4*se+1e-9) || se > 0.15 {
		tb.Errorf("%s: the mean estimate is %.4f ± %.4f, want %.4f", what, mean, se, truth)
	}
}

func wantClose(tb testing.TB, what string, got, want, tolerance float64) {
	tb.Helper()
	if got != want && !(math.Abs(got-want) <= tolerance) {
		tb.Errorf("%s is %.12g, want %.12g ± %.2g", what, got, want, tolerance)
	}
}

func logNormal(x, mean, sd float64) float64 {
	return -0.5*(x-mean)*(x-mean)/(sd*sd) - math.Log(sd) - 0.5*math.Log(2*math.Pi)
}

// noise returns standard normal values, with NaN at the given rows, counted from 0.
func noise(seed uint64, rows int, missing ...int) []float64 {
	values := make([]float64, rows)
	vec.NewRand(seed).Normals(values)
	for _, row := range missing {
		values[row] = nan
	}
	return values
}
