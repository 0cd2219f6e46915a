package models

import (
	"fmt"
	"slices"
)

// Usage counts calls of the likelihood. Sums of it do not depend on their order.
type Usage struct {
	Evaluations, NaNs int64
	// NaNAt is one of the parameter vectors that gave NaN.
	NaNAt []float64
}

// Add returns the sum.
func (u Usage) Add(other Usage) Usage {
	u.Evaluations += other.Evaluations
	u.NaNs += other.NaNs
	if len(other.NaNAt) > 0 && (len(u.NaNAt) == 0 || slices.Compare(other.NaNAt, u.NaNAt) < 0) {
		u.NaNAt = slices.Clone(other.NaNAt)
	}
	return u
}

// Warnings says in words what went wrong, if anything did.
func (u Usage) Warnings(problem Problem) []string {
	if u.NaNs == 0 {
		return nil
	}
	return []string{fmt.Sprintf("The likelihood was NaN in %d of %d calls, for example at %s. Those points were given zero weight. "+
		"If they are possible, mend the likelihood; if not, exclude them in the prior.", u.NaNs, u.Evaluations, problem.Describe(u.NaNAt))}
}
