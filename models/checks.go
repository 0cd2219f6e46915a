package models

import (
	"context"
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/moves"
)

// Warnings asks Likelihood.Check, if there is one, at a point of the stage.
func (p Problem) Warnings(ctx context.Context, stage Stage, at moves.Point) (warnings []string, err error) {
	if p.Likelihood.Check == nil {
		return nil, nil
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the likelihood's Check panicked: %v", cause)
		}
	}()
	return p.Likelihood.Check(ctx, Query{Theta: p.Theta(at.X), Noise: at.Noise, Size: stage.Size, Smooth: stage.Smooth}), nil
}

// Confirm evaluates saved points again, and fails if the model or the data have changed under them.
// An estimate is fixed by its noise, so it must come out the same too.
func (p Problem) Confirm(ctx context.Context, stage Stage, saved ...moves.Point) error {
	evaluator := p.NewEvaluator(ctx, stage)
	target := evaluator.Target()
	for _, point := range saved {
		before := stage.LogDensity(point.Terms)
		target.Evaluate(&point)
		if err := evaluator.Err(); err != nil {
			return err
		}
		if point.LogDensity != before && !(math.Abs(point.LogDensity-before) <= 1e-9*(1+math.Abs(before))) {
			return fmt.Errorf("the model or the data that the saved run has seen have changed: at %s the log density was %.10g and is now %.10g",
				p.Describe(p.Theta(point.X)), before, point.LogDensity)
		}
	}
	return nil
}

// Theta returns the parameters, on the user's scale, at a position in unconstrained space.
func (p Problem) Theta(x []float64) []float64 {
	theta := make([]float64, len(x))
	p.Prior.Constrain(theta, x)
	return theta
}
