package report

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

func checksSection(all []Series) section {
	s := section{ID: "checks", Title: "Predictive checks"}
	series, more := firstOf(all, mostSeries, "observed columns")
	s.Lead = "Whether the data look like what the model predicts. Any grey band holds what chance alone gives 19 times in 20." + more
	for _, y := range series {
		suffix := ""
		if len(series) > 1 {
			suffix = ": " + y.Name
		}
		if len(y.Fitted) == len(y.Values) && anyFinite(y.Fitted) && anyFinite(y.Values) {
			s.Figures = append(s.Figures, fitFigures(y, suffix)...)
		}
		pits := sorted(y.PITs)
		if len(pits) < 10 {
			continue
		}
		s.Figures = append(s.Figures, pitFigure(pits, suffix))
		if y.Fitted == nil {
			errors, sizes := normalScores(y.PITs)
			s.Figures = append(s.Figures,
				memoryFigure(errors, "Memory in the errors"+suffix, "the model leaves some of the dynamics unexplained"),
				memoryFigure(sizes, "Memory in their sizes"+suffix, "the volatility changes in a way that the model misses"))
		}
	}
	return s
}

func pitFigure(pits sample, suffix string) figure {
	n := float64(len(pits))
	bins := min(max(len(pits)/10, 5), 20)
	share := 1 / float64(bins)
	centres, shares := pits.shares(0, share, bins)
	spread := 1.96 * math.Sqrt(share*(1-share)/n)
	y := fromZero(shares, []float64{share + spread})
	y.ticks = noTicks
	c := chart{x: axis{low: 0, high: 1, label: "predicted chance of a lower value"}, y: y, draw: func(pen pen) {
		pen.stripe(share-spread, share+spread, rule)
		pen.bars(centres, shares, 0.92*share, fade(blue, 0.6))
	}}
	inside := 0.0
	for _, u := range pits {
		if u >= 0.05 && u <= 0.95 {
			inside++
		}
	}
	verdict := "The bars are as level as chance allows."
	if levelness(shares, n) < alarm {
		verdict = "The bars are not level: high ends mean predictions that are too narrow, a hump too wide, and a slope biased."
	}
	caption := fmt.Sprintf("%.0f%% of %d values fell inside their 90%% predictive interval. %s", 100*inside/n, len(pits), verdict)
	return c.panel("Calibration (PIT)"+suffix, caption)
}

// alarm is the level at which a check speaks up.
const alarm = 0.01

// levelness is the p-value of Pearson's test that n values fall equally into the bins.
func levelness(shares []float64, n float64) float64 {
	expected, statistic := 1/float64(len(shares)), 0.0
	for _, seen := range shares {
		statistic += n * (seen - expected) * (seen - expected) / expected
	}
	return distuv.ChiSquared{K: float64(len(shares) - 1)}.Survival(statistic)
}

// forgetfulness is the p-value of the Ljung-Box test that n values are uncorrelated.
func forgetfulness(correlations []float64, n float64) float64 {
	statistic := 0.0
	for i, r := range correlations {
		statistic += n * (n + 2) * r * r / max(n-float64(i+1), 1)
	}
	return distuv.ChiSquared{K: float64(len(correlations))}.Survival(statistic)
}

// normalScores turns PITs into errors that are independent and standard normal under a right model.
func normalScores(pits []float64) (errors, sizes []float64) {
	errors, sizes = make([]float64, len(pits)), make([]float64, len(pits))
	for i, u := range pits {
		errors[i] = math.NaN()
		if finite(u) {
			errors[i] = distuv.UnitNormal.Quantile(min(max(u, 1e-6), 1-1e-6))
		}
		sizes[i] = math.Abs(errors[i])
	}
	return errors, sizes
}

// autocorrelations returns those at lags 1 to lags, passing over missing values, and the count of the others.
func autocorrelations(values []float64, lags int) (correlations []float64, n float64) {
	mean := condense(0, values, 1).mean[0]
	centred := make([]float64, len(values))
	for i, v := range values {
		if finite(v) {
			centred[i] = v - mean
			n++
		}
	}
	covariance := func(lag int) (sum float64) {
		for i := lag; i < len(centred); i++ {
			sum += centred[i] * centred[i-lag]
		}
		return sum
	}
	variance := covariance(0)
	for lag := 1; lag <= lags; lag++ {
		correlations = append(correlations, covariance(lag)/variance)
	}
	return correlations, n
}

func memoryFigure(values []float64, title, diagnosis string) figure {
	lags := min(max(len(values)/10, 3), 20)
	correlations, n := autocorrelations(values, lags)
	spread := 1.96 / math.Sqrt(n)
	x := axis{low: 0.3, high: float64(lags) + 0.7, whole: true, label: "lag, in rows"}
	c := chart{x: x, y: span(0.1, correlations, []float64{-1.5 * spread, 1.5 * spread}), draw: func(pen pen) {
		pen.stripe(-spread, spread, rule)
		pen.bars(counting(1, lags), correlations, 0.6, blue)
	}}
	caption := "The autocorrelations are as small as chance allows."
	if !anyFinite(correlations) {
		caption = "The errors do not vary."
	} else if forgetfulness(correlations, n) < alarm {
		caption = "The autocorrelations are larger than chance allows, a sign that " + diagnosis + "."
	}
	return c.panel(title, caption)
}
