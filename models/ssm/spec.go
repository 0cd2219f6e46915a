// Package ssm does inference on state space models whose parameters are unknown.
//
// A [Spec] is a prior and a model at each value of the parameters. [New] makes a ready one, package modelfile compiles
// one, and you can write your own. [Spec.Bind] joins it to data and a filter. The resulting [Binding] holds the problem
// that a sampler solves, and turns the sampler's draws into smoothed states, forecasts and predictive checks.
package ssm

import (
	"errors"
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/vec"
)

// A Spec is a state space model with a prior on its parameters. It needs Prior and Model; the rest is optional.
type Spec struct {
	// Prior may have no parameters at all.
	Prior *dist.Prior
	// Model returns the model at theta, with the same dimensions at every value. It is called concurrently, and must not
	// change theta, which stays valid only while the model is in use. Values that make no sense should give NaN states
	// or matrices, which reject them.
	Model func(theta []float64) filters.Model
	// States names the reported states. The default is x1, x2, ...
	States []string

	// Exact returns the model's own exact likelihood, which is then used unless a filter is asked for by name.
	Exact func(data filters.Data) (models.Likelihood, error)
	// ExactIsKalman says that Exact is a Kalman filter, in a model that has no Linear form, so that it answers to that name.
	ExactIsKalman bool
	// Filter is used when none is asked for by name. The default is what [filters.Auto] picks.
	Filter filters.Method
	// ABC configures the ABC filter. Without an Epsilon, see [Settings]. Without Scales, several observed columns are
	// scaled by their spreads, relative to the first.
	ABC filters.Approximation

	// CheckData returns doubts about data that the model can take, and an error for data that it cannot.
	CheckData func(data filters.Data) (warnings []string, err error)
	// Constants lists, for display, the numbers that were built into the model.
	Constants []Constant
	// Identity is a fingerprint of Model. With it a saved run is refused under another model without being evaluated.
	Identity string
}

// A Constant is a number that is part of a model and is not estimated.
type Constant struct {
	Name  string
	Value float64
	// About says what it means, and how its default is chosen.
	About string
}

// With returns the model with other priors, or with some of its parameters fixed.
func (s Spec) With(changes models.Changes) (Spec, error) {
	if err := s.validate(); err != nil {
		return Spec{}, err
	}
	prior, expand, err := changes.Apply(s.Prior)
	if err != nil {
		return Spec{}, err
	}
	changed := s
	if changed.Prior = prior; len(changes.Fixed) == 0 {
		return changed, nil
	}
	if s.Identity != "" {
		changed.Identity += " with " + models.Changes{Fixed: changes.Fixed}.String()
	}
	changed.Model = func(theta []float64) filters.Model { return s.Model(expand(theta)) }
	if s.Exact != nil {
		changed.Exact = func(data filters.Data) (models.Likelihood, error) {
			likelihood, err := s.Exact(data)
			if err != nil {
				return likelihood, err
			}
			problem, err := models.Problem{Prior: s.Prior, Likelihood: likelihood}.With(changes)
			return problem.Likelihood, err
		}
	}
	return changed, nil
}

func (s Spec) validate() error {
	if s.Prior == nil || s.Model == nil {
		return errors.New("a Spec needs a Prior and a Model")
	}
	return nil
}

// specimen returns the model at a draw from the prior, which shows its dimensions and what it can do.
func (s Spec) specimen() (model filters.Model, err error) {
	defer catch(&err)
	x, theta, rng := make([]float64, s.Prior.Dim()), make([]float64, s.Prior.Dim()), vec.NewRand(0)
	for range 1000 {
		if s.Prior.Draw(x, rng); s.Prior.Constrain(theta, x) > math.Inf(-1) {
			return s.Model(theta), nil
		}
	}
	return model, errors.New("none of 1000 draws from the prior is valid; check the priors that depend on other parameters")
}

// catch turns a panic in a user's function into an error.
func catch(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the model panicked: %v", cause)
	}
}
