package modelfile_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/modelfile"
	"github.com/tempera-smc/tempera/models/ssm"
)

// FuzzParse wants any text either refused with a place, or compiled and run without a panic.
func FuzzParse(f *testing.F) {
	for _, text := range []string{sound, hierarchy, switchingTrend, "", "data `", "let a = (1\n", "observe{y~normal(0,1)in(0,1)}"} {
		f.Add(text)
	}
	for _, text := range feedbackModels {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		file, err := modelfile.Parse("fuzz.smc", []byte(text))
		var placed *modelfile.Error
		switch {
		case err == nil && len(file.Parameters()) < 100:
			if err := run(t, file); err != nil && strings.Contains(err.Error(), "panicked") {
				t.Fatal(err)
			}
		case err == nil || len(text) > 1<<20:
		case !errors.As(err, &placed) || placed.Line < 1 || placed.Column < 1 || strings.Contains(placed.Message, "%!"):
			t.Fatalf("the error is %v", err)
		}
	})
}

func run(t *testing.T, file *modelfile.File) error {
	ctx, table := context.Background(), columns{}
	for _, name := range slices.Concat(file.Observed(), file.Inputs()) {
		table[name] = []float64{1, 1, 1}
	}
	model, err := file.Compile(modelfile.Settings{Columns: table})
	if err != nil {
		return err
	}
	data, theta := must(file.Data(table)), slices.Repeat([]float64{1}, model.Prior.Dim())
	_, _, simulated := filters.Simulate(ctx, model.Model(theta), data.Rows(), data.X, 1)
	if instance := model.Model(theta); instance.LogDensity == nil && instance.Linear == nil {
		return simulated
	}
	binding, err := model.Bind(ctx, data, ssm.Settings{})
	if err != nil {
		return err
	}
	likelihood, query := binding.Problem.Likelihood, models.Query{Theta: theta, Size: 5}
	value, err := likelihood.Evaluate(ctx, query)
	if math.IsNaN(value) {
		t.Error("the log likelihood is NaN")
	}
	if err == nil && !likelihood.Noisy && likelihood.Gradient != nil {
		_, err = likelihood.Gradient(ctx, slices.Clone(theta), query)
	}
	return errors.Join(simulated, err)
}
