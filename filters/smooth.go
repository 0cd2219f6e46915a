package filters

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/vec"
)

// Paths holds equally weighted draws of whole trajectories, indexed by column, row and path.
// So States[j][t] is a sample of state j at row t, ready for particles.Moments or particles.Quantiles.
type Paths struct {
	States   [][][]float64
	Observed [][][]float64 // in forecasts only
	Warnings []string
}

func newTrajectories(columns, rows, paths int) ([][][]float64, error) {
	if rows < 1 || paths < 1 {
		return nil, fmt.Errorf("cannot draw %d paths of %d rows; both must be 1 or more", paths, rows)
	}
	if tooMany(max(columns, 1), rows, paths) {
		return nil, fmt.Errorf("%d paths of %d rows need over 16 GB; use fewer", paths, rows)
	}
	trajectories := make([][][]float64, columns)
	for j := range trajectories {
		trajectories[j] = slices.Collect(slices.Chunk(make([]float64, rows*paths), paths))
	}
	return trajectories, nil
}

// store copies as many columns as dst has into one row of it, from path first on.
func store(dst [][][]float64, row, first int, columns [][]float64) {
	for j := range dst {
		copy(dst[j][row][first:], columns[j])
	}
}

// Smooth draws paths of the states given all the data.
//
// With the Kalman filter the draws are exact. With a particle filter they come from backward simulation, in time
// proportional to rows × (particles + paths), and every row's particles are held in memory. That needs a
// TransitionDensity that is not degenerate; otherwise the paths follow the particles' ancestry, which is valid but
// leaves few distinct values at early rows, and a warning says so.
func Smooth(ctx context.Context, model Model, data Data, settings Settings, paths int) (result *Paths, err error) {
	f, err := runForSmoothing(ctx, model, data, settings)
	if err != nil {
		return nil, err
	}
	result = &Paths{Warnings: f.Warnings()}
	if result.States, err = newTrajectories(f.model.Reported(), data.Rows(), paths); err != nil {
		return nil, err
	}
	rng := vec.NewRand(vec.Derive(settings.Noise.Seed(data.Rows()), streamSmooth))
	if f.Method() == Kalman {
		err = f.kalman.drawPaths(ctx, result.States, data.Rows(), paths, rng)
	} else {
		err = f.simulateBackward(ctx, result, data, paths, rng)
	}
	if err != nil {
		return nil, err
	}
	return result, nil
}

// runForSmoothing returns a filter that has taken the data and kept every row.
func runForSmoothing(ctx context.Context, model Model, data Data, settings Settings) (*Filter, error) {
	if data.Rows() == 0 {
		return nil, errors.New("there are no rows to smooth")
	}
	settings.Lag = data.Rows()
	f, err := New(model, settings)
	if err != nil {
		return nil, err
	}
	if _, err := f.Run(ctx, data, nil); err != nil {
		return nil, err
	}
	return f, f.alive()
}

// backwardSteps is the number of Metropolis steps for each path at each row. One is valid; more forget the ancestry.
const backwardSteps = 8

// A backwardKernel redraws the ancestors of paths by independent Metropolis steps: start from the true ancestor, propose
// by the filter's weights, and accept by the ratio of transition densities. Unlike rejection sampling it needs no bound
// on the density, and its cost is fixed (Bunch and Godsill 2013; Dau and Chopin 2023).
type backwardKernel struct {
	urn                          urn
	proposals                    []int
	current, proposed, threshold []float64
	previous                     [][]float64
	tried, moved                 int
}

func (f *Filter) simulateBackward(ctx context.Context, result *Paths, data Data, paths int, rng *vec.Rand) (err error) {
	defer f.finish(&err)
	c, rows, whole := &f.cloud, data.Rows(), &past{data, f.model.Lags}
	indices, state := make([]int, paths), resizeColumns(nil, f.model.States, paths)
	c.backward.urn.fill(c.history.back(0).Weights)
	c.backward.urn.draw(indices, rng)
	diversity := diversity{seen: make([]int, c.n), fewest: paths}
	for row := rows - 1; ; row-- {
		generation := c.history.back(rows - 1 - row)
		gather(state, generation.State, indices)
		store(result.States, row, 0, state)
		if diversity.count(indices, row); row == 0 {
			break
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if generation.trace(indices); c.model.TransitionDensity == nil {
			continue
		}
		if err := f.reader.revisit(whole, row); err != nil {
			return err
		}
		if _, err := c.linear.prepare(&f.reader, false); err != nil {
			return err
		}
		c.redraw(indices, state, c.history.back(rows-row), rng)
	}
	result.Warnings = append(result.Warnings, diversity.warnings(c, paths, rows)...)
	return nil
}

// redraw moves indices, the particles of earlier that lead to state at the reader's row.
func (c *cloud) redraw(indices []int, state [][]float64, earlier *generation, rng *vec.Rand) {
	k, b := &c.backward, c.team.lead()
	k.urn.fill(earlier.Weights)
	b.Row = c.reader.row
	for index := range blockCount(len(indices)) {
		low, high := blockBounds(index, len(indices))
		n, chosen := high-low, indices[low:high]
		b.view(state, low, high)
		k.previous, k.proposals, k.threshold = resizeColumns(k.previous, len(state), n), resize(k.proposals, n), resize(k.threshold, n)
		k.current = k.density(k.current, &c.model, b, earlier.State, chosen)
		for range backwardSteps {
			k.urn.draw(k.proposals, rng)
			k.proposed = k.density(k.proposed, &c.model, b, earlier.State, k.proposals)
			rng.Uniforms(k.threshold)
			vec.Log(k.threshold, k.threshold)
			for i, proposal := range k.proposals {
				if proposal != chosen[i] && k.threshold[i] < k.proposed[i]-k.current[i] {
					chosen[i], k.current[i] = proposal, k.proposed[i]
					k.moved++
				}
			}
			k.tried += n
		}
	}
}

// density returns, in dst, the log transition densities into the block's states from the chosen earlier ones.
func (k *backwardKernel) density(dst []float64, model *Model, b *Block, earlier [][]float64, chosen []int) []float64 {
	dst = resize(dst, len(chosen))
	clear(dst)
	gather(k.previous, earlier, chosen)
	b.Previous = k.previous
	model.TransitionDensity(b, dst)
	return dst
}

// diversity finds the row at which the paths pass through the fewest distinct particles.
type diversity struct {
	seen        []int // the last row, from 1, at which each particle was met
	fewest, row int
}

func (d *diversity) count(indices []int, row int) {
	distinct := 0
	for _, i := range indices {
		if d.seen[i] != row+1 {
			d.seen[i] = row + 1
			distinct++
		}
	}
	if distinct <= d.fewest {
		d.fewest, d.row = distinct, row
	}
}

func (d *diversity) warnings(c *cloud, paths, rows int) []string {
	var cause string
	switch {
	case rows > 1 && c.model.TransitionDensity == nil:
		cause = "the model has no transition density, so smoothed paths follow the particles' ancestry"
	case float64(c.backward.moved) < 0.002*float64(c.backward.tried):
		cause = "the transition is degenerate or nearly so, so smoothed paths mostly follow the particles' ancestry"
	case float64(d.fewest) < math.Min(float64(paths)/10, 20):
		cause = "smoothing is rough"
	default:
		return nil
	}
	return []string{fmt.Sprintf("%s: at row %d the %d paths pass through %d distinct particles; more particles give more",
		cause, d.row+1, paths, d.fewest)}
}
