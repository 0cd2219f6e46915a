package mcmc

import (
	"cmp"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/moves"
)

// The warm-up is a series of windows, each twice as long as the last, after each of which the kernel's shape is
// fitted again. A last window lets the step sizes settle to the final shape.
type warmup struct {
	// Window is the length of the latest window, and Mixed says that the chains mixed well enough in it.
	Window int
	Mixed  bool
	// Sized says that a noisy likelihood has been found steady enough since then, and Resized that its size changed.
	Sized, Resized bool
	// Reach holds the trial steps of the search for scales.
	Reach []float64
}

// goOnWarming begins whatever the warm-up still needs.
func (s *engine) goOnWarming() {
	const mostWindowDraws = 8000
	switch {
	case s.problem.Likelihood.Noisy && !s.Warmup.Sized:
		s.beginProbes()
	case len(s.Shape) == 0:
		s.beginScaling()
	default:
		if window := s.nextWindow(); window > 0 {
			s.Warmup.Window = window
			s.beginLeg(fitting, window, 1+window/max(100, mostWindowDraws/s.Plan.Chains))
			return
		}
		steps := s.firstWindow() * 2
		if s.Plan.Warmup > 0 {
			steps = s.Plan.Warmup - s.Chains[0].Steps
		}
		s.beginLeg(tuning, steps, steps)
	}
}

func (s *engine) firstWindow() int { return max(2*leastDraws, 400/s.Plan.Chains) }

// nextWindow returns the length of the next window that ends in a fit, or 0 if there is none.
func (s *engine) nextWindow() int {
	window, done := cmp.Or(2*s.Warmup.Window, s.firstWindow()), s.Chains[0].Steps
	if s.Plan.Warmup == 0 {
		if s.Warmup.Mixed || done+window > s.mostSteps()/3 {
			return 0
		}
		return window
	}
	switch left := s.Plan.Warmup - max(1, s.Plan.Warmup/5) - done; {
	case left < leastDraws:
		return 0
	case left < 3*window:
		return left
	}
	return window
}

func (s *engine) takeWarmup() error {
	// The Robbins-Monro gain falls within a window, and is restored when the shape changes.
	gain := 1 / math.Sqrt(max(1, float64(s.Leg.Pause-s.Leg.Begin)/40))
	s.Tuning, s.Tallies = s.Tuning.Adapt(s.settings.kernel(), s.Tallies, gain), nil
	switch {
	case s.nextPause():
	case s.Phase == tuning:
		s.beginSampling()
	default:
		if err := s.refit(); err != nil {
			return err
		}
		s.goOnWarming()
	}
	return nil
}

// refit makes the window's draws the new shape. The draws of the SMC run stay in it, so that a mode is not
// forgotten because no chain was there for a while.
func (s *engine) refit() error {
	summaries, err := s.summarise(s.columns(nil))
	if err != nil {
		return err
	}
	dim, worst := len(s.Names), s.weakest(summaries)
	enough := float64(s.Plan.ESS) / 10
	if !s.Pilot.Ran {
		enough = max(enough, 10*float64(dim))
	}
	s.Warmup.Mixed = worst.bulk.value >= max(100, enough) && worst.rHat.value < 1.1
	s.Warmup.Sized, s.Warmup.Resized = false, false
	s.log().Int("steps", s.Warmup.Window).Float64("ess", worst.bulk.value).Float64("r_hat", worst.rHat.value).Msg("warm-up window")

	var draws []moves.Point
	for c := range s.Chains {
		for _, draw := range s.Chains[c].draws() {
			draws = append(draws, moves.Point{X: draw[:dim:dim], LogDensity: draw[dim]})
		}
	}
	// The fits take points to be independent, so they get not many more than the window is worth.
	const leastPoints = 50
	count := min(len(draws), max(leastPoints, 3*(dim+1), int(2*worst.bulk.value)))
	s.setShape(slices.Concat(s.Pilot.Points, spaced(draws, count)))
	return nil
}
