package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/digits"
	"github.com/tempera-smc/tempera/internal/recipe"
	"github.com/tempera-smc/tempera/internal/runfolder"
	"github.com/tempera-smc/tempera/internal/sampling"
	"github.com/tempera-smc/tempera/internal/table"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/particles"
)

// filterer is the filter command.
type filterer struct {
	*app
	flags              modelFlags
	data               dataFlags
	out, save, restore string
	quantiles          quantiles
	lag                int
	saveEvery          duration

	recipe   *recipe.Recipe
	model    *recipe.Model
	filter   *filters.Filter
	restored *savedFilter
	size     int     // of a filter whose answer is random, and otherwise 0
	se       float64 // of the log likelihood; NaN if it was not measured
	last     string  // the time of the last row taken, if rows have times
}

func (a *app) filterCommand() *cobra.Command {
	f := &filterer{app: a, se: math.NaN()}
	cmd := &cobra.Command{
		Use: "filter MODEL DATA", Short: "Log likelihood and filtered states at fixed parameters",
		Long: "Runs a filter at the parameters that --set gives, and prints the log likelihood.\n" +
			"With - as DATA it answers each line of standard input as it arrives, in constant memory.",
		Example: `  smc filter local-level nile.csv --set sigma_obs=123 --set sigma_level=38 --out states.csv
  tail -f returns.csv | smc filter sv - --set mu=-1.7 --set phi=0.9 --set sigma=0.25 --save sv.filter
  smc filter sv - --restore sv.filter --save sv.filter < more-returns.csv`,
		Args: takes(2, 2), ValidArgsFunction: completeModel,
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0], args[1]) },
	}
	addFlags(cmd, "Filtering", func(flags *pflag.FlagSet) {
		flags.StringVar(&f.out, "out", "", "write the filtered states to `FILE`, as CSV")
		f.quantiles.declare(flags, nil, "0.05,0.5,0.95 for a file, and none for a stream")
		flags.Var((*positive)(&f.lag), "lag", "also describe the states `K` rows back, given the rows so far")
		flags.Var((*positive)(&f.flags.filterParticles), "particles", "`N`: the same as --filter-particles")
		flags.StringVar(&f.save, "save", "", "keep the filter in `FILE`: at the end, on Ctrl-C, and at intervals in a stream")
		flags.StringVar(&f.restore, "restore", "", "continue the filter in `FILE`; DATA holds the rows after those it has taken")
		flags.Var(&f.saveEvery, "checkpoint-every", "`TIME`: between saves (default 1s at first, and up to a minute)")
	})
	f.flags.add(cmd)
	f.data.add(cmd)
	return cmd
}

func (f *filterer) run(cmd *cobra.Command, model, path string) (err error) {
	if f.recipe, err = f.flags.open(model); err != nil {
		return err
	}
	if err := errors.Join(f.quantiles.check(), checkOut(f.out, model, path, f.restore), checkOut(f.save, model, path)); err != nil {
		return err
	}
	if f.restore != "" {
		if err := f.readSaved(cmd); err != nil {
			return err
		}
	}
	if path == standardInput {
		return f.stream(cmd.Context())
	}
	if f.quantiles == nil {
		f.quantiles = quantiles{0.05, 0.5, 0.95}
	}
	return f.file(cmd.Context(), path)
}

func (f *filterer) build(ctx context.Context) (err error) {
	if f.model, err = f.recipe.Build(ctx, f.workers); err != nil {
		return err
	}
	if names := f.model.Problem.Prior.Names(); len(names) > 0 {
		return fmt.Errorf("a filter runs at fixed parameters, and there is no value for %s: add --set %s=VALUE for each, or estimate them with smc fit",
			some(names), shellWord(names[0]))
	}
	return nil
}

const usualParticles = 1000

// start makes the filter, of the given size unless the user or a saved filter has fixed it.
func (f *filterer) start(size int) (err error) {
	model, settings := f.model.Binding.At(nil)
	settings.Particles = cmp.Or(f.recipe.FilterParticles, size)
	settings.Noise, settings.Workers, settings.Lag = particles.NewNoise(f.seed), f.workers, f.lag
	if likelihood := f.model.Likelihood; likelihood == "exact" && model.Marginal == nil {
		settings.Particles = 1 // they would all be equal
	} else if likelihood != "exact" && likelihood != "kalman" {
		f.size = settings.Particles
	}
	if f.filter, err = filters.New(model, settings); err != nil || f.restored == nil {
		return err
	}
	return f.load()
}

func (f *filterer) file(ctx context.Context, path string) error {
	data, _, err := f.readData(ctx, path, f.recipe, f.data)
	if err != nil {
		return err
	}
	if f.restored == nil {
		f.recipe.Data = data
	}
	if err := f.build(ctx); err != nil {
		return err
	}
	if f.model.Binding == nil {
		return f.evaluate(ctx, path)
	}
	size, err := f.measure(ctx)
	if err == nil {
		err = f.start(size)
	}
	if err == nil {
		err = f.takeAll(ctx, data)
	}
	if err == nil {
		err = f.writeSaved()
	}
	if err != nil || f.out == standardInput {
		return err
	}
	return f.report(f.result(data.Warnings), data, path)
}

func (f *filterer) takeAll(ctx context.Context, data *table.Data) (err error) {
	if len(data.Time.At) > 0 {
		for row := 0; f.restored != nil && row < data.Rows(); row++ {
			if err := f.restored.checkNew(data.Label(row)); err != nil {
				return err
			}
		}
		defer func() { f.last = data.Label(data.Rows() - 1) }()
	}
	if f.out == "" {
		_, err = f.filter.Run(ctx, filters.Data{Y: data.Y, X: data.X}, nil)
		return err
	}
	answer := func(w io.Writer) error {
		out := f.newAnswers(w, data.Time.Name, false)
		err = f.follow(ctx, &tableRows{data: data}, out)
		return cmp.Or(err, failed(out.flush()))
	}
	if f.out == standardInput {
		defer func() { f.warn(f.result(data.Warnings).Warnings...) }()
		return answer(f.stdout)
	}
	unwritten := runfolder.WriteFile(f.out, answer)
	return cmp.Or(err, failed(unwritten))
}

// evaluate answers for a model that has a likelihood but no filter.
func (f *filterer) evaluate(ctx context.Context, path string) error {
	if f.out != "" || f.save != "" || f.lag > 0 {
		return fmt.Errorf("%s has no hidden states: leave out --out, --save and --lag", f.recipe.Model)
	}
	value, err := f.model.Problem.Likelihood.Evaluate(ctx, models.Query{})
	if err != nil {
		return failed(err)
	}
	data := f.recipe.Data
	return f.report(f.resultOf(value, data.Rows(), missingRows(data), f.model.Warnings), data, path)
}

// measure runs a few small filters, whose spread gives the error of a larger one, and returns the size to use.
// It measures nothing where that would take noticeably longer than the answer itself.
func (f *filterer) measure(ctx context.Context) (size int, err error) {
	const pilots, wantedVariance, mostSize, mostWork = 12, 0.05 * 0.05, 100_000, 1e8 // work counts particles times rows
	l, fixed := f.model.Problem.Likelihood, f.recipe.FilterParticles
	pilotSize, affordable := usualParticles, mostWork/5
	if fixed > 0 {
		pilotSize, affordable = min(fixed, max(250, fixed/400)), max(3e6, float64(fixed)*float64(l.Rows)/30)
	}
	if !l.Noisy || f.restored != nil || float64(pilots*pilotSize*l.Rows) > affordable {
		return max(usualParticles, min(int(mostWork)/max(l.Rows, 1), mostSize)/usualParticles*usualParticles), nil
	}
	logs, err := sampling.Replicate(ctx, l, pilots, pilotSize, f.seed, f.workers)
	if err != nil {
		return 0, err
	}
	// The variance falls as one over the size, but only once it is small: past an outlier it hardly falls at all.
	// So a large one is measured again, nearer the size that will be used.
	largest := min(mostWork/float64(l.Rows), mostSize)
	if larger := int(min(largest, mostWork/float64(pilots*l.Rows))); fixed == 0 && larger > 2*pilotSize && !(stat.Variance(logs, nil) < 1) {
		pilotSize = larger
		if logs, err = sampling.Replicate(ctx, l, pilots, pilotSize, f.seed, f.workers); err != nil {
			return 0, err
		}
	}
	unit := stat.Variance(logs, nil) * float64(pilotSize)
	if size = int(largest); unit/wantedVariance < largest {
		size = int(unit / wantedVariance)
	}
	size = cmp.Or(fixed, max(1, (size+usualParticles-1)/usualParticles)*usualParticles)
	f.se = math.Sqrt(unit / float64(size))
	return size, nil
}

// filterResult is the JSON of filter. In a stream each line is one, with the time and the states.
type filterResult struct {
	Format          int      `json:"format"`
	LogLikelihood   number   `json:"log_likelihood"`
	LogLikelihoodSE float64  `json:"log_likelihood_se,omitempty"`
	Rows            int      `json:"rows"`
	Missing         int      `json:"missing"`
	Warnings        []string `json:"warnings"`
	*modelSummary

	Time   string            `json:"time,omitempty"`
	States map[string]number `json:"states,omitempty"`
}

func (f *filterer) result(more []string) filterResult {
	return f.resultOf(f.filter.LogLikelihood(), f.filter.Rows(), f.filter.Missing(), distinct(more, f.model.Warnings, f.filter.Warnings()))
}

func (f *filterer) resultOf(logLikelihood float64, rows, missing int, warnings []string) filterResult {
	var n nulls
	r := filterResult{Format: jsonFormat, LogLikelihood: n.of("log_likelihood", logLikelihood), Rows: rows, Missing: missing}
	if isFinite(f.se) && isFinite(logLikelihood) {
		r.LogLikelihoodSE = f.se
	}
	if r.LogLikelihoodSE > 1 {
		warnings = append(warnings, fmt.Sprintf("The estimate is noisy, and so probably too low: raise --filter-particles from %d.", f.size))
	}
	if f.json {
		warnings = append(warnings, n.warnings()...)
	}
	r.Warnings = distinct(warnings)
	return r
}

// report prints the result. A stream has no data to show.
func (f *filterer) report(r filterResult, data *table.Data, path string) error {
	if f.json {
		if data != nil {
			f.note(data.Notes...)
		}
		r.modelSummary = new(summariseModel(f.model.Description, f.size, new(nulls)))
		return printJSON(f.app, r)
	}
	var p page
	shown := *f.recipe
	shown.Data = data
	p.facts(modelFacts(&shown, f.model.Description, path, f.size)...)
	value := fmt.Sprintf("%.6f", float64(r.LogLikelihood))
	if r.LogLikelihoodSE > 0 {
		value = digits.WithError(float64(r.LogLikelihood), r.LogLikelihoodSE)
	} else if f.size > 0 {
		value = fmt.Sprintf("%.2f (an estimate; other seeds show its error)", float64(r.LogLikelihood))
	}
	p.line("")
	p.facts(factOf("Rows", fmt.Sprintf("%d, of which %d missing", r.Rows, r.Missing)), factOf("Log likelihood", value))
	p.warnings(r.Warnings)
	return f.print(p.Bytes())
}
