package cli

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/internal/testkit"
)

func streamArgs(more ...string) []string {
	return append(strings.Fields("filter local-level - --set sigma_obs=123 --set sigma_level=38 --set level0_mean=1000 --set level0_sd=500"), more...)
}

// Each line is sent only after the last has been answered, so a filter that waited for more would never end.
func TestStreamAnswersEachLineAndSurvivesCtrlC(t *testing.T) {
	saved := filepath.Join(t.TempDir(), "saved")
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	in, send := io.Pipe()
	defer send.Close()
	received, out := io.Pipe()
	status := make(chan int)
	go func() {
		status <- Run(ctx, streamArgs("--json", "--filter", "bootstrap", "--save", saved), in, out, io.Discard)
	}()
	answers := bufio.NewScanner(received)
	for i, line := range []string{"1120\n", "1160\n", "NA\n", "963\n12"} {
		if _, err := io.WriteString(send, line); err != nil || !answers.Scan() {
			t.Fatalf("no answer to line %d: %v", i+1, err)
		}
		if got := decode[struct{ Rows, Missing int }](t, answers.Text()); got.Rows != i+1 || got.Missing != i/2 {
			t.Errorf("line %d is answered by %s", i+1, answers.Text())
		}
	}
	if interrupt(); <-status != statusFailed {
		t.Error("an interrupted stream must not count as done")
	}
	// The half line, 12, was not taken.
	var whole, rest bytes.Buffer
	Run(t.Context(), streamArgs("--json", "--filter", "bootstrap"), strings.NewReader("1120\n1160\nNA\n963\n1210\n"), &whole, io.Discard)
	Run(t.Context(), streamArgs("--json", "--restore", saved), strings.NewReader("1210\n"), &rest, io.Discard)
	if rest.Len() == 0 || !strings.HasSuffix(whole.String(), "\n"+rest.String()) {
		t.Errorf("the restored filter answers\n%swhere one that never stopped answers\n%s", &rest, &whole)
	}
}

func TestBrokenInputDoesNotCountHalfALine(t *testing.T) {
	var out bytes.Buffer
	in := io.MultiReader(strings.NewReader("1120\n11"), iotest.ErrReader(errors.New("connection lost")))
	if status := Run(t.Context(), streamArgs("--json"), in, &out, io.Discard); status != statusFailed || strings.Count(out.String(), "\n") != 1 {
		t.Errorf("exit status %d after:\n%s", status, &out)
	}
}

// The stated error of a filter must describe the spread over seeds, about Kalman's exact value.
func TestFilterErrorIsHonest(t *testing.T) {
	const seeds = 100
	if testing.Short() {
		t.Skip("a hundred filters")
	}
	var gaps, variances float64
	for seed := range seeds {
		args := streamArgs("--json", "--filter", "bootstrap", "--particles", "2000", "--seed", strconv.Itoa(seed))
		args[2] = testkit.Data(t, "nile.csv")
		out, _ := inProcess(t, statusDone, args...)
		got := decode[struct {
			Value float64 `json:"log_likelihood"`
			SE    float64 `json:"log_likelihood_se"`
		}](t, out)
		gap := got.Value + 639.711833
		gaps, variances = gaps+gap*gap, variances+got.SE*got.SE
	}
	ratio := math.Sqrt(gaps / variances)
	if t.Logf("the real error is %.2f times the stated one", ratio); math.Abs(ratio-1) > 4/math.Sqrt(2*seeds) {
		t.Fail()
	}
}

// One value far in the tail gives an error that hardly falls with the size, so small filters cannot tell it.
func TestFilterErrorIsTheSpreadAfterAnOutlier(t *testing.T) {
	if testing.Short() {
		t.Skip("large filters")
	}
	const seeds, outlier, sd = 30, 8.0, 0.5
	data := filepath.Join(t.TempDir(), "outlier.csv")
	if err := os.WriteFile(data, fmt.Appendf(nil, "y\n%v\n", outlier), 0o600); err != nil {
		t.Fatal(err)
	}
	var values []float64
	var variances float64
	for seed := range seeds {
		out, _ := inProcess(t, statusDone, "filter", "local-level", data, "--json", "--filter", "bootstrap", "--seed", strconv.Itoa(seed),
			"--set", "level0_mean=0", "--set", "level0_sd=1", "--set", "sigma_level=1", "--set", fmt.Sprint("sigma_obs=", sd))
		got := decode[struct {
			Value float64 `json:"log_likelihood"`
			SE    float64 `json:"log_likelihood_se"`
		}](t, out)
		values, variances = append(values, got.Value), variances+got.SE*got.SE
	}
	ratio := stat.StdDev(values, nil) / math.Sqrt(variances/seeds)
	if t.Logf("the real spread is %.2f times the stated error", ratio); math.Abs(ratio-1) > 4/math.Sqrt(2*seeds) {
		t.Fail()
	}
}

// endless gives rows, and measures the live heap after a tenth of them and after the last.
type endless struct {
	rows, given int
	heap        []uint64
}

func (e *endless) Read(dst []byte) (n int, err error) {
	const line = "1234.5\n"
	for ; n+len(line) <= len(dst) && e.given < e.rows; n += len(line) {
		copy(dst[n:], line)
		if e.given++; e.given == e.rows/10 || e.given == e.rows {
			var stats runtime.MemStats
			runtime.GC()
			runtime.GC() // which empties what other tests left in pools
			runtime.ReadMemStats(&stats)
			e.heap = append(e.heap, stats.HeapAlloc)
		}
	}
	if n == 0 {
		err = io.EOF
	}
	return n, err
}

type lineCounter int

func (c *lineCounter) Write(text []byte) (int, error) {
	*c += lineCounter(bytes.Count(text, []byte("\n")))
	return len(text), nil
}

func checkFlatMemory(t *testing.T, rows int, flags ...string) {
	in, lines := &endless{rows: rows}, new(lineCounter)
	if status := Run(t.Context(), streamArgs(flags...), in, lines, io.Discard); status != statusDone || int(*lines) != rows+1 {
		t.Fatalf("exit status %d after %d lines", status, *lines)
	}
	// Keeping as little as one number a row would take more than this.
	if grown := int64(in.heap[1]) - int64(in.heap[0]); grown > 200_000 {
		t.Errorf("the heap grew by %d bytes", grown)
	}
	t.Logf("live heap after %d rows: %d bytes; after %d: %d", rows/10, in.heap[0], rows, in.heap[1])
}

func TestStreamMemoryIsFlat(t *testing.T) { checkFlatMemory(t, 50_000, "--lag", "2") }

func TestStreamOfTenMillionRows(t *testing.T) {
	testkit.Long(t)
	checkFlatMemory(t, 10_000_000, "--filter", "bootstrap", "--filter-particles", "64")
}
