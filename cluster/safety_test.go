package cluster

import (
	"context"
	"crypto/tls"
	"errors"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/tempera-smc/tempera/cluster/server"
	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/internal/known"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/smc"
)

func neverResolves(t *testing.T) Resolver {
	return func(context.Context, []byte) (Task, error) {
		t.Error("the model reached a worker that should have been kept out")
		return Task{}, errors.New("kept out")
	}
}

func TestWrongSecretsGetNothingAndNoneIsLogged(t *testing.T) {
	t.Parallel()
	for _, access := range []server.Settings{{Token: "right-s3cret"}, {User: "ann", Password: "right-s3cret"}} {
		var log journal
		access.Logger = log.logger()
		url := startServer(t, access).URL()
		inURL := func(secret string) string {
			return strings.Replace(url, "//", "//"+strings.TrimPrefix(access.User+":"+secret, ":")+"@", 1)
		}
		coordinate(t, Task{Problem: gaussian(1)}, "private data", Settings{URL: inURL("right-s3cret"), Logger: log.logger()})
		for _, wrong := range []Settings{{URL: url}, {URL: url, Token: "wrong-s3cret"}, {URL: url, User: "ann", Password: "wrong-s3cret"}, {URL: inURL("wrong-s3cret")}} {
			wrong.Logger = log.logger()
			err := Work(t.Context(), neverResolves(t), wrong)
			wantError(t, err, "refused the token or credentials")
			wrong.Logger.Err(err).Send()
		}
		startWorker(t, Only(Task{Problem: gaussian(1)}), Settings{URL: url, Token: access.Token, User: access.User, Password: access.Password, Logger: log.logger()})
		log.await(t, "a worker joined")
		if strings.Contains(log.String(), "s3cret") {
			t.Errorf("a secret is in the log:\n%s", log.String())
		}
	}
}

func TestBadSettingsDoNotEchoSecrets(t *testing.T) {
	for _, bad := range []Settings{
		{URL: "nats://ann:s3cret%@127.0.0.1:1"}, {URL: "nats://127.0.0.1:1/s3cret@127.0.0.1:1"}, {URL: "http://s3cret@127.0.0.1:1"},
		{Group: "a.b"}, {Lease: time.Millisecond}, {MaxIdle: -1},
	} {
		if _, err := bad.complete(); err == nil || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%+v: %v", bad, err)
		}
	}
}

func TestTLS(t *testing.T) {
	t.Parallel()
	own, roots := testkit.Certificate(t).Load(t)
	_, otherRoots := testkit.Certificate(t).Load(t)
	s := startServer(t, server.Settings{TLS: &tls.Config{Certificates: own, ClientCAs: roots, ClientAuth: tls.RequireAndVerifyClientCert}})
	var log journal
	settings := remotely("", &log)
	settings.Embedded = s
	c := coordinate(t, Task{Problem: gaussian(1)}, "", settings)
	for name, wrong := range map[string]Settings{
		"an unknown authority":  {URL: s.URL(), TLS: &tls.Config{Certificates: own, RootCAs: otherRoots}},
		"no client certificate": {URL: s.URL(), TLS: &tls.Config{RootCAs: roots}},
		"a server in the clear": {URL: startServer(t, server.Settings{}).URL(), TLS: &tls.Config{RootCAs: roots}},
	} {
		t.Run(name, func(t *testing.T) { wantError(t, Work(t.Context(), neverResolves(t), wrong), "cannot use the server") })
	}
	startWorker(t, Only(Task{Problem: gaussian(1)}), Settings{URL: s.URL(), TLS: &tls.Config{Certificates: own, RootCAs: roots}})
	startRun(t, c, gaussian(1), small)()
}

func TestOtherWorkersAreRefused(t *testing.T) {
	t.Parallel()
	url := startServer(t, server.Settings{}).URL()
	var log journal
	coordinate(t, Task{Problem: gaussian(1)}, "", Settings{URL: url, Logger: log.logger()})
	changed := func(change func(*models.Problem)) Resolver {
		problem := gaussian(1)
		change(&problem)
		return Only(Task{Problem: problem})
	}
	for reason, resolve := range map[string]Resolver{
		"another version or architecture": neverResolves(t),
		"its log density is":              Only(Task{Problem: gaussian(1.000001)}),
		"another move":                    Only(Task{gaussian(1), moves.RandomWalk{}}),
		"another model or other data (":   changed(func(p *models.Problem) { p.Identity = "other" }),
		"another prior":                   changed(func(p *models.Problem) { p.Prior = known.Prior(dist.Normal(0, 1)) }),
		"another likelihood":              changed(func(p *models.Problem) { p.Likelihood.Noisy = true }),
		"has no likelihood":               changed(func(p *models.Problem) { p.Likelihood.Evaluate = nil }),
		"not for me":                      func(context.Context, []byte) (Task, error) { return Task{}, errors.New("not for me") },
	} {
		build := thisBuild()
		if strings.Contains(reason, "version") {
			build += " and more"
		}
		ctx, cancel := context.WithCancel(t.Context())
		ended := make(chan error)
		go func() { ended <- work(ctx, resolve, Settings{URL: url}, build) }()
		log.await(t, reason)
		cancel()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	}
	if strings.Contains(log.String(), "joined") {
		t.Errorf("one joined:\n%s", log.String())
	}
	wantError(t, Work(t.Context(), Only(Task{}), Settings{URL: url, Group: "empty", MaxIdle: time.Second}), "no run of the group")
}

func TestClientsDoNotCarryTheServer(t *testing.T) {
	packages, err := exec.Command("go", "list", "-deps", ".").Output()
	if err != nil {
		t.Skipf("it needs the go command: %v", err)
	}
	if strings.Contains(string(packages), "nats-server") {
		t.Error("package cluster imports the NATS server")
	}
}

func TestServerThatComesBackWithAnotherTokenEndsTheWait(t *testing.T) {
	t.Parallel()
	first := startServer(t, server.Settings{Token: "old"})
	var log journal
	settings := Settings{URL: first.URL(), Token: "old", Workers: -1, Logger: log.logger()}
	c := coordinate(t, Task{Problem: gaussian(1)}, "", settings)
	ended := make(chan error)
	settings.Workers = 1
	go func() { ended <- Work(t.Context(), Only(Task{Problem: gaussian(1)}), settings) }()
	log.await(t, "a worker joined")
	first.Close()
	startServer(t, server.Settings{Address: strings.TrimPrefix(settings.URL, "nats://"), Token: "new"})
	wantError(t, <-ended, "refused the token")
	_, err := smc.Run(t.Context(), gaussian(1), smc.Settings{Executor: c})
	wantError(t, err, "refused the token")
}
