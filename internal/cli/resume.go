package cli

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tempera-smc/tempera/internal/recipe"
	"github.com/tempera-smc/tempera/internal/runfolder"
)

// repeatedFlags lets a script give a later command the flags of the first fit, as long as they are the same.
type repeatedFlags struct{ fitFlags }

func (r *repeatedFlags) add(cmd *cobra.Command) {
	r.fitFlags.add(cmd)
	for _, group := range r.groups {
		group.VisitAll(func(f *pflag.Flag) { f.Hidden = true })
	}
}

func (r *repeatedFlags) check(a *app, cmd *cobra.Command, record *runfolder.Record) error {
	if cmd.Flags().Changed("seed") && a.seed != record.Plan.Seed {
		a.warn(fmt.Sprintf("The run keeps its seed, %d, so --seed is ignored.", record.Plan.Seed))
	}
	given := r.given()
	for _, name := range slices.Sorted(maps.Keys(given)) {
		first, ok := record.Flags[name]
		if !ok {
			first = cmd.Flags().Lookup(name).DefValue
		}
		if given[name] != first {
			return fmt.Errorf("a run keeps the model and the settings of its first fit, so --%s cannot change them: leave it out, or start again with smc fit", name)
		}
	}
	return nil
}

func (a *app) resumeCommand() *cobra.Command {
	var (
		run      runFlags
		repeated repeatedFlags
	)
	cmd := &cobra.Command{
		Use: "resume RUN", Short: "Continue an interrupted run",
		Long: "Continues a fit or an update from its last checkpoint, to the same bits as if it had never stopped.\n" +
			"It uses the folder's own model and data. For a finished run it prints the result again.",
		Example: "  smc resume run\n  smc resume run --max-time 1h --json",
		Args:    takes(1, 1), ValidArgsFunction: completeRun,
		RunE: func(cmd *cobra.Command, args []string) error {
			folder, record, err := runfolder.Open(args[0])
			if err != nil {
				return err
			}
			defer folder.Close()
			if err := repeated.check(a, cmd, record); err != nil {
				return err
			}
			return a.resume(cmd.Context(), run, folder, record)
		},
	}
	run.add(cmd)
	repeated.add(cmd)
	return cmd
}

func (a *app) resume(ctx context.Context, run runFlags, folder *runfolder.Folder, record *runfolder.Record) error {
	update, err := runfolder.Pending(folder.Dir, record)
	if err != nil {
		return fmt.Errorf("%w\nThe run from before that update is whole: run smc update again", err)
	}
	if update != nil {
		record = update
	}
	if record.Result != nil {
		a.note("The run was already finished.")
		return a.present(record, folder)
	}
	if record.Source.Changed() {
		a.warn(fmt.Sprintf("%s has changed since the run began. The run goes on with its own copy of the data, as they were.", record.Source.Path))
	}
	model, err := a.rebuild(ctx, record.Recipe, record.Model)
	if err != nil {
		return err
	}
	defer model.Close()
	j := &job{app: a, runFlags: run, record: record, model: model, folder: folder}
	return j.do(ctx)
}

// rebuild makes a saved run's model, and checks that this version's defaults make it the same one.
func (a *app) rebuild(ctx context.Context, r *recipe.Recipe, saved recipe.Description) (*recipe.Model, error) {
	model, err := r.Build(ctx, a.workers)
	if err != nil {
		return nil, err
	}
	if !slices.Equal(model.Priors, saved.Priors) || !slices.Equal(model.Values, saved.Values) {
		model.Close()
		return nil, fmt.Errorf("the run was made with other default priors or constants than this version's (%v %v, and now %v %v): fit it again",
			saved.Priors, saved.Values, model.Priors, model.Values)
	}
	return model, nil
}

// finishedRun reads a run that has a result.
func (a *app) finishedRun(dir string) (*runfolder.Record, error) {
	record, err := runfolder.Read(dir)
	if err != nil {
		return nil, err
	}
	if record.Result == nil {
		return nil, unfinished(dir)
	}
	if update, err := runfolder.Pending(dir, record); update != nil || err != nil {
		a.warn(fmt.Sprintf("An update of %s is not finished, so this uses the %s from before it. Finish it with: smc resume %s",
			dir, plural(record.Recipe.Data.Rows(), "row"), shellWord(dir)))
	}
	return record, nil
}

func unfinished(dir string) error {
	return fmt.Errorf("the run in %s is not finished, so it has no posterior yet. Continue it with: smc resume %s", dir, shellWord(dir))
}
