package execlik

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/internal/known"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/smc"
)

// TestMain lets the test program serve as the command, so that these tests need no interpreter.
func TestMain(m *testing.M) {
	if manner := os.Getenv("EXECLIK_MANNER"); manner != "" {
		actAsChild(manner)
		return
	}
	testkit.Main(m)
}

// actAsChild answers -theta²/2, but misbehaves in the given manner where theta is above 2.
func actAsChild(manner string) {
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		var id, seed, size int
		var theta float64
		if _, err := fmt.Sscan(lines.Text(), &id, &seed, &size, &theta); err != nil {
			panic(err)
		}
		value := -theta * theta / 2
		switch manner {
		case "seeded":
			value += float64(seed%1000) / 1000
		case "unseeded":
			value += rand.Float64()
		case "pid":
			value = float64(os.Getpid())
		case "names":
			fmt.Println(id, "error", os.Getenv("SMC_PARAMETERS"), size)
		}
		if theta > 2 {
			misbehave(manner, id)
		}
		fmt.Println(id, value)
	}
}

func misbehave(manner string, id int) {
	fmt.Fprintln(os.Stderr, "my own \x1b[2Jwords")
	switch manner {
	case "crash":
		os.Exit(3)
	case "half a line":
		fmt.Print(id, " -12")
		os.Exit(3)
	case "hang":
		time.Sleep(time.Hour)
	case "stray number":
		fmt.Println(0.25)
	case "wrong id":
		fmt.Println(id+1, -1)
	case "endless line":
		fmt.Print(strings.Repeat("x", 1<<20))
	case "reports":
		fmt.Println(id, "error no steady state")
	}
}

var standardNormal = known.Prior(dist.Normal(0, 1))

func newPool(t *testing.T, manner string, settings Settings) *Pool {
	t.Helper()
	settings.Command = `"` + os.Args[0] + `"`
	settings.Env = append(os.Environ(), "EXECLIK_MANNER="+manner, "GORACE=atexit_sleep_ms=0")
	p, err := New(standardNormal, settings)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Close)
	return p
}

func at(theta float64) models.Query { return models.Query{Theta: []float64{theta}} }

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("the error is %q, and should hold %q", err, part)
		}
	}
}

func TestFailuresAreExplainedAndRunsResume(t *testing.T) {
	settings := smc.Settings{Particles: 100, Seed: 1}
	inGo := models.Problem{Prior: standardNormal, Likelihood: models.Exact(func(theta []float64) float64 { return -theta[0] * theta[0] / 2 })}
	want, err := smc.Run(t.Context(), inGo, settings)
	if err != nil {
		t.Fatal(err)
	}
	broken, err := smc.New(newPool(t, "crash", Settings{}).Problem(), settings)
	if err != nil {
		t.Fatal(err)
	}
	_, err = broken.Run(t.Context())
	wantError(t, err, "failed at theta[1] = ", "exit status 3", "my own")
	var saved bytes.Buffer
	if err := broken.Save(&saved); err != nil {
		t.Fatal(err)
	}
	mended, err := smc.Load(&saved, newPool(t, "well", Settings{}).Problem(), settings)
	if err != nil {
		t.Fatal(err)
	}
	got, err := mended.Run(t.Context())
	if err != nil || got.LogEvidence != want.LogEvidence || got.Evaluations != want.Evaluations {
		t.Errorf("resumed: %+v, %v; the same likelihood in Go gives %v", got, err, want.LogEvidence)
	}
}

func TestMisbehaviour(t *testing.T) {
	for manner, want := range map[string]string{
		"crash":        "ended without answering (exit status 3)",
		"half a line":  "ended without answering",
		"hang":         "no answer within 500ms",
		"stray number": `printed "0.25" where "2 LOG_LIKELIHOOD" was due`,
		"wrong id":     `printed "3 -1"`,
		"endless line": `printed "xxx`,
		"reports":      "reported: no steady state",
	} {
		t.Run(manner, func(t *testing.T) {
			t.Parallel()
			p := newPool(t, manner, Settings{})
			if value, err := p.evaluate(t.Context(), at(1)); value != -0.5 || err != nil {
				t.Fatalf("got %v, %v", value, err)
			}
			if manner == "hang" {
				p.settings.Timeout = 500 * time.Millisecond
			}
			_, err := p.evaluate(t.Context(), at(3))
			wantError(t, err, want, "my own [2Jwords")
			if err != nil && len(err.Error()) > 500 {
				t.Errorf("the error has %d bytes", len(err.Error()))
			}
		})
	}
}

func TestUnknownCommand(t *testing.T) {
	p, err := New(standardNormal, Settings{Command: "no-such-command-here"})
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	_, err = p.Check(t.Context(), nil)
	wantError(t, err, "ended without answering", "no-such-command-here")
}

func TestBadSettings(t *testing.T) {
	for _, settings := range []Settings{{Command: " "}, {Command: "x", Size: 3}, {Command: "x", Timeout: -1}} {
		if _, err := New(standardNormal, settings); err == nil {
			t.Errorf("%+v passed", settings)
		}
	}
}

func TestChildIsToldNamesAndSize(t *testing.T) {
	_, err := newPool(t, "names", Settings{}).evaluate(t.Context(), models.Query{Theta: []float64{0}, Size: 64})
	wantError(t, err, "theta[1] 64")
}

func TestCheck(t *testing.T) {
	check := func(manner string, noisy bool, earlier []float64) ([]float64, error) {
		return newPool(t, manner, Settings{Noisy: noisy}).Check(t.Context(), earlier)
	}
	_, err := check("seeded", false, nil)
	wantError(t, err, "--noisy")
	_, err = check("unseeded", true, nil)
	wantError(t, err, "from the seed")
	answers, err := check("seeded", true, nil)
	if _, again := check("seeded", true, answers); err != nil || again != nil {
		t.Error(err, again)
	}
	_, err = check("well", true, answers)
	wantError(t, err, "has changed")
}

func TestChildrenLiveLong(t *testing.T) {
	p, pids := newPool(t, "pid", Settings{Children: 2}), make(chan float64)
	for range 50 {
		go func() {
			pid, err := p.evaluate(t.Context(), at(0))
			if err != nil {
				t.Error(err)
			}
			pids <- pid
		}()
	}
	distinct := map[float64]bool{}
	for range 50 {
		distinct[<-pids] = true
	}
	if len(distinct) > 2 {
		t.Errorf("%d processes answered, not 2", len(distinct))
	}
}

func TestCancelAndCloseEndAHungCall(t *testing.T) {
	p := newPool(t, "hang", Settings{Timeout: time.Hour})
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if _, err := p.evaluate(ctx, at(3)); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("cancelled: %v", err)
	}
	time.AfterFunc(100*time.Millisecond, p.Close)
	_, err := p.evaluate(t.Context(), at(3))
	wantError(t, err, "closed")
}

func TestAnswers(t *testing.T) {
	for line, want := range map[string]float64{
		"100000 -1.5": -1.5, "1e+05 -1.5e3": -1500, "100000\t-inf": math.Inf(-1), "100000 -Inf": math.Inf(-1), "100000 -1e999": math.Inf(-1),
		"100000 nan": math.NaN(), "100000 -nan": math.NaN(), "100000 NA": math.NaN(),
	} {
		if got, err := parseAnswer(line, 100000); err != nil || got != want && !(math.IsNaN(got) && math.IsNaN(want)) {
			t.Errorf("%q: %v, %v", line, got, err)
		}
	}
	for _, line := range []string{"7", "7 1,5", "7 1 2", "[1] 7 -2", "7 None", "8 -1"} {
		if got, err := parseAnswer(line, 7); err == nil {
			t.Errorf("%q passed for %v", line, got)
		}
	}
}

func TestRequestsKeepEveryBit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		q := models.Query{Theta: rapid.SliceOf(rapid.Float64()).Draw(t, "theta"), Noise: particles.NewNoise(rapid.Uint64().Draw(t, "seed"))}
		fields := strings.Fields(string(appendRequest(nil, 1, q)))
		if _, err := strconv.ParseInt(fields[1], 10, 32); err != nil || len(fields) != 3+len(q.Theta) {
			t.Fatalf("%v: %v", fields, err)
		}
		for j, want := range q.Theta {
			if got, _ := strconv.ParseFloat(fields[3+j], 64); math.Float64bits(got) != math.Float64bits(want) {
				t.Fatalf("%v came out as %v", want, got)
			}
		}
	})
}

func TestExamplesGiveTheToyEvidence(t *testing.T) {
	y := testkit.Columns(t, "toy.csv")["y"]
	logZ, _ := known.Integrate(func(upsilon float64) float64 {
		sum := known.LogNormal(upsilon, 0, 1)
		for _, value := range y {
			sum += known.LogNormal(value, 0, math.Sqrt(1+math.Exp(upsilon)))
		}
		return sum
	}, -8, 8)
	for _, example := range []struct {
		interpreter, script string
		size                int
	}{{"python3", "toy.py", 0}, {"Rscript", "toy.R", 0}, {"Rscript", "toy_noisy.R", 16}} {
		t.Run(example.script, func(t *testing.T) {
			if _, err := exec.LookPath(example.interpreter); err != nil || testing.Short() {
				t.Skipf("it needs %s, and is not short", example.interpreter)
			}
			if example.size > 0 {
				testkit.Long(t)
			}
			p, err := New(standardNormal, Settings{
				Command: example.interpreter + " " + filepath.Join("examples", "exec", example.script) + " testdata/toy.csv",
				Dir:     testkit.Root(t), Noisy: example.size > 0, Size: example.size,
			})
			if err != nil {
				t.Fatal(err)
			}
			defer p.Close()
			if _, err := p.Check(t.Context(), nil); err != nil {
				t.Fatal(err)
			}
			got, err := smc.Run(t.Context(), p.Problem(), smc.Settings{Particles: 400, Seed: 1})
			if err != nil {
				t.Fatal(err)
			}
			t.Logf("log evidence %.4f ± %.4f; by quadrature %.4f; size %d", got.LogEvidence, got.LogEvidenceSE, logZ, got.Size)
			if !(math.Abs(got.LogEvidence-logZ) < 4*got.LogEvidenceSE && got.LogEvidenceSE < 0.1) {
				t.Error("they differ")
			}
		})
	}
}
