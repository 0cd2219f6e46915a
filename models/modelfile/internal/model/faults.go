package model

import (
	"math"

	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
)

// Fault is a way in which a row of data can be unusable.
type Fault struct {
	When, Value graph.ID // both by the row alone; the fault can occur only where When is 1

	// Current is true if the fault is the lack of this row's observed value, which is no fault in a simulation.
	Current bool

	// Check returns the error, if any, for a row counted from 1.
	Check func(row int, value float64) error
}

// Faults lists what must be checked on each row of a phase.
func (m *Model) Faults(phase Phase) []Fault {
	g, block := m.Graph, [2]string{"initial", "transition"}[phase]
	var faults []Fault
	for _, h := range hazards(g, graph.Column, m.Values(phase)...) {
		faults = append(faults, m.missingFault(block, h))
	}
	for _, h := range hazards(g, graph.Gather, m.Values(phase)...) {
		faults = append(faults, m.indexFault(block, h))
	}
	for _, o := range m.Observations {
		for _, h := range hazards(g, graph.Gather, o.Args...) {
			faults = append(faults, m.indexFault("observe", h))
		}
	}
	return faults
}

// missingFault is a state that needs a missing value. Unlike an observation, a state cannot be skipped.
func (m *Model) missingFault(block string, h hazard) Fault {
	n, at := m.Graph.Node(h.node), m.Sites[Site{block, h.node}]
	name := m.Columns[n.Index].Name
	return Fault{h.needed, h.node, m.isCurrent(n), func(row int, value float64) error {
		switch {
		case !math.IsNaN(value):
			return nil
		case row <= n.Lag:
			return at.Errorf("lag(%s, %d) does not exist at row %d, where %s needs it: give a value to use instead, as in lag(%[1]s, %[2]d, 0)",
				name, n.Lag, row, block)
		case n.Index < len(m.Observations):
			// A fill of 0 would pass for a real observation, and a surprising one.
			return at.Errorf("%s has no value at row %d, and %s needs one: write lag(%[1]s, %[4]d, FILL) here, where FILL is what the model expects "+
				"of %[1]s at that row, such as the forecast of an ARMA model or mu + sqrt(prev(variance)) in a GARCH model. The gap is then not scored",
				name, row-n.Lag, block, n.Lag)
		}
		return at.Errorf("%s has no value at row %d, and %s needs one: complete the data, or give a value to use instead, as in lag(%[1]s, %[4]d, 0)",
			name, row-n.Lag, block, n.Lag)
	}}
}

func (m *Model) indexFault(block string, h hazard) Fault {
	n, at := m.Graph.Node(h.node), m.Sites[Site{block, h.node}]
	return Fault{h.needed, n.Args[0], false, func(row int, index float64) error {
		// A missing index is a missing value like any other, and the leading rows are not scored.
		if n.Vector.Has(index) || math.IsNaN(index) || block == "observe" && row <= m.Lead {
			return nil
		}
		return at.Errorf("at row %d the index is %v, but %s has elements 1 to %d: %s",
			row, index, n.Vector.Name, len(n.Vector.Elements), IndexAdvice(index))
	}}
}

// IndexAdvice says how to mend an index that is out of range.
func IndexAdvice(index float64) string {
	switch {
	case index != math.Floor(index):
		return "an index must be a whole number"
	case index < 1:
		return "vectors are indexed from 1, so add 1 to an index that counts from 0"
	}
	return "declare a longer vector, or change the index"
}
