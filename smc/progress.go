package smc

import "math"

// Progress describes a run that is under way.
type Progress struct {
	// Fraction is a rough share of the run that is done. It falls if the run has to start again.
	Fraction float64
	// Stage counts from 1, and is 0 before the first.
	Stage int
	// Temperature applies to all the data, or in a sequential run to the last of the first Rows rows.
	Temperature float64
	Rows        int
	Evaluations int64
}

func (s *engine) progress() Progress {
	if w := s.Waiting; w != nil {
		return Progress{0.95, len(w.Path.Stages), w.Stage.Temperature, w.Stage.Through, s.evaluations()}
	}
	return Progress{s.fraction(), len(s.Path.Stages), s.Stage.Temperature, s.Stage.Through, s.evaluations()}
}

func (s *engine) fraction() float64 {
	const beforeBridge = 0.85
	switch t := s.Stage.Temperature; {
	case s.done():
		return 1
	case s.Plan.Sequential:
		return beforeBridge * float64(s.Stage.Settled) / float64(s.Rows)
	case t == 0:
		return 0
	case t == 1:
		return beforeBridge
	default:
		// Temperatures grow about geometrically, so the last step's ratio tells how many are left.
		stages, earlier := s.Path.Stages, t/10
		if n := len(stages); n > 1 && stages[n-2].Temperature > 0 && stages[n-2].Temperature < t {
			earlier = stages[n-2].Temperature
		}
		done := float64(len(stages))
		return beforeBridge * done / (done + math.Log(t)/math.Log(earlier/t))
	}
}

func (s *engine) logStage(stage Stage) {
	if s.settings.Logger == nil || s.scouting() {
		return
	}
	event := s.settings.Logger.Info().Int("stage", len(s.Path.Stages)).Float64("temperature", stage.Temperature)
	if stage.Rows > 0 {
		event = event.Int("rows", stage.Rows)
	}
	if stage.Size > 0 {
		event = event.Int("filter_particles", stage.Size)
	}
	event.Float64("ess", stage.ESS).Int("steps", stage.Steps).Float64("memory", stage.Memory).
		Float64("log_evidence", stage.LogEvidence).Int64("evaluations", s.evaluations()).Msg("stage")
}

func (s *engine) logSize(size int, how string) {
	if s.settings.Logger != nil {
		s.settings.Logger.Info().Int("from", s.Stage.Size).Int("to", size).Float64("variance", s.Noise).Msg(how + " with a larger filter")
	}
}
