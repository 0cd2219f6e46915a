package main

import (
	"slices"

	"github.com/tempera-smc/tempera/diag"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/vec"
)

// estimate describes one parameter's draws.
type estimate struct{ mean, se, sd, tau float64 }

// run drives one chain by hand, to show the parts that package mcmc puts together.
// It returns the estimates of upsilon and, if the sampler has it, of x[60].
func (e example) run(steps int, seed uint64) ([]estimate, error) {
	p, rng := &moves.Point{X: make([]float64, e.target.Dim)}, vec.NewRand(seed)
	rng.Normals(p.X)
	e.target.Evaluate(p)
	mover, err := e.warmUp(p, rng)
	if err != nil {
		return nil, err
	}
	watched := []int{0}
	if len(p.X) > 60 {
		watched = append(watched, 60)
	}
	traces := make([][]float64, len(watched))
	for range steps {
		mover.Move(p, rng)
		for i, j := range watched {
			traces[i] = append(traces[i], p.X[j])
		}
	}
	var estimates []estimate
	for _, trace := range traces {
		summary, err := diag.Summarise([][]float64{trace})
		if err != nil {
			return nil, err
		}
		tau, _, err := diag.AutocorrelationTime([][]float64{trace})
		if err != nil {
			return nil, err
		}
		estimates = append(estimates, estimate{summary.Mean, summary.MeanSE, summary.SD, tau})
	}
	return estimates, nil
}

// warmUp adapts the kernel to the chain's own history, as adaptive Metropolis does, and returns it frozen.
func (e example) warmUp(p *moves.Point, rng *vec.Rand) (*moves.Mover, error) {
	const windows, window = 10, 100
	var tuning moves.Tuning
	var history []moves.Point
	for {
		history = append(history, moves.Point{X: slices.Clone(p.X), LogDensity: p.LogDensity})
		others, err := moves.NewSummary(history[len(history)/4:], nil)
		if err != nil {
			return nil, err
		}
		mover, err := moves.NewMover(e.kernel, e.target, others, tuning)
		if err != nil || len(history) > windows*window {
			return mover, err
		}
		for range window {
			mover.Move(p, rng)
			history = append(history, moves.Point{X: slices.Clone(p.X), LogDensity: p.LogDensity})
		}
		tuning = tuning.Adapt(e.kernel, mover.Collect(nil), 0.7)
	}
}
