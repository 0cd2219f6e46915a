package blocks

import (
	"testing"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/lower"
	"github.com/tempera-smc/tempera/models/modelfile/internal/syntax"
)

func TestSimpleModelsTakeFewPasses(t *testing.T) {
	for law, passes := range map[string]int{
		"normal(0, exp(x / 2))":                2, // one exp, and one sum
		"normal(mu, sigma * exp(x))":           2,
		"normal(0, sqrt(exp(x)))":              2,
		"poisson(exp(mu + x))":                 3,
		"normal(2 * (x + mu) - x / 3, sigma)":  2,
		"normal(mu + phi * t + x, exp(sigma))": 2,
	} {
		file, err := syntax.Parse("", []byte(`
			data y
			param mu ~ normal(0, 2); param phi ~ uniform(-1, 1); param sigma ~ gamma(2, 4)
			initial { x ~ normal(mu, sigma / sqrt(1 - phi^2)) }
			transition { x ~ normal(mu + phi * (prev(x) - mu), sigma) }
			observe { y ~ `+law+` }`))
		if err != nil {
			t.Fatal(err)
		}
		m, err := lower.Lower(file, lower.Options{})
		if err != nil {
			t.Fatal(err)
		}
		b := newBootstrap(m, shapeOf(m))
		if b.transition.Kernels() != 2 || b.density.Kernels() > passes || len(b.watched) > 0 {
			t.Errorf("%s: the transition takes %d passes, want 2, and the density %d, want %d; %v are watched",
				law, b.transition.Kernels(), b.density.Kernels(), passes, b.watched)
		}
		for _, id := range m.Graph.Find(graph.Log, m.LogDensity()) {
			if m.Graph.Uses(id, graph.UsesState) {
				t.Errorf("%s: each particle takes a log", law)
			}
		}
	}
}
