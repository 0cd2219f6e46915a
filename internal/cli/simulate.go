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
	"github.com/tempera-smc/tempera/internal/table"
)

// simulator is the simulate command.
type simulator struct {
	*app
	model       modelFlags
	data        dataFlags
	rows        positive
	inputs, out string
	states      bool
}

const defaultSimulatedRows = 100

func (a *app) simulateCommand() *cobra.Command {
	s := &simulator{app: a}
	cmd := &cobra.Command{
		Use: "simulate MODEL", Short: "Data from a model, as CSV",
		Long: "Draws data from a model. Parameters that --set does not fix are drawn from their priors, and shown on standard error.\n" +
			"Without --inputs, a regression gets a standard normal predictor for each coefficient that is named.",
		Example: `  smc simulate sv --rows 500 --set mu=-1 --set phi=0.95 --set sigma=0.2 > returns.csv
  smc simulate linear --rows 50 --set intercept=1 --set dose=2 --set sigma=0.5
  smc simulate my.smc --inputs prices.csv --states`,
		Args: takes(1, 1), ValidArgsFunction: completeModel,
		RunE: func(cmd *cobra.Command, args []string) error { return s.simulate(cmd.Context(), args[0]) },
	}
	addFlags(cmd, "Simulation", func(flags *pflag.FlagSet) {
		flags.Var(&s.rows, "rows", fmt.Sprintf("draw `N` rows (default %d, or as many as the inputs have)", defaultSimulatedRows))
		s.model.declareValues(flags)
		flags.BoolVar(&s.states, "states", false, "add a column for each hidden state")
		flags.StringVar(&s.inputs, "inputs", "", "`FILE`: a table of the model's inputs or predictors")
		flags.StringSliceVar(&s.data.selection.X, "x", nil, "`COL[,COL]`: which of its columns")
		flags.StringVar(&s.out, "out", "", "write to `FILE`")
	})
	s.data.addReading(cmd)
	return cmd
}

func (s *simulator) simulate(ctx context.Context, model string) error {
	r, err := s.model.open(model)
	if err != nil {
		return err
	}
	if err := checkOut(s.out, model, s.inputs); err != nil {
		return err
	}
	request, err := s.request(ctx, r)
	if err != nil {
		return err
	}
	drawn, err := r.Simulate(ctx, request)
	if err != nil {
		return err
	}
	for _, line := range valueLines(drawn.Drawn) {
		s.note("Drawn from the prior, since --set does not fix them: " + line)
	}
	result := &sheet{columns: slices.Concat(drawn.Observed, drawn.Inputs), constants: slices.Concat(drawn.Values, drawn.Drawn)}
	if s.states {
		result.columns = append(result.columns, drawn.States...)
	}
	return s.emit(result, s.out)
}

func (s *simulator) request(ctx context.Context, r *recipe.Recipe) (recipe.Request, error) {
	const mostRows = 100_000_000
	request := recipe.Request{Rows: cmp.Or(int(s.rows), defaultSimulatedRows), Seed: s.seed}
	if request.Rows > mostRows {
		return request, fmt.Errorf("--rows is at most %d", mostRows)
	}
	if s.inputs == "" {
		if len(s.data.selection.X) > 0 {
			return request, errors.New("--x names columns of the file that --inputs gives")
		}
		return request, nil
	}
	wanted, err := r.Columns(s.data.selection)
	if err != nil {
		return request, err
	}
	inputs, err := s.readInputs(ctx, s.inputs, s.data.options, wanted)
	if err != nil {
		return request, err
	}
	if request.Rows = cmp.Or(int(s.rows), inputs.Rows()); request.Rows > inputs.Rows() {
		return request, fmt.Errorf("%s has %s, which is too few for --rows %d", s.inputs, plural(inputs.Rows(), "row"), request.Rows)
	}
	for j, name := range inputs.YNames {
		request.Inputs = append(request.Inputs, recipe.Column{Name: name, Values: inputs.Y[j][:request.Rows]})
	}
	return request, nil
}

// readInputs reads a table that need have no observed column. The inputs come back as the Y of the result.
func (a *app) readInputs(ctx context.Context, path string, options table.Options, wanted table.Selection) (*table.Data, error) {
	t, err := a.readTable(ctx, path, options)
	if err != nil {
		return nil, err
	}
	names := wanted.X
	if len(names) == 0 && wanted.OtherPredictors {
		names = slices.DeleteFunc(t.Names(), func(name string) bool { return name == "y" || name == options.Time })
	}
	if len(names) == 0 {
		return nil, errors.New("the model has no inputs: leave out --inputs")
	}
	inputs, err := t.Select(table.Selection{Y: names, Unordered: wanted.Unordered})
	if err != nil {
		return nil, err
	}
	a.note(inputs.Notes...)
	a.warn(inputs.Warnings...)
	return inputs, nil
}
