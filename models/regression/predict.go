package regression

import (
	"errors"
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/vec"
)

// Predict sets dst to the mean outcome (for logit, the probability of a 1) at the predictors x,
// one column each and as long as dst. theta follows Names. A missing predictor gives NaN.
func (m *Model) Predict(dst, theta []float64, x [][]float64) error {
	if err := m.checkPrediction(len(dst), theta, x); err != nil {
		return err
	}
	clear(dst)
	if m.intercept {
		vec.Fill(dst, theta[0])
	}
	for j, column := range x {
		vec.AddScaled(dst, dst, theta[m.firstSlope()+j], column)
	}
	if !m.linear {
		vec.Logistic(dst, dst)
	}
	return nil
}

// Simulate is Predict, but draws the outcomes. Over draws of theta from the posterior, it gives the predictive distribution.
func (m *Model) Simulate(dst, theta []float64, x [][]float64, rng *vec.Rand) error {
	if rng == nil {
		return errors.New("Simulate needs a random stream")
	}
	if err := m.Predict(dst, theta, x); err != nil {
		return err
	}
	for i, mean := range dst {
		switch {
		case m.linear:
			dst[i] = math.FMA(theta[len(theta)-1], rng.Normal(), mean)
		case math.IsNaN(mean):
		case rng.Float64() < mean:
			dst[i] = 1
		default:
			dst[i] = 0
		}
	}
	return nil
}

func (m *Model) checkPrediction(rows int, theta []float64, x [][]float64) error {
	if len(theta) != len(m.names) {
		return fmt.Errorf("got %d values for the parameters %q", len(theta), m.names)
	}
	for j, value := range theta {
		if err := m.checkValue(m.names[j], value); err != nil {
			return err
		}
	}
	if len(x) != len(m.x) {
		return fmt.Errorf("got %d predictors, but the model has %d", len(x), len(m.x))
	}
	return m.checkLengths(x, rows)
}
