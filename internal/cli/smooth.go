package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tempera-smc/tempera/internal/recipe"
	"github.com/tempera-smc/tempera/internal/runfolder"
	"github.com/tempera-smc/tempera/internal/table"
	"github.com/tempera-smc/tempera/models/ssm"
)

// averager is what smooth and forecast share: they average over a finished run's posterior.
type averager struct {
	*app
	out             string
	quantiles       quantiles
	runs, particles positive

	record *runfolder.Record
	model  *recipe.Model
}

func (v *averager) declare(flags *pflag.FlagSet) {
	flags.StringVar(&v.out, "out", "", "write to `FILE`")
	v.quantiles.declare(flags, []float64{0.05, 0.25, 0.5, 0.75, 0.95}, "0.05,0.25,0.5,0.75,0.95")
	flags.Var(&v.runs, "draws", "average over `N` draws of the parameters (default up to 1000)")
	flags.Var(&v.particles, "filter-particles", "the size `N` of each particle filter (default automatic)")
}

func (v *averager) open(ctx context.Context, dir string) (err error) {
	if v.record, err = v.finishedRun(dir); err != nil {
		return err
	}
	if v.record.Recipe.Data == nil {
		return errors.New("this run has only a likelihood, with no model of states or of new data")
	}
	if err := errors.Join(v.quantiles.check(), checkOut(v.out, append(runfolder.Files(dir), v.record.Source.Path)...)); err != nil {
		return err
	}
	v.model, err = v.rebuild(ctx, v.record.Recipe, v.record.Model)
	return err
}

func (v *averager) settings() ssm.Averaging {
	return ssm.Averaging{Probabilities: v.quantiles, Runs: int(v.runs), Particles: int(v.particles), Seed: v.seed, Workers: v.workers}
}

// sheetOf lays estimates out with the observed columns first. A run's own warnings hold for whatever is made from it.
func (v *averager) sheetOf(e *ssm.Estimates, label func(row int) string) *sheet {
	data := v.record.Recipe.Data
	s := &sheet{timeName: timeName(data), warnings: slices.Concat(warningsOf(v.record), e.Warnings)}
	names := data.YNames[:len(e.Observed)]
	if len(e.States) > 0 {
		names = slices.Concat(names, v.model.Binding.States)
	}
	for j, band := range slices.Concat(e.Observed, e.States) {
		name := names[j]
		if slices.Contains(names[:j], name) {
			name += "_state"
		}
		values := append([][]float64{band.Mean, band.SD}, band.Quantiles...)
		for k, name := range v.quantiles.columnNames(name) {
			s.columns = append(s.columns, recipe.Column{Name: name, Values: values[k]})
		}
	}
	for row := range s.columns[0].Values {
		s.times = append(s.times, label(row))
	}
	return s
}

func (a *app) smoothCommand() *cobra.Command {
	v := &averager{app: a}
	cmd := &cobra.Command{
		Use: "smooth RUN", Short: "Hidden states given all the data, as CSV",
		Long:    "Describes each hidden state at each row given all the data, with the uncertainty of the parameters.",
		Example: "  smc smooth run > states.csv\n  smc smooth run --quantiles 0.025,0.975 --out states.csv",
		Args:    takes(1, 1), ValidArgsFunction: completeRun,
		RunE: func(cmd *cobra.Command, args []string) error { return v.smooth(cmd.Context(), args[0]) },
	}
	addFlags(cmd, "Smoothing", v.declare)
	return cmd
}

func hasStates(m *recipe.Model) bool { return m.Binding != nil && len(m.Binding.States) > 0 }

func (v *averager) smooth(ctx context.Context, dir string) error {
	if err := v.open(ctx, dir); err != nil {
		return err
	}
	defer v.model.Close()
	if !hasStates(v.model) {
		return fmt.Errorf("%s has no hidden states to smooth", v.record.Recipe.Model)
	}
	estimates, err := v.model.Binding.Smooth(ctx, v.record.Result.Draws, v.settings())
	if err != nil {
		return failed(err)
	}
	return v.emit(v.sheetOf(estimates, v.record.Recipe.Data.Label), v.out)
}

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
		flags.StringVar(&f.inputs, "inputs", "", "a `FILE` with the inputs or predictors of those rows")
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
	return f.emit(f.sheetOf(estimates, func(step int) string { return data.Label(data.Rows() + step) }), f.out)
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
