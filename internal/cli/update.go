package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tempera-smc/tempera/internal/recipe"
	"github.com/tempera-smc/tempera/internal/runfolder"
	"github.com/tempera-smc/tempera/internal/sampling"
)

// updater is the update command.
type updater struct {
	*app
	repeated repeatedFlags
	data     dataFlags
	out      outFlags
	run      runFlags
}

func (a *app) updateCommand() *cobra.Command {
	u := &updater{app: a}
	cmd := &cobra.Command{
		Use: "update RUN DATA", Short: "Take in new rows without starting again",
		Long: "Takes the new rows of DATA, the whole longer series, into a finished tempered or sequential run.\n" +
			"The run keeps its priors, constants, columns, transforms and tolerance. Its earlier rows must not have changed.",
		Example: "  smc update run longer.csv\n  smc update january longer.csv --out february",
		Args:    takes(2, 2),
		RunE:    func(cmd *cobra.Command, args []string) error { return u.update(cmd, args[0], args[1]) },
	}
	u.out.add(cmd, "write the updated run to the folder `RUN`, and leave the first as it is")
	u.data.add(cmd)
	u.run.add(cmd)
	u.repeated.add(cmd)
	return cmd
}

func (u *updater) update(cmd *cobra.Command, dir, path string) (err error) {
	var (
		folder *runfolder.Folder
		old    *runfolder.Record
	)
	if sameFile(u.out.dir, dir) {
		u.out.dir = ""
	}
	if u.out.dir != "" {
		old, err = runfolder.Read(dir)
	} else if folder, old, err = runfolder.Open(dir); err == nil {
		defer folder.Close()
	}
	if err != nil {
		return err
	}
	if old.Result == nil {
		return unfinished(dir)
	}
	if err := errors.Join(u.out.check(path), u.repeated.check(u.app, cmd, old)); err != nil {
		return err
	}
	next, err := u.lengthen(cmd.Context(), old, path)
	if err != nil {
		return err
	}
	added := next.Recipe.Data.Rows() - old.Recipe.Data.Rows()
	if added == 0 && folder != nil {
		u.warn("There are no new rows, so the run stays as it was.")
		return u.present(old, folder)
	}
	return u.takeIn(cmd.Context(), old, next, folder, added)
}

// lengthen returns the record of the run on the longer series, as yet without a state.
func (u *updater) lengthen(ctx context.Context, old *runfolder.Record, path string) (*runfolder.Record, error) {
	if old.Recipe.Data == nil {
		return nil, errors.New("this run's likelihood has no rows of data to add to")
	}
	flags, err := u.data.following(old)
	if err != nil {
		return nil, err
	}
	next := *old
	next.Result, next.State, next.Updates = nil, nil, old.Updates+1
	data, source, err := u.readData(ctx, path, old.Recipe, flags)
	if err != nil {
		return nil, err
	}
	next.Source = source
	if next.Recipe, err = old.Recipe.Longer(data); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &next, nil
}

// following reads a file as the run's data were read, except where a flag says that it is laid out otherwise.
func (d dataFlags) following(run *runfolder.Record) (dataFlags, error) {
	was, data, o, s := run.Source, run.Recipe.Data, &d.options, &d.selection
	if s.LogReturns && !was.Selection.LogReturns || s.Demean && !was.Selection.Demean {
		return d, errors.New("a run keeps the transforms of its first fit, so --log-returns and --demean cannot be added: start again with smc fit")
	}
	s.LogReturns, s.Demean, s.Means = was.Selection.LogReturns, was.Selection.Demean, data.Means
	if len(s.Y) == 0 {
		s.Y = data.YNames
	}
	if len(s.X) == 0 {
		s.X = data.XNames
	}
	if len(s.X) == 0 {
		s.X = []string{recipe.NoColumns}
	}
	o.Encoding, o.Delimiter = cmp.Or(o.Encoding, was.Options.Encoding), cmp.Or(o.Delimiter, was.Options.Delimiter)
	o.Decimal, o.DateOrder = cmp.Or(o.Decimal, was.Options.Decimal), cmp.Or(o.DateOrder, was.Options.DateOrder)
	o.Sheet, o.Header = cmp.Or(o.Sheet, was.Options.Sheet), cmp.Or(o.Header, was.Options.Header)
	o.Skip, o.Time = cmp.Or(o.Skip, was.Options.Skip), cmp.Or(o.Time, was.Options.Time)
	o.Missing = slices.Compact(slices.Sorted(slices.Values(slices.Concat(o.Missing, was.Options.Missing))))
	return d, nil
}

func (u *updater) takeIn(ctx context.Context, old, next *runfolder.Record, folder *runfolder.Folder, added int) error {
	model, err := u.rebuild(ctx, next.Recipe, old.Model)
	if err != nil {
		return err
	}
	defer model.Close()
	next.Model = model.Description
	if next.State, err = startingState(ctx, old, next, model, folder); err != nil {
		return err
	}
	if folder != nil {
		if err := folder.Save(next); err != nil {
			return failed(err)
		}
	}
	u.note(fmt.Sprintf("Adding %s to the run's %d.", plural(added, "row"), old.Recipe.Data.Rows()))
	j := &job{app: u.app, runFlags: u.run, record: next, model: model, folder: folder, create: u.out}
	return j.do(ctx)
}

// startingState keeps the progress of an interrupted update on the same rows.
func startingState(ctx context.Context, old, next *runfolder.Record, model *recipe.Model, folder *runfolder.Folder) ([]byte, error) {
	rows := next.Recipe.Data.Rows()
	if rows == old.Recipe.Data.Rows() {
		return old.State, nil
	}
	if folder != nil {
		if begun, _ := runfolder.Pending(folder.Dir, old); begun != nil && begun.Recipe.Data.Rows() == rows {
			if _, err := begun.Recipe.Longer(next.Recipe.Data); err == nil {
				return begun.State, nil
			}
		}
	}
	return sampling.Extend(ctx, model.Problem, old.Plan, old.State)
}
