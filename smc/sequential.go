package smc

import (
	"fmt"
	"math"
	"slices"
)

// askRows scores the coming rows for each particle.
//
// A particle keeps no live filter, only its noise, so this runs the filter again from the first row. That costs one
// evaluation a stage, where the moves cost many, and keeps particles small enough to save and to send.
func (s *engine) askRows() (order, []item) {
	const mostValues = 1 << 22
	settled := s.Stage.Settled
	count := min(s.Rows-settled, 8+settled/2, max(1, mostValues/s.Plan.Particles))
	return order{Task: readRows, Count: count, Stage: s.Stage}, s.population()
}

func (s *engine) population() []item {
	if s.settings.Executor != nil {
		// An executor may still hold the last job.
		s.asked = nil
	}
	s.asked = slices.Grow(s.asked[:0], len(s.Path.Points))
	for i, p := range s.Path.Points {
		s.asked = append(s.asked, item{Point: p, Half: s.Sweep.half(i)})
	}
	return s.asked
}

// takeRows takes in rows until the weights call for resampling.
func (s *engine) takeRows(items []item) error {
	s.Path.Points = pointsOf(s.Path.Points, items)
	for row := range items[0].Values {
		for i := range items {
			s.Path.Points[i].Terms.Tempered = items[i].Values[row]
		}
		s.Stage.Through, s.Stage.Temperature = s.Stage.Settled+1, 0
		if goOn, err := s.warm(); !goOn {
			return err
		}
	}
	return nil
}

// settle moves the tempered rows, now at temperature 1, to the settled ones.
func (s *engine) settle(rows int) {
	s.Stage.Settled, s.Stage.Through = rows, rows
	for i := range s.Path.Points {
		terms := &s.Path.Points[i].Terms
		terms.Settled, terms.Tempered = terms.Settled+terms.Tempered, 0
	}
}

func (s *engine) settleRow() {
	s.settle(s.Stage.Through)
	_, logEvidence, ess := s.Path.weigh()
	variance := s.Path.Lineage.Variance + max(0, 1/ess-1/float64(s.Plan.Particles))
	s.Path.Rows = append(s.Path.Rows, Row{
		Row: s.Stage.Settled, LogEvidence: logEvidence, LogEvidenceSE: math.Sqrt(variance), LogScore: logEvidence - s.Path.Scored,
	})
	s.Path.Scored = logEvidence
}

// impossibleRow handles a row to which every particle gives zero likelihood.
func (s *engine) impossibleRow() error {
	if s.canGrow() {
		s.restartLarger(8)
		return nil
	}
	return fmt.Errorf("row %d has zero likelihood under all %d particles, for example at %s: "+
		"check that value and that the model can produce it, or try tempering, since the prior and the earlier rows may not reach there", s.Stage.Through, s.Plan.Particles, s.problem.Describe(s.problem.Theta(s.Path.Points[0].X)))
}
