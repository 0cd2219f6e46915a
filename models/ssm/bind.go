package ssm

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
)

// Settings choose how a model's likelihood is computed. The zero value is a good default.
type Settings struct {
	// Filter forces a filter. The default is the exact likelihood where there is one.
	Filter filters.Method
	// Particles fixes the size of a particle filter. By default it starts small and the sampler raises it.
	Particles int
	// Epsilon is the ABC tolerance. By default a short pilot run finds the smallest that the filter can afford where the
	// posterior lies. That depends on the model, the data and Particles alone, so runs with different seeds agree.
	Epsilon float64
	// Workers limits the goroutines of that pilot. Default: all cores.
	Workers int
}

// A Binding is a model joined to data and a filter. It is safe for concurrent use, and its fields must not be changed.
type Binding struct {
	// Problem is what a sampler is given.
	Problem models.Problem
	// Filter names the likelihood: exact, kalman, bootstrap, guided, auxiliary, rao-blackwellised or abc.
	Filter string
	// Epsilon is the tolerance of the ABC filter, and 0 for any other.
	Epsilon float64
	// States names the reported states.
	States []string
	// Warnings holds the model's doubts about the data. A sampler's result repeats them.
	Warnings []string

	spec     Spec
	data     filters.Data
	shape    shape
	settings filters.Settings // with Particles 0 unless they are fixed
	marginal bool             // run the model's Rao-Blackwellised form
	own      bool             // the likelihood is Spec.Exact
}

// A shape is what a model is like at any value of its parameters.
type shape struct {
	observed, inputs int
	width            int  // states, the unreported ones too
	lagged           bool // it reads earlier rows
	densityless      bool // it has no transition density
}

func shapeOf(m filters.Model) shape {
	if m.Marginal != nil {
		m = m.Marginal.Full
	}
	if l := m.Linear; l != nil {
		return shape{observed: l.Observed, inputs: l.Inputs, width: l.States, lagged: m.Lags > 0}
	}
	return shape{m.Observed, m.Inputs, m.States, m.Lags > 0, m.TransitionDensity == nil}
}

// Bind joins the model to data, which must not change afterwards. For a stream, bind to no data and use [Binding.At].
func (s Spec) Bind(ctx context.Context, data filters.Data, settings Settings) (*Binding, error) {
	if err := errors.Join(s.validate(), settings.validate()); err != nil {
		return nil, err
	}
	b := &Binding{spec: s, settings: filters.Settings{Particles: settings.Particles}}
	if err := b.chooseFilter(settings.Filter); err != nil {
		return nil, err
	}
	if err := b.take(data); err != nil {
		return nil, err
	}
	if b.settings.Method == filters.ABC {
		if err := b.chooseTolerance(ctx, settings); err != nil {
			return nil, err
		}
	} else if settings.Epsilon > 0 {
		return nil, fmt.Errorf("epsilon is the tolerance of the abc filter, and this likelihood is %s: choose that filter, or give no epsilon", b.Filter)
	}
	return b.finish()
}

// Rebind returns the same prior, filter and tolerance on other data. On a longer series the likelihood of the earlier
// rows stays exactly as it was, which is what smc.Extend needs.
func (b *Binding) Rebind(data filters.Data) (*Binding, error) {
	other := *b
	if err := other.take(data); err != nil {
		return nil, err
	}
	return other.finish()
}

// At returns the model and the filter's settings at theta, ready for filters.Run or filters.New.
// Noise is yours to set, and Particles unless they were fixed.
func (b *Binding) At(theta []float64) (filters.Model, filters.Settings) {
	model := b.spec.Model(theta)
	if model.Marginal != nil && !b.marginal {
		model = model.Marginal.Full
	}
	return model, b.settings
}

func (s Settings) validate() error {
	if s.Particles < 0 || s.Workers < 0 {
		return fmt.Errorf("the filter's particles (%d) and the workers (%d) must not be negative", s.Particles, s.Workers)
	}
	if !(s.Epsilon >= 0) || math.IsInf(s.Epsilon, 1) {
		return fmt.Errorf("epsilon must be a positive number, not %v", s.Epsilon)
	}
	return nil
}

func (b *Binding) chooseFilter(asked filters.Method) error {
	model, err := b.spec.specimen()
	if err != nil {
		return err
	}
	kalman := b.spec.Exact != nil && b.spec.ExactIsKalman
	if kalman && asked == filters.Kalman {
		asked = filters.Auto
	}
	method := cmp.Or(asked, b.spec.Filter)
	if b.marginal = model.Marginal != nil && method == filters.Auto; model.Marginal != nil && !b.marginal {
		model = model.Marginal.Full
	}
	if method, err = method.Resolve(&model); err != nil {
		return err
	}
	// Making a filter finds whatever else is wrong with the model, before any long work.
	if _, err := filters.New(model, filters.Settings{Method: method, Particles: 1, ABC: filters.Approximation{Epsilon: 1}}); err != nil {
		return err
	}
	b.shape, b.own = shapeOf(model), b.spec.Exact != nil && asked == filters.Auto
	switch b.settings.Method, b.Filter = method, method.String(); {
	case b.own && kalman:
		b.Filter = filters.Kalman.String()
	case b.own:
		b.Filter = "exact"
	case b.marginal:
		b.Filter = "rao-blackwellised"
	}
	return b.nameStates(model.Reported())
}

func (b *Binding) nameStates(count int) error {
	if b.States = slices.Clone(b.spec.States); len(b.States) == 0 {
		for j := range count {
			b.States = append(b.States, fmt.Sprintf("x%d", j+1))
		}
	}
	if len(b.States) != count {
		return fmt.Errorf("the model reports %d states, but %d are named", count, len(b.States))
	}
	return nil
}

// impossibleData marks data whose likelihood is zero at any parameters.
type impossibleData struct{ error }

func (b *Binding) take(data filters.Data) (err error) {
	defer catch(&err)
	if len(data.Y)+len(data.X) == 0 {
		data = filters.Data{Y: make([][]float64, b.shape.observed), X: make([][]float64, b.shape.inputs)}
	}
	if len(data.Y) != b.shape.observed || len(data.X) != b.shape.inputs {
		return fmt.Errorf("the model takes %d observed and %d input columns, but was given %d and %d", b.shape.observed, b.shape.inputs, len(data.Y), len(data.X))
	}
	for j, column := range slices.Concat(data.Y, data.X) {
		if len(column) != data.Rows() {
			return fmt.Errorf("column %d of the data has %d rows, and the first has %d", j+1, len(column), data.Rows())
		}
		if row := slices.IndexFunc(column, func(v float64) bool { return math.IsInf(v, 0) }); row >= 0 {
			return fmt.Errorf("row %d of column %d of the data is infinite; mark a missing value with NaN", row+1, j+1)
		}
	}
	if b.data, b.Warnings = data, nil; b.spec.CheckData == nil || data.Rows() == 0 {
		return nil
	}
	b.Warnings, err = b.spec.CheckData(data)
	if errors.As(err, new(impossibleData)) && b.spec.Prior.Dim() == 0 {
		// With nothing to fit, zero is the answer, and the filter names the row.
		b.Warnings, err = append(b.Warnings, sentence(err.Error())), nil
	}
	return err
}

func (b *Binding) finish() (_ *Binding, err error) {
	defer catch(&err)
	likelihood := b.filtered()
	if b.own && b.data.Rows() > 0 {
		if likelihood, err = b.spec.Exact(b.data); err != nil {
			return nil, err
		}
	}
	own := likelihood.Check
	likelihood.Check = func(ctx context.Context, q models.Query) []string {
		if own == nil {
			return slices.Clone(b.Warnings)
		}
		return slices.Concat(b.Warnings, own(ctx, q))
	}
	b.Problem = models.Problem{Prior: b.spec.Prior, Likelihood: likelihood, Identity: b.identity()}
	return b, nil
}

func (b *Binding) identity() string {
	if b.spec.Identity == "" {
		return ""
	}
	hash, a := sha256.New(), b.settings.ABC
	fmt.Fprintln(hash, b.spec.Identity, b.spec.Prior.Describe(), b.Filter, b.settings.Particles, b.data.Rows())
	fmt.Fprintln(hash, a.Epsilon, a.Scales, a.Kernel, a.Draws, a.Perturb, a.Seed)
	var word [8]byte
	for _, column := range slices.Concat(b.data.Y, b.data.X) {
		for _, v := range column {
			if math.IsNaN(v) {
				v = math.NaN() // of which there are many spellings
			}
			hash.Write(binary.LittleEndian.AppendUint64(word[:0], math.Float64bits(v)))
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:16])
}

// historyPerParticle counts the numbers that a filter keeps for each particle, if it is to draw whole paths.
func (b *Binding) historyPerParticle() int { return b.data.Rows() * (b.shape.width + 2) }
