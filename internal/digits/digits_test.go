package digits

import (
	"math"
	"strconv"
	"testing"

	"pgregory.net/rapid"
)

func TestWithError(t *testing.T) {
	for _, c := range []struct {
		value, err float64
		want       string
	}{
		{122.137, 0.4, "122.1 ± 0.4"},
		{-643.4312, 0.012, "-643.431 ± 0.012"},
		{-643.4312, 0.096, "-643.43 ± 0.10"},
		{122.56, 0.27, "122.6 ± 0.3"},
		{3004.7, 52, "3005 ± 52"},
		{-0.001, 0.4, "0.0 ± 0.4"},
		{1.23456e-7, 4e-10, "1.235e-07 ± 4e-10"},
		{1.23456e12, 4e9, "1.235e+12 ± 4e+09"},
		{-1e10 - 1.2679, 0.04, "-10000000001.27 ± 0.04"},
		{1234567.8, 0, "1234568"},
		{0.5, math.NaN(), "0.5"},
		{math.NaN(), 1, "n/a"},
		{math.Inf(-1), 1, "-Inf"},
	} {
		if got := WithError(c.value, c.err); got != c.want {
			t.Errorf("WithError(%v, %v) = %q, want %q", c.value, c.err, got, c.want)
		}
	}
}

func TestRoundingLosesFarLessThanTheError(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		err := math.Pow(10, rapid.Float64Range(-20, 20).Draw(t, "log error"))
		value := err * rapid.Float64Range(-1e9, 1e9).Draw(t, "ratio")
		got, parseErr := strconv.ParseFloat(Round(value, err), 64)
		if parseErr != nil || math.Abs(got-value) > err/3.8 {
			t.Fatalf("Round(%v, %v) = %q", value, err, Round(value, err))
		}
	})
}
