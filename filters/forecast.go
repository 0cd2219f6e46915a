package filters

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// A simulator runs a full model forward without data.
type simulator struct {
	model  Model
	linear linearParticles
	reader reader
	block  Block
	rng    vec.Rand
	y      [][]float64
}

func (s *simulator) reset(model *Model) error {
	s.model, s.block.Rand = *model.full(), &s.rng
	if err := s.model.complete(); err != nil {
		return err
	}
	if s.linear.supply(&s.model); s.model.Simulate == nil {
		return errors.New("this needs a way to draw observations (Simulate), which the model does not have")
	}
	s.reader.reset(&s.model)
	s.reader.row.Drawing = true
	return nil
}

// prepare gets the model ready for the row that the reader holds.
func (s *simulator) prepare() error {
	valid, err := s.linear.prepare(&s.reader, false)
	if err == nil && !valid {
		err = invalidAt(s.reader.row.Index)
	}
	return err
}

func invalidAt(index int) error {
	return fmt.Errorf("row %d: %s", index+1, invalidMatrices)
}

// advance moves the block's states to the prepared row, and draws its observations into s.y.
func (s *simulator) advance() {
	b := &s.block
	b.Row, s.y = s.reader.row, resizeColumns(s.y, s.model.Observed, b.Len())
	s.model.move(b)
	s.model.Simulate(b, s.y)
}

// run takes the block through steps rows from row first, and hands each to keep.
func (s *simulator) run(ctx context.Context, first, steps int, inputs [][]float64, keep func(step int)) error {
	future := Data{X: inputs}
	for step := range steps {
		if step%64 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := s.reader.readFrom(first+step, &future, step); err != nil {
			return err
		}
		if err := s.prepare(); err != nil {
			return err
		}
		if s.advance(); s.model.Lags > 0 {
			pick(s.reader.row.Y, s.y, 0)
			s.reader.remember()
		}
		keep(step)
	}
	return nil
}

// Simulate draws a series of the given length from the model, with its reported states as [state][row].
// inputs has a column of that length for each input of the model.
func Simulate(ctx context.Context, model Model, rows int, inputs [][]float64, seed uint64) (data Data, states [][]float64, err error) {
	s := new(simulator)
	if err := s.reset(&model); err != nil {
		return Data{}, nil, err
	}
	if rows < 0 || tooMany(rows, s.model.States+s.model.Observed, 1) {
		return Data{}, nil, fmt.Errorf("cannot simulate %d rows", rows)
	}
	if err := checkColumns("input", inputs, s.model.Inputs, rows); err != nil {
		return Data{}, nil, err
	}
	defer catch(&err, &s.reader.row)
	data, states = Data{Y: resizeColumns(nil, s.model.Observed, rows), X: inputs}, resizeColumns(nil, model.Reported(), rows)
	s.block.view(resizeColumns(nil, s.model.States, 1), 0, 1)
	s.rng.Reseed(vec.Derive(seed, streamForecast))
	undefined := -1
	err = s.run(ctx, 0, rows, inputs, func(row int) {
		for j, column := range states {
			column[row] = s.block.State[j][0]
		}
		for j, column := range data.Y {
			if column[row] = s.y[j][0]; undefined < 0 && !allFinite(s.y[j]) && s.reader.missingInput < 0 {
				undefined = row
			}
		}
	})
	if err == nil && undefined >= 0 {
		err = fmt.Errorf("row %d: a simulated observation is not finite; check the parameters and the inputs", undefined+1)
	}
	if err != nil {
		return Data{}, nil, err
	}
	return data, states, nil
}

// Forecast draws paths of the states and the observations over the next steps rows, given the rows taken. inputs has a
// column of that length for each input of the model. The filter is left as it was.
//
// A path that leaves the model's domain holds NaN from there on, and a warning counts such paths.
func (f *Filter) Forecast(ctx context.Context, steps, paths int, inputs [][]float64) (result *Paths, err error) {
	s := new(simulator)
	if result, err = f.startForecast(s, steps, paths, inputs); err != nil {
		return nil, err
	}
	defer catch(&err, &s.reader.row)
	s.rng.Reseed(vec.Derive(f.settings.Noise.Seed(f.tally.Rows), streamForecast))
	state := f.drawStates(s.model.States, paths, &s.rng)
	width := blockSize
	if s.model.Lags > 0 {
		width = 1 // each path has earlier rows of its own
	}
	for low := 0; low < paths; low += width {
		s.block.view(state, low, min(low+width, paths))
		s.reader.recall(&f.reader)
		err := s.run(ctx, f.tally.Rows, steps, inputs, func(step int) {
			store(result.States, step, low, s.block.State)
			store(result.Observed, step, low, s.y)
		})
		if err != nil {
			return nil, err
		}
	}
	if err := result.checkForecast(steps, paths); err != nil {
		return nil, err
	}
	return result, nil
}

func (f *Filter) startForecast(s *simulator, steps, paths int, inputs [][]float64) (result *Paths, err error) {
	if err := f.alive(); err != nil {
		return nil, err
	}
	if err := s.reset(&f.model); err != nil {
		return nil, err
	}
	result = &Paths{Warnings: f.Warnings()}
	if result.Observed, err = newTrajectories(f.model.Observed, steps, paths); err != nil {
		return nil, err
	}
	if result.States, err = newTrajectories(f.model.Reported(), steps, paths); err != nil {
		return nil, err
	}
	return result, checkColumns("future input", inputs, f.model.Inputs, steps)
}

// recall copies the earlier rows that another reader of the same model remembers.
func (r *reader) recall(other *reader) {
	copyColumns(r.past.Y, other.past.Y)
	copyColumns(r.past.X, other.past.X)
}

// drawStates returns independent draws of the full model's states after the last row, if there was one.
func (f *Filter) drawStates(states, paths int, rng *vec.Rand) [][]float64 {
	drawn := resizeColumns(nil, states, paths)
	switch {
	case f.tally.Rows == 0:
	case f.settings.Method == Kalman:
		f.kalman.law.draw(drawn, vec.Make(paths), rng)
	default:
		state, weights := f.weighted(0)
		indices := make([]int, paths)
		f.cloud.backward.urn.fill(weights)
		f.cloud.backward.urn.draw(indices, rng)
		gather(drawn, state, indices)
	}
	return drawn
}

// checkForecast warns of the step with the most undefined paths, and fails if at some step all are.
func (p *Paths) checkForecast(steps, paths int) error {
	most, worst := 0, 0
	for step := range steps {
		for _, column := range p.Observed {
			undefined := 0
			for _, y := range column[step] {
				if math.IsNaN(y) {
					undefined++
				}
			}
			if undefined > most {
				most, worst = undefined, step
			}
		}
	}
	if most == paths {
		return fmt.Errorf("the forecast is undefined at step %d; an input or an earlier value that it needs may be missing", worst+1)
	}
	if most > 0 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("at step %d, %d of %d forecast paths have left the model's domain and are NaN", worst+1, most, paths))
	}
	return nil
}
