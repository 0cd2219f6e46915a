package filters

import (
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// linearParticles derives everything that a particle filter can ask of a model from a Linear form. The matrices are
// worked out once a row, by prepare, and the blocks then only read them.
type linearParticles struct {
	active bool
	system system
	law    *factor // of the states' noise at this row
	bound  Model   // the methods below, bound once

	// The optimal proposal: the law of the state given the one before and the row's observations.
	guided    gaussian
	floor     floor
	gains     []float64 // a row for each observation
	variances []float64
	remaining factor

	observationNoise factor
	drawable         bool
}

// supply fills in the functions that the model lacks, if it is linear.
func (l *linearParticles) supply(m *Model) {
	if l.active = m.Linear != nil; !l.active {
		return
	}
	l.system.reset(m.Linear)
	l.observationNoise.n = 0
	if l.bound.Initial == nil {
		l.bound = Model{
			Initial: l.move, Transition: l.move, LogDensity: l.logDensity, Simulate: l.simulate,
			InitialDensity: l.stateDensity, TransitionDensity: l.stateDensity, Guide: l.guide, LookAhead: l.lookAhead,
		}
	}
	if m.Initial == nil {
		m.Initial = l.bound.Initial
	}
	if m.Transition == nil {
		m.Transition = l.bound.Transition
	}
	if m.Simulate == nil {
		m.Simulate = l.bound.Simulate
	}
	own := [...]*func(*Block, []float64){&m.LogDensity, &m.InitialDensity, &m.TransitionDensity, &m.Guide, &m.LookAhead}
	b := &l.bound
	for i, supplied := range [...]func(*Block, []float64){b.LogDensity, b.InitialDensity, b.TransitionDensity, b.Guide, b.LookAhead} {
		if *own[i] == nil {
			*own[i] = supplied
		}
	}
}

// prepare must come before the model's functions at each row. It reports whether the matrices are valid there.
func (l *linearParticles) prepare(r *reader, guided bool) (valid bool, err error) {
	if !l.active {
		return true, nil
	}
	s := &l.system
	if valid, err := s.at(r); !valid {
		return false, err
	}
	covariance := s.StateNoise
	if l.law = &s.noise; r.row.Index == 0 {
		l.law, covariance = &s.start, s.InitialCovariance
	}
	if l.observationNoise.n == 0 || s.model.Vary != nil {
		l.drawable = l.observationNoise.decompose(s.ObservationNoise, s.p)
	}
	if guided && r.observed {
		l.prepareGuide(covariance, r.row.Index)
	}
	return true, nil
}

func (l *linearParticles) prepareGuide(covariance []float64, index int) {
	s, g := &l.system, &l.guided
	if g.allocate(s.n); index == 0 {
		g.moveTo(s, 0)
	} else {
		copy(g.Narrow, covariance)
	}
	l.floor.set(g)
	l.gains, l.variances = l.gains[:0], l.variances[:0]
	for i := range s.values {
		l.variances = append(l.variances, g.observe(s.loadings.row(i), s.decorrelated.variances[i], &l.floor))
		l.gains = append(l.gains, g.gain...)
	}
	l.remaining.decompose(g.covariance(), s.n)
}

// expect returns, in scratch columns, the mean of the states given those at the row before, and one more spare column.
func (l *linearParticles) expect(b *Block, previous [][]float64) (means [][]float64, spare []float64) {
	s := &l.system
	columns := b.scratch.columns(0, s.n+1, b.Len())
	for i, mean := range columns[:s.n] {
		if b.Row.Index == 0 {
			vec.Fill(mean, s.InitialMean[i])
		} else {
			s.transition.row(i).combine(mean, previous, s.shift[i])
		}
	}
	return columns[:s.n], columns[s.n]
}

func (l *linearParticles) move(b *Block) {
	means, spare := l.expect(b, b.State)
	copyColumns(b.State, means)
	l.law.addNoise(b.State, spare, b.Rand)
}

func (l *linearParticles) logDensity(b *Block, logWeights []float64) {
	s, residuals := &l.system, b.Scratch(0)
	for i, value := range s.values {
		s.loadings.row(i).combine(residuals, b.State, -value)
		addLogNormal(logWeights, residuals, s.decorrelated.variances[i], math.Abs(value))
	}
}

// addLogNormal adds the log density of residuals with the given variance. If that is zero, they must vanish beside magnitude.
func addLogNormal(dst, residuals []float64, variance, magnitude float64) {
	if variance > 0 {
		vec.AddSquare(dst, -0.5/variance, residuals, logNormal(0, math.Log(variance)))
		return
	}
	for i, residual := range residuals {
		dst[i] += logCertainty(residual, magnitude)
	}
}

func (l *linearParticles) simulate(b *Block, y [][]float64) {
	s := &l.system
	for j, column := range y {
		if s.observation.row(j).combine(column, b.State, s.level[j]); !l.drawable {
			vec.Fill(column, math.NaN())
		}
	}
	l.observationNoise.addNoise(y, b.Scratch(0), b.Rand)
}

// stateDensity is the density on the subspace that the noise reaches, and zero off it.
func (l *linearParticles) stateDensity(b *Block, dst []float64) {
	residuals, magnitudes := l.expect(b, b.Previous)
	for i, column := range residuals {
		vec.Sub(column, b.State[i], column)
	}
	f := l.law
	if f.rank < f.n {
		clear(magnitudes)
		for _, column := range b.State {
			for i, x := range column {
				magnitudes[i] += math.Abs(x)
			}
		}
	}
	for k, pivot := range f.order {
		if k >= f.rank {
			for i, residual := range residuals[pivot] {
				dst[i] += logCertainty(residual, 1e-3*magnitudes[i])
			}
			continue
		}
		addLogNormal(dst, residuals[pivot], f.variances[k], 0)
		for _, i := range f.order[k+1:] {
			if loading := f.column(k)[i]; loading != 0 {
				vec.AddScaled(residuals[i], residuals[i], -loading, residuals[pivot])
			}
		}
	}
}

// condition adds the exact log density of the row given the states before it, and returns the states' means given both.
func (l *linearParticles) condition(b *Block, dst []float64) (means [][]float64, spare []float64) {
	s := &l.system
	means, residuals := l.expect(b, b.State)
	for i, value := range s.values {
		s.loadings.row(i).combine(residuals, means, -value)
		addLogNormal(dst, residuals, l.variances[i], math.Abs(value))
		for j, gain := range l.gains[i*s.n:][:s.n] {
			vec.AddScaled(means[j], means[j], -gain, residuals)
		}
	}
	return means, residuals
}

func (l *linearParticles) guide(b *Block, logWeights []float64) {
	means, spare := l.condition(b, logWeights)
	copyColumns(b.State, means)
	l.remaining.addNoise(b.State, spare, b.Rand)
}

func (l *linearParticles) lookAhead(b *Block, dst []float64) { l.condition(b, dst) }
