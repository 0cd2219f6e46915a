package cli

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tempera-smc/tempera/internal/recipe"
	"github.com/tempera-smc/tempera/internal/runfolder"
	"github.com/tempera-smc/tempera/internal/table"
	"github.com/tempera-smc/tempera/particles"
)

const (
	savedFilterKind    = "live filter"
	savedFilterVersion = 1
)

// savedFilter is the file of --save: a filter with its model, so that it cannot be continued under another.
type savedFilter struct {
	Recipe    *recipe.Recipe
	Model     recipe.Description
	Selection table.Selection
	Seed      uint64
	Lag       int
	Last      string // the time of the last row, if rows have times
	State     []byte
}

func (f *filterer) writeSaved() error {
	if f.save == "" {
		return nil
	}
	var state bytes.Buffer
	if err := f.filter.Save(&state); err != nil {
		return failed(err)
	}
	r, selection := *f.recipe, f.data.selection
	if r.FilterParticles = cmp.Or(f.size, r.FilterParticles, usualParticles); r.Data != nil {
		selection.Means = r.Data.Means
	}
	saved := savedFilter{&r, f.model.Description, selection, f.seed, f.lag, f.last, state.Bytes()}
	return failed(runfolder.WriteFile(f.save, func(w io.Writer) error {
		return particles.WriteSnapshot(w, savedFilterKind, savedFilterVersion, &saved)
	}))
}

// readSaved puts the saved filter's model and settings in place of those of the flags, which may only repeat them.
func (f *filterer) readSaved(cmd *cobra.Command) error {
	file, err := os.Open(f.restore)
	if err != nil {
		return err
	}
	defer file.Close()
	saved := new(savedFilter)
	if err := particles.ReadSnapshot(file, savedFilterKind, savedFilterVersion, saved); err != nil {
		return fmt.Errorf("%s cannot be used: %w", f.restore, err)
	}
	if difference := f.differs(saved, cmd.Flags().Changed("seed")); difference != "" {
		return fmt.Errorf("the filter in %s was saved with another %s, and cannot change it", f.restore, difference)
	}
	s := &f.data.selection
	if s.LogReturns, s.Demean, s.Means = saved.Selection.LogReturns, saved.Selection.Demean, saved.Selection.Means; len(s.Y)+len(s.X) == 0 {
		s.Y, s.X = saved.Selection.Y, saved.Selection.X
	}
	if s.LogReturns {
		f.note("With --log-returns the first row only starts the next return, so it must be the last one that the saved filter took.")
	}
	f.restored, f.recipe, f.seed, f.lag, f.last = saved, saved.Recipe, saved.Seed, saved.Lag, saved.Last
	return nil
}

// differs names what the flags would change, if anything.
func (f *filterer) differs(saved *savedFilter, seedGiven bool) string {
	now, was, s := f.recipe, saved.Recipe, f.data.selection
	for _, name := range slices.Sorted(maps.Keys(now.Set)) {
		if !slices.Contains(saved.Model.Values, recipe.Value{Name: name, Value: now.Set[name]}) {
			return "value of " + name
		}
	}
	switch {
	case now.Source != was.Source || now.Source == "" && now.Model != was.Model:
		return "model"
	case now.Filter != "auto" && now.Filter != was.Filter && now.Filter != saved.Model.Likelihood:
		return "--filter"
	case now.FilterParticles != 0 && now.FilterParticles != was.FilterParticles:
		return "number of particles"
	case now.Epsilon != 0 && now.Epsilon != was.Epsilon:
		return "--epsilon"
	case f.lag != 0 && f.lag != saved.Lag:
		return "--lag"
	case seedGiven && f.seed != saved.Seed:
		return "--seed"
	case s.LogReturns && !saved.Selection.LogReturns || s.Demean && !saved.Selection.Demean:
		return "transform of the data"
	}
	return ""
}

func (f *filterer) load() error {
	if !slices.Equal(f.model.Values, f.restored.Model.Values) {
		return fmt.Errorf("the filter in %s was saved with other default constants than this version's", f.restore)
	}
	if err := f.filter.Load(bytes.NewReader(f.restored.State)); err != nil {
		return fmt.Errorf("%s cannot be used: %w", f.restore, err)
	}
	if f.last == "" {
		f.note(fmt.Sprintf("Continuing after %s.", plural(f.filter.Rows(), "row")))
	} else {
		f.note(fmt.Sprintf("Continuing after %s: the first row is taken as the one that follows %s.", plural(f.filter.Rows(), "row"), f.last))
	}
	return nil
}

// checkNew refuses a row that would be counted twice.
func (s *savedFilter) checkNew(label string) error {
	if label == s.Last {
		return fmt.Errorf("the saved filter has already taken the rows up to %s: give only those after it", label)
	}
	return nil
}
