package cli

import (
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/internal/testkit"
)

// contract is the JSON that scripts rely on, spelled out apart from the code that writes it.
type contract struct {
	Format      int      `json:"format"`
	Evidence    float64  `json:"log_evidence"`
	EvidenceSE  float64  `json:"log_evidence_se"`
	Plain       float64  `json:"smc_log_evidence"`
	PlainSE     float64  `json:"smc_log_evidence_se"`
	Evaluations int      `json:"likelihood_evaluations"`
	Warnings    []string `json:"warnings"`
	Parameters  []struct {
		Name                          string
		Mean, SD, Q05, Q50, Q95, MCSE float64
	} `json:"parameters"`
}

func output(t *testing.T, name string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.Command(name, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %v: %v\n%s", name, args, err, &stderr)
	}
	return string(out)
}

func checkAgainst(t *testing.T, want testkit.Posterior, summary string) {
	t.Helper()
	got, worst := decode[contract](t, summary), 0.0
	if got.Format != 1 || got.Evaluations == 0 || got.PlainSE <= 0 || got.Warnings == nil || len(got.Warnings) > 0 {
		t.Errorf("unexpected summary:\n%s", summary)
	}
	if gap := math.Abs(got.Evidence - want.LogEvidence); !(gap <= 3*math.Hypot(got.EvidenceSE, want.LogEvidenceSE)) {
		t.Errorf("log evidence %v ± %v, want %v", got.Evidence, got.EvidenceSE, want.LogEvidence)
	}
	compared := 0
	for _, p := range got.Parameters {
		if mean, known := want.Mean[p.Name]; known {
			worst, compared = max(worst, math.Abs(p.Mean-mean)/want.SD[p.Name]), compared+1
		}
		if !(p.Q05 < p.Q50 && p.Q50 < p.Q95 && p.MCSE > 0 && p.MCSE < p.SD) {
			t.Errorf("unexpected summary of a parameter: %+v", p)
		}
	}
	if worst > 0.1 || compared != len(want.Mean) {
		t.Errorf("%d of %d means compared, and one is %.3f sd off", compared, len(want.Mean), worst)
	}
	t.Logf("log evidence %.4f ± %.4f (reference %.4f); worst mean %.3f sd off", got.Evidence, got.EvidenceSE, want.LogEvidence, worst)
}

func TestReferenceAnswers(t *testing.T) {
	logit := []string{"--prior", "*=normal(0,5)"}
	for _, c := range []struct {
		key, model string
		flags      []string
		long       bool
	}{
		{"nile", "local-level", nileModel(), false},
		{"pima", "logit", logit, false},
		{"sonar", "logit", logit, true},
		{"gbpusd", "sv", strings.Fields("--prior mu=normal(0,2) --prior phi=uniform(-1,1) --prior sigma=gamma(2,4)"), true},
	} {
		t.Run(c.key, func(t *testing.T) {
			if c.long {
				testkit.Long(t)
			} else if testing.Short() {
				t.Skip("a whole fit")
			}
			want := testkit.Reference[testkit.Posterior](t, c.key)
			checkAgainst(t, want, output(t, "smc", slices.Concat([]string{"fit", c.model, testkit.Data(t, c.key+".csv"), "--json"}, c.flags)...))
		})
	}
}

// A vector's brackets, and names with a comma, a quote or an accent, are what a reader might trip on.
func TestDrawsLoadInPandasAndR(t *testing.T) {
	if testing.Short() {
		t.Skip("starts Python and R")
	}
	dir := t.TempDir()
	data, model := filepath.Join(dir, "data.csv"), filepath.Join(dir, "vector.smc")
	writeFile(t, data, "y,\"dose, mg\",\"the \"\"é\"\"\"\n1.2,1,0\n2.3,2,1\n2.9,3,0\n4.4,4,1\n")
	writeFile(t, model, "data y\nparam z[4] ~ normal(0, 3)\nobserve {\n y ~ normal(z[t], 1)\n}\n")
	readers := []struct{ name, program, flag, probe, script string }{
		{"pandas", "/usr/bin/python3", "-c", "import pandas", `
import json, sys, pandas
d = pandas.read_csv(sys.argv[1])
print(json.dumps({"names": list(d.columns), "means": list(d.mean()), "rows": len(d)}))`},
		{"posterior", "Rscript", "-e", "stopifnot(nzchar(system.file(package = 'posterior')))", `
d <- posterior::as_draws_df(read.csv(commandArgs(TRUE)[1], check.names = FALSE, encoding = "UTF-8")); s <- posterior::summarise_draws(d, mean)
cat('{"names": [', paste0('"', gsub('"', intToUtf8(c(92, 92, 34)), s$variable), '"', collapse = ","), '], "means": [', paste(sprintf("%.15g", as.numeric(s$mean)), collapse = ","), '], "rows":', posterior::ndraws(d), "}")`},
	}
	t.Setenv("LC_ALL", "C.UTF-8")
	for i, model := range []string{"linear", model} {
		run := filepath.Join(dir, string(rune('a'+i)))
		summary, _ := inProcess(t, statusDone, "fit", model, data, "--particles", "200", "--out", run, "--json")
		for _, reader := range readers {
			t.Run(reader.name, func(t *testing.T) {
				if err := exec.Command(reader.program, reader.flag, reader.probe).Run(); err != nil {
					t.Skipf("%s is not installed: %v", reader.name, err)
				}
				read := decode[struct {
					Names []string
					Means []float64
					Rows  int
				}](t, output(t, reader.program, reader.flag, strings.TrimSpace(reader.script), filepath.Join(run, "draws.csv")))
				if read.Rows != 200 || len(read.Names) != 4 {
					t.Fatalf("read %+v", read)
				}
				for j, p := range decode[contract](t, summary).Parameters {
					if read.Names[j] != p.Name || math.Abs(read.Means[j]-p.Mean) > 1e-12 {
						t.Errorf("read %s with mean %v, want %s with %v", read.Names[j], read.Means[j], p.Name, p.Mean)
					}
				}
			})
		}
	}
}
