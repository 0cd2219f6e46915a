package smc

import (
	"cmp"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/moves"
)

// sweep is the moves of one stage.
type sweep struct {
	// The particles before Split learn from Others[0], and the rest from Others[1].
	Split  int
	Others [2]group
	Start  []moves.Point
	// Steps counts each particle's steps so far, and Next is the number in the coming round.
	Steps, Next int
	// StartedAt and FittedAt are the counts of steps at which Start and Others were last renewed.
	StartedAt, FittedAt int
	// Memory is how much of Start the population remembers, and Earlier what it did after EarlierSteps.
	Memory, Earlier float64
	EarlierSteps    int
	// Link is the place along the waste-free chains that is being filled.
	Link    int
	Tallies moves.Tallies
}

func (w *sweep) half(i int) int {
	if i < w.Split {
		return 0
	}
	return 1
}

// mostStepsInRound keeps rounds short, so that a budget or a checkpoint is never far away.
const mostStepsInRound = 16

func (s *engine) beginSweep(split int, others [2]group) {
	last := s.Sweep
	s.Sweep, s.others = sweep{Split: split, Others: others, Earlier: 1}, [2]*moves.Summary{}
	if s.Plan.ChainLength > 1 {
		s.beginChains(last)
		return
	}
	// Start with what the last stage would have needed, less a little, so that the count can fall as well as rise.
	needed := float64(last.Steps-last.StartedAt) * math.Log(s.memoryGoal()) / math.Log(max(0.02, min(0.5, last.Memory)))
	s.Phase, s.Sweep.Start = moving, slices.Clone(s.Path.Points)
	s.Sweep.Next = min(mostStepsInRound, cmp.Or(s.Plan.Steps, max(1, int(math.Ceil(0.85*needed)))))
}

func (s *engine) moveOrder() order {
	return order{Task: move, Count: s.Sweep.Next, Stage: s.Stage, Tuning: s.Tuning, Others: s.Sweep.Others}
}

func (s *engine) askMoves() (order, []item) { return s.moveOrder(), s.population() }

func (s *engine) takeMoves(items []item) error {
	s.Path.Points = pointsOf(s.Path.Points, items)
	w := &s.Sweep
	w.Steps += w.Next
	var drifted bool
	w.Memory, drifted = recall(w.Start, s.Path.Points, s.settings.workers())
	if funnel, _ := s.shape(); funnel && s.takeCare(false) {
		return s.advance()
	}
	w.Next = min(mostStepsInRound, s.stepsToGo())
	again := w.Next == 0 && drifted && s.Plan.Steps == 0 && w.Steps < s.mostSteps()/4
	switch {
	case again && !s.problem.Likelihood.Noisy && s.takeCare(true):
		return s.advance()
	case again:
		// The population was out of equilibrium, so forgetting its start is not enough. Begin again from here.
		w.Start, w.StartedAt, w.Next = slices.Clone(s.Path.Points), w.Steps, min(mostStepsInRound, w.Steps)
		w.Earlier, w.EarlierSteps = 1, 0
	case w.Next == 0:
		return s.endSweep()
	}
	if again || w.Steps >= max(8, 2*w.FittedAt) {
		// Moved particles are more varied than their ancestors, and may have found what those missed.
		w.FittedAt, w.Others, s.others = w.Steps, s.presentHalves(), [2]*moves.Summary{}
	}
	return nil
}

// presentHalves gives each half the other as it now stands.
func (s *engine) presentHalves() [2]group {
	points := slices.Clone(s.Path.Points)
	return [2]group{{Points: points[s.Sweep.Split:]}, {Points: points[:s.Sweep.Split]}}
}

// shape reports whether the particles that the last moves learnt from formed a funnel, and whether they formed groups.
func (s *engine) shape() (funnel, groups bool) {
	for _, summary := range s.others {
		ellipses := summary.Ellipses()
		funnel, groups = funnel || ellipses.Funnel(), groups || ellipses.Len() > 1
	}
	return funnel, groups
}

// memoryGoal is the correlation with the start at which moves may stop.
// What is left over only adds variance, which the lineage measures, so early stages need not be perfect.
func (s *engine) memoryGoal() float64 {
	goal := 0.15
	if s.atPosterior() {
		goal = 0.05
	}
	if s.problem.Likelihood.Noisy {
		// The luckiest estimates linger long after the parameters have mixed.
		goal += 0.1
	}
	return goal
}

func (s *engine) mostSteps() int {
	if s.problem.Likelihood.Noisy {
		return 60 + 20*len(s.Names)
	}
	return 300 + 30*len(s.Names)
}

// stepsToGo extrapolates the decay of the memory. It is 0 once the goal is met, or is plainly out of reach.
func (s *engine) stepsToGo() int {
	w, goal, most := &s.Sweep, s.memoryGoal(), s.mostSteps()
	if s.Plan.Steps > 0 {
		return s.Plan.Steps - w.Steps
	}
	// The narrow end of a funnel holds too few particles to show in a correlation, and fills slowly.
	const leastInFunnel = 6
	if s.cautious() && w.Steps < leastInFunnel && !s.problem.Likelihood.Noisy {
		return leastInFunnel - w.Steps
	}
	if w.Memory <= goal || w.Steps >= most {
		return 0
	}
	steps := w.Steps - w.StartedAt
	if steps >= 2*w.EarlierSteps {
		rate := math.Log(w.Earlier/w.Memory) / float64(steps-w.EarlierSteps)
		if steps >= most/8 && math.Log(w.Memory/goal) > 5*float64(most)*rate {
			return 0
		}
		w.Earlier, w.EarlierSteps = w.Memory, steps
	}
	needed := float64(steps) * (math.Log(goal)/math.Log(min(w.Memory, 0.99)) - 1)
	return max(1+steps/8, min(steps, int(needed+0.5)))
}

func (s *engine) endSweep() error {
	w, stage := &s.Sweep, &s.Path.Stages[len(s.Path.Stages)-1]
	w.Start = nil
	s.countOffStage()
	if s.Refining.Passes > 0 {
		stage.Memory = w.Memory
		return s.advance()
	}
	stage.Steps, stage.Memory, stage.Moves = w.Steps, w.Memory, w.Tallies.Statistics(s.settings.kernel())
	s.logStage(*stage)
	if s.problem.Likelihood.Noisy && (s.canGrow() || s.atPosterior()) {
		s.Phase = probing
		return nil
	}
	return s.advance()
}
