//go:build unix

package main

import (
	"debug/elf"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/internal/testkit"
)

const module = "github.com/tempera-smc/tempera"

func run(t *testing.T, dir string, env []string, name string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append(os.Environ(), env...), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %v: %v\n%s%s", name, args, err, out, &stderr)
	}
	return strings.TrimSpace(string(out))
}

// checkMainJob fits the Nile series in a folder outside the checkout. The log evidence is from quadrature.
func checkMainJob(t *testing.T, program, data string) {
	t.Helper()
	var result struct {
		Value float64 `json:"log_evidence"`
		SE    float64 `json:"log_evidence_se"`
	}
	out := run(t, t.TempDir(), nil, program, "fit", "local-level", data, "--json", "--set", "level0_mean=1000", "--set", "level0_sd=500",
		"--prior", "sigma_obs=halfnormal(200)", "--prior", "sigma_level=halfnormal(100)")
	if err := json.Unmarshal([]byte(out), &result); err != nil || !(math.Abs(result.Value+643.4262) < 4*result.SE) {
		t.Errorf("log evidence %v ± %v (%v), want -643.4262", result.Value, result.SE, err)
	}
}

func TestReleaseArchives(t *testing.T) {
	testkit.Long(t)
	out := t.TempDir()
	run(t, out, nil, filepath.Join(testkit.Root(t), "scripts", "release.sh"), "v9.8.7", out)
	checked := run(t, out, nil, "sha256sum", "-c", "SHA256SUMS")
	for _, archive := range []string{"linux-amd64.tar.gz", "linux-arm64.tar.gz", "darwin-amd64.tar.gz", "darwin-arm64.tar.gz", "windows-amd64.zip"} {
		if !strings.Contains(checked, archive+": OK") {
			t.Errorf("no checksum of %s in:\n%s", archive, checked)
		}
	}
	name := fmt.Sprintf("smc-v9.8.7-%s-%s", runtime.GOOS, runtime.GOARCH)
	run(t, out, nil, "tar", "-xzf", name+".tar.gz")
	program := filepath.Join(out, name, "smc")
	if version := run(t, out, nil, program, "--version"); version != "smc v9.8.7" {
		t.Errorf("--version gives %q", version)
	}
	checkMainJob(t, program, filepath.Join(out, name, "testdata", "nile.csv"))
	if runtime.GOOS == "linux" {
		file, err := elf.Open(program)
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		if libraries, err := file.ImportedLibraries(); err != nil || len(libraries) > 0 {
			t.Errorf("the program is not static: it needs %v (%v)", libraries, err)
		}
	}
}

// localModule tags a clone of the last commit, and returns the environment in which Go gets this module from that clone,
// and the others from those it has already downloaded. Nothing goes to the network, or into the user's module cache.
func localModule(t *testing.T) []string {
	t.Helper()
	dir := t.TempDir()
	clone := filepath.Join(dir, "tempera")
	run(t, dir, nil, "git", "clone", "-q", "--no-tags", testkit.Root(t), clone)
	run(t, clone, nil, "git", "tag", "v0.0.1")
	return []string{
		"GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url.file://" + clone + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
		"GOPRIVATE=" + module, "GOSUMDB=off", "GOPROXY=file://" + run(t, dir, nil, "go", "env", "GOMODCACHE") + "/cache/download",
		"GOMODCACHE=" + filepath.Join(dir, "modules"), "GOBIN=" + filepath.Join(dir, "bin"), "GOFLAGS=-modcacherw -trimpath", "CGO_ENABLED=0",
	}
}

func TestInstallFromGit(t *testing.T) {
	testkit.Long(t)
	env, dir := localModule(t), t.TempDir()
	run(t, dir, env, "go", "install", module+"/cmd/smc@v0.0.1")
	program := filepath.Join(run(t, dir, env, "go", "env", "GOBIN"), "smc")
	if version := run(t, dir, nil, program, "--version"); version != "smc v0.0.1" {
		t.Errorf("--version gives %q", version)
	}
	checkMainJob(t, program, testkit.Data(t, "nile.csv"))
}

func TestAnotherModuleRunsTheFirstProgram(t *testing.T) {
	testkit.Long(t)
	env, dir, root := localModule(t), t.TempDir(), testkit.Root(t)
	run(t, dir, nil, "cp", filepath.Join(root, "examples", "first", "main.go"), dir)
	run(t, dir, env, "go", "mod", "init", "example.com/first")
	run(t, dir, env, "go", "get", module+"/smc@v0.0.1")
	got, want := run(t, dir, env, "go", "run", "."), run(t, root, nil, "go", "run", "./examples/first")
	if got != want || !strings.Contains(got, "log evidence") {
		t.Errorf("the other module prints %q, and the checkout %q", got, want)
	}
}
