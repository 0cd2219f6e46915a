//go:build unix

package study

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/vec"
)

// cpuSeconds is what this process has used, on all its threads.
func cpuSeconds(b *testing.B) float64 {
	var usage syscall.Rusage
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}

// yardstick builds the hand-fused C filter for the instructions that vec uses.
// The function that it returns gives the least nanoseconds per particle-step over some runs.
func yardstick(b *testing.B) func(particles, runs int) float64 {
	source, program := testkit.Shared(b, "baseline/sv_filter.c"), filepath.Join(b.TempDir(), "sv_filter")
	flags := []string{"-march=native", "-mprefer-vector-width=512"}
	if vec.Path() == "avx2" {
		flags = []string{"-march=x86-64-v3"}
	}
	if out, err := exec.Command("gcc", append(flags, "-O3", "-ffast-math", source, "-o", program, "-lmvec", "-lm")...).CombinedOutput(); err != nil {
		b.Skipf("cannot build the yardstick: %v %s", err, out)
	}
	return func(particles, runs int) (nanoseconds float64) {
		out, err := exec.Command(program, testkit.Data(b, "gbpusd.csv"), strconv.Itoa(particles), strconv.Itoa(runs)).Output()
		check(b, err)
		var estimate float64
		_, err = fmt.Sscanf(string(out), "log_likelihood %f ns_per_particle_step %f", &estimate, &nanoseconds)
		check(b, err)
		return nanoseconds
	}
}

// pythonSeconds runs the Python package particles, which must be on PYTHONPATH, and returns its median CPU time.
func pythonSeconds(b *testing.B, arguments ...string) float64 {
	python := cmp.Or(os.Getenv("PYTHON"), "python3")
	if out, err := exec.Command(python, "-c", "import particles").CombinedOutput(); err != nil {
		b.Skipf("%s cannot import particles: %s", python, out)
	}
	command := exec.Command(python, append([]string{testkit.Shared(b, "baseline/particles_peer.py")}, arguments...)...)
	command.Env = append(os.Environ(), "OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1",
		"MALLOC_TRIM_THRESHOLD_=4000000000", "MALLOC_MMAP_THRESHOLD_=4000000000")
	out, err := command.Output()
	check(b, err)
	b.Logf("particles: %s", out)
	_, after, _ := strings.Cut(string(out), "cpu_s")
	seconds, err := strconv.ParseFloat(strings.TrimSpace(after), 64)
	check(b, err)
	return seconds
}
