package cli

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/internal/recipe"
	"github.com/tempera-smc/tempera/internal/runfolder"
	"github.com/tempera-smc/tempera/internal/sampling"
	"github.com/tempera-smc/tempera/models"
)

func TestWhatIsNotFiniteIsNullWithAWarning(t *testing.T) {
	encoded, err := encode(summarise(&runfolder.Record{
		Recipe: new(recipe.Recipe), Model: recipe.Description{Priors: []recipe.Prior{{Name: "a"}}},
		Result: &sampling.Result{LogEvidence: math.Inf(-1), LogEvidenceSE: math.NaN(), Parameters: []models.Parameter{{Name: "a", SD: math.Inf(1)}}},
	}), " ")
	if err != nil {
		t.Fatal(err)
	}
	warnings := strings.Join(decode[contract](t, string(encoded)).Warnings, "")
	for key, said := range map[string]string{"log_evidence": "log_evidence is -Inf", "log_evidence_se": "log_evidence_se is NaN", "sd": "sd of a is +Inf"} {
		if !strings.Contains(string(encoded), `"`+key+`": null`) || !strings.Contains(warnings, said) {
			t.Errorf("%s is not null with a warning in:\n%s", key, encoded)
		}
	}
}

func TestErrorsOfProbabilitiesMatchSimulation(t *testing.T) {
	const repeats = 20_000
	logs, ses := []float64{-1000.5, -1000, -1002}, []float64{0.02, 0.05, 0.01}
	runs, _ := weigh(logs, ses)
	rng := rand.New(rand.NewPCG(1, 2))
	for i, run := range runs {
		shares := make([]float64, repeats)
		for r := range shares {
			var sum, own float64
			for k := range logs {
				weight := math.Exp(logs[k] + 1000 + ses[k]*rng.NormFloat64())
				if sum += weight; k == i {
					own = weight
				}
			}
			shares[r] = own / sum
		}
		mean, sd := stat.MeanStdDev(shares, nil)
		if math.Abs(float64(run.Probability)-mean) > 0.1*sd || math.Abs(float64(run.ProbabilitySE)/sd-1) > 4/math.Sqrt(2*repeats) {
			t.Errorf("run %d: probability %v ± %v, by simulation %v ± %v", i+1, run.Probability, run.ProbabilitySE, mean, sd)
		}
	}
	if r := runs[0]; r.LogBayesFactor != -0.5 || float64(r.LogBayesFactorSE) != math.Hypot(0.02, 0.05) {
		t.Errorf("log Bayes factor %v ± %v", r.LogBayesFactor, r.LogBayesFactorSE)
	}
}

func TestTablesLineUpWhateverTheNames(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rows := [][]string{{"name", "value.", "end"}}
		for range rapid.IntRange(1, 5).Draw(t, "rows") {
			name := rapid.StringOfN(rapid.SampledFrom([]rune("aé流\n\x1b \u0301")), 0, 8, -1).Draw(t, "name")
			rows = append(rows, []string{name, rapid.StringMatching(`-?[0-9]{1,5}\.[0-9]{1,4}`).Draw(t, "value"), "end"})
		}
		var p page
		p.table("tnt", rows)
		lines := strings.Split(strings.TrimSuffix(p.String(), "\n"), "\n")
		point := func(line string) int { return widthOf(line[:strings.Index(line, ".")]) }
		for _, line := range lines[1:] {
			if len(lines) != len(rows) || widthOf(line) != widthOf(lines[0]) || point(line) != point(lines[1]) || strings.Contains(line, "\x1b") {
				t.Fatalf("ragged:\n%s", &p)
			}
		}
	})
}

// The files in testdata/format1 were written by the first release. Every later one must go on reading them.
func TestFormat1(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join("testdata", "format1"))); err != nil {
		t.Fatal(err)
	}
	finished := filepath.Join(dir, "finished")
	want := decode[contract](t, readFile(t, filepath.Join(finished, "summary.json")))
	for _, run := range []string{"finished", "unfinished"} {
		summary, _ := inProcess(t, statusDone, "resume", filepath.Join(dir, run), "--json")
		if got := decode[contract](t, summary); !(math.Abs(got.Evidence-want.Evidence) < 4*math.Hypot(got.EvidenceSE, want.EvidenceSE)) {
			t.Errorf("the %s run gives %v, want %v", run, got.Evidence, want.Evidence)
		}
	}
	longer := filepath.Join(dir, "longer.csv")
	writeFile(t, longer, readFile(t, filepath.Join(finished, "run-data.csv"))+"1881,995\n")
	inProcess(t, statusDone, "update", finished, longer)
	if forecast, _ := inProcess(t, statusDone, "forecast", finished, "--steps", "1"); !strings.Contains(forecast, "\n1882,") {
		t.Errorf("forecast:\n%s", forecast)
	}
	writeFile(t, longer, "year,flow\n1881,995\n")
	if out, _ := inProcess(t, statusDone, "filter", "local-level", longer, "--restore", filepath.Join(dir, "saved.filter"), "--json"); !strings.Contains(out, `"rows": 11`) {
		t.Errorf("the restored filter gives:\n%s", out)
	}
}
