package cli

import (
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tempera-smc/tempera/internal/digits"
	"github.com/tempera-smc/tempera/internal/recipe"
	"github.com/tempera-smc/tempera/internal/runfolder"
	"github.com/tempera-smc/tempera/particles"
)

func (a *app) compareCommand() *cobra.Command {
	return &cobra.Command{
		Use: "compare RUN RUN...", Short: "Bayes factors and model probabilities, with errors",
		Long: "Compares the evidence of finished runs on the same observations, each against the best, from equal prior probabilities.\n" +
			"The runs may have different predictors. Evidence depends on the priors, so compare only priors that you believe.",
		Example: "  smc compare constant-variance volatility",
		Args:    takes(2, math.MaxInt), ValidArgsFunction: completeRun,
		RunE: func(_ *cobra.Command, dirs []string) error { return a.compare(dirs) },
	}
}

type comparison struct {
	Format   int           `json:"format"`
	Runs     []comparedRun `json:"runs"`
	Warnings []string      `json:"warnings"`
}

// comparedRun is known by its place among the arguments, from 1, since JSON holds no paths.
type comparedRun struct {
	Run              int    `json:"run"`
	LogEvidence      number `json:"log_evidence"`
	LogEvidenceSE    number `json:"log_evidence_se"`
	LogBayesFactor   number `json:"log_bayes_factor"`
	LogBayesFactorSE number `json:"log_bayes_factor_se"`
	Probability      number `json:"probability"`
	ProbabilitySE    number `json:"probability_se"`
}

func (a *app) compare(dirs []string) error {
	var (
		records   []*runfolder.Record
		logs, ses []float64
	)
	for i, dir := range dirs {
		record, err := a.finishedRun(dir)
		if err != nil {
			return err
		}
		records, logs, ses = append(records, record), append(logs, record.Result.LogEvidence), append(ses, record.Result.LogEvidenceSE)
		if err := differentData(records[0], records[i]); err != nil {
			return fmt.Errorf("%s and %s are runs on different data, so their evidence cannot be compared: %w", dirs[0], dir, err)
		}
	}
	runs, nullWarnings := weigh(logs, ses)
	if a.json {
		number := func(i int) string { return fmt.Sprintf("Run %d", i+1) }
		return printJSON(a, comparison{jsonFormat, runs, distinct(comparisonWarnings(records, runs, number), nullWarnings)})
	}
	var p page
	rows := [][]string{{"run", "model", "log evidence", "±", "log Bayes factor", "±", "probability", "±"}}
	for i, r := range runs {
		rows = append(rows, slices.Concat([]string{dirs[i], records[i].Recipe.Model},
			withError(r.LogEvidence, r.LogEvidenceSE), withError(r.LogBayesFactor, r.LogBayesFactorSE), probabilityCells(r)))
	}
	p.table("ttnnnnnn", rows)
	p.line("\nBayes factors are against the best run, and probabilities start from equal ones.")
	p.warnings(comparisonWarnings(records, runs, func(i int) string { return dirs[i] }))
	return a.print(p.Bytes())
}

func withError(value, se number) []string {
	if se == 0 {
		return []string{digits.Significant(float64(value), 7), ""}
	}
	return []string{digits.Round(float64(value), float64(se)), digits.Round(float64(se), float64(se))}
}

// probabilityCells stops at four places, past which the choice of prior matters more than the Monte Carlo error.
func probabilityCells(r comparedRun) []string {
	const least = 1e-4
	switch {
	case r.Probability < least:
		return []string{"<0.0001", ""}
	case r.Probability > 1-least:
		return []string{">0.9999", ""}
	}
	return withError(r.Probability, r.ProbabilitySE)
}

func differentData(a, b *runfolder.Record) error {
	if a.Recipe.Data == nil || b.Recipe.Data == nil {
		return nil // a warning says that it cannot be checked
	}
	return recipe.Scored{Data: a.Recipe.Data, Conditioned: a.Model.Conditioned}.Differ(recipe.Scored{Data: b.Recipe.Data, Conditioned: b.Model.Conditioned})
}

// weigh takes the runs' errors as independent. Those of the probabilities are by the delta method:
// the derivative of p[i] by log evidence k is p[i] (1[i = k] - p[k]).
func weigh(logs, ses []float64) (runs []comparedRun, warnings []string) {
	var n nulls
	p := make([]float64, len(logs))
	particles.Normalise(p, logs)
	best := slices.Index(logs, slices.Max(logs))
	for i := range logs {
		var variance, factorSE float64
		for k := range logs {
			slope := -p[i] * p[k]
			if k == i {
				slope += p[i]
			}
			variance += slope * slope * ses[k] * ses[k]
		}
		if i != best {
			factorSE = math.Hypot(ses[i], ses[max(best, 0)])
		}
		of := func(key string, v float64) number { return n.of(fmt.Sprintf("the %s of run %d", key, i+1), v) }
		runs = append(runs, comparedRun{
			i + 1, of("log_evidence", logs[i]), of("log_evidence_se", ses[i]),
			of("log_bayes_factor", logs[i]-logs[max(best, 0)]), of("log_bayes_factor_se", factorSE),
			of("probability", p[i]), of("probability_se", math.Sqrt(variance)),
		})
	}
	return runs, n.warnings()
}

func comparisonWarnings(records []*runfolder.Record, runs []comparedRun, name func(i int) string) (warnings []string) {
	for i, record := range records {
		for _, warning := range warningsOf(record) {
			warnings = append(warnings, name(i)+": "+warning)
		}
		if record.Recipe.Data == nil {
			warnings = append(warnings, name(i)+": its likelihood holds its own data, so it could not be checked that they are the same.")
		}
		if epsilon := record.Model.Epsilon; slices.ContainsFunc(records, func(other *runfolder.Record) bool { return other.Model.Epsilon < epsilon }) {
			warnings = append(warnings, fmt.Sprintf("%s: its evidence is that of the model with the ABC tolerance %v added as noise, "+
				"which the others do not all share. For equal terms, fit each with --filter abc --epsilon %[2]v.", name(i), epsilon))
		}
		if r := runs[i]; r.LogBayesFactorSE > 0 && -r.LogBayesFactor < 2*r.LogBayesFactorSE {
			warnings = append(warnings, name(i)+": it is within two Monte Carlo errors of the best run, so their order is in doubt. More --particles would narrow the errors.")
		}
	}
	return warnings
}
