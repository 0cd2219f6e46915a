package mcmc

import (
	"errors"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/diag"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
)

// Result is a finished run.
type Result struct {
	// Posterior holds the draws of the first chain in order, then those of the second, and so on.
	models.Posterior
	// Diagnostics has an entry for each of Parameters.
	Diagnostics []Diagnostic

	// LogEvidence is bridge sampling's estimate.
	// Where it disagrees with the plain SMC one, its standard error is widened and a warning says so.
	LogEvidence, LogEvidenceSE float64
	// TruncatedLogEvidence is from the identity Z = 1 / E[φ / posterior], with φ truncated to bound the ratio.
	TruncatedLogEvidence, TruncatedLogEvidenceSE float64
	// SMCLogEvidence is the plain estimate of the short SMC run that found the starting points, or NaN if they were given.
	SMCLogEvidence, SMCLogEvidenceSE float64

	// Evaluations counts calls of the likelihood and of its gradient, and StartEvaluations those of that SMC run.
	Evaluations, StartEvaluations int64
	// Size is the final Query.Size of a noisy likelihood, and NoiseVariance the variance of its log over the posterior.
	Size          int
	NoiseVariance float64
	// Warnings says, in plain words, what is in doubt and what to change.
	Warnings []string

	// Each of Chains took Warmup steps and then Steps more, of which it kept one in Thin.
	Chains, Warmup, Steps, Thin int
	// Moves describes the kernel's work after the warm-up.
	Moves []moves.Statistics
}

// Diagnostic says how well the chains explored one parameter. See package diag.
// The values are NaN, and the time +Inf, for a parameter that never changed.
type Diagnostic struct {
	BulkESS, TailESS, RHat float64
	// AutocorrelationTime is Sokal's, in kernel steps. With thinning it cannot be told below about Thin.
	AutocorrelationTime float64
}

// Trace returns the draws of the parameter with the given index, chain by chain, as package diag takes them.
func (r *Result) Trace(parameter int) [][]float64 {
	column := make([]float64, len(r.Draws))
	for i, draw := range r.Draws {
		column[i] = draw[parameter]
	}
	return slices.Collect(slices.Chunk(column, len(column)/r.Chains))
}

func (s *engine) result() (*Result, error) {
	switch {
	case s.Failure != "":
		return nil, errors.New(s.Failure)
	case !s.done():
		return nil, errors.New("the chains are not finished, so there is no posterior yet")
	}
	var draws [][]float64
	for c := range s.Chains {
		for _, draw := range s.Chains[c].draws() {
			draws = append(draws, s.problem.Theta(draw[:len(s.Names)]))
		}
	}
	r := &Result{
		Posterior:   models.NewPosterior(s.Names, draws, s.meanError),
		LogEvidence: s.Bridge.LogEvidence, LogEvidenceSE: s.Bridge.SE,
		TruncatedLogEvidence: s.Truncated.LogEvidence, TruncatedLogEvidenceSE: s.Truncated.SE,
		SMCLogEvidence: math.NaN(), SMCLogEvidenceSE: math.NaN(),
		Evaluations: s.evaluations(), StartEvaluations: s.Pilot.Evaluations,
		Size: s.Stage.Size, NoiseVariance: s.Noise,
		Chains: len(s.Chains), Warmup: s.Leg.Begin, Steps: s.Leg.End - s.Leg.Begin, Thin: s.Leg.Thin,
		Moves: s.Tallies.Statistics(s.settings.kernel()),
	}
	if s.Pilot.Ran {
		r.SMCLogEvidence, r.SMCLogEvidenceSE = s.Pilot.Plain.LogEvidence, s.Pilot.Plain.SE
	}
	r.LogEvidenceSE, r.Warnings = max(r.LogEvidenceSE, s.disagreement()/2), s.warnings(r.Parameters)
	for j, summary := range s.Summaries[:len(s.Names)] {
		tau, _, err := diag.AutocorrelationTime(r.Trace(j))
		if err != nil {
			return nil, err
		}
		r.Diagnostics = append(r.Diagnostics, Diagnostic{summary.BulkESS, summary.TailESS, summary.RHat, tau * float64(r.Thin)})
	}
	return r, nil
}
