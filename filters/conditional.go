package filters

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/vec"
)

// Conditional is the state step of particle Gibbs: the conditional particle filter with ancestor sampling. It replaces
// path, indexed [state][row] with unreported states included, by a new one, in a way that preserves the exact law of the
// states given the data for any number of particles. A nil path is started from an ordinary run. It returns the path.
//
// It resets f, whose memory it uses, and leaves it needing a Reset. It moves particles by the model's Transition, and
// weighs them by LogDensity, whatever the method in settings. Without a TransitionDensity the ancestors are
// not redrawn, and early rows mix slowly. Each call needs new settings.Noise.
func (f *Filter) Conditional(ctx context.Context, model Model, data Data, settings Settings, path [][]float64) ([][]float64, error) {
	if method, _ := settings.Method.Resolve(model.full()); method == ABC {
		return nil, errors.New("the conditional particle filter needs an observation density, so it cannot use ABC")
	}
	rows := data.Rows()
	settings.Method, settings.Lag = Bootstrap, max(rows, 1)
	if err := f.Reset(model, settings); err != nil {
		return nil, err
	}
	defer func() { f.ready = false }()
	c := &f.cloud
	if c.n < 2 || rows == 0 {
		return nil, fmt.Errorf("the conditional particle filter needs 2 or more particles and a row; it has %d and %d", c.n, rows)
	}
	if c.pinned = path; path == nil {
		path = resizeColumns(nil, f.model.States, rows)
	}
	if err := checkColumns("path", path, f.model.States, rows); err != nil {
		return nil, err
	}
	if _, err := f.Run(ctx, data, nil); err != nil {
		return nil, err
	}
	if err := f.alive(); err != nil {
		return nil, err
	}
	c.rng.Reseed(vec.Derive(c.seed, streamSmooth))
	chosen := c.ancestors[:1]
	c.backward.urn.fill(c.history.back(0).Weights)
	c.backward.urn.draw(chosen, &c.rng)
	for back := range rows {
		generation := c.history.back(back)
		for j, column := range generation.State {
			path[j][rows-1-back] = column[chosen[0]]
		}
		generation.trace(chosen)
	}
	return path, nil
}

// pin puts the block's first particle on the path.
func (c *cloud) pin(b *Block) {
	for j, column := range b.State {
		column[0] = c.pinned[j][b.Row.Index]
	}
}

func (c *cloud) isPinned() bool {
	for j, column := range c.state {
		if math.Float64bits(column[0]) != math.Float64bits(c.pinned[j][c.reader.row.Index]) {
			return false
		}
	}
	return true
}

// resampleAroundPin draws the free particles' ancestors independently, and that of the pinned one in proportion to
// weight × transition density (Lindsten, Jordan and Schön 2014).
func (c *cloud) resampleAroundPin() {
	k, b := &c.backward, c.team.lead()
	k.urn.fill(c.normalised)
	k.urn.draw(c.ancestors[1:], &c.rng)
	if c.ancestors[0] = 0; c.model.TransitionDensity == nil {
		return
	}
	for j, column := range c.next {
		vec.Fill(column, c.pinned[j][c.reader.row.Index])
	}
	k.current = append(k.current[:0], c.logWeights...)
	b.Row = c.reader.row
	for index := range c.blocks {
		low, high := blockBounds(index, c.n)
		b.view(c.next, low, high)
		k.previous = window(k.previous, c.state, low, high)
		b.Previous = k.previous
		c.model.TransitionDensity(b, k.current[low:high])
	}
	clear(k.previous) // they are views of the states, which must not be reused as room
	if _, ess := particles.Normalise(k.current, k.current); ess > 0 {
		k.urn.fill(k.current)
		k.urn.draw(c.ancestors[:1], &c.rng)
	}
}

// PathDensity returns the joint log density of a path of the states, indexed [state][row], and the data: -Inf, never
// NaN, if they cannot happen. The model needs InitialDensity, TransitionDensity and LogDensity, or Linear.
//
// Like [Filter.Conditional], it uses the memory of f and leaves it needing a Reset.
func (f *Filter) PathDensity(ctx context.Context, model Model, data Data, path [][]float64) (float64, error) {
	if err := f.resetForPath(model, data, len(path)); err != nil {
		return 0, err
	}
	if err := checkColumns("path", path, f.model.States, data.Rows()); err != nil {
		return 0, err
	}
	total := f.cloud.logWeights
	err := f.scorePath(ctx, total, data, path)
	return total[0], err
}

func (f *Filter) resetForPath(model Model, data Data, states int) error {
	err := f.Reset(*model.full(), Settings{Method: Bootstrap, Particles: 1})
	f.ready = false
	switch m := &f.cloud.model; {
	case err != nil:
		return err
	case m.InitialDensity == nil || m.TransitionDensity == nil:
		return errors.New("the density of a path needs InitialDensity and TransitionDensity, which this model does not have")
	case states != m.States:
		return fmt.Errorf("the path has %d states, but the model has %d", states, m.States)
	}
	return data.check(&f.model)
}

// scorePath sets the one entry of dst, by running the model on a block of one particle.
func (f *Filter) scorePath(ctx context.Context, dst []float64, data Data, path [][]float64) (err error) {
	defer f.finish(&err)
	c, r, b := &f.cloud, &f.reader, f.cloud.team.lead()
	c.state, c.next = resizeColumns(c.state, c.model.States, len(dst)), resizeColumns(c.next, c.model.States, len(dst))
	clear(dst)
	for row := range data.Rows() {
		if row%256 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := r.readFrom(row, &data, row); err != nil {
			return err
		}
		if valid, err := c.linear.prepare(r, false); !valid {
			vec.Fill(dst, math.Inf(-1))
			return err
		}
		c.state, c.next = c.next, c.state
		for j, column := range path {
			c.state[j][0] = column[row]
		}
		b.view(c.state, 0, len(dst))
		if b.Row, b.Previous = r.row, c.next; row == 0 {
			c.model.InitialDensity(b, dst)
		} else {
			c.model.TransitionDensity(b, dst)
		}
		if r.observed {
			c.model.LogDensity(b, dst)
		}
	}
	zeroNaNs(dst)
	return nil
}
