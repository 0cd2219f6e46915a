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

// Save writes the run as it stands, versioned and checksummed. It may be called while another goroutine runs it.
func (s *Sampler) Save(w io.Writer) error {
	var encoded bytes.Buffer
	if err := s.encode(&encoded); err != nil {
		return err
	}
	_, err := encoded.WriteTo(w) // outside the lock, so that a slow disk does not hold up the chains
	return err
}

func (s *Sampler) encode(buffer *bytes.Buffer) error {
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

// Load reads a saved run, which then gives the same bits as if it had never stopped.
//
// The problem and the kernel must be those that it was started with. The other settings that decide the result come
// from the saved run, and the ones given here are ignored.
func Load(r io.Reader, problem models.Problem, settings Settings) (*Sampler, error) {
	s, err := newSampler(problem, settings)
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

func (s *Sampler) checkBelongs() error {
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
func (s *Sampler) checkSameDensity() error {
	var points []moves.Point
	if s.Phase > placing {
		points = positions(s.Chains[:1])
	} else if i := slices.Index(s.Batch.Done, true); i >= 0 {
		points = s.Batch.Points[i : i+1]
	}
	return s.problem.Confirm(context.Background(), s.Stage, points...)
}
