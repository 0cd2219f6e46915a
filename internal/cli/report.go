package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tempera-smc/tempera/internal/recipe"
	"github.com/tempera-smc/tempera/internal/report"
	"github.com/tempera-smc/tempera/internal/runfolder"
	"github.com/tempera-smc/tempera/internal/sampling"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/vec"
)

// reporter is the report command.
type reporter struct {
	*app
	out   string
	steps positive

	record *runfolder.Record
	model  *recipe.Model
	page   report.Input
}

func (a *app) reportCommand() *cobra.Command {
	r := &reporter{app: a}
	cmd := &cobra.Command{
		Use: "report RUN", Short: "One self-contained HTML page",
		Long: "Draws a finished run as one HTML page that needs no network: priors and posteriors, states, a forecast, checks and warnings.\n" +
			"The page goes to standard output, or if that is a terminal to RUN/" + runfolder.ReportName + ".",
		Example: "  smc report run --out report.html\n  smc report run --steps 24 > report.html",
		Args:    takes(1, 1), ValidArgsFunction: completeRun,
		RunE: func(cmd *cobra.Command, args []string) error { return r.report(cmd.Context(), args[0]) },
	}
	addFlags(cmd, "Report", func(flags *pflag.FlagSet) {
		flags.StringVar(&r.out, "out", "", "write to `FILE`")
		flags.Var(&r.steps, "steps", "forecast `N` rows (default a tenth of the series, from 4 to 100)")
	})
	return cmd
}

func (r *reporter) report(ctx context.Context, dir string) (err error) {
	if r.record, err = r.finishedRun(dir); err != nil {
		return err
	}
	if r.out == "" && (r.json || isTerminal(r.stdout)) {
		r.out = filepath.Join(dir, runfolder.ReportName)
	}
	if err := checkOut(r.out, append(runfolder.Files(dir), r.record.Source.Path)...); err != nil {
		return err
	}
	if r.model, err = r.rebuild(ctx, r.record.Recipe, r.record.Model); err != nil {
		return err
	}
	defer r.model.Close()
	r.addHead()
	r.addParameters()
	r.addStages()
	if r.addSeries(ctx); ctx.Err() != nil {
		return ctx.Err()
	}
	r.page.Warnings = distinct(r.page.Warnings)
	return r.write()
}

func (r *reporter) write() error {
	write := func(w io.Writer) error { return report.Write(w, r.page) }
	if r.out == "" || r.out == standardInput {
		return failed(write(r.stdout))
	}
	if err := runfolder.WriteFile(r.out, write); err != nil {
		return failed(err)
	}
	if r.note("Wrote " + r.out); r.json {
		return printJSON(r.app, summarise(r.record))
	}
	return nil
}

func (r *reporter) addHead() {
	record, result := r.record, r.record.Result
	r.page = report.Input{Title: record.Recipe.Model, Model: record.Model.Equations, Warnings: warningsOf(record)}
	if data := record.Recipe.Data; data != nil {
		r.page.Title += " on " + filepath.Base(record.Source.Path)
		r.page.Label = data.Label
	}
	for _, f := range runFacts(record) {
		if f.name == "Model" {
			f.lines = f.lines[:1] // the equations have a place of their own
		}
		if len(f.lines) > 0 {
			r.page.Facts = append(r.page.Facts, report.Fact{Name: f.name, Value: strings.Join(f.lines, "; ")})
		}
	}
	r.page.Evidence = []report.Estimate{{Name: "Log evidence", Value: result.LogEvidence, Error: result.LogEvidenceSE}}
	if len(result.Parameters) > 0 {
		r.page.Evidence = append(r.page.Evidence, report.Estimate{Name: "Plain SMC estimate", Value: result.SMCLogEvidence, Error: result.SMCLogEvidenceSE})
	}
}

func (r *reporter) addParameters() {
	const priorDraws = 4000
	result, prior := r.record.Result, recipe.DrawPrior(r.model.Problem.Prior, priorDraws, vec.NewRand(r.seed))
	for j, p := range result.Parameters {
		shown := report.Parameter{
			Name: p.Name, Prior: r.record.Model.Priors[j].Law, Mean: p.Mean, SD: p.SD, Q05: p.Q05, Q50: p.Q50, Q95: p.Q95, MCSE: p.MCSE,
			Draws: sampling.Column(result.Draws, j), PriorDraws: sampling.Column(prior, j),
		}
		if chains := result.Chains; chains != nil {
			r.page.Chains, shown.ESS, shown.RHat = chains.Count, chains.Diagnostics[j].BulkESS, chains.Diagnostics[j].RHat
		}
		r.page.Parameters = append(r.page.Parameters, shown)
	}
}

func (r *reporter) addStages() {
	for _, s := range r.record.Result.Stages {
		shown := report.Stage{
			Temperature: s.Temperature, Rows: s.Rows, ESS: s.ESS / float64(len(r.record.Result.Draws)), Steps: s.Steps,
			Correlation: s.Memory, FilterParticles: s.Size, LogEvidence: s.LogEvidence,
		}
		var steps, most int64
		for _, move := range s.Moves {
			steps, shown.Evaluations = steps+move.Steps, shown.Evaluations+move.Calls
			shown.Acceptance += move.Acceptance * float64(move.Steps)
			if move.Steps > most {
				most, shown.Move = move.Steps, move.Name
			}
		}
		shown.Acceptance /= math.Max(float64(steps), 1)
		if len(s.Moves) > 1 {
			shown.Move = "mostly " + shown.Move
		}
		r.page.Stages = append(r.page.Stages, shown)
	}
}

// addSeries draws what the model allows. A part that fails is left out, with a warning, so that the rest can be seen.
func (r *reporter) addSeries(ctx context.Context) {
	data := r.record.Recipe.Data
	if data == nil {
		return
	}
	for j, name := range data.YNames {
		r.page.Series = append(r.page.Series, report.Series{Name: name, Values: data.Y[j]})
	}
	var err error
	if regression, ok := r.model.Predictor.(recipe.Regression); ok {
		r.page.Series[0].Fitted, err = regression.Fitted(r.record.Result.Draws, data.Rows(), data.X)
	} else if r.model.Binding != nil {
		settings := ssm.Averaging{Seed: r.seed, Workers: r.workers}
		err = errors.Join(r.addStates(ctx, settings), r.addForecast(ctx, settings), r.addChecks(ctx, settings))
	}
	if err != nil && ctx.Err() == nil {
		warning := fmt.Sprintf("Part of this report is missing: %v.", err)
		r.warn(warning)
		r.page.Warnings = append(r.page.Warnings, warning)
	}
}

// bandOf takes a band with the default probabilities.
func bandOf(b ssm.Band) report.Band {
	return report.Band{Q05: b.Quantiles[0], Q25: b.Quantiles[1], Q50: b.Quantiles[2], Q75: b.Quantiles[3], Q95: b.Quantiles[4]}
}

func (r *reporter) addStates(ctx context.Context, settings ssm.Averaging) error {
	if !hasStates(r.model) {
		return nil
	}
	smoothed, err := r.model.Binding.Smooth(ctx, r.record.Result.Draws, settings)
	if err != nil {
		return err
	}
	for j, name := range r.model.Binding.States {
		r.page.States = append(r.page.States, report.State{Name: name, Smoothed: bandOf(smoothed.States[j])})
	}
	r.page.Warnings = append(r.page.Warnings, smoothed.Warnings...)
	return nil
}

func (r *reporter) addForecast(ctx context.Context, settings ssm.Averaging) error {
	data, steps := r.record.Recipe.Data, int(r.steps)
	if len(data.X) > 0 {
		r.page.Notes = append(r.page.Notes, "There is no forecast here, since it needs the inputs of the new rows: see smc forecast --inputs.")
		return nil
	}
	if steps == 0 {
		steps = min(max(data.Rows()/10, 4), 100)
	}
	forecast, err := r.model.Binding.Forecast(ctx, r.record.Result.Draws, steps, nil, settings)
	if err != nil {
		return err
	}
	for j := range r.page.Series {
		r.page.Series[j].Forecast = bandOf(forecast.Observed[j])
	}
	for j := range r.page.States {
		r.page.States[j].Forecast = bandOf(forecast.States[j])
	}
	r.page.Warnings = append(r.page.Warnings, forecast.Warnings...)
	return nil
}

func (r *reporter) addChecks(ctx context.Context, settings ssm.Averaging) error {
	pits, err := r.model.Binding.Checks(ctx, r.record.Result.Draws, settings)
	for j := range pits {
		r.page.Series[j].PITs = pits[j]
	}
	return err
}
