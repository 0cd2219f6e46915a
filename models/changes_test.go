package models_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models"
)

// hierarchy has a dependent prior and a linear log likelihood whose slopes are 1, 10, 100 and 1000.
func hierarchy(t *testing.T) models.Problem {
	t.Helper()
	member := func(name string) dist.Param {
		return dist.Param{
			Name: name, Text: "normal(mu, tau)",
			Given: func(earlier []float64) dist.Distribution { return dist.Normal(earlier[0], earlier[1]) },
			Chain: func(dst, _ []float64, by dist.Sensitivity) { dst[0], dst[1] = dst[0]+by.Args[0], dst[1]+by.Args[1] },
		}
	}
	prior, err := dist.NewPrior(dist.Param{Name: "mu", Prior: dist.Normal(0, 1)}, dist.Param{Name: "tau", Prior: dist.HalfNormal(1)},
		member("z[1]"), member("z[2]"))
	if err != nil {
		t.Fatal(err)
	}
	value := func(theta []float64) float64 { return theta[0] + 10*theta[1] + 100*theta[2] + 1000*theta[3] }
	likelihood := models.Differentiable(value, func(grad, theta []float64) float64 {
		copy(grad, []float64{1, 10, 100, 1000})
		return value(theta)
	})
	likelihood.ByRow = func(_ context.Context, dst []float64, q models.Query) error {
		copy(dst, q.Theta)
		return nil
	}
	return models.Problem{Prior: prior, Likelihood: likelihood, Identity: "hierarchy"}
}

func TestChangesTakeTheMostSpecificName(t *testing.T) {
	changed, err := hierarchy(t).With(models.Changes{
		Priors: map[string]dist.Distribution{"*": dist.Exponential(1), "z": dist.Normal(0, 3), "z[2]": dist.Normal(0, 4)},
		Fixed:  map[string]float64{"mu": 0},
	})
	if err != nil {
		t.Fatal(err)
	}
	want := []string{"tau ~ exponential(1)", "z[1] ~ normal(0, 3)", "z[2] ~ normal(0, 4)"}
	if got := changed.Prior.Describe(); !slices.Equal(got, want) || changed.Identity == "hierarchy" {
		t.Errorf("got %q under the identity %q", got, changed.Identity)
	}
}

func TestFixedParametersReachTheLikelihoodAndLaterPriors(t *testing.T) {
	changed, err := hierarchy(t).With(models.Changes{Fixed: map[string]float64{"mu": 5, "z[1]": 3}})
	if err != nil {
		t.Fatal(err)
	}
	l, q, grad, seen := changed.Likelihood, models.Query{Theta: []float64{2, 7}}, make([]float64, 2), make([]float64, 4)
	value, _ := l.Evaluate(t.Context(), q)
	again, _ := l.Gradient(t.Context(), grad, q)
	if err := l.ByRow(t.Context(), seen, q); err != nil || value != 7325 || again != value ||
		!slices.Equal(grad, []float64{10, 1000}) || !slices.Equal(seen, []float64{5, 2, 3, 7}) {
		t.Errorf("got %v and %v, gradient %v, rows %v, error %v", value, again, grad, seen, err)
	}

	x, theta := []float64{math.Ln2, 7}, make([]float64, 2)
	want := dist.HalfNormal(1).LogDensity(2) + math.Ln2 + dist.Normal(5, 2).LogDensity(7)
	if got := changed.Prior.Constrain(theta, x); math.Abs(got-want) > 1e-12 {
		t.Errorf("the log prior is %v, want %v", got, want)
	}
	// By log tau: -tau² + 1 from its own prior, and -1 + (z - mu)² / tau² from that of z.
	if changed.Prior.Gradient(grad, x, nil); math.Abs(grad[0]+3) > 1e-12 || math.Abs(grad[1]+0.5) > 1e-12 {
		t.Errorf("the prior's gradient is %v, want [-3 -0.5]", grad)
	}
}

func TestBadChanges(t *testing.T) {
	for want, changes := range map[string]models.Changes{
		`no parameter "sigma"; it has [mu, tau, z]`: {Fixed: map[string]float64{"sigma": 1}},
		`no parameter "z[3]"`:                       {Priors: map[string]dist.Distribution{"z[3]": dist.Normal(0, 1)}},
		`no parameter "*"`:                          {Fixed: map[string]float64{"*": 1}},
		"finite":                                    {Fixed: map[string]float64{"mu": math.NaN()}},
		"both":                                      {Fixed: map[string]float64{"mu": 1}, Priors: map[string]dist.Distribution{"mu": dist.Normal(0, 1)}},
		"tau":                                       {Priors: map[string]dist.Distribution{"tau": dist.Normal(0, -1)}},
	} {
		if _, err := hierarchy(t).With(changes); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gave the error %v, want %q", changes, err, want)
		}
	}
}
