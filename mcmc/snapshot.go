package mcmc

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/smc"
)

const (
	snapshotKind    = "mcmc run"
	snapshotVersion = 1
)

func (s *engine) save(w io.Writer) error {
	var encoded bytes.Buffer
	if err := s.encode(&encoded); err != nil {
		return err
	}
	_, err := encoded.WriteTo(w) // outside the lock, so that a slow disk does not hold up the chains
	return err
}

func (s *engine) encode(buffer *bytes.Buffer) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	saved := s.state
	if s.pilot != nil {
		var inner bytes.Buffer
		if err := s.pilot.Save(&inner); err != nil {
			return err
		}
		saved.Pilot.Saved = inner.Bytes()
	}
	return particles.WriteSnapshot(buffer, snapshotKind, snapshotVersion, &saved)
}

func load(r io.Reader, problem models.Problem, settings Settings) (*engine, error) {
	s, err := newEngine(problem, settings)
	if err == nil {
		err = particles.ReadSnapshot(r, snapshotKind, snapshotVersion, &s.state)
	}
	if err == nil {
		err = s.checkBelongs()
	}
	if err == nil && s.Phase == piloting {
		s.pilot, err = smc.Load(bytes.NewReader(s.Pilot.Saved), s.pilotProblem(), s.pilotSettings())
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (s *engine) checkBelongs() error {
	switch names, kernel := s.problem.Prior.Names(), s.settings.kernel().Traits().Name; {
	case !slices.Equal(s.Names, names):
		return fmt.Errorf("the saved chains have the parameters %v, and this model has %v", s.Names, names)
	case s.Identity != s.problem.Identity || s.Rows != s.problem.Likelihood.Rows:
		return errors.New("the saved chains belong to another model or other data")
	case s.Plan.Kernel != kernel:
		return fmt.Errorf("the saved chains use the %s move, not %s", s.Plan.Kernel, kernel)
	case s.Identity == "":
		return s.checkSameDensity()
	}
	return nil
}

// checkSameDensity evaluates a point again, for a problem that has no fingerprint.
func (s *engine) checkSameDensity() error {
	var points []moves.Point
	if s.Phase > placing {
		points = positions(s.Chains[:1])
	} else if i := slices.Index(s.Batch.Done, true); i >= 0 {
		points = s.Batch.Points[i : i+1]
	}
	return s.problem.Confirm(context.Background(), s.Stage, points...)
}
