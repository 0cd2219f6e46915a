package mcmc

import (
	"math"

	"github.com/rs/zerolog"
)

// Progress describes a run that is under way.
type Progress struct {
	// Fraction is a rough share of the run that is done.
	Fraction float64
	// Phase is "starting", "warming up", "sampling" or "estimating the evidence".
	Phase string
	// Steps is the number that each chain has taken, the warm-up included.
	Steps int
	// ESS is the smallest bulk effective sample size at the latest look, or 0 before the first.
	ESS         float64
	Evaluations int64
}

func (s *engine) report() {
	if s.settings.Progress != nil {
		s.settings.Progress(s.progress())
	}
}

func (s *engine) progress() Progress {
	const started, warm, sampled = 0.3, 0.4, 0.95
	p := Progress{Evaluations: s.evaluations()}
	if len(s.Chains) > 0 {
		p.Steps = s.Chains[0].Steps
	}
	if len(s.Summaries) > 0 {
		p.ESS = math.Min(s.weakest(s.Summaries).bulk.value, math.MaxFloat32)
	}
	switch {
	case s.Phase == piloting:
		p.Phase, p.Fraction = "starting", started*s.Pilot.Fraction
	case s.Phase < sampling:
		share := float64(p.Steps) / float64(max(s.Plan.Warmup, p.Steps+s.firstWindow()))
		p.Phase, p.Fraction = "warming up", started+(warm-started)*share
	case s.Phase == sampling:
		p.Phase, p.Fraction = "sampling", warm+(sampled-warm)*s.sampledShare(p.Steps)
	default:
		p.Phase, p.Fraction = "estimating the evidence", sampled
	}
	if s.done() {
		p.Fraction = 1
	}
	return p
}

// sampledShare never falls, though the end of a run that goes by ESS is not known: it nears 1 as the run goes on.
func (s *engine) sampledShare(steps int) float64 {
	done := float64(steps - s.Leg.Begin)
	if s.Plan.Draws > 0 {
		return done / float64(s.Leg.End-s.Leg.Begin)
	}
	return done / (done + 2*float64(s.firstDraws()*s.Plan.Thin))
}

// log returns an event, or nil, on which zerolog's methods do nothing.
func (s *engine) log() *zerolog.Event {
	if s.settings.Logger == nil {
		return nil
	}
	return s.settings.Logger.Info()
}
