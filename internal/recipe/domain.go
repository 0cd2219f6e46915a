package recipe

import (
	"context"
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/vec"
)

func supportsOf(prior *dist.Prior) map[string]dist.Support {
	supports := map[string]dist.Support{}
	for _, param := range prior.Params() {
		if param.Given == nil {
			supports[param.Name] = param.Prior.Support()
		}
	}
	return supports
}

// lostMass warns of a user's prior that reaches where a built-in model is not defined, as a normal prior on a standard
// deviation does. The posterior is none the worse, but that share of the evidence is lost.
func lostMass(ctx context.Context, problem models.Problem, usual map[string]dist.Support) []string {
	const count, rows, size, tolerable = 2000, 2, 16, 0.01
	if len(usual) == 0 || problem.Likelihood.Rows == 0 {
		return nil
	}
	names, lost, culprit := problem.Prior.Names(), 0.0, ""
	for _, theta := range DrawPrior(problem.Prior, count, vec.NewRand(0)) {
		for j, name := range names {
			if support, ok := usual[name]; !ok || theta[j] >= support.Lo && theta[j] <= support.Hi {
				continue
			}
			value, err := problem.Likelihood.Evaluate(ctx, models.Query{Theta: theta, Rows: min(rows, problem.Likelihood.Rows), Size: size})
			if err == nil && !finite(value) {
				lost, culprit = lost+1.0/count, name
			}
			break
		}
	}
	if lost < tolerable || lost > 1-tolerable/100 {
		return nil // where all is lost, the sampler says so
	}
	return []string{fmt.Sprintf("About %.0f%% of the prior lies where the model is not defined, which lowers the log evidence by about %.2g. "+
		"If that is not meant, truncate it, as in --prior '%s=... in (%s, %s)'.",
		100*lost, -math.Log1p(-lost), culprit, bound(usual[culprit].Lo), bound(usual[culprit].Hi))}
}

func bound(v float64) string {
	switch {
	case math.IsInf(v, 1):
		return "inf"
	case math.IsInf(v, -1):
		return "-inf"
	}
	return fmt.Sprint(v)
}
