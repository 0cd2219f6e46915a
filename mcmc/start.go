package mcmc

import (
	"fmt"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/smc"
	"github.com/tempera-smc/tempera/vec"
)

// pilot is what is kept of the short SMC run that finds the starting points.
type pilot struct {
	// Saved holds that run in a snapshot that was taken while it lasted.
	Saved       []byte
	Evaluations int64
	Fraction    float64
	// Plain is its estimate from the weights, which owes nothing to the chains. Ran says that there is one.
	Plain estimate
	Ran   bool
	// Parameters summarises its draws.
	Parameters []models.Parameter
	// Points holds its draws until the warm-up is over.
	Points []moves.Point
}

func (s *engine) pilotProblem() models.Problem {
	problem := s.problem
	problem.Likelihood.Check = nil
	return problem
}

func (s *engine) pilotSettings() smc.Settings {
	return smc.Settings{
		Particles: s.Plan.Particles, Seed: vec.Derive(s.Plan.Seed, pilotStream),
		Workers: s.settings.Workers, MaxEvaluations: s.settings.MaxEvaluations,
		Progress: func(p smc.Progress) {
			s.mu.Lock()
			s.Pilot.Evaluations, s.Pilot.Fraction = p.Evaluations, p.Fraction
			s.mu.Unlock()
			s.report()
		},
	}
}

func (s *engine) takePilot() error {
	result, err := s.pilot.Result()
	if err != nil {
		return err
	}
	s.pilot, s.Stage.Size = nil, result.Size
	s.Pilot = pilot{
		Evaluations: result.Evaluations, Plain: estimate{result.SMCLogEvidence, result.SMCLogEvidenceSE},
		Ran: true, Parameters: result.Parameters,
	}
	s.log().Int("particles", s.Plan.Particles).Int64("evaluations", result.Evaluations).Msg("found starting points by a short SMC run")
	points, rng, integers := make([]moves.Point, len(result.Draws)), s.roundRand(), s.problem.Prior.Integers()
	for i, theta := range result.Draws {
		x := make([]float64, len(theta))
		s.problem.Prior.Unconstrain(x, theta)
		for _, j := range integers {
			x[j] = theta[j] + rng.Float64()
		}
		points[i].X = x
	}
	s.beginBatch(screening, s.afresh(points, rng))
	return nil
}

func impossible(p moves.Point) bool { return math.IsInf(p.LogDensity, -1) }

func (s *engine) takeScreening() error {
	points := s.Batch.Points
	// A noisy estimate can be zero where it was not before. If all are, placing tries again.
	if possible := slices.DeleteFunc(slices.Clone(points), impossible); len(possible) > 0 {
		points = possible
	}
	s.Pilot.Points = points
	s.setShape(points)
	s.beginChains(farApart(points, s.Plan.Chains))
	return nil
}

// farApart picks n positions, each as far as can be from those before it. That puts a chain in every mode that
// the points have found, up to n of them, and the rest in the tails: R-hat needs starts wider than the target.
func farApart(points []moves.Point, n int) [][]float64 {
	dim := len(points[0].X)
	perSpread, column := make([]float64, dim), make([]float64, len(points))
	for j := range perSpread {
		for i, p := range points {
			column[i] = p.X[j]
		}
		if _, sd := particles.Moments(column, nil); sd > 0 {
			perSpread[j] = 1 / sd
		}
	}
	picked, gaps, offset := [][]float64{points[0].X}, column, make([]float64, dim)
	vec.Fill(gaps, math.Inf(1))
	for len(picked) < min(n, len(points)) {
		farthest := 0
		for i, p := range points {
			vec.Sub(offset, p.X, picked[len(picked)-1])
			vec.Mul(offset, offset, perSpread)
			if gaps[i] = min(gaps[i], vec.Dot(offset, offset)); gaps[i] > gaps[farthest] {
				farthest = i
			}
		}
		picked = append(picked, points[farthest].X)
	}
	return picked
}

func (s *engine) startAsGiven() error {
	starts, err := s.settings.startingPoints(s.problem)
	if err == nil {
		s.beginChains(starts)
	}
	return err
}

func (s *engine) beginChains(starts [][]float64) {
	s.Chains = make([]chain, s.Plan.Chains)
	for c := range s.Chains {
		s.Chains[c].Point.X = slices.Clone(starts[c%len(starts)])
	}
	s.beginPlacing()
}

// beginPlacing evaluates the chains anew. That would bias a sample, so it is done only during the warm-up.
func (s *engine) beginPlacing() { s.beginBatch(placing, s.afresh(positions(s.Chains), s.roundRand())) }

func (s *engine) takePlaces() error {
	const patience = 100
	b, rng, noisy := &s.Batch, s.roundRand(), s.problem.Likelihood.Noisy
	c := slices.IndexFunc(b.Points, impossible)
	switch {
	case c < 0:
		for c := range s.Chains {
			s.Chains[c].Point.Set(&b.Points[c])
		}
		s.goOnWarming()
	case !noisy || b.Repeats >= patience:
		return fmt.Errorf("the likelihood is zero or NaN where chain %d starts, at %s: start elsewhere, or give no starting points",
			c+1, s.problem.Describe(s.problem.Theta(b.Points[c].X)))
	case b.Repeats%10 == 9 && s.resized(4) > s.Stage.Size:
		s.resize(s.resized(4))
	default:
		b.Repeats++
		for c, p := range b.Points {
			if impossible(p) {
				b.Points[c].Noise, b.Done[c] = particles.NewNoise(rng.Uint64()), false
			}
		}
	}
	return nil
}
