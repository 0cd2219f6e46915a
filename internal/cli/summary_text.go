package cli

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/tempera-smc/tempera/internal/digits"
	"github.com/tempera-smc/tempera/internal/recipe"
	"github.com/tempera-smc/tempera/internal/runfolder"
	"github.com/tempera-smc/tempera/internal/sampling"
	"github.com/tempera-smc/tempera/internal/table"
)

func summaryText(record *runfolder.Record) []byte {
	var p page
	r := record.Result
	p.facts(runFacts(record)...)
	if len(r.Parameters) > 0 {
		p.line("")
		p.parameters(record)
	}
	p.line("")
	evidence := digits.WithError(r.LogEvidence, r.LogEvidenceSE)
	if len(r.Parameters) > 0 {
		evidence += fmt.Sprintf("   (plain SMC estimate %s)", digits.WithError(r.SMCLogEvidence, r.SMCLogEvidenceSE))
	}
	p.facts(factOf("Log evidence", evidence))
	p.warnings(warningsOf(record))
	return p.Bytes()
}

func runFacts(record *runfolder.Record) []fact {
	return append(
		modelFacts(record.Recipe, record.Model, record.Source.Path, record.Result.FilterParticles),
		factOf("Sampler", samplerLines(record)...),
	)
}

// modelFacts shows the model and the data as they were understood.
func modelFacts(r *recipe.Recipe, d recipe.Description, path string, filterParticles int) []fact {
	model := []string{r.Model}
	if r.Source == "" && d.Equations != "" {
		model = append(model, strings.Split(d.Equations, "\n")...)
	}
	return []fact{
		factOf("Model", model...), factOf("Fixed", valueLines(d.Values)...),
		factOf("Data", dataLines(r.Data, path, d.Conditioned)...), factOf("Likelihood", likelihoodLine(d, filterParticles)),
	}
}

func valueLines(values []recipe.Value) []string {
	var parts []string
	for _, v := range values {
		parts = append(parts, fmt.Sprintf("%s=%v", v.Name, v.Value))
	}
	if len(parts) == 0 {
		return nil
	}
	return []string{strings.Join(parts, ", ")}
}

func dataLines(data *table.Data, path string, conditioned int) []string {
	if data == nil {
		return nil
	}
	name := filepath.Base(path)
	if name == standardInput {
		name = "standard input"
	}
	lines := []string{fmt.Sprintf("%s: %s of %s", name, plural(data.Rows(), "row"), some(data.YNames))}
	if len(data.Time.At) > 0 {
		lines[0] += strings.TrimSuffix(fmt.Sprintf(", %s to %s, %s", data.Label(0), data.Label(data.Rows()-1), data.Time.Frequency()), ", ")
	}
	if len(data.XNames) > 0 {
		lines = append(lines, "given "+some(data.XNames))
	}
	if conditioned > 0 {
		lines = append(lines, fmt.Sprintf("conditioned on, and not scored: the first %s", plural(conditioned, "row")))
	}
	return append(lines, data.Notes...)
}

func likelihoodLine(d recipe.Description, particles int) string {
	line := cmp.Or(map[string]string{
		"kalman": "exact, by the Kalman filter", "bootstrap": "bootstrap particle filter", "guided": "guided particle filter",
		"auxiliary": "auxiliary particle filter", "rao-blackwellised": "Rao-Blackwellised particle filter",
		"abc": fmt.Sprintf("ABC particle filter, epsilon %v", d.Epsilon),
	}[d.Likelihood], d.Likelihood)
	if particles > 0 {
		line += ", " + plural(particles, "particle")
	}
	return line
}

func samplerLines(record *runfolder.Record) []string {
	r, plan := record.Result, record.Plan
	calls := plural(r.Evaluations, "likelihood call")
	if len(r.Parameters) == 0 {
		return []string{"none, since every parameter is fixed: the evidence is the likelihood"}
	}
	if c := r.Chains; c != nil {
		return []string{
			fmt.Sprintf("MCMC from the draws of a short SMC run, move %s, seed %d", plan.Move, plan.Seed),
			fmt.Sprintf("%s of %s after %d of warm-up, %s, %s",
				plural(c.Count, "chain"), plural(c.Steps, "step"), c.Warmup, plural(len(r.Draws), "draw"), calls),
		}
	}
	method := "tempered SMC"
	if plan.Method == sampling.Sequential {
		method = map[bool]string{false: "sequential SMC (IBIS)", true: "sequential SMC (SMC²)"}[r.FilterParticles > 0]
	}
	if plan.ChainLength > 1 {
		method = "waste-free " + method
	}
	if record.Updates > 0 {
		method += " and " + plural(record.Updates, "update")
	}
	return []string{
		fmt.Sprintf("%s, move %s, seed %d", method, plan.Move, plan.Seed),
		fmt.Sprintf("%s, %s, %s", plural(len(r.Draws), "particle"), plural(len(r.Stages), "stage"), calls),
	}
}

func (p *page) parameters(record *runfolder.Record) {
	chains := record.Result.Chains
	layout, header := "tnnnnnn", []string{"parameter", "mean", "sd", "5%", "50%", "95%", "mcse"}
	if chains != nil {
		layout, header = layout+"nn", append(header, "ess", "rhat")
	}
	rows := [][]string{append(header, "prior")}
	for j, parameter := range record.Result.Parameters {
		row := []string{parameter.Name}
		for _, v := range []float64{parameter.Mean, parameter.SD, parameter.Q05, parameter.Q50, parameter.Q95, parameter.MCSE} {
			row = append(row, digits.Round(v, parameter.MCSE))
		}
		if chains != nil {
			row = append(row, fmt.Sprintf("%.0f", chains.Diagnostics[j].BulkESS), fmt.Sprintf("%.3f", chains.Diagnostics[j].RHat))
		}
		rows = append(rows, append(row, record.Model.Priors[j].Law))
	}
	p.table(layout+"t", rows)
}
