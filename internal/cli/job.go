package cli

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tempera-smc/tempera/internal/recipe"
	"github.com/tempera-smc/tempera/internal/runfolder"
	"github.com/tempera-smc/tempera/internal/sampling"
	"github.com/tempera-smc/tempera/smc"
)

// runFlags are those of fit, resume and update that never change a result.
type runFlags struct {
	maxTime, saveEvery duration
	maxEvaluations     positive
	command            commandFlags
	cluster            clusterFlags
}

func (r *runFlags) add(cmd *cobra.Command) {
	addFlags(cmd, "Run", func(flags *pflag.FlagSet) {
		flags.Var(&r.maxTime, "max-time", "`TIME`: stop after this long, such as 90s or 2h; smc resume continues")
		flags.Var(&r.maxEvaluations, "max-evaluations", "stop after `N` more calls of the likelihood")
		flags.Var(&r.saveEvery, "checkpoint-every", "`TIME`: between checkpoints (default 1s at first, and up to a minute)")
	})
	r.command.add(cmd)
	r.cluster.add(cmd)
}

// A job takes a run from wherever it stands to its end.
type job struct {
	*app
	runFlags
	record *runfolder.Record
	model  *recipe.Model
	// folder is where the run is kept, if anywhere. For a new folder, set create instead.
	folder *runfolder.Folder
	create outFlags
}

func (j *job) do(ctx context.Context) error {
	show, removeBar := j.showProgress()
	defer removeBar()
	controls := sampling.Controls{
		Workers: j.workers, MaxEvaluations: int64(j.maxEvaluations), MaxTime: time.Duration(j.maxTime), Logger: j.events(), Progress: show,
	}
	if err := j.startCommand(ctx); err != nil {
		return err
	}
	executor, closeExecutor, err := j.cluster.executor(ctx, j)
	if err != nil {
		return err
	}
	if controls.Executor = executor; closeExecutor != nil {
		defer closeExecutor()
	}
	sampler, err := sampling.Start(j.model.Problem, j.record.Plan, controls, j.record.State)
	if err != nil {
		return err
	}
	if j.create.dir != "" {
		if err := j.createFolder(); err != nil {
			return err
		}
		defer j.folder.Close()
	}
	result, err := j.sample(ctx, sampler)
	if removeBar(); err != nil {
		return j.stopped(ctx, sampler, err)
	}
	if j.record.State, err = sampling.State(sampler); err != nil {
		return failed(err)
	}
	j.record.Result = result
	return j.present(j.record, j.folder)
}

func (j *job) createFolder() (err error) {
	j.folder, err = runfolder.Create(j.create.dir, j.create.force, j.record)
	if errors.Is(err, runfolder.ErrBusy) || errors.Is(err, runfolder.ErrExists) {
		return err
	}
	return failed(err)
}

// sample runs the sampler, with checkpoints.
func (j *job) sample(ctx context.Context, sampler sampling.Sampler) (*sampling.Result, error) {
	if j.folder == nil {
		return sampler.Run(ctx)
	}
	var saver sync.WaitGroup
	ended := make(chan struct{})
	defer saver.Wait()
	defer close(ended)
	saver.Go(func() {
		pace, failing := newPace(time.Duration(j.saveEvery)), false
		for {
			select {
			case <-ended:
				return
			case <-time.After(time.Until(pace.next)):
			}
			err := pace.time(func() error { return j.save(sampler) })
			if err != nil && !failing {
				j.warn(fmt.Sprintf("No checkpoint could be saved (%v). The run goes on, and keeps trying.", err))
			}
			failing = err != nil
		}
	})
	return sampler.Run(ctx)
}

func (j *job) save(sampler sampling.Sampler) (err error) {
	record := *j.record
	if record.State, err = sampling.State(sampler); err != nil {
		return err
	}
	return j.folder.Save(&record)
}

// stopped saves what there is, and says how to go on.
func (j *job) stopped(ctx context.Context, sampler sampling.Sampler, cause error) error {
	message, broken := cause.Error(), false
	switch {
	case errors.Is(cause, smc.ErrBudget):
		message = "the budget ran out before the run was finished, so there is no result yet"
	case ctx.Err() != nil:
		message = "interrupted before the run was finished, so there is no result yet"
	default:
		broken = true
	}
	if j.folder == nil {
		if !broken {
			message += "\nNothing was saved. With --out, a run can be resumed."
		}
		return failed(errors.New(message))
	}
	if err := j.save(sampler); err != nil {
		message += fmt.Sprintf("\nThe latest progress could not be saved (%v), but the checkpoint before it is whole.", err)
	}
	if broken {
		message += "\nIf the cause lies outside the model and the data, mend it and continue with:"
	} else {
		message += "\nContinue with:"
	}
	return failed(fmt.Errorf("%s smc resume %s", message, shellWord(j.folder.Dir)))
}

// present stores a finished run, if it has a folder, and prints it. A disk that is full does not cost the user the result.
func (a *app) present(record *runfolder.Record, folder *runfolder.Folder) error {
	summary, err := encode(summarise(record), "  ")
	if err != nil {
		return err
	}
	var unsaved error
	if folder != nil {
		if err := folder.Finish(record, summary); err != nil {
			unsaved = failed(fmt.Errorf("the result could not be saved: %w\nMake room, and then run: smc resume %s", err, shellWord(folder.Dir)))
		}
	}
	if !a.json {
		summary = summaryText(record)
	} else if data := record.Recipe.Data; data != nil {
		a.note(data.Notes...)
	}
	return errors.Join(a.print(summary), unsaved)
}

// A pace says when to save next.
type pace struct {
	fixed       time.Duration
	began, next time.Time
}

func newPace(fixed time.Duration) *pace {
	p := &pace{fixed: fixed, began: time.Now()}
	p.plan(0)
	return p
}

// time calls save, and plans the next call.
func (p *pace) time(save func() error) error {
	start := time.Now()
	err := save()
	p.plan(time.Since(start))
	return err
}

// plan risks a twentieth of the time so far, between a second and a minute, and spends at most a fiftieth on saving.
func (p *pace) plan(cost time.Duration) {
	wait := p.fixed
	if wait == 0 {
		wait = max(time.Second, min(time.Since(p.began)/20, time.Minute), 50*cost)
	}
	p.next = time.Now().Add(wait)
}
