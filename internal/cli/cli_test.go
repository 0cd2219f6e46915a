package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/tempera-smc/tempera/internal/testkit"
)

// TestMain puts the program on the PATH as smc, for the scripts and for the tests that kill it.
func TestMain(m *testing.M) {
	testscript.Main(testkit.Seeded{M: m}, map[string]func(){"smc": func() { os.Exit(Main()) }})
}

// Scripts start with nile.csv and us_macro.csv, and have two more commands:
//
//	status N ARGS...          runs smc and wants that exit status
//	near FILE REGEXP WANT TOL the number that the expression's group finds is within TOL of WANT
func TestScripts(t *testing.T) {
	if testing.Short() {
		t.Skip("the scripts start many processes")
	}
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", "script"), RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("ROOT", testkit.Root(t))
			for _, name := range []string{"nile.csv", "us_macro.csv"} {
				writeFile(t, filepath.Join(env.WorkDir, name), readFile(t, testkit.Data(t, name)))
			}
			lines := strings.SplitAfter(readFile(t, testkit.Data(t, "nile.csv")), "\n")
			writeFile(t, filepath.Join(env.WorkDir, "first70.csv"), strings.Join(lines[:71], ""))
			writeFile(t, filepath.Join(env.WorkDir, "last30.csv"), lines[0]+strings.Join(lines[71:], ""))
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": scriptStatus, "near": scriptNear},
	})
}

func scriptStatus(ts *testscript.TestScript, _ bool, args []string) {
	status := 0
	if err := ts.Exec("smc", args[1:]...); err != nil {
		exit, ok := errors.AsType[*exec.ExitError](err)
		if !ok {
			ts.Fatalf("%v", err)
		}
		status = exit.ExitCode()
	}
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("exit status %d, want %s", status, args[0])
	}
}

func scriptNear(ts *testscript.TestScript, _ bool, args []string) {
	match := regexp.MustCompile("(?m)" + args[1]).FindStringSubmatch(ts.ReadFile(args[0]))
	if match == nil {
		ts.Fatalf("no match for %s", args[1])
	}
	var numbers [3]float64
	for i, text := range []string{match[1], args[2], args[3]} {
		var err error
		numbers[i], err = strconv.ParseFloat(text, 64)
		ts.Check(err)
	}
	if !(math.Abs(numbers[0]-numbers[1]) <= numbers[2]) {
		ts.Fatalf("got %v, want %v within %v", numbers[0], numbers[1], numbers[2])
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func writeFile(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
}

// inProcess runs a command line, and wants the given exit status.
func inProcess(t *testing.T, want int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, log bytes.Buffer
	if status := Run(context.Background(), args, strings.NewReader(""), &out, &log); status != want {
		t.Fatalf("smc %v: exit status %d, want %d\n%s", args, status, want, &log)
	}
	return out.String(), log.String()
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in:\n%s", err, text)
	}
	return value
}

// nileModel gives the priors and constants under which the Nile series has a known answer.
func nileModel() []string {
	return strings.Fields("--set level0_mean=1000 --set level0_sd=500 --prior sigma_obs=halfnormal(200) --prior sigma_level=halfnormal(100)")
}

func TestEveryHelpHasAnExample(t *testing.T) {
	for _, cmd := range new(app{stderr: new(console)}).rootCommand().Commands() {
		help, _ := inProcess(t, statusDone, cmd.Name(), "--help")
		if _, examples, _ := strings.Cut(help, "Examples:\n"); !strings.Contains(examples, "smc "+cmd.Name()) {
			t.Errorf("the help of %s has no example:\n%s", cmd.Name(), help)
		}
	}
}

func TestCompletion(t *testing.T) {
	for typed, want := range map[string]string{
		"fit loc": "local-level", "fit --method ": "sequential", "fit --move ": "t-walk", "filter --filter ": "auxiliary",
		"fit --resampling ": "residual", "fit --decimal ": "comma", "smooth --log-format ": "json", "fo": "forecast",
	} {
		if offered, _ := inProcess(t, statusDone, strings.Split("__complete "+typed, " ")...); !strings.Contains(offered, want) {
			t.Errorf("after %q the shell is offered %q, without %q", typed, offered, want)
		}
	}
}
