package filters

import "math"

// outlierSDs is how far from its forecast an observation must be for the Kalman filter to warn of it.
const outlierSDs = 10

// kalman is the exact filter. It takes a row's observations one at a time, so it inverts no matrix, and a missing entry
// is simply passed over.
type kalman struct {
	system    system
	law       gaussian
	floor     floor
	lag       int
	history   ring[kalmanRow]
	hindsight hindsight
}

func (k *kalman) reset(l *Linear, lag int) {
	k.system.reset(l)
	k.law.allocate(l.States)
	k.lag = lag
	k.history.reset(lag + 1)
}

func (k *kalman) step(r *reader) (outcome, error) {
	s := &k.system
	if valid, err := s.at(r); !valid {
		return outcome{increment: math.Inf(-1), invalid: true}, err
	}
	if k.law.moveTo(s, r.row.Index); k.lag > 0 {
		k.history.push().begin(s, &k.law, r.row.Index)
	}
	if s.decorrelated.rank < len(s.values) {
		k.floor.set(&k.law)
	}
	var result outcome
	for i, value := range s.values {
		h := s.loadings.row(i)
		surprise := value - h.dot(k.law.Mean)
		variance := k.law.observe(h, s.decorrelated.variances[i], &k.floor)
		addScaled(k.law.Mean, surprise, k.law.gain)
		if variance == 0 {
			result.increment += logCertainty(surprise, math.Abs(value)+math.Abs(r.row.Y[s.measured[s.decorrelated.order[i]]]))
			continue
		}
		result.score(surprise, variance)
	}
	if k.lag > 0 {
		k.history.back(0).Law.set(&k.law)
	}
	if math.IsNaN(result.increment) { // the variances overflowed
		result = outcome{increment: math.Inf(-1), invalid: true}
	}
	return result, nil
}

// moveTo turns the law after the row before into the forecast for this one.
func (g *gaussian) moveTo(s *system, index int) {
	switch {
	case s.n == 1 && index == 0:
		// One state has no direction that could stay diffuse while another is pinned down.
		g.Mean[0], g.Narrow[0] = s.InitialMean[0], s.InitialCovariance[0]
	case index == 0:
		g.start(s.InitialMean, &s.start)
	case s.n == 1:
		g.Mean[0], g.Narrow[0] = predictScalar(g.Mean[0], g.Narrow[0], s.Transition[0], s.shift[0], s.StateNoise[0])
	default:
		g.predict(s)
	}
}

// score adds the log density of an observation's difference from its forecast.
func (o *outcome) score(surprise, variance float64) {
	squared := surprise * surprise / variance
	o.increment += logNormal(squared, math.Log(variance))
	o.surprising = o.surprising || squared > outlierSDs*outlierSDs
}

func logNormal(squared, logVariance float64) float64 { return -(halfLog2Pi + (logVariance+squared)/2) }

// logCertainty scores a value that the model fixes: it adds nothing if it is as fixed, and is impossible otherwise.
func logCertainty(difference, magnitude float64) float64 {
	if math.Abs(difference) <= 1e-9*magnitude {
		return 0
	}
	return math.Inf(-1)
}

// The conversions forbid fused operations, which a compiler could apply in one caller and not in another.

func predictScalar(mean, variance, a, shift, noise float64) (float64, float64) {
	return float64(a*mean) + shift, float64(a*a*variance) + noise
}

// observeScalar is observe for one state and some noise. Nothing in it cancels, however wide the state's variance.
func observeScalar(variance, h, noise float64) (gain, after, total float64) {
	total = float64(h*h*variance) + noise
	share := variance / total
	return share * h, share * noise, total
}

// isScalar reports whether the filter is Kalman's for a constant model with one state and one noisy observation of it.
func (f *Filter) isScalar() bool {
	m, s := &f.model, &f.kalman.system
	return f.settings.Method == Kalman && m.States == 1 && m.Observed == 1 && m.Inputs+m.Lags == 0 && f.settings.Lag == 0 &&
		m.Screen == nil && m.Linear.Vary == nil && s.ObservationNoise[0] > 0 && s.Observation[0] != 0
}

// runScalar takes such a filter through ordinary rows of y, from at on, with the law in registers. It gives the bits
// that step would, and returns the first row that it leaves to step.
func (f *Filter) runScalar(y []float64, at int, increments []float64) int {
	s, law := &f.kalman.system, &f.kalman.law
	if f.tally.Impossible > 0 || !s.hasNoise {
		return at
	}
	a, shift, stateNoise := s.Transition[0], s.shift[0], s.StateNoise[0]
	h, level, noise := s.Observation[0], s.level[0], s.ObservationNoise[0]
	mean, variance, sum, first := law.Mean[0], law.Narrow[0], f.tally.LogLikelihood, at
	// The variances soon stop changing, and then need no more divisions or logs.
	before, gain, after, total, logTotal := math.NaN(), 0.0, 0.0, 0.0, 0.0
	for ; at < len(y); at++ {
		forecast, spread := predictScalar(mean, variance, a, shift, stateNoise)
		if spread != before {
			before = spread
			gain, after, total = observeScalar(spread, h, noise)
			logTotal = math.Log(total)
		}
		surprise := y[at] - level - float64(h*forecast)
		squared := surprise * surprise / total
		if !(squared+total*0 <= outlierSDs*outlierSDs) { // missing, infinite, or worth a warning
			break
		}
		mean, variance = forecast+surprise*gain, after
		increment := logNormal(squared, logTotal)
		if sum += increment; increments != nil {
			increments[at] = increment
		}
	}
	law.Mean[0], law.Narrow[0], f.tally.LogLikelihood = mean, variance, sum
	f.tally.Rows += at - first
	return at
}
