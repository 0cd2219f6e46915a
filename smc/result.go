package smc

import (
	"errors"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
)

// Result is a finished run.
type Result struct {
	models.Posterior
	// LogEvidence is the best estimate: bridge sampling's, unless the plain one has the smaller error.
	// Where the two disagree there is a warning, and unless the fault is plainly the other one's, its error is widened.
	LogEvidence, LogEvidenceSE float64
	// SMCLogEvidence is the plain estimate, from the weights of the stages.
	SMCLogEvidence, SMCLogEvidenceSE float64
	// Evaluations counts calls of the likelihood and of its gradient.
	Evaluations int64
	// Size is the final Query.Size of a noisy likelihood, and NoiseVariance the variance of its log over the posterior.
	Size          int
	NoiseVariance float64
	// Warnings says, in plain words, what is in doubt and what to change.
	Warnings []string

	Stages []Stage
	// Rows has an entry for each row that was taken in sequentially. If an extended run had to start again,
	// that is every row, or none where it lost a mode and was tempered instead.
	Rows []Row
}

// Stage describes one reweighting and the moves that followed it.
type Stage struct {
	// Temperature applies to all the data, or in a sequential run to the last of the first Rows rows.
	Temperature float64
	Rows        int
	// ESS is the effective sample size before resampling.
	ESS         float64
	LogEvidence float64
	// Size is the Query.Size of a noisy likelihood.
	Size int
	// Steps is the number that each particle took, and Memory the largest correlation with the start that remained.
	Steps  int
	Memory float64
	Moves  []moves.Statistics
}

// Row is the state of knowledge after one row.
type Row struct {
	// Row counts from 1.
	Row                        int
	LogEvidence, LogEvidenceSE float64
	// LogScore is the log predictive density of this row given the earlier ones.
	LogScore float64
}

func (s *engine) result() (*Result, error) {
	if s.Failure != "" {
		return nil, errors.New(s.Failure)
	}
	if !s.done() {
		return nil, errors.New("the run is not finished, so it has no posterior yet")
	}
	path, dim := &s.Path, len(s.Names)
	draws := slices.Collect(slices.Chunk(make([]float64, len(path.Points)*dim), dim))
	for i, p := range path.Points {
		s.problem.Prior.Constrain(draws[i], p.X)
	}
	r := &Result{
		Posterior:      models.NewPosterior(s.Names, draws, path.Lineage.meanError),
		LogEvidence:    s.Refining.LogEvidence,
		LogEvidenceSE:  s.Refining.SE,
		SMCLogEvidence: path.LogEvidence, SMCLogEvidenceSE: math.Sqrt(path.Lineage.Variance),
		Evaluations: s.Usage.Evaluations, Size: s.Stage.Size, NoiseVariance: s.Noise,
		Stages: slices.Clone(path.Stages), Rows: slices.Clone(path.Rows),
	}
	if r.SMCLogEvidenceSE < r.LogEvidenceSE {
		r.LogEvidence, r.LogEvidenceSE = r.SMCLogEvidence, r.SMCLogEvidenceSE
	}
	if gap, disagree := s.disagreement(); disagree && !s.bridgeStands() {
		r.LogEvidenceSE = max(r.LogEvidenceSE, math.Abs(gap)/2)
	}
	r.Warnings = s.warnings()
	return r, nil
}
