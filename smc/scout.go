package smc

import (
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/moves"
)

// Early rows can kill a mode that later rows favour, and nothing in a sequential run shows it: both estimates of the
// evidence miss that mode alike. So a sequential run ends by sending out a scout, a small tempered run on all the data.
// Its estimate is unbiased, so it is hardly ever much too high. If it finds much more, the run is done again by tempering.

// sendScout sets the finished run aside, and starts the scout in its place.
func (s *engine) sendScout() {
	waiting := s.state
	s.Waiting = &waiting
	s.Plan.Sequential, s.Plan.ChainLength = false, 0
	s.Plan.Particles = min(s.Plan.Particles, max(200, 5*len(s.Names), s.Plan.Particles/10))
	s.restart(s.Stage.Size)
}

func (s *engine) scouting() bool { return s.Waiting != nil }

// recallScout takes up the run that was waiting. A scout that failed has found nothing.
func (s *engine) recallScout(succeeded bool) {
	scout := s.state
	s.state = *scout.Waiting
	s.Round, s.Usage, s.others = scout.Round, scout.Usage, [2]*moves.Summary{}
	if !succeeded {
		return
	}
	found := max(s.Refining.LogEvidence, s.Path.LogEvidence)
	if gap := scout.Path.LogEvidence - found; gap > max(1, 5*math.Sqrt(scout.Path.Lineage.Variance+s.Path.Lineage.Variance)) {
		s.Plan.Sequential, s.Shortfall = false, gap
		s.restart(s.Stage.Size)
	}
}

func (s *engine) warnLostMode() string {
	if s.Shortfall == 0 {
		return ""
	}
	return fmt.Sprintf("Taken row by row, the data lost a mode that later rows favour, and the log evidence came out about %.3g too low. "+
		"So the run was done again by tempering, and has no scores by row. The model may not suit a change in the data.", s.Shortfall)
}
