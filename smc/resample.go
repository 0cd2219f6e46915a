package smc

import (
	"slices"

	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// resample closes the stage's weights and starts its moves.
func (s *engine) resample() error {
	path, n := &s.Path, s.Plan.Particles
	weights, logEvidence, ess := path.weigh()
	parents := make([]int, s.chains())
	if err := particles.Resample(parents, weights, s.Plan.Resampling, s.resamplingRand()); err != nil {
		return err
	}
	for i := range path.Points {
		path.Points[i].LogDensity = s.Stage.LogDensity(path.Points[i].Terms)
	}
	old, ancestors := path.Points, make([]int, n)
	path.Points = make([]moves.Point, n)
	for chain, parent := range parents {
		for i := s.firstLink(chain); i < s.firstLink(chain+1); i++ {
			ancestors[i], path.Points[i] = parent, old[parent]
		}
	}
	path.Lineage.resample(weights, ancestors)
	path.LogEvidence = logEvidence
	clear(path.LogWeights)
	path.Stages = append(path.Stages, Stage{
		Temperature: s.Stage.Temperature, Rows: s.Stage.Through, ESS: ess, LogEvidence: logEvidence, Size: s.Stage.Size,
	})
	split, others := halve(old, weights, ancestors)
	s.Refining = refining{}
	s.beginSweep(split, others)
	return nil
}

// halve divides the resampled particles between two families, so that copies stay together,
// and gives each half the other's weighted ancestors to learn from.
// A particle that shaped its own kernel would bias the evidence upward.
func halve(old []moves.Point, weights []float64, ancestors []int) (split int, others [2]group) {
	n := len(ancestors)
	middle := ancestors[n/2]
	split, _ = slices.BinarySearch(ancestors, middle)
	if after, _ := slices.BinarySearch(ancestors, middle+1); after < n && (split == 0 || after-n/2 < n/2-split) {
		split = after
	}
	if split == 0 {
		// One ancestor has all the weight. The rest, unweighted, at least give the scale.
		flat := make([]float64, n)
		vec.Fill(flat, 1)
		return n / 2, [2]group{{old, flat}, {old, flat}}
	}
	border := ancestors[split]
	return split, [2]group{{old[border:], weights[border:]}, {old[:border], weights[:border]}}
}
