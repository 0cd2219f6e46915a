package filters

import (
	"fmt"
	"math"
)

// An outcome is what one row did to a filter.
type outcome struct {
	increment float64
	// surprising marks a collapse of the weights, or for the Kalman filter an observation far from its forecast.
	surprising bool
	// invalid marks matrices that are not those of a Gaussian model, as the reason for an increment of -Inf.
	invalid bool
}

// A tally sums up the rows so far, in constant space. Its rows count from 1, with 0 for none. It is part of the saved format.
type tally struct {
	Rows, Missing        int
	LogLikelihood        float64
	Impossible           int
	Invalid              bool
	Surprising, Unscored incidents
}

// incidents counts rows of some kind and remembers the first few.
type incidents struct {
	Count int
	First [5]int
}

func (in *incidents) add(row int) {
	if in.Count < len(in.First) {
		in.First[in.Count] = row
	}
	in.Count++
}

func (in *incidents) String() string {
	if in.Count == 1 {
		return fmt.Sprintf("row %d", in.First[0])
	}
	text := fmt.Sprintf("rows %d", in.First[0])
	for _, row := range in.First[1:min(in.Count, len(in.First))] {
		text += fmt.Sprintf(", %d", row)
	}
	if more := in.Count - len(in.First); more > 0 {
		text += fmt.Sprintf(" and %d more", more)
	}
	return text
}

func (t *tally) add(result outcome, r *reader) {
	t.Rows++
	t.LogLikelihood += result.increment
	if r.blank {
		t.Missing++
	}
	if r.unscored {
		t.Unscored.add(t.Rows)
	}
	if math.IsInf(result.increment, -1) {
		if t.Impossible == 0 {
			t.Impossible, t.Invalid = t.Rows, result.invalid
		}
	} else if result.surprising {
		t.Surprising.add(t.Rows)
	}
}

const invalidMatrices = "at these parameters a matrix is not finite or a covariance is not positive semidefinite"

func (t *tally) impossibility(method Method) string {
	cause := "no particle can produce it; check that value and the parameters, or use more particles"
	switch {
	case t.Invalid:
		cause = invalidMatrices
	case method == Kalman:
		cause = "the model leaves no variance to explain it; check that value and the parameters"
	case method == ABC:
		cause = "no simulated observation came within the ABC tolerance; raise epsilon or use more particles"
	}
	return fmt.Sprintf("the likelihood is zero at row %d: %s", t.Impossible, cause)
}

func (t *tally) warnings(method Method) []string {
	var warnings []string
	if t.Impossible > 0 {
		warnings = append(warnings, t.impossibility(method))
	}
	if t.Surprising.Count > 0 {
		warnings = append(warnings, t.surprise(method))
	}
	if t.Unscored.Count > 0 {
		warnings = append(warnings, fmt.Sprintf(
			"observations at %v were not scored, because an input or an earlier value that they depend on is missing", &t.Unscored))
	}
	return warnings
}

func (t *tally) surprise(method Method) string {
	if method == Kalman {
		return fmt.Sprintf("the data at %v lie over %d standard deviations from the forecast; look for an outlier, or use heavier tails",
			&t.Surprising, outlierSDs)
	}
	remedy := "use more particles"
	if method == ABC {
		remedy = "raise epsilon"
	}
	return fmt.Sprintf("the weights collapsed onto a few particles at %v, so the likelihood is unreliable; look for an outlier there, or %s",
		&t.Surprising, remedy)
}
