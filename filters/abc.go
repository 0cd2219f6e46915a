package filters

import (
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// A Kernel is the shape of the noise that ABC adds to the observations. Both have variance 1 before scaling.
type Kernel int

// The ABC kernels.
const (
	GaussianKernel Kernel = iota
	UniformKernel         // on ±√3; a row that no particle comes near has zero likelihood
)

// An Approximation configures the ABC filter, for models whose observations can be drawn but have no density.
// It weighs a particle by the kernel's density at the distance between κ(y) and κ of a simulated observation, with the
// kernel's constant and the Jacobian of κ, so that the likelihood is comparable with an exact model's.
type Approximation struct {
	// Epsilon is the tolerance, on the scale of κ. It has no default, since it is part of the model that is fitted:
	// see AffordableEpsilon and SpreadEpsilon. The kernel's standard deviation is Epsilon·√2, or Epsilon if Perturb.
	Epsilon float64
	// Scales multiplies Epsilon for each observed column. Default all 1.
	Scales []float64
	// Kernel is Gaussian by default.
	Kernel Kernel
	// Draws is the number of observations that each particle simulates and averages over. Default 1.
	// With more, Model.Simulate must not change the states.
	Draws int

	// Kappa transforms values of one observed column in place. It must be one to one. Default: the identity.
	Kappa func(column int, values []float64)
	// LogSlope is log |κ'(y)|. It is needed with Kappa.
	LogSlope func(column int, y float64) float64

	// Perturb compares with κ(y) + Epsilon·ν, for ν drawn from the kernel, so that the data follow the very model that is
	// fitted. ν is a function of Seed and the row alone: it belongs to the data, and does not change with Settings.Noise.
	Perturb bool
	// Seed names the perturbations.
	Seed uint64
}

func (a *Approximation) complete(observed int) error {
	if a.Draws == 0 {
		a.Draws = 1
	}
	if !isPositive(a.Epsilon) {
		return fmt.Errorf("the ABC filter needs a positive epsilon, not %v; AffordableEpsilon finds one", a.Epsilon)
	}
	return a.check(observed)
}

func (a *Approximation) check(observed int) error {
	switch {
	case a.Draws < 0:
		return fmt.Errorf("the ABC filter cannot make %d draws", a.Draws)
	case a.Kernel != GaussianKernel && a.Kernel != UniformKernel:
		return fmt.Errorf("unknown ABC kernel %d", a.Kernel)
	case (a.Kappa == nil) != (a.LogSlope == nil):
		return fmt.Errorf("an ABC transform needs both Kappa and LogSlope")
	case a.Scales != nil && len(a.Scales) != observed:
		return fmt.Errorf("there are %d ABC scales for %d observed columns", len(a.Scales), observed)
	}
	for j, scale := range a.Scales {
		if !isPositive(scale) {
			return fmt.Errorf("the ABC scale of column %d is %v, and must be positive", j+1, scale)
		}
	}
	return nil
}

func isPositive(x float64) bool { return x > 0 && !math.IsInf(x, 1) }

func (a *Approximation) scale(column int) float64 {
	if a.Scales == nil {
		return 1
	}
	return a.Scales[column]
}

const sqrt3 = 1.7320508075688772

// abcRow is what all the blocks compare with at one row.
type abcRow struct {
	*Approximation
	targets, sds []float64
	constant     float64 // the logs of the kernels' constants, the Jacobian and 1 / Draws
	rng          vec.Rand
}

func (a *abcRow) prepare(approximation *Approximation, row Row) {
	a.Approximation = approximation
	a.targets, a.sds = append(a.targets[:0], row.Y...), resize(a.sds, len(row.Y))
	a.constant = -math.Log(float64(a.Draws))
	for j, y := range row.Y {
		if math.IsNaN(y) {
			continue
		}
		if a.Kappa != nil {
			a.Kappa(j, a.targets[j:j+1])
			a.constant += a.LogSlope(j, y)
		}
		if a.sds[j] = a.Epsilon * a.scale(j); a.Perturb {
			a.targets[j] += a.sds[j] * a.perturbation(row.Index, j)
		} else {
			a.sds[j] *= math.Sqrt2
		}
		if a.Kernel == UniformKernel {
			a.constant -= math.Log(2 * sqrt3 * a.sds[j])
		} else {
			a.constant -= halfLog2Pi + math.Log(a.sds[j])
		}
	}
}

func (a *abcRow) perturbation(row, column int) float64 {
	a.rng.Reseed(vec.Derive(a.Seed, streamPerturb, uint64(row), uint64(column)))
	if a.Kernel == UniformKernel {
		return sqrt3 * (2*a.rng.Float64() - 1)
	}
	return a.rng.Normal()
}

// weigh adds the log of the kernel, averaged over the draws.
func (a *abcRow) weigh(model *Model, b *Block, logWeights []float64) {
	columns := b.spare.columns(0, 3+len(a.targets), b.Len())
	total, one, larger, y := columns[0], columns[1], columns[2], columns[3:]
	a.logKernel(total, model, b, y)
	for range a.Draws - 1 {
		// log(e^total + e^one) = larger + log(1 + e^-|total - one|). The floor keeps -Inf from meeting -Inf.
		a.logKernel(one, model, b, y)
		vec.Max(larger, total, one)
		vec.Min(total, total, one)
		vec.Max(one, larger, fill(one, -math.MaxFloat64))
		vec.Sub(total, total, one)
		vec.Softplus(total, total)
		vec.Add(total, total, larger)
	}
	vec.Add(logWeights, logWeights, total)
}

// logKernel simulates once, and sets dst to the log kernel with every constant.
func (a *abcRow) logKernel(dst []float64, model *Model, b *Block, y [][]float64) {
	model.Simulate(b, y)
	vec.Fill(dst, a.constant)
	for j, distances := range y {
		if math.IsNaN(b.Row.Y[j]) {
			continue
		}
		if a.Kappa != nil {
			a.Kappa(j, distances)
		}
		vec.Affine(distances, distances, 1, -a.targets[j])
		if a.Kernel == GaussianKernel {
			vec.AddSquare(dst, -0.5/(a.sds[j]*a.sds[j]), distances, 0)
			continue
		}
		for i, distance := range distances {
			if !(math.Abs(distance) <= sqrt3*a.sds[j]) {
				dst[i] = math.Inf(-1)
			}
		}
	}
	if a.Draws > 1 && math.IsNaN(vec.Largest(dst)) {
		zeroNaNs(dst) // one failed draw must not spoil the others
	}
}
