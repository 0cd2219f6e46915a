// Package cli holds the commands of the smc program.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
)

// version is set by the linker in a release.
var version string

// Version names this build.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" && info.Main.Version != "(devel)" {
		return cmp.Or(info.Main.Version, "development")
	}
	return cmp.Or(version, "development")
}

// Main runs the process's command line and returns its exit status.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the process at once
	return Run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
}

// The exit statuses.
const (
	statusDone = iota
	statusFailed
	statusBadInput
)

// A failure is an error that is not the fault of the command line or the input.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

func failed(err error) error {
	if err == nil {
		return nil
	}
	return failure{err}
}

// app is what every command shares.
type app struct {
	stdin  io.Reader
	stdout io.Writer
	stderr *console
	// log takes notes and warnings for the user. See also events.
	log zerolog.Logger

	json, quiet, verbose bool
	logFormat            string
	seed                 uint64
	workers              int
}

// Run runs one command line and returns its exit status.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: stdin, stdout: stdout, stderr: &console{out: stderr}}
	root := a.rootCommand()
	root.SetArgs(append([]string{}, args...))
	root.SetOut(stdout)
	root.SetErr(stderr)
	err := root.ExecuteContext(ctx)
	if err == nil {
		return statusDone
	}
	if errors.Is(err, context.Canceled) || ctx.Err() != nil && errors.Is(err, context.Cause(ctx)) {
		err = failed(errors.New("interrupted"))
	}
	a.startLog() // the command line may not have been read to its end
	a.log.Error().Msg(strings.TrimSpace(err.Error()))
	if errors.As(err, new(failure)) || ctx.Err() != nil {
		return statusFailed
	}
	return statusBadInput
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use: "smc",
		Long: "Posteriors, hidden states and log evidence by sequential Monte Carlo.\n\n" +
			"MODEL is a built-in name (see smc models) or a model file. RUN is the folder that smc fit --out wrote.\n" +
			"Exit status: 0 done, 1 the run failed or was stopped, 2 bad usage or input.",
		Example: `  smc fit local-level nile.csv --out nile
  smc forecast nile --steps 10
  smc report nile --out nile.html`,
		Version: Version(), SilenceErrors: true, SilenceUsage: true,
		PersistentPreRunE: func(*cobra.Command, []string) error { return a.start() },
	}
	root.SetVersionTemplate("smc {{.Version}}\n")
	root.SetUsageFunc(writeUsage)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w (see %s --help)", err, cmd.CommandPath())
	})
	flags := root.PersistentFlags()
	flags.BoolVar(&a.json, "json", false, "write the result as JSON")
	flags.Uint64Var(&a.seed, "seed", 1, "`S`: fixes every bit of the result")
	flags.IntVar(&a.workers, "workers", 0, "use `W` cores (default all); the result is the same")
	flags.BoolVarP(&a.quiet, "quiet", "q", false, "show no progress and no notes")
	flags.BoolVarP(&a.verbose, "verbose", "v", false, "log every stage")
	flags.StringVar(&a.logFormat, "log-format", "text", "`FORMAT`: text, or json for a JSON line on standard error per event and stage")
	offer(root, "log-format", "text", "json")
	root.AddCommand(
		a.fitCommand(), a.filterCommand(), a.simulateCommand(), a.smoothCommand(), a.forecastCommand(),
		a.updateCommand(), a.resumeCommand(), a.compareCommand(), a.reportCommand(), a.modelsCommand(),
		a.workerCommand(), a.completionCommand(),
	)
	return root
}

func (a *app) start() error {
	a.startLog()
	if a.logFormat != "text" && a.logFormat != "json" {
		return fmt.Errorf("--log-format is text or json, not %q", a.logFormat)
	}
	if a.workers < 0 {
		return fmt.Errorf("--workers must be positive, not %d", a.workers)
	}
	return nil
}

// takes checks the number of a command's arguments.
func takes(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) >= least && len(args) <= most {
			return nil
		}
		_, wanted, _ := strings.Cut(cmd.Use, " ")
		example, _, _ := strings.Cut(cmd.Example, "\n")
		return fmt.Errorf("%s takes %s, and was given %s. For example:\n%s", cmd.CommandPath(), wanted, plural(len(args), "argument"), example)
	}
}

// print writes a result.
func (a *app) print(result []byte) error {
	_, err := a.stdout.Write(result)
	return failed(err)
}
