//go:build unix

package processes

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tempera-smc/tempera/internal/testkit"
)

// fitCommand starts a run of the test's own likelihood.
func (b bench) fitCommand(command, out string, more ...string) *process {
	return b.smc(append([]string{"fit", "--exec", command, "--prior", "mu=normal(0,1)", "--particles", "200", "--out", out}, more...)...)
}

func streamsAt(t *testing.T, url string) (count int) {
	conn := must(nats.Connect(url))
	defer conn.Close()
	for range must(jetstream.New(conn)).StreamNames(t.Context()).Name() {
		count++
	}
	return count
}

func TestSameBitsThroughEveryFault(t *testing.T) {
	b := newBench(t)
	b.fitCommand(likelihood("well"), "local").exits(0)
	step, g := b.evaluations("local")/8, newGate(t)
	server := b.start("server", ":0")
	url := server.url()
	remote := []string{"--cluster", url, "--coordinate-only", "--lease", "1s", "--checkpoint-every", "50ms"}
	join := func() *process { return b.worker(url, "--exec", likelihood("well", g)) }

	coordinator := b.fitCommand(likelihood("well"), "remote", remote...)
	coordinator.says("waiting for a worker")
	killed := join()
	g.advance(t, step)
	killed.kill()

	paused := join()
	g.advance(t, step)
	paused.signal(syscall.SIGSTOP)
	late := join()
	coordinator.saysTimes(2, "fell silent")
	g.advance(t, 2*step)
	paused.signal(syscall.SIGCONT)
	g.advance(t, step)

	server.kill()
	coordinator.says("lost the server")
	b.start("server", addressOf(url))
	coordinator.says("made it again")
	g.advance(t, step)

	coordinator.kill()
	g.open()
	b.smc(append([]string{"resume", "remote"}, remote...)...).exits(0)
	b.wantSameRuns("local", "remote")
	eventually(t, "both coordinators' queues to go", func() bool { return streamsAt(t, url) == 0 })
	late.signal(syscall.SIGTERM)
	late.exits(0)
}

func TestEmbeddedServerWithTokenAndTLS(t *testing.T) {
	b := newBench(t)
	const token = "right-s3cret"
	b.write("token", token+"\n")
	b.fitCommand(likelihood("well"), "local").exits(0)
	pair, g := testkit.Certificate(t), newGate(t)
	serving := []string{"--coordinate-only", "--lease", "1s", "-v", "--tls-cert", pair.Certificate, "--tls-key", pair.Key, "--listen"}
	first := b.with("SMC_TOKEN="+token).fitCommand(likelihood("well"), "remote", append(serving, ":0")...)
	url := first.url()
	own := []string{"--exec", likelihood("well", g), "--tls-ca", pair.Certificate, "-v"}
	withSecret := func(secret string) string { return strings.Replace(url, "//", "//"+secret+"@", 1) }

	all := []*process{
		first,
		b.worker(url, own...).exits(1, "refused the token"),
		b.worker(withSecret("wrong-s3cret"), own...).exits(1, "refused the token"),
		b.with("SMC_TOKEN=wrong-s3cret").worker(url, own...).exits(1, "refused the token"),
		b.worker(url, "--token", token).exits(1, "certificate"),
	}
	if g.count("calls") > 0 || strings.Contains(first.stderr.String(), "joined") {
		t.Fatal("a worker without the token was given work")
	}
	worker := b.worker(withSecret(token), own...)
	g.advance(t, b.evaluations("local")/2)
	first.kill()
	g.open()
	second := b.smc(slices.Concat([]string{"resume", "remote", "--token-file", "token"}, serving, []string{addressOf(url)})...).exits(0)
	b.wantSameRuns("local", "remote")

	for _, p := range append(all, worker, second) {
		if strings.Contains(p.stderr.String()+p.stdout.String(), "s3cret") {
			t.Errorf("a secret is in the output of %v", p.command.Args)
		}
	}
	for _, file := range must(os.ReadDir(filepath.Join(b.dir, "remote"))) {
		if strings.Contains(b.read("remote/"+file.Name()), "s3cret") {
			t.Errorf("a secret is in %s", file.Name())
		}
	}
}

const levelModel = `data flow
param noise ~ halfnormal(150)
initial {
  level ~ normal(1100, 200)
}
transition {
  level ~ normal(prev(level), 40)
}
observe {
  flow ~ normal(level, 50 + noise)
}
`

func TestModelsAndDataReachWorkers(t *testing.T) {
	if testing.Short() {
		t.Skip("it is not short")
	}
	b := newBench(t)
	url := b.start("server", ":0").url()
	elsewhere := b
	elsewhere.dir = t.TempDir()
	elsewhere.worker(url)
	nile := strings.SplitAfter(string(must(os.ReadFile(testkit.Data(t, "nile.csv")))), "\n")
	b.write("short.csv", strings.Join(nile[:16], ""))
	b.write("longer.csv", strings.Join(nile[:21], ""))
	b.write("level.smc", levelModel)
	remote := []string{"--cluster", url, "--coordinate-only"}
	for name, args := range map[string][]string{
		"kalman":     {"local-level", "short.csv", "--move", "random-walk"},
		"smc2":       {"level.smc", "short.csv", "--method", "sequential", "--filter", "bootstrap"},
		"abc":        {"local-level", "short.csv", "--filter", "abc", "--filter-particles", "32", "--steps", "2"},
		"regression": {"linear", "short.csv", "--y", "flow", "--x", "none"},
	} {
		fit := slices.Concat([]string{"fit", "--particles", "100"}, args, []string{"--out"})
		b.smc(slices.Concat(fit, []string{name + "-local"})...).exits(0)
		b.smc(slices.Concat(fit, []string{name}, remote)...).exits(0, "a worker joined")
		b.wantSameRuns(name+"-local", name)
	}
	b.smc("update", "smc2-local", "longer.csv").exits(0)
	b.smc(append([]string{"update", "smc2", "longer.csv"}, remote...)...).exits(0, "a worker joined")
	b.wantSameRuns("smc2-local", "smc2")
}

func TestModelErrorReachesTheUserOnce(t *testing.T) {
	b := newBench(t)
	g := newGate(t)
	g.open()
	coordinator := b.fitCommand(likelihood("well"), "run", "--listen", ":0", "--coordinate-only")
	url := coordinator.url()

	b.worker(url).says("runs only its own")
	coordinator.says("runs only its own")
	b.worker(url, "--exec", likelihood("other"))
	coordinator.says("another model")

	b.worker(url, "--exec", likelihood("breaks", g))
	coordinator.exits(1, "on worker", "failed at mu = ", "exit status 3", "smc resume run")
	if times := strings.Count(coordinator.stderr.String(), "no steady state"); times != 1 || g.count("calls") > 400 {
		t.Errorf("the error was shown %d times, after %d calls", times, g.count("calls"))
	}
	b.smc("resume", "run").exits(0)
	b.fitCommand(likelihood("well"), "local").exits(0)
	b.wantSameRuns("local", "run")
}

// Every line is refused before a socket is opened. The one address that is not loopback is the subject of the refusal.
func TestBadClusterFlags(t *testing.T) {
	b := newBench(t)
	b.write("empty", "\n")
	for flags, want := range map[string]string{
		"--listen 192.0.2.1:4222":                      "needs a token",
		"--listen :0 --token-file empty":               "is empty",
		"--listen :0 --cluster 127.0.0.1:1":            "not both",
		"--listen :0 --method mcmc":                    "chains cannot",
		"--listen :0 --tls-key empty":                  "go together",
		"--listen :0 --user ann":                       "needs a password",
		"--listen :0 --group a.b":                      "letters",
		"--coordinate-only":                            "needs an address",
		"--cluster nats://ann:s3cret%@127.0.0.1:1":     "must look like",
		"--cluster 127.0.0.1:1 --tls-ca empty":         "no PEM",
		"--cluster 127.0.0.1:1 --token t --creds none": "only one of",
	} {
		p := b.smc(append([]string{"fit", "local-level", testkit.Data(t, "nile.csv")}, strings.Fields(flags)...)...).exits(2, want)
		if strings.Contains(p.stderr.String(), "s3cret") {
			t.Errorf("%s: the password is shown", flags)
		}
	}
	b.smc("worker").exits(2, "needs --cluster")
}

// TestChaos strikes at random moments of SMC² on a model file, until the run is finished.
func TestChaos(t *testing.T) {
	testkit.Long(t)
	b := newBench(t)
	b.write("level.smc", levelModel)
	fit := []string{"fit", "level.smc", testkit.Data(t, "nile.csv"), "--method", "sequential", "--filter", "bootstrap", "--particles", "1000", "--out"}
	b.smc(append(fit, "local")...).exits(0)
	server := b.start("server", ":0")
	url := server.url()
	remote := []string{"--cluster", url, "--workers", "1", "--lease", "500ms", "--checkpoint-every", "50ms"}
	coordinator := b.smc(slices.Concat(fit, []string{"remote"}, remote)...)
	workers := []*process{b.worker(url), b.worker(url), b.worker(url)}
	eventually(t, "a checkpoint", func() bool { _, err := os.Stat(filepath.Join(b.dir, "remote", "checkpoint")); return err == nil })
	rng, blows := rand.New(rand.NewPCG(1, 2)), map[string]int{}
	for turn := 0; ; turn++ {
		if time.Sleep(time.Duration(100+rng.IntN(600)) * time.Millisecond); coordinator.hasEnded() {
			break
		}
		blow, i := []string{"kill", "pause", "server", "stop", "coordinator"}[turn%5], rng.IntN(len(workers))
		switch blows[blow]++; blow {
		case "kill", "stop":
			workers[i].signal(map[string]syscall.Signal{"kill": syscall.SIGKILL, "stop": syscall.SIGTERM}[blow])
			workers[i] = b.worker(url)
		case "pause":
			paused := workers[i]
			paused.signal(syscall.SIGSTOP)
			time.AfterFunc(1500*time.Millisecond, func() { paused.signal(syscall.SIGCONT) })
		case "server":
			server.kill()
			server = b.start("server", addressOf(url))
		case "coordinator":
			coordinator.kill()
			coordinator = b.smc(append([]string{"resume", "remote"}, remote...)...)
		}
	}
	coordinator.exits(0)
	b.wantSameRuns("local", "remote")
	t.Logf("survived %v", blows)
}
