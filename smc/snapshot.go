package smc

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
)

const (
	snapshotKind    = "smc run"
	snapshotVersion = 1
)

func (s *engine) save(w io.Writer) error {
	// Encoding to memory first keeps a slow disk from holding up the workers.
	var buffer bytes.Buffer
	s.mu.Lock()
	err := particles.WriteSnapshot(&buffer, snapshotKind, snapshotVersion, &s.state)
	s.mu.Unlock()
	if err != nil {
		return err
	}
	_, err = buffer.WriteTo(w)
	return err
}

func load(r io.Reader, problem models.Problem, settings Settings) (*engine, error) {
	s, err := read(r, problem, settings)
	if err != nil {
		return nil, err
	}
	if s.Identity != problem.Identity || s.Rows != problem.Likelihood.Rows {
		return nil, errors.New("the saved run belongs to another model or other data")
	}
	if s.Identity == "" {
		if err := s.confirm(context.Background(), 2); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func extend(ctx context.Context, r io.Reader, longer models.Problem, settings Settings) (*engine, error) {
	s, err := read(r, longer, settings)
	switch {
	case err != nil:
		return nil, err
	case !s.done():
		return nil, errors.New("the saved run is not finished: finish it before adding rows")
	case !hasRows(longer) || s.Rows == 0:
		return nil, errNoRows
	case longer.Likelihood.Rows <= s.Rows:
		return nil, fmt.Errorf("the saved run has %d rows and the new data have %d: give the whole longer series", s.Rows, longer.Likelihood.Rows)
	}
	s.settle(s.Rows)
	if err := s.confirm(ctx, 8); err != nil {
		return nil, err
	}
	s.Identity, s.Rows, s.Plan.Sequential, s.Plan.Schedule = longer.Identity, longer.Likelihood.Rows, true, nil
	if len(s.Path.Rows) == 0 {
		s.Path.Scored = s.Path.LogEvidence
	}
	if s.Phase, s.Checks, s.Shortfall = reading, nil, 0; s.canGrow() {
		// More rows may need a larger filter, and the exchange is cheapest before they add their noise.
		s.Phase = probing
	}
	return s, nil
}

func read(r io.Reader, problem models.Problem, settings Settings) (*engine, error) {
	s, err := newEngine(problem, settings)
	if err != nil {
		return nil, err
	}
	if err := particles.ReadSnapshot(r, snapshotKind, snapshotVersion, &s.state); err != nil {
		return nil, err
	}
	if names := problem.Prior.Names(); !slices.Equal(s.Names, names) {
		return nil, fmt.Errorf("the saved run has the parameters %v, and this model has %v", s.Names, names)
	}
	if name := settings.kernel().Traits().Name; name != s.Plan.Kernel {
		return nil, fmt.Errorf("the saved run uses the %s move, not %s", s.Plan.Kernel, name)
	}
	return s, nil
}

// confirm evaluates a few particles again, to see that the problem is the one that they were saved under.
func (s *engine) confirm(ctx context.Context, count int) error {
	points := s.Path.Points
	if len(points) == 0 {
		// The run stopped in its first round.
		for i, done := range s.Pending.Done {
			if done {
				points = append(points, s.Pending.Items[i].Point)
			}
		}
	}
	few := make([]moves.Point, min(count, len(points)))
	for k := range few {
		few[k] = points[k*len(points)/len(few)]
	}
	return s.problem.Confirm(ctx, s.Stage, few...)
}
