package exact

import (
	"cmp"
	"slices"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/vm"
)

// stage works out a group of states, or of their adjoints, for a chunk of rows. Without a loop the program gives
// the states themselves, and with one its drivers.
type stage struct {
	states  []int
	program *vm.Program
	loop    *vm.Loop
}

// stages splits the recursion in which next[k] follows leaf k into the smallest groups that need each other, in an
// order in which they can run. In GARCH written with a residual, the residual then needs no loop at all, and the
// variance only a linear one.
func (l *Likelihood) stages(leaf graph.Op, next []graph.ID, exact bool) []stage {
	needs := l.needs(leaf, next)
	order := make([]int, len(next))
	for k := range order {
		order[k] = k
	}
	// A state needs all that those it needs do. One outside any circle does not need itself, so count it too.
	size := func(k int) int {
		if needs[k][k] {
			return len(needs[k])
		}
		return len(needs[k]) + 1
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(size(a), size(b)) })
	var stages []stage
	for len(order) > 0 {
		first, group := order[0], []int(nil)
		order = slices.DeleteFunc(order, func(k int) bool {
			together := k == first || needs[first][k] && needs[k][first]
			if together {
				group = append(group, k)
			}
			return together
		})
		stages = append(stages, l.stage(leaf, group, next, exact))
	}
	return stages
}

// needs returns, for each k, the set of those that next[k] needs through any number of rows.
func (l *Likelihood) needs(leaf graph.Op, next []graph.ID) []map[int]bool {
	direct, needs := make([][]int, len(next)), make([]map[int]bool, len(next))
	for k, id := range next {
		for _, found := range l.g.Find(leaf, id) {
			direct[k] = append(direct[k], slices.Index(l.carried, l.g.Node(found).Index))
		}
	}
	for k := range next {
		needs[k] = map[int]bool{}
		for pending := slices.Clone(direct[k]); len(pending) > 0; pending = pending[1:] {
			if j := pending[0]; !needs[k][j] {
				needs[k][j], pending = true, append(pending, direct[j]...)
			}
		}
	}
	return needs
}

func (l *Likelihood) stage(leaf graph.Op, group []int, next []graph.ID, exact bool) (s stage) {
	carries := map[graph.ID]graph.ID{}
	var values []graph.ID
	for i, k := range group {
		s.states, values = append(s.states, l.carried[k]), append(values, next[k])
		carries[l.g.Leaf(leaf, l.carried[k])] = l.g.Leaf(graph.Carry, i)
	}
	if values = l.g.Replace(carries, values...); l.g.Uses(values[0], graph.UsesCarry) {
		s.loop = vm.NewLoop(l.g, exact, values...)
		values = s.loop.Drivers
	}
	outputs := make([]vm.Output, len(values))
	for i, value := range values {
		outputs[i] = vm.Output{Node: value, Place: i, Exact: exact}
	}
	s.program = vm.Compile(l.g, byRow, outputs...)
	return s
}
