package smc

import (
	"slices"

	"github.com/tempera-smc/tempera/models"
)

// As a funnel's neck opens, the weights have a heavier tail than any sample shows, and a step of the usual size loses
// mass unseen. The signs come late: the new stage's particles form a funnel, or drift as they move. So a run keeps the
// population from before each usual step, and on those signs goes back to it and takes small steps for a while.

// cautiousStages is how long small steps go on after the last sign.
const cautiousStages = 3

// foothold is a population to go back to.
type foothold struct {
	Path  path
	Stage models.Stage
}

func (s *engine) cautious() bool { return s.Caution > 0 }

func (s *engine) targetESS() float64 {
	share := s.Plan.TargetESS
	if share == 0 {
		if share = 0.5; s.cautious() {
			share = 0.85
		}
	}
	return share * float64(s.Plan.Particles)
}

// keepFoothold is called before a step. A noisy likelihood's stages cost too much to be done twice.
func (s *engine) keepFoothold() {
	s.Foothold = nil
	if s.cautious() || s.Plan.TargetESS > 0 || len(s.Plan.Schedule) > 0 || s.problem.Likelihood.Noisy {
		return
	}
	p := s.Path
	p.Points, p.LogWeights, p.Lineage = slices.Clone(p.Points), slices.Clone(p.LogWeights), p.Lineage.clone()
	p.Stages, p.Rows = slices.Clone(p.Stages), slices.Clip(p.Rows)
	s.Foothold = &foothold{p, s.Stage}
}

// takeCare makes the coming steps small, and reports whether it went back to a foothold, from which the run must advance.
func (s *engine) takeCare() (wentBack bool) {
	// The stage under way is counted off when it ends.
	s.Caution = cautiousStages + 1
	if s.Foothold == nil {
		return false
	}
	s.Path, s.Stage, s.Foothold = s.Foothold.Path, s.Foothold.Stage, nil
	return true
}
