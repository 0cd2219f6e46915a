package recipe

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/internal/table"
	"github.com/tempera-smc/tempera/models"
)

func dataOf(y ...float64) *table.Data {
	return &table.Data{YNames: []string{"y"}, Y: [][]float64{y}}
}

func TestLongerNamesTheFirstChangedRow(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		y := rapid.SliceOfN(rapid.SampledFrom([]float64{0, 1.5, -2, math.NaN()}), 2, 20).Draw(t, "y")
		rows := rapid.IntRange(1, len(y)).Draw(t, "rows")
		r := &Recipe{Data: dataOf(y[:rows]...)}
		longer, err := r.Longer(dataOf(y...))
		if err != nil {
			t.Fatal(err)
		}
		if again, err := longer.Longer(dataOf(append(slices.Clone(y), 1)...)); err != nil || again.BasisRows != rows {
			t.Fatalf("after two updates the defaults follow %+v (%v), not the first %d rows", again, err, rows)
		}
		changed, row := slices.Clone(y), rapid.IntRange(0, rows-1).Draw(t, "row")
		changed[row] = 7
		if _, err := r.Longer(dataOf(changed...)); err == nil || !strings.HasPrefix(err.Error(), fmt.Sprintf("row %d has changed", row+1)) {
			t.Fatalf("a change in row %d gives: %v", row+1, err)
		}
	})
}

func TestScoredDiffer(t *testing.T) {
	two := func(a, b []float64) *table.Data { return &table.Data{YNames: []string{"a", "b"}, Y: [][]float64{a, b}} }
	p, q := []float64{1, 2}, []float64{3, 4}
	for name, c := range map[string]struct {
		a, b Scored
		same bool
	}{
		"columns in another order":    {Scored{two(p, q), 0}, Scored{two(q, p), 0}, true},
		"one column twice":            {Scored{two(p, p), 0}, Scored{two(p, q), 0}, false},
		"conditioned on, or dropped":  {Scored{dataOf(9, 1, 2), 1}, Scored{dataOf(1, 2), 0}, true},
		"conditioned on in one alone": {Scored{dataOf(9, 1, 2), 1}, Scored{dataOf(9, 1, 2), 0}, false},
		"missing in one alone":        {Scored{dataOf(1, math.NaN()), 0}, Scored{dataOf(1, 2), 0}, false},
		"another value":               {Scored{dataOf(1, 2), 0}, Scored{dataOf(1, 2.0000001), 0}, false},
	} {
		if err := c.a.Differ(c.b); (err == nil) != c.same {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// Whatever is simulated can be fitted, and an encoded recipe gives another process the same likelihood.
func TestEveryBuiltinRoundTrips(t *testing.T) {
	for _, name := range Names() {
		t.Run(name, func(t *testing.T) {
			r := &Recipe{Model: name, FilterParticles: 16}
			if name == "sv-stable" {
				r.Epsilon = 1
			}
			drawn, err := r.Simulate(t.Context(), Request{Rows: 10, Seed: 1})
			if err != nil {
				t.Fatal(err)
			}
			r.Data = dataOf(drawn.Observed[0].Values...)
			encoded, err := r.Encode()
			if err != nil {
				t.Fatal(err)
			}
			decoded, err := Decode(encoded)
			if err != nil {
				t.Fatal(err)
			}
			var query models.Query
			for _, v := range drawn.Drawn {
				query.Theta = append(query.Theta, v.Value)
			}
			var values []float64
			for _, r := range []*Recipe{r, decoded} {
				m, err := r.Build(t.Context(), 1)
				if err != nil {
					t.Fatal(err)
				}
				value, err := m.Problem.Likelihood.Evaluate(t.Context(), query)
				if values = append(values, value); err != nil || !finite(value) || value != values[0] {
					t.Errorf("log likelihoods %v (%v)", values, err)
				}
			}
		})
	}
}
