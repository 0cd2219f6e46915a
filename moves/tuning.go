package moves

import "math"

// Tally counts what one part of a kernel did. Its sums are in fixed point,
// so that they do not depend on the order in which workers report.
type Tally struct {
	Steps, Calls, Capped int64
	Acceptance, Nudge    int64
	// Travel and Climb sum squared changes in position and in log density.
	Travel, Climb int64
}

// Tallies has one Tally for a kernel, one for each of its parts and one for the move of integers.
type Tallies []Tally

const fixedOne = 1 << 24

func toFixed(v float64) int64 {
	if math.IsNaN(v) {
		return 0
	}
	return int64(v * fixedOne)
}

func (t *Tally) record(outcome Outcome, calls int64) {
	t.Steps++
	t.Calls += calls
	t.Acceptance += toFixed(outcome.Acceptance)
	t.Nudge += toFixed(max(-1, min(1, outcome.Nudge)))
	if outcome.Capped {
		t.Capped++
	}
}

func (t Tally) perStep(sum int64) float64 { return float64(sum) / fixedOne / float64(t.Steps) }

// Add adds other to t, which may be nil, and returns it.
func (t Tallies) Add(other Tallies) Tallies {
	if len(t) == 0 {
		t = make(Tallies, len(other))
	}
	for i, o := range other {
		t[i].Steps += o.Steps
		t[i].Calls += o.Calls
		t[i].Capped += o.Capped
		t[i].Acceptance += o.Acceptance
		t[i].Nudge += o.Nudge
		t[i].Travel += o.Travel
		t[i].Climb += o.Climb
	}
	return t
}

// Statistics describes the work of one elementary kernel.
type Statistics struct {
	Name string
	// Calls counts a gradient as two evaluations.
	Steps, Calls, Capped int64
	// Acceptance is the mean of Outcome.Acceptance, and Capped counts Outcome.Capped.
	Acceptance float64
}

// Statistics lists the parts of kernel that took any step.
func (t Tallies) Statistics(kernel Kernel) []Statistics {
	var list []Statistics
	for slot, part := range slotted(kernel) {
		if slot < len(t) && t[slot].Steps > 0 {
			tally := t[slot]
			list = append(list, Statistics{part.Traits().Name, tally.Steps, tally.Calls, tally.Capped, tally.perStep(tally.Acceptance)})
		}
	}
	return list
}

// Dial is what has been learnt about one part of a kernel.
type Dial struct {
	LogScale float64
	// Steps, Calls, Acceptance, Travel and Climb are the Tally's sums, with older steps fading away.
	Steps, Calls, Acceptance, Travel, Climb float64
}

// Tuning has a Dial for each Tally of a kernel. Nil means that nothing has been learnt yet.
type Tuning []Dial

// Adapt returns the tuning after one Robbins-Monro step of the given gain, between 0 and 1, on what the tallies show.
func (t Tuning) Adapt(kernel Kernel, tallies Tallies, gain float64) Tuning {
	const (
		leastScale = 1e-12
		// A mean nudge from this few steps is half believed.
		halfTrust = 8
		// After this many new steps, the old ones count for 1/e.
		memory = 100
	)
	parts := slotted(kernel)
	next := make(Tuning, len(parts))
	copy(next, t)
	for slot, tally := range tallies {
		if tally.Steps == 0 {
			continue
		}
		dial, steps := &next[slot], float64(tally.Steps)
		largest := parts[slot].Traits().MaxScale
		if largest == 0 {
			largest = 1000
		}
		dial.LogScale += 2 * gain * tally.perStep(tally.Nudge) * steps / (steps + halfTrust)
		dial.LogScale = max(math.Log(leastScale), min(math.Log(largest), dial.LogScale))
		kept := math.Exp(-gain * steps / memory)
		dial.Steps = kept*dial.Steps + steps
		dial.Calls = kept*dial.Calls + float64(tally.Calls)
		dial.Acceptance = kept*dial.Acceptance + float64(tally.Acceptance)/fixedOne
		dial.Travel = kept*dial.Travel + float64(tally.Travel)/fixedOne
		dial.Climb = kept*dial.Climb + float64(tally.Climb)/fixedOne
	}
	return next
}
