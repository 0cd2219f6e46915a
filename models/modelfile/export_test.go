package modelfile

import (
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models/modelfile/internal/blocks"
)

// Transition returns the file's own compiled transition, even where Compile would leave it to a linear form.
func Transition(f *File, theta []float64) func(*filters.Block) {
	return blocks.NewFull(f.written.Clone(), nil).At(theta).Transition
}
