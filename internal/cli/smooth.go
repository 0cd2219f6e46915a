package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tempera-smc/tempera/internal/digits"
	"github.com/tempera-smc/tempera/internal/recipe"
	"github.com/tempera-smc/tempera/internal/runfolder"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/particles"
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
	flags.Var(&v.particles, "filter-particles", "`N`: the size of each particle filter (default automatic)")
	flags.Var(&v.particles, "particles", "`N`: the same as --filter-particles")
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

// show writes estimates as CSV or JSON, or for a terminal as a rounded table of each series.
func (v *averager) show(e *ssm.Estimates, label func(row int) string) error {
	s := v.sheetOf(e, label)
	if v.out != "" || v.json || !isTerminal(v.stdout) {
		return v.emit(s, v.out)
	}
	var p page
	for series := range slices.Chunk(s.columns, 2+len(v.quantiles)) {
		p.band(s, series)
		p.line("")
	}
	p.line("A pipe, or --out FILE, gets this as CSV with every digit.")
	p.warnings(distinct(s.warnings))
	return v.print(p.Bytes())
}

// band rounds the mean, the sd and the quantiles of one series to about the Monte Carlo error of a thousand draws.
func (p *page) band(s *sheet, series []recipe.Column) {
	rows := [][]string{{s.timeName}}
	for _, c := range series {
		rows[0] = append(rows[0], c.Name)
	}
	typicalSD := particles.Quantiles(series[1].Values, nil, 0.5)[0]
	for row, time := range s.times {
		cells := []string{time}
		for _, c := range series {
			cells = append(cells, digits.Round(c.Values[row], typicalSD/30))
		}
		rows = append(rows, cells)
	}
	p.table("t"+strings.Repeat("n", len(series)), rows)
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
	return v.show(estimates, v.record.Recipe.Data.Label)
}
