package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tempera-smc/tempera/cluster"
	"github.com/tempera-smc/tempera/cluster/server"
	"github.com/tempera-smc/tempera/internal/sampling"
	"github.com/tempera-smc/tempera/smc"
)

// clusterFlags spread a job over workers.
type clusterFlags struct {
	listen, url, group string
	coordinateOnly     bool
	lease              duration
	access             accessFlags
	groups             []*pflag.FlagSet
}

func (f *clusterFlags) add(cmd *cobra.Command) {
	f.groups = []*pflag.FlagSet{
		addFlags(cmd, "Cluster", func(flags *pflag.FlagSet) {
			flags.StringVar(&f.listen, "listen", "", "embed a server for smc worker at `ADDR`; :4222 is loopback, and any other host needs a token")
			flags.StringVar(&f.url, "cluster", "", "use the NATS server at `URL`")
			flags.StringVar(&f.group, "group", "", "use only the workers of the group `NAME`")
			flags.BoolVar(&f.coordinateOnly, "coordinate-only", false, "leave all the work to the workers")
			flags.Var(&f.lease, "lease", "the `TIME` that a worker may be silent before its work goes to another (default 15s)")
		}),
		f.access.add(cmd),
	}
}

// peerLog is the log of what other processes do. It shows their details only on request.
func (a *app) peerLog() *zerolog.Logger {
	if a.verbose || a.quiet {
		return &a.log
	}
	return new(a.log.Level(zerolog.InfoLevel))
}

// unused reports a flag that would be ignored, since the job has no cluster.
func (f *clusterFlags) unused() (err error) {
	for _, group := range f.groups {
		group.VisitAll(func(flag *pflag.Flag) {
			if flag.Changed && err == nil {
				err = fmt.Errorf("--%s needs an address for --listen or a URL for --cluster", flag.Name)
			}
		})
	}
	return err
}

func (f *clusterFlags) settings(j *job) (cluster.Settings, error) {
	s, err := f.access.settings()
	s.URL, s.Group, s.Lease, s.Workers, s.Logger = f.url, f.group, time.Duration(f.lease), j.workers, j.peerLog()
	if f.coordinateOnly {
		s.Workers = -1
	}
	switch {
	case err != nil:
		return s, err
	case f.listen != "" && f.url != "":
		return s, errors.New("give --listen to embed a server or --cluster to use another, not both")
	case j.record.Plan.Method == sampling.MCMC:
		return s, errors.New("chains cannot use a cluster: use --method tempered or sequential")
	case f.listen != "" && s.CredentialsFile != "":
		return s, errors.New("the embedded server takes a token or --user, not --creds")
	case f.listen != "" && s.TLS != nil && len(s.TLS.Certificates) == 0:
		return s, errors.New("--listen with TLS needs --tls-cert and --tls-key")
	}
	return s, s.Check()
}

// executor returns nil, and opens no socket, unless the flags ask for a cluster.
func (f *clusterFlags) executor(ctx context.Context, j *job) (_ smc.Executor, closeAll func(), err error) {
	if f.listen == "" && f.url == "" {
		return nil, nil, f.unused()
	}
	settings, err := f.settings(j)
	if err != nil || j.model.Problem.Prior.Dim() == 0 {
		return nil, nil, err
	}
	kernel, err := j.record.Plan.Kernel()
	if err != nil {
		return nil, nil, err
	}
	description, err := describeForWorkers(j.record.Recipe)
	if err != nil {
		return nil, nil, failed(err)
	}
	closeServer := func() {}
	if f.listen != "" {
		embedded, err := embed(ctx, f.listen, settings)
		if err != nil {
			return nil, nil, err
		}
		settings.Embedded, closeServer = embedded, embedded.Close
	}
	coordinator, err := cluster.Coordinate(ctx, cluster.Task{Problem: j.model.Problem, Kernel: kernel}, description, settings)
	if err != nil {
		closeServer()
		return nil, nil, failed(err)
	}
	return coordinator, func() { coordinator.Close(); closeServer() }, nil
}

func embed(ctx context.Context, address string, s cluster.Settings) (*server.Server, error) {
	settings := server.Settings{Address: address, Token: s.Token, User: s.User, Password: s.Password, TLS: s.TLS, Logger: s.Logger}
	if err := settings.Check(); err != nil {
		return nil, fmt.Errorf("--listen: %w (see %s, --token-file and --user in --help)", err, tokenVariable)
	}
	embedded, err := server.Start(ctx, settings)
	return embedded, failed(err)
}
