package smc

import (
	"slices"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/particles"
)

// As a funnel's neck opens, the weights have a heavier tail than any sample shows, and a step of the usual size loses
// mass unseen. The signs come late: the new stage's particles form a funnel, or drift as they move. So a run keeps the
// populations from before its last two usual steps, and on those signs goes back and takes small steps for a while.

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
	const most = 2
	if s.problem.Likelihood.Noisy || s.Plan.TargetESS > 0 || len(s.Plan.Schedule) > 0 {
		return
	}
	if openEnded(s.Path.Points) {
		s.Caution = max(s.Caution, cautiousStages)
	}
	if s.cautious() {
		return
	}
	p := s.Path
	p.Points, p.LogWeights, p.Lineage = slices.Clone(p.Points), slices.Clone(p.LogWeights), p.Lineage.clone()
	p.Stages, p.Rows = slices.Clone(p.Stages), slices.Clip(p.Rows)
	s.Footholds = append(slices.Clone(s.Footholds[max(0, len(s.Footholds)-most+1):]), foothold{p, s.Stage})
}

// takeCare makes the coming steps small, and reports whether it went back to a foothold, from which the run must advance.
// Drift after a step that was already small shows that the loss came earlier still.
func (s *engine) takeCare(drifted bool) (wentBack bool) {
	last, wasSmall := len(s.Footholds)-1, s.cautious()
	// The stage under way is counted off when it ends.
	s.Caution = cautiousStages + 1
	if last < 0 || wasSmall && !drifted {
		return false
	}
	s.Path, s.Stage, s.Footholds = s.Footholds[last].Path, s.Footholds[last].Stage, s.Footholds[:last]
	return true
}

// countOffStage is called when a stage's moves are done. A small step that ends well makes the way so far final.
func (s *engine) countOffStage() {
	if s.cautious() {
		s.Caution, s.Footholds = s.Caution-1, nil
	}
}

// openEnded says that the upper tail of the log likelihoods is as heavy as an exponential's, so that much better
// points lie beyond the best. Near a smooth peak the mean excess over a threshold shrinks as the threshold rises.
func openEnded(points []moves.Point) bool {
	const leastParticles = 400
	if len(points) < leastParticles {
		return false
	}
	values := make([]float64, len(points))
	gather(values, points, len(points[0].X), 1)
	thresholds := particles.Quantiles(values, nil, 0.7, 0.96)
	var excess, count [2]float64
	for _, v := range values {
		for k, threshold := range thresholds {
			if v > threshold {
				excess[k], count[k] = excess[k]+v-threshold, count[k]+1
			}
		}
	}
	return excess[1]/count[1] > 0.8*excess[0]/count[0]
}
