package modelfile_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/models/modelfile"
	"github.com/tempera-smc/tempera/models/ssm"
)

const sound = `data y, price, group
const k = 3
param mu ~ normal(0, 2)
param z[k] ~ normal(0, 1)
param sigma ~ halfnormal(1)
initial {
  x ~ normal(mu, sigma)
}
transition {
  x ~ normal(0.9 * prev(x), sigma)
}
observe {
  y ~ normal(x + z[group] * price, 1)
}
`

var soundData = columns{"y": {1, 2.5, 3, 4}, "price": {1, 2, nan, 4}, "group": {1, 2, 3, 1}}

// firstError takes a text as far as a fit would before it samples.
func firstError(text string, settings modelfile.Settings) error {
	file, err := modelfile.Parse("m.smc", []byte(text))
	if err != nil {
		return err
	}
	model, err := file.Compile(settings)
	if err != nil {
		return err
	}
	data, err := file.Data(settings.Columns)
	if err != nil {
		return err
	}
	_, err = model.Bind(context.Background(), data, ssm.Settings{})
	return err
}

func TestNewcomersMistakesSayHowToMendThem(t *testing.T) {
	if err := firstError(sound, modelfile.Settings{Columns: soundData}); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ name, old, wrong, at, mend string }{
		{"misspelt name", "prev(x), sigma", "prev(x), sigam", "10:29", "did you mean sigma?"},
		{"undeclared name", "0.9 *", "rho *", "10:14", "declare it with param, const or let"},
		{"missing prev", "prev(x)", "x", "10:20", "write prev(x)"},
		{"prev in initial", "normal(mu, sigma)", "normal(prev(x), sigma)", "7:14", "starting value without prev"},
		{"prev in observe", "x + z", "prev(x) + z", "13:14", "x_before = prev(x)"},
		{"prev of a column", "prev(x)", "prev(y)", "10:20", "write lag(y, 1)"},
		{"prev of a parameter", "prev(x)", "prev(mu)", "10:20", "drop the prev"},
		{"prev two rows back", "prev(x)", "prev(x, 2)", "10:20", "second state"},
		{"lag of a state", "prev(x)", "lag(x, 1)", "10:20", "write prev(x)"},
		{"lag of an expression", "prev(x)", "lag(y^2, 1)", "10:25", "move the arithmetic outside"},
		{"lag without a count", "prev(x)", "lag(y)", "10:20", "write lag(column, k)"},
		{"negative lag", "prev(x)", "lag(y, -1)", "10:27", "whole number from 0 to"},
		{"lag before the start", "prev(x)", "lag(y, 2)", "10:20", "as in lag(y, 2, 0)"},
		{"time index on a state", "prev(x)", "x[t - 1]", "10:20", "prev(x) for the last row's"},
		{"time index on the left", "  y ~", "  y[t] ~", "13:4", "write y without an index"},
		{"column not in the data", "data y, price,", "data y, price, volume,", "1:16", "only group, price, y: use one of those"},
		{"column misspelt", "price", "prize", "1:9", "did you mean price?"},
		{"observed column not declared", "data y, ", "data ", "13:3", "data y"},
		{"columns without commas", "y, price", "y price", "1:8", "commas between them"},
		{"too few arguments", "normal(0, 2)", "normal(0)", "3:12", "write normal(mean, sd)"},
		{"too many arguments", "halfnormal(1)", "halfnormal(0, 1)", "5:15", "write halfnormal(sd)"},
		{"named argument", "normal(0, 2)", "normal(0, sd = 2)", "3:25", "without names"},
		{"misspelt distribution", "halfnormal", "half_normal", "5:15", "did you mean halfnormal?"},
		{"misspelt function", "0.9 *", "sqr(2) *", "10:14", "did you mean sqrt?"},
		{"another language's function", "0.9 *", "ln(2) *", "10:14", "write log(x)"},
		{"index past the end", "z[group]", "z[4]", "13:18", "elements are 1 to 3: declare a longer vector"},
		{"index from zero", "z[group]", "z[0]", "13:18", "indexed from 1"},
		{"index out of range in the data", "z[group]", "z[t]", "13:18", "at row 4 the index is 4"},
		{"vector without an index", "z[group]", "z", "13:18", "pick an element"},
		{"vector with round brackets", "z[group]", "z(group)", "13:18", "square brackets"},
		{"index on a scalar", "z[group]", "mu[group]", "13:18", "drop the index"},
		{"length from a parameter", "z[k]", "z[mu]", "4:9", "use a number or a const"},
		{"state not assigned", "  x ~ normal(mu, sigma)", "  x ~ normal(mu, sigma); v = 0", "9:1", "write v = prev(v)"},
		{"state assigned twice", "prev(x), sigma)", "prev(x), sigma); x = 1", "10:37", "assign the state once"},
		{"state not declared", "  x ~ normal(0.9", "  step = 1; x ~ normal(0.9", "10:3", "write let step"},
		{"no initial block", "initial {\n  x ~ normal(mu, sigma)\n}", "", "7:1", "as in initial {"},
		{"no observe block", "observe {\n  y ~ normal(x + z[group] * price, 1)\n}", "", "11:2", "as in observe {"},
		{"misspelt block", "transition", "transitions", "9:1", "did you mean transition?"},
		{"unclosed block", "sigma)\n}\ntransition", "sigma)\ntransition", "6:1", "add }"},
		{"unclosed bracket", "prev(x), sigma)", "prev(x), sigma", "10:13", "add )"},
		{"= for ~", "x ~ normal(mu", "x = normal(mu", "7:7", "as in x ~ normal(...)"},
		{"~ for =", "x ~ normal(mu, sigma)", "x ~ mu", "7:7", "write = in place of ~"},
		{"noise added to a law", "normal(mu, sigma)", "normal(0, sigma) + mu", "7:24", "into its arguments"},
		{"parameter without a prior", "param mu ~ normal(0, 2)", "param mu", "3:9", "as in param mu ~ normal(0, 1)"},
		{"param left out", "param mu", "mu", "3:1", "write param mu ~"},
		{"later parameter in a prior", "normal(0, 2)", "normal(0, sigma)", "3:22", "move that declaration above"},
		{"name used twice", "param sigma", "param mu", "5:7", "choose another name"},
		{"column at the top level", "const k = 3", "const k = 3; let p = price", "2:22", "move this into a block"},
		{"const from a parameter", "initial {", "const v = sigma^2\ninitial {", "6:7", "write let v"},
		{"Python's power", "0.9 *", "0.9 **", "10:18", "with ^"},
		{"product without a sign", "0.9 * prev", "0.9 prev", "10:18", "* in every product"},
		{"negative scale", "normal(0, 2)", "normal(0, -2)", "3:12", "sd positive"},
		{"zero noise", "prev(x), sigma", "prev(x), 0", "10:7", "write x = value"},
		{"empty truncation", "normal(0, 2)", "normal(0, 2) in (1, 0)", "3:12", "lower bound must be below"},
		{"truncated state", "normal(mu, sigma)", "normal(mu, sigma) in (0, inf)", "7:29", "only a prior can be truncated"},
		{"prior without a density", "normal(0, 2)", "stable(1.5, 0, 1, 0)", "3:12", "use student_t"},
		{"a column explains itself", "prev(x)", "y", "13:3", "write lag(y, 1)"},
		{"observing a state", "  y ~", "  x ~", "13:3", "a name from the data line"},
		{"missing input in a state", "prev(x)", "price", "10:20", "as in lag(price, 0, 0)"},
		{"values outside the support", "y ~ normal(x + z[group] * price, 1)", "y ~ beta(exp(x), 1)", "13:3", "which beta can never give"},
		{"counts that are not whole", "y ~ normal(x + z[group] * price, 1)", "y ~ poisson(exp(x))", "13:3", "2.5 at row 2"},
	} {
		t.Run(c.name, func(t *testing.T) {
			text := strings.ReplaceAll(sound, c.old, c.wrong)
			var got *modelfile.Error
			if err := firstError(text, modelfile.Settings{Columns: soundData}); !errors.As(err, &got) {
				t.Fatalf("the error is %v", err)
			}
			t.Log(got)
			line := strings.Split(text, "\n")[got.Line-1]
			if !strings.HasPrefix(got.Error(), "m.smc:"+c.at+": ") || !strings.Contains(got.Message, c.mend) ||
				got.Excerpt != "    "+line+"\n    "+strings.Repeat(" ", got.Column-1)+"^" {
				t.Errorf("want an error at %s that says %q and shows the line", c.at, c.mend)
			}
		})
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	for want, settings := range map[string]modelfile.Settings{
		"did you mean sigma?":            {Set: map[string]float64{"sigm": 1}},
		"the elements are z[1] to z[3]":  {Set: map[string]float64{"z[4]": 1}},
		"cannot set mu to NaN":           {Set: map[string]float64{"mu": nan}},
		"cannot set x":                   {Set: map[string]float64{"x": 1}},
		"whole number from 1":            {Set: map[string]float64{"k": 2.5}},
		"the choices are mu, z, sigma":   {Priors: map[string]string{"k": "normal(0, 1)"}},
		"the prior given for mu:1:7":     {Priors: map[string]string{"mu": "normal(0, 1"}},
		"sd positive":                    {Priors: map[string]string{"*": "normal(0, 0)"}},
		"not declared until line 5":      {Priors: map[string]string{"mu": "normal(0, sigma)"}},
		"nothing after the distribution": {Priors: map[string]string{"mu": "normal(0, 1) 2"}},
	} {
		settings.Columns = soundData
		if err := firstError(sound, settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
}

func TestLimitsRefuseQuickly(t *testing.T) {
	skipIfShort(t)
	const observe = "\nobserve { y ~ normal(0, 1) }"
	var states, wide strings.Builder
	for i := range 2001 {
		fmt.Fprintf(&states, "x%d = 0\n", i)
		fmt.Fprintf(&wide, "data x%d\n", i)
	}
	for want, text := range map[string]string{
		"at most 1048576 bytes":      strings.Repeat("#", 1<<20+1),
		"nested at most 200 deep":    "let a = " + strings.Repeat("(", 500_000),
		"200 deep: name its parts":   "let a = " + strings.Repeat("-", 500_000),
		"at most 50000 names":        "let a = 1" + strings.Repeat("+1", 500_000),
		"from 1 to 100000":           "data y; param z[1e12] ~ normal(0, 1)" + observe,
		"at most 100000 parameters":  "data y; param z[60000] ~ normal(0, 1); param w[60000] ~ normal(0, 1)" + observe,
		"from 0 to 10000":            "data y; observe { y ~ normal(lag(y, 1e9), 1) }",
		"at most 500 states":         "data y; transition {}; initial {" + states.String() + "}" + observe,
		"at most 2000 columns":       wide.String() + observe,
		"save the model file as pla": "\xff\xfed\x00a\x00",
	} {
		path := filepath.Join(t.TempDir(), "big.smc")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := modelfile.Load(path); err == nil || !strings.Contains(err.Error(), want) || len(err.Error()) > 1000 {
			t.Errorf("the error is %.1000v, want a short one with %q", err, want)
		}
	}
}
