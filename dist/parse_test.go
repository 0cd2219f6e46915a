package dist

import (
	"slices"
	"strings"
	"testing"
)

func TestParseReadsString(t *testing.T) {
	seen := map[*Family]bool{}
	for _, d := range slices.Concat(everyFamily(), truncations[:len(truncations)-2], diffuse) {
		if got, err := Parse(d.String()); err != nil || got != d {
			t.Errorf("%v came back as %v, %v", d, got, err)
		}
		seen[d.family] = true
	}
	if len(seen) != len(Families()) {
		t.Errorf("the tests cover %d of %d families", len(seen), len(Families()))
	}
	if got, err := Parse("  uniform ( -pi,+4e0 )in(.5 ,Inf) "); err != nil || got.String() != "uniform(-3.141592653589793, 4) in (0.5, inf)" {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestParseSaysHowToMend(t *testing.T) {
	for text, want := range map[string]string{
		"":                        "the choices are normal, halfnormal",
		"weibull(1, 2)":           "the choices are",
		"Normal(0, 1)":            "did you mean normal?",
		"half_normal(1)":          "did you mean halfnormal?",
		"invgamma(1, 1)":          "did you mean inv_gamma?",
		"t(3, 0, 1)":              "did you mean student_t?",
		"poison(1)":               "did you mean poisson?",
		"normal":                  "write normal(mean, sd)",
		"normal(0, 1":             "between ( and )",
		"normal(0)":               "takes 2, not 1, arguments: normal(mean, sd)",
		"normal(mu, 1)":           `"mu" is not a number`,
		"normal(0, nan)":          `"nan" is not a number`,
		"normal(0, 1e999)":        `"1e999" is not a number`,
		"normal(0, -1)":           "sd positive",
		"normal(0, 1) T[0,]":      "in (lo, hi)",
		"normal(0, 1) in (0)":     "in (lo, hi)",
		"normal(0, 1) in (0,1) x": "in (lo, hi)",
		"beta(1, 1) in (2, 3)":    "no mass",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("gamma(2, 4) in (0.5, inf)")
	f.Add("binomial(1e9, 0.5) in (3, 1e300)")
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := Parse(text); err == nil {
			if again, err := Parse(d.String()); err != nil || again.String() != d.String() {
				t.Errorf("%q gave %v, which came back as %v, %v", text, d, again, err)
			}
		}
	})
}
