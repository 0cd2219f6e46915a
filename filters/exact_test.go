package filters_test

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/tempera-smc/tempera/filters"
)

// A joint is the law of all the states and observations of a linear model, built in one piece with gonum: a truth that
// shares no recursion with the filters. Each row has its states and then its observations.
type joint struct {
	n, width   int
	mean       *mat.VecDense
	covariance *mat.Dense
	observed   []int
	values     []float64
}

func matricesAt(l *filters.Linear, row int, x []float64) filters.Matrices {
	n, p, k := l.States, l.Observed, l.Inputs
	own := func(given []float64, size int) []float64 {
		return append(slices.Clone(given), make([]float64, size-len(given))...)
	}
	m := filters.Matrices{
		InitialMean: own(l.InitialMean, n), InitialCovariance: own(l.InitialCovariance, n*n),
		Transition: own(l.Transition, n*n), Drift: own(l.Drift, n), StateInputs: own(l.StateInputs, n*k), StateNoise: own(l.StateNoise, n*n),
		Observation: own(l.Observation, p*n), Offset: own(l.Offset, p),
		ObservationInputs: own(l.ObservationInputs, p*k), ObservationNoise: own(l.ObservationNoise, p*p),
	}
	if l.Vary != nil {
		l.Vary(&m, filters.Row{Index: row, X: x})
	}
	for j, input := range x {
		for i := range n {
			m.Drift[i] += m.StateInputs[i*k+j] * input
		}
		for i := range p {
			m.Offset[i] += m.ObservationInputs[i*k+j] * input
		}
	}
	return m
}

// newJoint solves the model's equations, (I - links)·z = constants + noise, for all rows at once.
func newJoint(l *filters.Linear, data filters.Data) *joint {
	n, p := l.States, l.Observed
	j := &joint{n: n, width: n + p}
	size := j.width * data.Rows()
	equations, noise, constants := mat.NewDense(size, size, nil), mat.NewDense(size, size, nil), make([]float64, size)
	place := func(dst *mat.Dense, top, left, width int, sign float64, entries []float64) {
		for i, entry := range entries {
			dst.Set(top+i/width, left+i%width, sign*entry)
		}
	}
	for row := range data.Rows() {
		var x []float64
		for _, column := range data.X {
			x = append(x, column[row])
		}
		m, at := matricesAt(l, row, x), row*j.width
		if row == 0 {
			m.Drift, m.StateNoise = m.InitialMean, m.InitialCovariance
		} else {
			place(equations, at, at-j.width, n, -1, m.Transition)
		}
		place(equations, at+n, at, n, -1, m.Observation)
		place(noise, at, at, n, 1, m.StateNoise)
		place(noise, at+n, at+n, p, 1, m.ObservationNoise)
		copy(constants[at:], append(m.Drift, m.Offset...))
		for i, column := range data.Y {
			if !math.IsNaN(column[row]) {
				j.observed, j.values = append(j.observed, at+n+i), append(j.values, column[row])
			}
		}
	}
	for i := range size {
		equations.Set(i, i, 1)
	}
	var inverse mat.Dense
	must(0, inverse.Inverse(equations))
	j.mean, j.covariance = new(mat.VecDense), new(mat.Dense)
	j.mean.MulVec(&inverse, mat.NewVecDense(size, constants))
	j.covariance.Product(&inverse, noise, inverse.T())
	return j
}

func (j *joint) marginal(indices []int) ([]float64, *mat.SymDense) {
	mean, covariance := make([]float64, len(indices)), mat.NewSymDense(len(indices), nil)
	for a, i := range indices {
		mean[a] = j.mean.AtVec(i)
		for b, k := range indices {
			covariance.SetSym(a, b, j.covariance.At(i, k))
		}
	}
	return mean, covariance
}

func (j *joint) logDensity(indices []int, values []float64) float64 {
	if len(indices) == 0 {
		return 0
	}
	mean, covariance := j.marginal(indices)
	law, ok := distmv.NewNormal(mean, covariance, nil)
	if !ok {
		panic("the covariance is singular")
	}
	return law.LogProb(values)
}

func (j *joint) logLikelihood() float64 { return j.logDensity(j.observed, j.values) }

// posterior conditions on the data, in place.
func (j *joint) posterior() *joint {
	if len(j.observed) == 0 {
		return j
	}
	mean, covariance := j.marginal(j.observed)
	cross := mat.NewDense(len(j.observed), j.mean.Len(), nil)
	for a, i := range j.observed {
		cross.SetRow(a, j.covariance.RawRowView(i))
		mean[a] = j.values[a] - mean[a]
	}
	var gain, loss mat.Dense
	var shift mat.VecDense
	must(0, gain.Solve(covariance, cross))
	shift.MulVec(gain.T(), mat.NewVecDense(len(mean), mean))
	loss.Mul(gain.T(), cross)
	j.mean.AddVec(j.mean, &shift)
	j.covariance.Sub(j.covariance, &loss)
	return j
}

// moments is of a state, or for a column past the states, an observation.
func (j *joint) moments(column, row int) (mean, sd float64) {
	at := row*j.width + column
	return j.mean.AtVec(at), math.Sqrt(max(j.covariance.At(at, at), 0))
}

// stepSD is the standard deviation of a state's change from the row before, which marginals alone do not settle.
func (j *joint) stepSD(state, row int) float64 {
	a, b := row*j.width+state, (row-1)*j.width+state
	return math.Sqrt(max(j.covariance.At(a, a)+j.covariance.At(b, b)-2*j.covariance.At(a, b), 0))
}
