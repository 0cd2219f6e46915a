package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tempera-smc/tempera/internal/execlik"
	"github.com/tempera-smc/tempera/internal/recipe"
	"github.com/tempera-smc/tempera/internal/sampling"
)

const commandHeading = "Likelihood from a command"

// commandFlags name the command that computes a likelihood.
type commandFlags struct {
	line    string
	timeout duration
}

func (f *commandFlags) add(cmd *cobra.Command) {
	addFlags(cmd, commandHeading, func(flags *pflag.FlagSet) {
		flags.StringVar(&f.line, "exec", "", "a `COMMAND` that reads lines of ID SEED SIZE THETA... and answers ID LOG_LIKELIHOOD")
		flags.Var(&f.timeout, "exec-timeout", "the longest `TIME` to wait for one answer (default 2m)")
	})
}

// attach gives a built model the likelihood of a command, which runs in dir and ends when the model is closed.
func (a *app) attach(model *recipe.Model, r *recipe.Recipe, command commandFlags, dir string) (*execlik.Pool, error) {
	withoutSecrets := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, tokenVariable+"=") || strings.HasPrefix(entry, passwordVariable+"=")
	})
	pool, err := execlik.New(model.Problem.Prior, execlik.Settings{
		Command: command.line, Dir: dir, Env: withoutSecrets, Noisy: r.External.Noisy, Size: r.FilterParticles,
		Children: a.workers, Timeout: time.Duration(command.timeout), Logger: a.peerLog(),
	})
	if err != nil {
		return nil, fmt.Errorf("--exec: %w", err)
	}
	model.Problem, model.Release = pool.Problem(), pool.Close
	return pool, nil
}

// takesModelOrCommand checks the arguments of fit, and the flags that go with only one of the two.
func (f *fitter) takesModelOrCommand(cmd *cobra.Command, args []string) (err error) {
	flags := cmd.Flags()
	switch {
	case !flags.Changed("exec") && f.noisy:
		return errors.New("--noisy needs --exec")
	case !flags.Changed("exec"):
		return takes(2, 2)(cmd, args)
	case strings.TrimSpace(f.run.command.line) == "":
		return errors.New("--exec needs a command")
	case len(args) > 0:
		return errors.New("with --exec there is no MODEL or DATA: the command, in quotes, reads its own. For example:\n" +
			"  smc fit --exec 'python3 model.py data.csv' --prior 'mu=normal(0,1)'")
	case len(f.model.priors) == 0:
		return errors.New("--exec needs a --prior 'NAME=DIST(...)' for each parameter, in the order that the command expects")
	case f.plan.Method == sampling.Sequential:
		return errors.New("a command's likelihood has no rows to take in one by one: use --method tempered or mcmc")
	case flags.Changed("filter-particles") && !f.noisy:
		return errors.New("with --exec, --filter-particles is the size of a noisy estimate, and needs --noisy")
	}
	flags.Visit(func(flag *pflag.Flag) {
		heading := strings.Join(flag.Annotations[headingKey], "")
		if slices.Contains([]string{"set", "filter", "epsilon"}, flag.Name) || heading == "Data" || strings.HasPrefix(heading, "Reading") {
			err = fmt.Errorf("--%s does not apply to --exec: the command has its own model and data", flag.Name)
		}
	})
	return err
}

func (f *fitter) externalRecipe() (*recipe.Recipe, error) {
	r := &recipe.Recipe{Model: "a command", External: &recipe.External{Noisy: f.noisy}}
	if err := f.model.apply(r); err != nil {
		return nil, err
	}
	for _, text := range f.model.priors {
		r.External.Parameters = append(r.External.Parameters, strings.TrimSpace(text[:strings.IndexAny(text, "=~")]))
	}
	return r, nil
}

// startCommand gives the job's model its command, if it has one, and checks that the command can be trusted.
func (j *job) startCommand(ctx context.Context) error {
	r, saved := j.record.Recipe, &j.record.Command
	switch {
	case r.External == nil && j.command != commandFlags{}:
		return errors.New("--exec and --exec-timeout apply only to a run whose likelihood is a command")
	case r.External == nil:
		return nil
	case j.command.line != "":
		saved.Line = j.command.line
		saved.Dir, _ = os.Getwd() // without it, a later resume uses its own
	default:
		j.note(fmt.Sprintf("Running the run's command in %s: %s", saved.Dir, saved.Line))
	}
	if j.command.timeout > 0 {
		saved.Timeout = time.Duration(j.command.timeout)
	}
	if _, err := os.Stat(saved.Dir); saved.Dir != "" && err != nil {
		return fmt.Errorf("the command's folder cannot be used (%w): name the command again with --exec", err)
	}
	pool, err := j.attach(j.model, r, commandFlags{saved.Line, duration(saved.Timeout)}, saved.Dir)
	if err != nil {
		return err
	}
	answers, err := pool.Check(ctx, saved.Answers)
	switch {
	case err == nil:
		saved.Answers = answers
		return nil
	case errors.Is(err, execlik.ErrUnfit) || ctx.Err() != nil:
		return err
	}
	return j.stoppedAtOnce(err)
}

// stoppedAtOnce leaves a run that can be resumed, as a later failure of the command would.
func (j *job) stoppedAtOnce(cause error) error {
	if j.create.dir != "" {
		if err := j.createFolder(); err != nil {
			return errors.Join(failed(cause), err)
		}
		defer j.folder.Close()
	}
	if j.folder == nil {
		return failed(cause)
	}
	return failed(fmt.Errorf("%w\nMend the command and continue with: smc resume %s", cause, shellWord(j.folder.Dir)))
}
