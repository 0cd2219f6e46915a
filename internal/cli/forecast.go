package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tempera-smc/tempera/internal/table"
)

// forecaster is the forecast command.
type forecaster struct {
	averager
	steps  positive
	inputs string
	data   dataFlags
}

const defaultSteps = 10

func (a *app) forecastCommand() *cobra.Command {
	f := &forecaster{averager: averager{app: a}}
	cmd := &cobra.Command{
		Use: "forecast RUN", Short: "The predictive distribution of the next rows, as CSV",
		Long: "Describes the observations and the hidden states at the next rows, with the uncertainty of the parameters.\n" +
			"A regression, or a model with inputs, needs their values at those rows.",
		Example: "  smc forecast run --steps 8\n  smc forecast regression --inputs new-patients.csv",
		Args:    takes(1, 1), ValidArgsFunction: completeRun,
		RunE: func(cmd *cobra.Command, args []string) error { return f.forecast(cmd.Context(), args[0]) },
	}
	addFlags(cmd, "Forecast", func(flags *pflag.FlagSet) {
		flags.Var(&f.steps, "steps", fmt.Sprintf("look `N` rows ahead (default %d, or as many as the inputs have)", defaultSteps))
		flags.StringVar(&f.inputs, "inputs", "", "`FILE`: a table of the inputs or predictors of those rows")
		f.declare(flags)
	})
	f.data.addReading(cmd)
	return cmd
}

func (f *forecaster) forecast(ctx context.Context, dir string) error {
	if err := errors.Join(checkOut(f.out, f.inputs), f.open(ctx, dir)); err != nil {
		return err
	}
	defer f.model.Close()
	steps, inputs, err := f.future(ctx)
	if err != nil {
		return err
	}
	estimates, err := f.model.Predictor.Forecast(ctx, f.record.Result.Draws, steps, inputs, f.settings())
	if err != nil {
		return failed(err)
	}
	data := f.record.Recipe.Data
	if len(data.Means) > 0 {
		f.note(fmt.Sprintf("The forecast is of the series less its mean, as it was fitted: add %v for the data's own scale.", data.Means))
	}
	first := data.Rows()
	if wanted, _ := f.record.Recipe.Columns(table.Selection{}); wanted.Unordered && len(data.Time.At) == 0 {
		first = 0 // the rows are those of the inputs, and do not continue a series
	}
	return f.show(estimates, func(step int) string { return data.Label(first + step) })
}

// future returns the number of rows to forecast, and their inputs.
func (f *forecaster) future(ctx context.Context) (steps int, inputs [][]float64, err error) {
	const mostSteps = 100_000
	names := f.record.Recipe.Data.XNames
	switch steps = cmp.Or(int(f.steps), defaultSteps); {
	case steps > mostSteps:
		return 0, nil, fmt.Errorf("--steps is at most %d", mostSteps)
	case f.inputs == "" && len(names) > 0:
		return 0, nil, fmt.Errorf("the forecast needs the values of %s at the new rows: give them in a file, with --inputs", some(names))
	case f.inputs == "":
		return steps, nil, nil
	}
	wanted, err := f.record.Recipe.Columns(table.Selection{X: names})
	if err != nil {
		return 0, nil, err
	}
	wanted.OtherPredictors = false
	given, err := f.readInputs(ctx, f.inputs, f.data.options, wanted)
	if err != nil {
		return 0, nil, err
	}
	if steps = cmp.Or(int(f.steps), given.Rows()); steps > given.Rows() {
		return 0, nil, fmt.Errorf("%s has %s, which is too few for --steps %d", f.inputs, plural(given.Rows(), "row"), steps)
	}
	if data := f.record.Recipe.Data; len(given.Time.At) > 0 && len(data.Time.At) > 0 && given.Time.Unit == data.Time.Unit &&
		given.Time.At[0] <= data.Time.At[data.Rows()-1] {
		f.warn(fmt.Sprintf("%s starts at %s, and its first row is taken as that of %s, the row after the data.", f.inputs, given.Label(0), data.Label(data.Rows())))
	}
	for _, column := range given.Y {
		inputs = append(inputs, column[:steps])
	}
	return steps, inputs, nil
}
