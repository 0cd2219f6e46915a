package regression_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/models/regression"
	"github.com/tempera-smc/tempera/smc"
)

func TestPimaWithDefaultPriors(t *testing.T) {
	if testing.Short() {
		t.Skip("a whole run of the sampler")
	}
	columns, want := testkit.Columns(t, "pima.csv"), testkit.Reference[testkit.Posterior](t, "pima")
	data := regression.Data{Y: columns["y"]}
	for j := 1; j < len(columns); j++ {
		data.X = append(data.X, columns[fmt.Sprint("x", j)])
	}
	problem := must(must(regression.Logit(data)).Problem(nil, nil))
	for _, prior := range problem.Prior.Describe() {
		if !strings.HasSuffix(prior, "normal(0, 5)") {
			t.Fatalf("%s, but the reference has normal(0, 5)", prior)
		}
	}
	got := must(smc.Run(t.Context(), problem, smc.Settings{}))
	t.Logf("log evidence %.3f ± %.3f, reference %.3f", got.LogEvidence, got.LogEvidenceSE, want.LogEvidence)
	if math.Abs(got.LogEvidence-want.LogEvidence) > 4*math.Hypot(got.LogEvidenceSE, want.LogEvidenceSE) {
		t.Error("the evidence is over 4 standard errors from the reference")
	}
	for _, p := range got.Parameters {
		if !(math.Abs(p.Mean-want.Mean[p.Name]) <= 4*p.MCSE+0.01*want.SD[p.Name]) {
			t.Errorf("%s has mean %v ± %v, want %v", p.Name, p.Mean, p.MCSE, want.Mean[p.Name])
		}
	}
}
