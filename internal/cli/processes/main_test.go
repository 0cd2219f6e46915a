//go:build unix

// Package processes tests clusters and commands with real processes on loopback.
// The test program plays every part: smc, a NATS server and a likelihood.
package processes

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/tempera-smc/tempera/cluster/server"
	"github.com/tempera-smc/tempera/internal/cli"
)

func TestMain(m *testing.M) {
	switch part := strings.Join(os.Args[1:min(2, len(os.Args))], ""); part {
	case "smc":
		os.Args = os.Args[1:]
		os.Exit(cli.Main())
	case "server":
		must(server.Start(context.Background(), server.Settings{Address: os.Args[2], Logger: new(zerolog.New(os.Stderr))}))
		time.Sleep(time.Hour)
	case "likelihood":
		answer(os.Args[2], os.Args[3:])
	default:
		m.Run()
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// answer is the likelihood of one observation at 1 with sd 0.1, unless the manner says otherwise.
// A further argument names a gate.
func answer(manner string, gates []string) {
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		var id, seed, size int
		var mu float64
		must(fmt.Sscan(lines.Text(), &id, &seed, &size, &mu))
		for _, dir := range gates {
			gate(dir).pass()
		}
		value := -50*(mu-1)*(mu-1) - math.Log(0.1*math.Sqrt(2*math.Pi))
		switch {
		case os.Getenv("SMC_TOKEN") != "":
			fmt.Println(id, "error I can see the token")
		case manner == "sleepy":
			time.Sleep(nap)
		case manner == "other":
			value--
		case manner == "noisy":
			value += math.Log(0.5 + float64(seed)/(1<<31))
		case manner == "broken" || manner == "breaks" && id > 150:
			fmt.Fprintln(os.Stderr, "no steady state")
			os.Exit(3)
		case manner == "hangs" && id > 150:
			fmt.Fprintln(os.Stderr, "still solving")
			time.Sleep(time.Hour)
		}
		fmt.Println(id, value)
	}
}

func likelihood(manner string, gates ...gate) string {
	line := "'" + must(filepath.Abs(os.Args[0])) + "' likelihood " + manner
	for _, g := range gates {
		line += " '" + string(g) + "'"
	}
	return line
}

// A gate lets only so many likelihood calls through, over all processes, so that a test knows that work is in hand
// when it strikes, however fast the machine. The sizes of two files count the calls and the allowance.
type gate string

func newGate(t testing.TB) gate {
	g := gate(t.TempDir())
	for _, name := range []string{"calls", "allowed"} {
		_ = must(os.Create(g.file(name))).Close()
	}
	return g
}

func (g gate) file(name string) string { return filepath.Join(string(g), name) }
func (g gate) count(name string) int64 { return must(os.Stat(g.file(name))).Size() }

func (g gate) pass() {
	calls := must(os.OpenFile(g.file("calls"), os.O_APPEND|os.O_WRONLY, 0))
	defer calls.Close()
	must(calls.WriteString("."))
	for turn := must(calls.Seek(0, io.SeekCurrent)); g.count("allowed") < turn; {
		time.Sleep(10 * time.Millisecond)
	}
}

func (g gate) allow(calls int64) { must(0, os.Truncate(g.file("allowed"), g.count("allowed")+calls)) }
func (g gate) open()             { g.allow(1 << 22) }

// advance allows more calls, and returns when the next one waits.
func (g gate) advance(t testing.TB, calls int64) {
	t.Helper()
	g.allow(calls)
	eventually(t, "the run to reach the gate", func() bool { return g.count("calls") > g.count("allowed") })
}

func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for start := time.Now(); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > 90*time.Second {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(data []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(data)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

type process struct {
	t              testing.TB
	command        *exec.Cmd
	stdout, stderr output
	ended          chan struct{}
}

// A bench starts processes in one folder, with one environment.
type bench struct {
	t   testing.TB
	dir string
	env []string
}

func newBench(t testing.TB) bench {
	if test, ok := t.(*testing.T); ok {
		test.Parallel()
	}
	dir := t.TempDir()
	return bench{t, dir, append(os.Environ(), "SMC_TOKEN=", "TMPDIR="+dir, "GORACE=atexit_sleep_ms=0")}
}

func (b bench) with(variable string) bench {
	b.env = append(b.env[:len(b.env):len(b.env)], variable)
	return b
}

// start gives the process a group of its own, as a terminal does.
func (b bench) start(args ...string) *process {
	p := &process{t: b.t, command: exec.Command(must(filepath.Abs(os.Args[0])), args...), ended: make(chan struct{})}
	p.command.Dir, p.command.Env, p.command.Stdout, p.command.Stderr = b.dir, b.env, &p.stdout, &p.stderr
	p.command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	must(0, p.command.Start())
	go func() { _ = p.command.Wait(); close(p.ended) }()
	b.t.Cleanup(func() {
		if p.kill(); b.t.Failed() {
			b.t.Logf("%s:\n%.3000s", strings.Join(args, " "), p.stderr.String())
		}
	})
	return p
}

func (b bench) smc(args ...string) *process { return b.start(append([]string{"smc"}, args...)...) }

func (b bench) worker(url string, args ...string) *process {
	return b.smc(append([]string{"worker", "--cluster", url, "--workers", "1"}, args...)...)
}

func (b bench) read(name string) string { return string(must(os.ReadFile(filepath.Join(b.dir, name)))) }

func (b bench) write(name, content string) {
	must(0, os.WriteFile(filepath.Join(b.dir, name), []byte(content), 0o600))
}

// wantSameRuns compares the results in two run folders, byte for byte.
func (b bench) wantSameRuns(first, second string) {
	b.t.Helper()
	for _, name := range []string{"summary.json", "draws.csv"} {
		if b.read(first+"/"+name) != b.read(second+"/"+name) {
			b.t.Errorf("%s differs between %s and %s", name, first, second)
		}
	}
}

func (b bench) evaluations(run string) int64 {
	digits := regexp.MustCompile(`"likelihood_evaluations": ?(\d+)`).FindStringSubmatch(b.read(run + "/summary.json"))[1]
	return must(strconv.ParseInt(digits, 10, 64))
}

func (p *process) signal(signal syscall.Signal) { _ = p.command.Process.Signal(signal) }

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	<-p.ended
}

func (p *process) hasEnded() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// exits waits for the status, and for standard error to hold each of the phrases.
func (p *process) exits(status int, phrases ...string) *process {
	p.t.Helper()
	eventually(p.t, "the process to end", p.hasEnded)
	if got := p.command.ProcessState.ExitCode(); got != status {
		p.t.Fatalf("status %d, not %d", got, status)
	}
	for _, phrase := range phrases {
		p.says(phrase)
	}
	return p
}

func (p *process) says(phrase string) { p.t.Helper(); p.saysTimes(1, phrase) }

func (p *process) saysTimes(times int, phrase string) {
	p.t.Helper()
	eventually(p.t, "the log to say "+phrase, func() bool {
		ended, said := p.hasEnded(), strings.Count(p.stderr.String(), phrase) >= times
		if ended && !said {
			p.t.Fatalf("the process ended without saying %q", phrase)
		}
		return said
	})
}

// url waits for a server to say where it listens.
func (p *process) url() string {
	p.t.Helper()
	p.says("listening for workers")
	return regexp.MustCompile(`(nats|tls)://127\.0\.0\.1:\d+`).FindString(p.stderr.String())
}

func addressOf(url string) string { return url[strings.LastIndex(url, "/")+1:] }
