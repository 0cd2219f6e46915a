package modelfile_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/vec"
)

// drawStructure writes a model whose three states and two columns use each other in random ways, most of them linear.
// Every term is mild, so that a small bootstrap filter is accurate.
func drawStructure(rng *vec.Rand) string {
	pick := func(choices ...string) string { return choices[rng.IntN(len(choices))] }
	fill := func(form string, names []string) string {
		for strings.Contains(form, "#") {
			term := pick("0.5 * @", "0.5 * @", "@ / 3", "a * @", "a * @", "(1 - @) / 2", "if(u > 0, @, 0.2) / 2", "u * @ / 4", "0.3", "lag(y, 1, 0) / 4")
			if rng.IntN(8) == 0 {
				term = pick("tanh(@)", "tanh(@) * @ / 2", "(@ > 0)", "if(@ > 0, @, 0) / 2")
			}
			form = strings.Replace(form, "#", term, 1)
		}
		for strings.Contains(form, "@") {
			form = strings.Replace(form, "@", pick(names...), 1)
		}
		return form
	}
	text, states := "data y, z, u\nparam a ~ normal(0, 1)\n", []string{"p", "q", "r"}
	for _, block := range []string{"initial", "transition"} {
		names := []string{"a"}
		if text += block + " {\n"; block == "transition" {
			names = []string{"prev(p)", "prev(q)", "prev(r)"}
		}
		first := rng.IntN(3)
		for _, state := range slices.Concat(states[first:], states[:first]) {
			form := pick("~ normal(#, 0.6)", "~ normal(# + #, 0.4)", "~ normal(# - #, a)", "= # + #", "= @")
			if rng.IntN(6) == 0 {
				form = pick("~ normal(#, exp(tanh(@)) / 3)", "~ bernoulli(logistic(#))", "~ laplace(#, 0.3)", "= #")
			}
			text, names = text+state+" "+fill(form, names)+"\n", append(names, state)
		}
		text += "}\n"
	}
	second := pick("normal(# + #, 1.5)", "normal(# + y / 3, 1.2)", "normal(#, 1.5 + tanh(@) / 2)", "student_t(4, #, 1)")
	return text + fill("observe {\ny ~ normal(@ + #, 1.5)\nz ~ "+second+"\n}", states)
}

func TestEveryStructureAgreesWithTheBootstrapFilter(t *testing.T) {
	skipIfShort(t)
	table, chosen := columns{"y": {0.3, nan, -1, 0.8}, "z": {1, -0.5, nan, 0.2}, "u": {1, -1, 0.5, 2}}, map[string]int{}
	rapid.Check(t, func(rt *rapid.T) {
		text := drawStructure(vec.NewRand(rapid.Uint64().Draw(rt, "seed")))
		f := compile(t, text, table)
		chosen[f.bind(filters.Auto).Filter]++
		want, wantSE := logMean(f.estimates(filters.Bootstrap, 400, 40, 0.5))
		for _, filter := range []filters.Method{filters.Auto, filters.Guided} {
			// Student's t with 39 degrees of freedom passes 5.5 with probability 3e-6.
			if got, se := logMean(f.estimates(filter, 200, 40, 0.5)); !(math.Abs(got-want) <= 5.5*math.Hypot(se, wantSE)+1e-9) {
				rt.Fatalf("%v gives %v ± %.2g, and the bootstrap filter %v ± %.2g, for\n%s", filter, got, se, want, wantSE, text)
			}
		}
	})
	if t.Log(chosen); chosen["kalman"] == 0 || chosen["rao-blackwellised"] == 0 || chosen["bootstrap"] == 0 {
		t.Error("the models drawn test too little")
	}
}
