package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tempera-smc/tempera/internal/runfolder"
	"github.com/tempera-smc/tempera/internal/sampling"
	"github.com/tempera-smc/tempera/moves"
)

// fitFlags decide a run's result. The first fit fixes them for resume and update.
type fitFlags struct {
	model     modelFlags
	plan      sampling.Plan
	wasteFree bool
	noisy     bool
	groups    []*pflag.FlagSet
}

const defaultChainLength = 20

func (f *fitFlags) add(cmd *cobra.Command) {
	p := &f.plan
	f.groups = []*pflag.FlagSet{
		f.model.add(cmd),
		addFlags(cmd, "Sampler", func(flags *pflag.FlagSet) {
			flags.StringVar(&p.Method, "method", sampling.Tempered, "`NAME`: tempered, sequential (row by row: IBIS or SMC²) or mcmc")
			flags.StringVar(&p.Move, "move", "auto", "`NAME`: "+strings.Join(moves.Names(), ", "))
			flags.Var((*positive)(&p.Particles), "particles", "`N` parameter particles; with mcmc, of the run that starts the chains (default automatic)")
		}),
		addFlags(cmd, "Tempered and sequential runs", func(flags *pflag.FlagSet) {
			flags.Var((*positive)(&p.Steps), "steps", "`N` moves a stage (default: until the particles have forgotten where they started)")
			flags.BoolVar(&f.wasteFree, "waste-free", false, "keep every link of a chain from each of a few resampled particles")
			flags.Var((*positive)(&p.ChainLength), "chain-length", fmt.Sprintf("waste-free, with chains of `N` links (default %d)", defaultChainLength))
			flags.Float64Var(&p.TargetESS, "target-ess", 0, "`SHARE`: how much of the effective sample size a stage keeps (default 0.5)")
			flags.Float64SliceVar(&p.Schedule, "schedule", nil, "`T[,T]`: the temperatures, rising to 1 (default adaptive)")
			flags.StringVar(&p.Resampling, "resampling", sampling.Schemes()[0], "`NAME`: "+strings.Join(sampling.Schemes(), ", "))
		}),
		addFlags(cmd, "Chains (--method mcmc)", func(flags *pflag.FlagSet) {
			flags.Var((*positive)(&p.Chains), "chains", "run `N` chains (default 4)")
			flags.Var((*positive)(&p.ESS), "ess", "run until every parameter has `N` effective draws (default 2000, or 1000 with a particle filter)")
			flags.Var((*positive)(&p.Draws), "draws", "keep `N` draws a chain instead")
			flags.Var((*positive)(&p.Warmup), "warmup", "`N` steps before the first draw (default: until the chains mix)")
			flags.Var((*positive)(&p.Thin), "thin", "`N` steps a draw (default automatic)")
			flags.BoolVar(&p.Ensemble, "ensemble", false, "let each half of the chains shape the moves of the other")
		}),
	}
	f.groups = append(f.groups, addFlags(cmd, commandHeading, func(flags *pflag.FlagSet) {
		flags.BoolVar(&f.noisy, "noisy", false, "with --exec: an answer is the log of an unbiased estimate, drawn from SEED with the effort SIZE (--filter-particles)")
	}))
	offer(cmd, "method", sampling.Methods()...)
	offer(cmd, "move", moves.Names()...)
	offer(cmd, "resampling", sampling.Schemes()...)
}

// given returns the flags that were typed, by name.
func (f *fitFlags) given() map[string]string {
	given := map[string]string{}
	for _, group := range f.groups {
		group.VisitAll(func(flag *pflag.Flag) {
			if flag.Changed {
				given[flag.Name] = flag.Value.String()
			}
		})
	}
	return given
}

// planned returns the plan, unless a flag belongs to another method and would be ignored.
func (f *fitFlags) planned(seed uint64) (plan sampling.Plan, err error) {
	plan, foreign := f.plan, f.groups[3]
	if plan.Seed = seed; f.wasteFree && plan.ChainLength == 0 {
		plan.ChainLength = defaultChainLength
	}
	if plan.Method == sampling.MCMC {
		foreign = f.groups[2]
	}
	foreign.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed && slices.Contains(sampling.Methods(), plan.Method) {
			err = fmt.Errorf("--%s does not apply to --method %s (see smc fit --help)", flag.Name, plan.Method)
		}
	})
	if err == nil {
		err = plan.Check()
	}
	return plan, err
}

// outFlags name a new run folder.
type outFlags struct {
	dir   string
	force bool
}

func (o *outFlags) add(cmd *cobra.Command, usage string) {
	addFlags(cmd, "Run", func(flags *pflag.FlagSet) {
		flags.StringVar(&o.dir, "out", "", usage)
		flags.BoolVar(&o.force, "force", false, "replace a run that is in that folder")
	})
	_ = cmd.MarkFlagDirname("out")
}

// check refuses a folder that holds another run, or in which a run would overwrite one of the command's inputs.
func (o outFlags) check(inputs ...string) error {
	if o.dir == "" {
		return nil
	}
	if o.dir == standardInput {
		return errors.New("--out names a folder here; --json writes the result to standard output")
	}
	for _, path := range runfolder.Files(o.dir) {
		if err := checkSpares(path, inputs); err != nil {
			return err
		}
	}
	err := runfolder.CheckFree(o.dir, o.force)
	if errors.Is(err, runfolder.ErrExists) {
		return fmt.Errorf("%w: choose another folder, continue it with smc resume, or replace it with --force", err)
	}
	return err
}

// fitter is the fit command.
type fitter struct {
	*app
	fitFlags
	data dataFlags
	out  outFlags
	run  runFlags
}

func (a *app) fitCommand() *cobra.Command {
	f := &fitter{app: a}
	cmd := &cobra.Command{
		Use: "fit MODEL DATA", Short: "Posterior and log evidence",
		Long: "Estimates a model's posterior and its log evidence, with their Monte Carlo errors.",
		Example: `  smc fit local-level nile.csv
  smc fit sv prices.csv --y close --log-returns --demean --out volatility
  smc fit logit pima.csv --prior '*=normal(0,5)' --json
  smc fit my.smc data.csv --method sequential --out run --max-time 10m
  smc fit --exec 'python3 model.py' --prior 'mu=normal(0,1)'`,
		Args: f.takesModelOrCommand, ValidArgsFunction: completeModel,
		RunE: func(cmd *cobra.Command, args []string) error { return f.fit(cmd.Context(), args) },
	}
	f.out.add(cmd, "keep the results and a checkpoint in the folder `RUN`")
	f.add(cmd)
	f.data.add(cmd)
	f.run.add(cmd)
	return cmd
}

func (f *fitter) fit(ctx context.Context, args []string) (err error) {
	record := &runfolder.Record{Flags: f.given()}
	if record.Plan, err = f.planned(f.seed); err != nil {
		return err
	}
	if err := f.out.check(args...); err != nil {
		return err
	}
	if err := f.readArguments(ctx, args, record); err != nil {
		return err
	}
	model, err := record.Recipe.Build(ctx, f.workers)
	if err != nil {
		return err
	}
	defer model.Close()
	record.Model = model.Description
	j := &job{app: f.app, runFlags: f.run, record: record, model: model, create: f.out}
	return j.do(ctx)
}

// readArguments fills in the record's recipe and the source of its data.
func (f *fitter) readArguments(ctx context.Context, args []string, record *runfolder.Record) (err error) {
	if f.run.command.line != "" {
		record.Recipe, err = f.externalRecipe()
		return err
	}
	if record.Recipe, err = f.model.open(args[0]); err != nil {
		return err
	}
	record.Recipe.Data, record.Source, err = f.readData(ctx, args[1], record.Recipe, f.data)
	return err
}
