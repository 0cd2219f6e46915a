package filters

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/particles"
)

// A Method is a kind of filter.
type Method int

// The methods. Each particle filter's estimate of the likelihood (not of its log) is unbiased.
const (
	Auto      Method = iota // Kalman if the model is Linear; else Bootstrap if it has a LogDensity; else Guided or ABC
	Kalman                  // exact; needs Linear
	Bootstrap               // moves by Transition and weighs by LogDensity
	Guided                  // moves and weighs by Guide
	Auxiliary               // resamples by LookAhead; then as Guided, or as Bootstrap without a Guide
	ABC                     // weighs by how near Simulate comes to the data; see Approximation
)

func methodNames() []string {
	return []string{"auto", "kalman", "bootstrap", "guided", "auxiliary", "abc"}
}

// String returns the method's name in lower case.
func (m Method) String() string {
	if m < Auto || m > ABC {
		return fmt.Sprintf("method(%d)", int(m))
	}
	return methodNames()[m]
}

// ParseMethod is the inverse of [Method.String].
func ParseMethod(name string) (Method, error) {
	if i := slices.Index(methodNames(), name); i >= 0 {
		return Method(i), nil
	}
	return Auto, fmt.Errorf("there is no filter %q; choose from %s", name, strings.Join(methodNames(), ", "))
}

// Resolve returns the method that would run on the model, never Auto, or an error that says what the model lacks.
func (m Method) Resolve(model *Model) (Method, error) {
	if m < Auto || m > ABC {
		return m, fmt.Errorf("unknown %v", m)
	}
	if model.Linear != nil {
		return max(m, Kalman), nil
	}
	if m == Auto {
		switch {
		case model.LogDensity == nil && model.Guide != nil:
			m = Guided
		case model.LogDensity == nil && model.Simulate != nil:
			m = ABC
		default:
			m = Bootstrap
		}
	}
	if lacking := m.lacking(model); lacking != "" {
		return m, fmt.Errorf("the %v filter needs %s, which this model does not have", m, lacking)
	}
	return m, nil
}

func (m Method) lacking(model *Model) string {
	switch {
	case m == Kalman:
		return "a linear Gaussian form (Linear)"
	case m == Guided && model.Guide == nil:
		return "a proposal that sees the observation (Guide)"
	case m == Auxiliary && model.LookAhead == nil:
		return "a forecast of the next observation (LookAhead)"
	case model.LogDensity == nil && (m == Bootstrap || m == Auxiliary && model.Guide == nil):
		return "an observation density (LogDensity)"
	case m == ABC && model.full().Simulate == nil && model.full().Linear == nil:
		return "a way to draw observations (Simulate)"
	}
	return ""
}

// Never is the Threshold of a filter that does not resample.
const Never = -1

const (
	defaultParticles = 1000
	// maxNumbers bounds the states held at once (16 GB), so that an absurd size is an error and not a crash.
	maxNumbers = 1 << 31
)

// Settings configure a filter. The zero value is a good default.
type Settings struct {
	// Method is the kind of filter.
	Method Method
	// Particles is the size of a particle filter. Default 1000.
	Particles int
	// Noise names the random numbers: particles.NewNoise(seed).
	Noise particles.Noise
	// Workers is the most goroutines that share the blocks of a filter with thousands of particles. Default: all cores.
	// Set it to 1 where many filters run at once. They live for one call, and starting them is the only allocation
	// that a warm filter makes; Step does without them below some 32,000 particles.
	Workers int

	// Threshold is the share of Particles that the effective sample size must fall below for the filter to resample.
	// Default 0.5, or 1 if Sorted. At 1 it resamples after every row, and at Never not at all.
	Threshold float64
	// Resampling defaults to systematic, which is also the fastest.
	Resampling particles.Scheme
	// Sorted orders the particles before resampling (along a Hilbert curve, for several states), so that with the same
	// Noise nearby parameters give nearby estimates. The estimate stays unbiased.
	Sorted bool

	// Lag is how many rows back Filter.Summarise can look. Memory grows with it, and not with the series.
	Lag int
	// ABC configures the ABC filter.
	ABC Approximation
}

// complete fills in the defaults for a model and checks the result.
func (s *Settings) complete(model *Model) (err error) {
	if s.Method, err = s.Method.Resolve(model); err != nil {
		return err
	}
	if s.Particles == 0 {
		s.Particles = defaultParticles
	}
	if s.Threshold == 0 {
		s.Threshold = 0.5
		if s.Sorted {
			s.Threshold = 1 // a decision whether to resample would be a jump in the estimate
		}
	}
	switch {
	case min(s.Particles, s.Workers, s.Lag) < 0:
		return fmt.Errorf("Particles (%d), Workers (%d) and Lag (%d) cannot be negative", s.Particles, s.Workers, s.Lag)
	case tooMany(s.Lag, 1, 1):
		return fmt.Errorf("a lag of %d rows is too long to keep", s.Lag)
	case math.IsNaN(s.Threshold) || s.Threshold > 1:
		return fmt.Errorf("the resampling threshold is %v; it is a share of the particles, at most 1", s.Threshold)
	case s.Resampling < particles.Systematic || s.Resampling > particles.Multinomial:
		return fmt.Errorf("unknown resampling %v", s.Resampling)
	case s.Method != Kalman && tooMany(s.Particles, model.States+2, s.Lag+2):
		return fmt.Errorf("%d particles, kept for %d rows, need over 16 GB; use fewer", s.Particles, s.Lag+1)
	case s.Method == ABC:
		return s.ABC.complete(model.Observed)
	}
	return nil
}

func tooMany(a, b, c int) bool { return float64(a)*float64(b)*float64(c) > maxNumbers }

var errNotReady = errors.New("the filter has no model; make it with New or Reset")
