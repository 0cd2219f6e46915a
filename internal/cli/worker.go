package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tempera-smc/tempera/cluster"
	"github.com/tempera-smc/tempera/internal/recipe"
)

// worker is the worker command.
type worker struct {
	*app
	url, group string
	maxIdle    duration
	command    commandFlags
	access     accessFlags
	// releases waits for the models, and so the child processes, of runs that have been left.
	releases sync.WaitGroup
}

func (a *app) workerCommand() *cobra.Command {
	w := &worker{app: a}
	cmd := &cobra.Command{
		Use: "worker --cluster URL", Short: "Lend this machine's cores to runs elsewhere",
		Long: "Joins the runs that use a server, at any time, and stays for later ones. Models and data come from each run.\n" +
			"A worker never runs a command that it was sent: for a run that uses --exec, name the command here too.",
		Example: `  smc worker --cluster nats://127.0.0.1:4222
  SMC_TOKEN=... smc worker --cluster nats://node1:4222 --max-idle 5m --exec 'python3 model.py'`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 || w.url == "" {
				return errors.New("smc worker takes no arguments, and needs --cluster URL. For example:\n  smc worker --cluster nats://127.0.0.1:4222")
			}
			return nil
		},
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              func(cmd *cobra.Command, _ []string) error { return w.work(cmd.Context()) },
	}
	addFlags(cmd, "Cluster", func(flags *pflag.FlagSet) {
		flags.StringVar(&w.url, "cluster", "", "the NATS server's `URL`")
		flags.StringVar(&w.group, "group", "", "serve only the runs of the group `NAME`")
		flags.Var(&w.maxIdle, "max-idle", "exit after this `TIME` without a run (default never)")
	})
	w.command.add(cmd)
	w.access.add(cmd)
	return cmd
}

func (w *worker) work(ctx context.Context) error {
	settings, err := w.access.settings()
	settings.URL, settings.Group, settings.MaxIdle, settings.Workers, settings.Logger = w.url, w.group, time.Duration(w.maxIdle), w.workers, w.peerLog()
	if err = errors.Join(err, settings.Check()); err != nil {
		return err
	}
	defer w.releases.Wait()
	return failed(cluster.Work(ctx, w.resolve, settings))
}

// describeForWorkers puts the release first, since the Go toolchain does not always record it.
func describeForWorkers(r *recipe.Recipe) ([]byte, error) {
	encoded, err := r.Encode()
	return append([]byte(Version()+"\n"), encoded...), err
}

func (w *worker) resolve(ctx context.Context, description []byte) (task cluster.Task, err error) {
	release, encoded, _ := bytes.Cut(description, []byte("\n"))
	if string(release) != Version() {
		return task, fmt.Errorf("the worker is another version or program (smc %s, and the coordinator %.40q)", Version(), release)
	}
	r, err := recipe.Decode(encoded)
	if err != nil {
		return task, err
	}
	if r.External != nil && w.command.line == "" {
		return task, errors.New("the run's likelihood is a command, and a worker runs only its own: start it with --exec COMMAND")
	}
	model, err := r.Build(ctx, w.workers)
	if err != nil {
		return task, err
	}
	if r.External != nil {
		if _, err := w.attach(model, r, w.command, ""); err != nil {
			return task, err
		}
	}
	w.releases.Go(func() { <-ctx.Done(); model.Close() })
	return cluster.Task{Problem: model.Problem}, nil
}
