package modelfile

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/models/modelfile/internal/blocks"
	"github.com/tempera-smc/tempera/models/modelfile/internal/gaussian"
	"github.com/tempera-smc/tempera/models/modelfile/internal/graph"
	"github.com/tempera-smc/tempera/models/modelfile/internal/lower"
	"github.com/tempera-smc/tempera/models/modelfile/internal/model"
	"github.com/tempera-smc/tempera/models/modelfile/internal/syntax"
	"github.com/tempera-smc/tempera/models/ssm"
)

// Settings adapt a file. The zero value takes it as written.
type Settings struct {
	// Set changes a constant or fixes a parameter: one element as "z[2]", or all of them as "z".
	Set map[string]float64
	// Priors replaces priors, in the file's own syntax, which may use earlier names, mean(col) and sd(col).
	// A key is a name as in Set, or "*" for every parameter that no other key names.
	Priors map[string]string
	// Columns is the data by name, from which mean(col) and sd(col) are taken. A file without those needs none.
	// They are taken once: to add rows to a finished run, compile with the columns that it began with.
	Columns map[string][]float64
}

// Model is a compiled file.
type Model struct {
	ssm.Spec
	// Conditioned counts the leading rows that are not scored, since a lag in observe does not exist there.
	// Two models' evidence can be compared only if they agree in it.
	Conditioned int
}

// Compile returns the model with the likelihood that its structure calls for: exact if no state is random, the Kalman
// filter if all are linear and Gaussian, a Rao-Blackwellised filter if some are given the rest, the ABC filter if an
// observation has no density, and otherwise the bootstrap filter.
func (f *File) Compile(settings Settings) (*Model, error) {
	m, err := f.lower(settings)
	if err != nil {
		return nil, err
	}
	spec := ssm.Spec{Constants: constants(m), Identity: f.identity(m, settings)}
	if spec.Prior, err = newPrior(m); err != nil {
		return nil, err
	}
	for _, state := range m.States[:len(m.States)-m.Unreported] {
		spec.States = append(spec.States, state.Name)
	}
	chooseLikelihood(&spec, m)
	spec.CheckData = checker{m, spec.Exact != nil}.check
	return &Model{spec, m.Lead}, nil
}

func chooseLikelihood(spec *ssm.Spec, m *model.Model) {
	if !m.HasDensity() || m.Deterministic() {
		if spec.Model = blocks.NewFull(m, nil).At; m.HasDensity() {
			spec.Exact = exactLikelihood(m, m)
		}
		return
	}
	// A linear form's matrices must be known before its row is, or its forecasts of that row would be wrong.
	if whole := gaussian.Whole(m); whole != nil && !m.ReadsCurrent() {
		spec.Model = blocks.NewFull(m, whole).At
		return
	}
	full := blocks.NewFull(m, nil)
	spec.Model = full.At
	if marginal := gaussian.Integrate(m); marginal != nil {
		if spec.Model = blocks.NewMarginal(full, marginal).At; marginal.Deterministic() {
			spec.Exact, spec.ExactIsKalman = exactLikelihood(m, marginal.Model), true
		}
	}
}

func (f *File) lower(settings Settings) (m *model.Model, err error) {
	given := lower.Options{Set: map[string]float64{}, Priors: map[string]*syntax.Law{}, Data: map[string][]float64{}}
	for _, name := range slices.Sorted(maps.Keys(settings.Set)) {
		if given.Set[tidy(name)] = settings.Set[name]; math.IsNaN(settings.Set[name]) {
			return nil, fmt.Errorf("cannot set %s to NaN: give a number", name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(settings.Priors)) {
		if given.Priors[tidy(name)], err = syntax.ParseLaw("the prior given for "+name, settings.Priors[name]); err != nil {
			return nil, err
		}
	}
	for _, column := range f.written.Columns {
		if values, err := find(settings.Columns, column); err == nil {
			given.Data[column.Name] = values
		}
	}
	if m, err = lower.Lower(f.tree, given); err != nil {
		return nil, err
	}
	return m, lackingSummary(m, settings.Columns)
}

// tidy turns "z[ 2 ]" into "z[2]".
func tidy(name string) string {
	base, index, found := strings.Cut(name, "[")
	if !found {
		return strings.TrimSpace(name)
	}
	return strings.TrimSpace(base) + "[" + strings.ReplaceAll(index, " ", "")
}

// lackingSummary reports a mean(col) or sd(col) that the model needs and the columns did not give.
// One in the prior of a fixed parameter is not needed.
func lackingSummary(m *model.Model, columns map[string][]float64) error {
	roots := m.Roots()
	for _, param := range m.Params {
		roots = append(append(roots, param.Prior.Args...), param.Prior.Bounds...)
	}
	unknown := m.Graph.Find(graph.Unknown, roots...)
	if len(unknown) == 0 {
		return nil
	}
	summary := m.Summaries[m.Graph.Node(unknown[0]).Index]
	if _, err := find(columns, m.Columns[summary.Column]); len(columns) > 0 {
		return err
	}
	return summary.Errorf("%s needs the whole of the data before the first row, and there is none here: "+
		"give the data as a file, fix the parameters whose priors use it, or write const c = %[1]s and set c", summary.Text)
}

func (f *File) identity(m *model.Model, settings Settings) string {
	hash := sha256.New()
	fmt.Fprintf(hash, "%q %v %q", f.Text(), settings.Set, settings.Priors)
	for _, summary := range m.Summaries {
		fmt.Fprintln(hash, summary.Text, m.Graph.Node(summary.Node).Value)
	}
	return fmt.Sprintf("model file %x", hash.Sum(nil)[:16])
}
