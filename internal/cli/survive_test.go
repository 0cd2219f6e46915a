//go:build unix

package cli

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/tempera-smc/tempera/internal/testkit"
)

// snapshot returns the content of every file in a folder.
func snapshot(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{}
	for _, entry := range entries {
		files[entry.Name()] = readFile(t, filepath.Join(dir, entry.Name()))
	}
	return files
}

func checkSameResults(t *testing.T, want, got string) {
	t.Helper()
	for _, name := range []string{"summary.json", "draws.csv"} {
		if readFile(t, filepath.Join(want, name)) != readFile(t, filepath.Join(got, name)) {
			t.Errorf("%s is not that of the run that was never stopped", name)
		}
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// killedAfter runs smc, kills it if it lasts so long, and reports whether it did.
func killedAfter(t *testing.T, wait time.Duration, args ...string) bool {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.Command("smc", args...)
	if cmd.Stderr = &stderr; cmd.Start() != nil {
		t.Fatal("smc did not start")
	}
	defer time.AfterFunc(wait, func() { _ = cmd.Process.Kill() }).Stop()
	if err := cmd.Wait(); err != nil && cmd.ProcessState.Exited() {
		t.Fatalf("smc %v: %v\n%s", args, err, &stderr)
	}
	return !cmd.ProcessState.Exited()
}

// killUntilDone starts a command again and again, and kills it at random moments. The moments follow the time that a whole
// run takes here, and lengthen if nothing gets done, so any machine sees both kills and an end.
func killUntilDone(t *testing.T, whole time.Duration, next func() []string) (kills int) {
	t.Helper()
	rng := rand.New(rand.NewPCG(1, 2))
	for span := float64(whole) / 20; ; span *= 1.15 {
		args := append(next(), "--checkpoint-every", "2ms", "--workers", fmt.Sprint(1+kills%3))
		if !killedAfter(t, time.Duration(rng.Float64()*span), args...) {
			return kills
		}
		kills++
	}
}

func TestKilledAtRandomMoments(t *testing.T) {
	if testing.Short() {
		t.Skip("starts many processes")
	}
	for name, flags := range map[string]string{
		"tempered":   "--particles 1000",
		"waste-free": "--particles 1000 --waste-free",
		"sequential": "--particles 400 --method sequential",
		"smc2":       "--particles 60 --method sequential --filter bootstrap",
		"mcmc":       "--method mcmc --ess 1000",
		"pmmh":       "--method mcmc --filter bootstrap --particles 40 --warmup 50 --draws 100",
	} {
		t.Run(name, func(t *testing.T) {
			whole, killed := filepath.Join(t.TempDir(), "run"), filepath.Join(t.TempDir(), "run")
			fit := slices.Concat([]string{"fit", "local-level", testkit.Data(t, "nile.csv")}, strings.Fields(flags), []string{"--out"})
			start, resumed := time.Now(), 0
			output(t, "smc", append(slices.Clone(fit), whole)...)
			kills := killUntilDone(t, time.Since(start), func() []string {
				if !exists(filepath.Join(killed, "checkpoint")) {
					return append(slices.Clone(fit), killed)
				}
				if resumed++; exists(filepath.Join(killed, "summary.json")) {
					checkSameResults(t, whole, killed) // a summary is there only when the run is whole
				}
				return []string{"resume", killed}
			})
			checkSameResults(t, whole, killed)
			if resumed == 0 {
				t.Skip("no kill came between the first checkpoint and the end")
			}
			t.Logf("%d kills, %d of them after the first checkpoint", kills, resumed)
		})
	}
}

// fitFirstRows fits 70 rows of the Nile series, and returns the run's folder.
func fitFirstRows(t *testing.T) string {
	t.Helper()
	data, run := filepath.Join(t.TempDir(), "first.csv"), filepath.Join(t.TempDir(), "run")
	writeFile(t, data, strings.Join(strings.SplitAfter(readFile(t, testkit.Data(t, "nile.csv")), "\n")[:71], ""))
	inProcess(t, statusDone, "fit", "local-level", data, "--particles", "500", "--out", run)
	return run
}

func TestKilledUpdateLosesNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("starts many processes")
	}
	whole, killed, nile := fitFirstRows(t), fitFirstRows(t), testkit.Data(t, "nile.csv")
	before, start := readFile(t, filepath.Join(killed, "summary.json")), time.Now()
	output(t, "smc", "update", whole, nile)
	took, after, turn := time.Since(start), readFile(t, filepath.Join(whole, "summary.json")), 0
	kills := killUntilDone(t, took, func() []string {
		if summary := readFile(t, filepath.Join(killed, "summary.json")); summary != before && summary != after {
			t.Fatalf("the summary is neither the old one nor the new:\n%s", summary)
		}
		inProcess(t, statusDone, "forecast", killed, "--steps", "1", "--draws", "5")
		if turn++; turn%2 == 0 && exists(filepath.Join(killed, "update.checkpoint")) {
			return []string{"resume", killed}
		}
		return []string{"update", killed, nile}
	})
	checkSameResults(t, whole, killed)
	t.Logf("%d kills", kills)
}

// running starts a fit of a thousand stages, and returns once it has finished a stage.
func running(t *testing.T, run, saveEvery string) (cmd *exec.Cmd, stdout *strings.Builder, log *bufio.Scanner) {
	t.Helper()
	schedule := []string{"1"}
	for i := 999; i > 0; i-- {
		schedule = slices.Insert(schedule, 0, fmt.Sprint(float64(i)/1000))
	}
	cmd = exec.CommandContext(t.Context(), "smc", "fit", "local-level", testkit.Data(t, "nile.csv"), "--out", run, "--verbose", "--checkpoint-every", saveEvery,
		"--filter", "bootstrap", "--particles", "50", "--steps", "10", "--schedule", strings.Join(schedule, ","))
	stdout = new(strings.Builder)
	cmd.Stdout = stdout
	pipe, err := cmd.StderrPipe()
	if err != nil || cmd.Start() != nil {
		t.Fatal("smc did not start")
	}
	if log = bufio.NewScanner(pipe); !log.Scan() || !strings.Contains(log.Text(), "stage") {
		t.Fatalf("the log begins %q", log.Text())
	}
	return cmd, stdout, log
}

func TestCtrlCSavesAndTheLockHolds(t *testing.T) {
	run := filepath.Join(t.TempDir(), "run")
	cmd, stdout, log := running(t, run, "1h")
	nile := testkit.Data(t, "nile.csv")
	for _, second := range [][]string{{"resume", run}, {"update", run, nile}, {"fit", "local-level", nile, "--out", run, "--force"}} {
		if _, stderr := inProcess(t, statusBadInput, second...); !strings.Contains(stderr, "in use by another") {
			t.Errorf("a second writer, smc %v, is told: %s", second, stderr)
		}
	}
	if err := cmd.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	var last string
	for log.Scan() {
		last = log.Text()
	}
	if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != statusFailed || stdout.Len() > 0 || !strings.HasSuffix(last, "smc resume "+run) {
		t.Errorf("after Ctrl-C: %v, output %q, and the last word %q", cmd.ProcessState, stdout, last)
	}
	checkFirstStageWasSaved(t, run)
}

func TestCheckpointsComeAtIntervals(t *testing.T) {
	run := filepath.Join(t.TempDir(), "run")
	cmd, _, _ := running(t, run, "1ms")
	// The second checkpoint from now was begun after the first stage.
	for range 2 {
		path := filepath.Join(run, "checkpoint")
		for before, start := readFile(t, path), time.Now(); readFile(t, path) == before; time.Sleep(time.Millisecond) {
			if time.Since(start) > time.Minute {
				t.Fatal("no checkpoint for a minute")
			}
		}
	}
	_ = cmd.Process.Kill()
	_ = cmd.Wait()
	checkFirstStageWasSaved(t, run)
}

func checkFirstStageWasSaved(t *testing.T, run string) {
	t.Helper()
	if _, stderr := inProcess(t, statusFailed, "resume", run, "--verbose", "--max-evaluations", "1500"); strings.Contains(stderr, "stage=1 ") || !strings.Contains(stderr, "stage=") {
		t.Errorf("the resumed run logs:\n%s", stderr)
	}
}

// onFullDisk runs smc where no file may pass a size, in blocks of 512 bytes, and wants it to fail.
func onFullDisk(t *testing.T, blocks int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, log strings.Builder
	cmd := exec.Command("sh", slices.Concat([]string{"-c", fmt.Sprintf(`ulimit -f %d && exec smc "$@"`, blocks), "sh"}, args)...)
	cmd.Stdout, cmd.Stderr = &out, &log
	if _ = cmd.Run(); cmd.ProcessState.ExitCode() != statusFailed || !strings.Contains(log.String(), "file too large") {
		t.Fatalf("smc %v on a full disk: %v\n%s", args, cmd.ProcessState, &log)
	}
	return out.String(), log.String()
}

func TestFullDisk(t *testing.T) {
	if testing.Short() {
		t.Skip("starts many processes")
	}
	const none, firstCheckpointOnly = 0, 20
	nile, whole, run := testkit.Data(t, "nile.csv"), filepath.Join(t.TempDir(), "run"), filepath.Join(t.TempDir(), "run")
	fit := []string{"fit", "local-level", nile, "--particles", "500", "--json", "--checkpoint-every", "1ms", "--out"}
	want := output(t, "smc", append(fit, whole)...)

	onFullDisk(t, none, append(fit, run)...)
	if stdout, stderr := onFullDisk(t, firstCheckpointOnly, append(fit, run)...); stdout != want || !strings.Contains(stderr, "smc resume") {
		t.Errorf("a result that cannot be saved must still be printed, with the way to save it; got:\n%s%s", stdout, stderr)
	}
	if exists(filepath.Join(run, "summary.json")) || exists(filepath.Join(run, "draws.csv")) {
		t.Error("part of a result was left behind")
	}
	output(t, "smc", "resume", run)
	checkSameResults(t, whole, run)

	short := fitFirstRows(t)
	before := snapshot(t, short)
	onFullDisk(t, firstCheckpointOnly, "update", short, nile)
	onFullDisk(t, none, append(fit, short, "--force")...)
	onFullDisk(t, none, "smooth", short, "--draws", "5", "--out", filepath.Join(short, "states.csv"))
	if diff := cmp.Diff(before, snapshot(t, short)); diff != "" {
		t.Errorf("commands that failed changed the folder:\n%s", diff)
	}
}

func TestDamageIsRefusedAndNothingChanges(t *testing.T) {
	for name, c := range map[string]struct {
		file, message string
		damage        func(string) string
	}{
		"truncated":    {"checkpoint", "truncated", func(s string) string { return s[:len(s)/2] }},
		"empty":        {"checkpoint", "truncated", func(string) string { return "" }},
		"one bit":      {"checkpoint", "checksum", func(s string) string { return s[:999] + string([]byte{s[999] ^ 1}) + s[1000:] }},
		"changed data": {"run-data.csv", "has changed", func(s string) string { return strings.Replace(s, "1120", "1121", 1) }},
	} {
		t.Run(name, func(t *testing.T) {
			run, nile := filepath.Join(t.TempDir(), "run"), testkit.Data(t, "nile.csv")
			inProcess(t, statusFailed, "fit", "local-level", nile, "--out", run, "--max-evaluations", "100")
			writeFile(t, filepath.Join(run, c.file), c.damage(readFile(t, filepath.Join(run, c.file))))
			before := snapshot(t, run)
			for _, args := range [][]string{{"resume", run}, {"update", run, nile}, {"smooth", run}, {"report", run}} {
				if stdout, stderr := inProcess(t, statusBadInput, args...); stdout != "" || !strings.Contains(stderr, c.message) {
					t.Errorf("smc %v: %s%s", args, stdout, stderr)
				}
			}
			if diff := cmp.Diff(before, snapshot(t, run)); diff != "" {
				t.Errorf("the folder changed:\n%s", diff)
			}
		})
	}
}
