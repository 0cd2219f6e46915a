//go:build unix

package processes

import (
	"encoding/json"
	"math"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/tempera-smc/tempera/internal/testkit"
)

func wantEvidence(t *testing.T, p *process, want float64) {
	t.Helper()
	var got struct {
		LogEvidence float64 `json:"log_evidence"`
		SE          float64 `json:"log_evidence_se"`
	}
	must(0, json.Unmarshal([]byte(p.exits(0).stdout.String()), &got))
	t.Logf("log evidence %.4f ± %.4f, and exactly %.4f", got.LogEvidence, got.SE, want)
	if !(math.Abs(got.LogEvidence-want) < 4*got.SE && got.SE < 0.1) {
		t.Error("they differ")
	}
}

func TestPythonExampleGivesTheToyEvidence(t *testing.T) {
	if _, err := exec.LookPath("python3"); err != nil || testing.Short() {
		t.Skip("it needs python3, and is not short")
	}
	want := testkit.Reference[testkit.Posterior](t, "toy").LogEvidence
	b := newBench(t)
	b.dir = testkit.Root(t)
	wantEvidence(t, b.smc("fit", "--exec", "python3 examples/exec/toy.py testdata/toy.csv", "--prior", "upsilon=normal(0, 1)", "--json"), want)
}

func TestNoisyCommand(t *testing.T) {
	b := newBench(t)
	b.fitCommand(likelihood("noisy"), "run").exits(2, "--noisy")
	wantEvidence(t, b.fitCommand(likelihood("noisy"), "run", "--noisy", "--json"), -0.5/1.01-math.Log(2*math.Pi*1.01)/2)
}

func TestFailedCommandsCanBeResumed(t *testing.T) {
	b := newBench(t)
	b.fitCommand(likelihood("well"), "whole").exits(0)
	for manner, words := range map[string]string{"broken": "no steady state", "breaks": "no steady state", "hangs": "still solving"} {
		if manner == "hangs" && testing.Short() {
			continue
		}
		timeout := map[bool]string{true: "3s", false: "1m"}[manner == "hangs"]
		b.fitCommand(likelihood(manner), manner, "--exec-timeout", timeout, "--workers", "1").exits(1, words, "smc resume "+manner)
		if manner != "broken" {
			b.smc("resume", manner, "--exec", likelihood("other"), "--exec-timeout", "1m").exits(2, "has changed")
		}
		b.smc("resume", manner, "--exec", likelihood("well"), "--exec-timeout", "1m").exits(0)
		b.wantSameRuns("whole", manner)
	}
}

func TestCtrlCSavesARunOfACommand(t *testing.T) {
	b := newBench(t)
	b.fitCommand(likelihood("well"), "whole").exits(0)
	g, total := newGate(t), b.evaluations("whole")
	p := b.fitCommand(likelihood("well", g), "run", "--checkpoint-every", "1h")
	g.advance(t, total*3/4)
	must(0, syscall.Kill(-p.command.Process.Pid, syscall.SIGINT)) // a terminal signals the whole group
	p.exits(1, "interrupted", "smc resume run")
	g.open()
	b.smc("resume", "run").exits(0, "Running the run's command")
	b.wantSameRuns("whole", "run")
	calls := g.count("calls")
	if calls > total*3/2 {
		t.Errorf("%d calls for a run of %d: its progress was not saved", calls, total)
	}
	b.smc("report", "run", "--out", "run.html").exits(0)
	b.smc("resume", "run").exits(0)
	if g.count("calls") != calls {
		t.Error("a finished run ran its command")
	}
}

func TestBadCommandFlags(t *testing.T) {
	b := newBench(t)
	for flags, want := range map[string]string{
		"--exec true":                       "needs a --prior",
		"--exec true --prior *=normal(0,1)": "own name",
		"--exec true --prior a=normal(0,1) --prior a=normal(0,2)": "two parameters",
		"--exec true --prior a=normal(0,1) data.csv":              "no MODEL or DATA",
		"--exec true --prior a=normal(0,1) --y flow":              "--y does not apply",
		"--exec true --prior a=normal(0,1) --filter-particles 9":  "needs --noisy",
		"--exec true --prior a=normal(0,1) --method sequential":   "rows",
		"local-level " + testkit.Data(t, "nile.csv") + " --noisy": "needs --exec",
	} {
		b.smc(append([]string{"fit"}, strings.Fields(flags)...)...).exits(2, want)
	}
}
