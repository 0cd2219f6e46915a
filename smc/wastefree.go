package smc

import (
	"cmp"

	"github.com/tempera-smc/tempera/moves"
)

// chains is the number of particles that are resampled. Without waste-free SMC each is a chain of one link.
func (s *engine) chains() int { return s.Plan.Particles / max(1, s.Plan.ChainLength) }

// firstLink is where a chain starts in the population. Lengths differ by one where the count does not divide.
func (s *engine) firstLink(chain int) int { return chain * s.Plan.Particles / s.chains() }

// beginChains starts each chain from its own last link.
func (s *engine) beginChains(last sweep) {
	for chain := range s.chains() {
		s.Path.Points[s.firstLink(chain)] = s.Path.Points[s.firstLink(chain+1)-1]
	}
	spacing := max(1, last.Next)
	if last.Memory < s.memoryGoal()/4 {
		spacing = max(1, spacing*2/3)
	}
	s.Phase, s.Sweep.Link, s.Sweep.Next = chaining, 1, cmp.Or(s.Plan.Steps, spacing)
}

// links lists the places that the coming round fills.
func (s *engine) links() []int {
	var places []int
	for chain := range s.chains() {
		if i := s.firstLink(chain) + s.Sweep.Link; i < s.firstLink(chain+1) {
			places = append(places, i)
		}
	}
	return places
}

func (s *engine) askLinks() (order, []item) {
	var items []item
	for _, i := range s.links() {
		items = append(items, item{Point: s.Path.Points[i-1], Half: s.Sweep.half(i)})
	}
	return s.moveOrder(), items
}

func (s *engine) takeLinks(items []item) error {
	for k, i := range s.links() {
		s.Path.Points[i] = items[k].Point
	}
	w := &s.Sweep
	w.Link, w.Steps = w.Link+1, w.Steps+w.Next
	if len(s.links()) > 0 {
		return nil
	}
	if funnel, _ := s.shape(); funnel && s.takeCare(false) {
		return s.advance()
	}
	lag := max(1, s.Plan.ChainLength/4)
	before, after := s.pairsAtLag(lag)
	w.Memory, _ = recall(before, after, s.settings.workers())
	if s.Plan.Steps > 0 || w.Memory <= s.memoryGoal() || 2*w.Next*lag > s.mostSteps() {
		return s.endSweep()
	}
	// The chains are too short to forget their starts: run them on, with their links further apart.
	w.Next *= 2
	s.beginChains(*w)
	return nil
}

func (s *engine) pairsAtLag(lag int) (before, after []moves.Point) {
	for chain := range s.chains() {
		links := s.Path.Points[s.firstLink(chain):s.firstLink(chain+1)]
		before, after = append(before, links[:len(links)-lag]...), append(after, links[lag:]...)
	}
	return before, after
}
