package cli

import (
	"fmt"

	"github.com/tempera-smc/tempera/internal/recipe"
	"github.com/tempera-smc/tempera/internal/runfolder"
	"github.com/tempera-smc/tempera/internal/table"
)

// fitSummary is the JSON of fit, resume and update. It holds no timings, paths or file names.
type fitSummary struct {
	Format           int                `json:"format"`
	LogEvidence      number             `json:"log_evidence"`
	LogEvidenceSE    number             `json:"log_evidence_se"`
	SMCLogEvidence   number             `json:"smc_log_evidence"`
	SMCLogEvidenceSE number             `json:"smc_log_evidence_se"`
	Evaluations      int64              `json:"likelihood_evaluations"`
	Parameters       []parameterSummary `json:"parameters"`
	Warnings         []string           `json:"warnings"`

	Rows    int `json:"rows"`
	Missing int `json:"missing"`
	modelSummary
	Method string `json:"method"`
	Move   string `json:"move"`
	Seed   uint64 `json:"seed"`
	Draws  int    `json:"draws"`
	Stages int    `json:"stages,omitempty"`

	Chains *chainsSummary `json:"mcmc,omitempty"`
	Scores []scoreSummary `json:"scores,omitempty"`
}

type modelSummary struct {
	Likelihood      string            `json:"likelihood"`
	FilterParticles int               `json:"filter_particles,omitempty"`
	Epsilon         float64           `json:"epsilon,omitempty"`
	Conditioned     int               `json:"conditioned_rows,omitempty"`
	Constants       map[string]number `json:"constants"`
}

type parameterSummary struct {
	Name  string `json:"name"`
	Mean  number `json:"mean"`
	SD    number `json:"sd"`
	Q05   number `json:"q05"`
	Q50   number `json:"q50"`
	Q95   number `json:"q95"`
	MCSE  number `json:"mcse"`
	Prior string `json:"prior"`

	BulkESS number `json:"ess_bulk,omitempty"`
	TailESS number `json:"ess_tail,omitempty"`
	RHat    number `json:"rhat,omitempty"`
}

type chainsSummary struct {
	Chains                 int    `json:"chains"`
	Warmup                 int    `json:"warmup"`
	Steps                  int    `json:"steps"`
	Thin                   int    `json:"thin"`
	TruncatedLogEvidence   number `json:"truncated_log_evidence"`
	TruncatedLogEvidenceSE number `json:"truncated_log_evidence_se"`
}

type scoreSummary struct {
	Row           int    `json:"row"`
	LogScore      number `json:"log_score"`
	LogEvidence   number `json:"log_evidence"`
	LogEvidenceSE number `json:"log_evidence_se"`
}

func summarise(record *runfolder.Record) fitSummary {
	var n nulls
	r, plan := record.Result, record.Plan
	s := fitSummary{
		Format:      jsonFormat,
		LogEvidence: n.of("log_evidence", r.LogEvidence), LogEvidenceSE: n.of("log_evidence_se", r.LogEvidenceSE),
		SMCLogEvidence: n.of("smc_log_evidence", r.SMCLogEvidence), SMCLogEvidenceSE: n.of("smc_log_evidence_se", r.SMCLogEvidenceSE),
		Evaluations: r.Evaluations, Parameters: summariseParameters(record, &n),
		modelSummary: summariseModel(record.Model, r.FilterParticles, &n),
		Method:       plan.Method, Move: plan.Move, Seed: plan.Seed, Draws: len(r.Draws), Stages: len(r.Stages),
	}
	if data := record.Recipe.Data; data != nil {
		s.Rows, s.Missing = data.Rows(), missingRows(data)
	}
	if c := r.Chains; c != nil {
		s.Chains = &chainsSummary{
			c.Count, c.Warmup, c.Steps, c.Thin,
			n.of("truncated_log_evidence", c.TruncatedLogEvidence), n.of("truncated_log_evidence_se", c.TruncatedLogEvidenceSE),
		}
	}
	for _, score := range r.Scores {
		const name = "a row's score or evidence"
		s.Scores = append(s.Scores, scoreSummary{score.Row, n.of(name, score.LogScore), n.of(name, score.LogEvidence), n.of(name, score.LogEvidenceSE)})
	}
	s.Warnings = distinct(warningsOf(record), n.warnings())
	return s
}

func warningsOf(record *runfolder.Record) []string {
	return distinct(record.Model.Warnings, record.Result.Warnings)
}

func summariseModel(d recipe.Description, filterParticles int, n *nulls) modelSummary {
	return modelSummary{d.Likelihood, filterParticles, d.Epsilon, d.Conditioned, summariseValues(d.Values, n)}
}

func summariseValues(values []recipe.Value, n *nulls) map[string]number {
	byName := map[string]number{}
	for _, v := range values {
		byName[v.Name] = n.of(v.Name, v.Value)
	}
	return byName
}

func summariseParameters(record *runfolder.Record, n *nulls) []parameterSummary {
	summaries := []parameterSummary{}
	for j, p := range record.Result.Parameters {
		of := func(key string, v float64) number { return n.of(fmt.Sprintf("the %s of %s", key, p.Name), v) }
		s := parameterSummary{
			Name: p.Name, Mean: of("mean", p.Mean), SD: of("sd", p.SD), Q05: of("q05", p.Q05), Q50: of("q50", p.Q50), Q95: of("q95", p.Q95),
			MCSE: of("mcse", p.MCSE), Prior: record.Model.Priors[j].Law,
		}
		if chains := record.Result.Chains; chains != nil {
			d := chains.Diagnostics[j]
			s.BulkESS, s.TailESS, s.RHat = of("ess_bulk", d.BulkESS), of("ess_tail", d.TailESS), of("rhat", d.RHat)
		}
		summaries = append(summaries, s)
	}
	return summaries
}

// missingRows counts the rows in which nothing is observed.
func missingRows(data *table.Data) (count int) {
	for row := range data.Rows() {
		observed := false
		for _, column := range data.Y {
			observed = observed || isFinite(column[row])
		}
		if !observed {
			count++
		}
	}
	return count
}
