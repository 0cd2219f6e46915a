package gaussian

import (
	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
)

// Matrices is the linear form of a whole split, each matrix row after row. None is an entry that is always 0.
type Matrices struct {
	InitialMean, InitialCovariance        []graph.ID
	Transition, Drift, StateNoise         []graph.ID
	Observation, Offset, ObservationNoise []graph.ID
}

// Matrices returns the linear form of a split that Whole made.
func (s *Split) Matrices() (m Matrices) {
	g, count := s.Graph, len(s.Observations)
	first, later := s.forms(s.values[model.First]...), s.forms(s.values[model.Later]...)
	m.InitialMean, m.InitialCovariance = constants(first), s.noise(first)
	m.Transition, m.Drift, m.StateNoise = s.slopes(later, graph.Prev), constants(later), s.noise(later)
	means := make([]graph.ID, count)
	m.ObservationNoise = make([]graph.ID, count*count)
	for i, o := range s.Observations {
		args := s.StartFromZero(o.Args...)
		means[i], m.ObservationNoise[i*count+i] = args[0], variance(g, args[1])
	}
	observed := s.forms(means...)
	m.Observation, m.Offset = s.slopes(observed, graph.State), constants(observed)
	return m
}

func constants(forms []graph.Linear) (column []graph.ID) {
	for _, form := range forms {
		column = append(column, form.Constant)
	}
	return column
}

func (s *Split) slopes(forms []graph.Linear, leaf graph.Op) (matrix []graph.ID) {
	for _, form := range forms {
		for j := range s.States {
			matrix = append(matrix, form.Slopes[s.Graph.Leaf(leaf, j)])
		}
	}
	return matrix
}

func (s *Split) noise(forms []graph.Linear) (matrix []graph.ID) {
	for _, a := range forms {
		for _, b := range forms {
			matrix = append(matrix, noiseCovariance(s.Graph, a, b))
		}
	}
	return matrix
}
