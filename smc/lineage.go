package smc

import (
	"math"
	"slices"
)

// lineage estimates Monte Carlo variances from one run, by grouping particles into families.
//
// Errors of particles with no ancestor in common are nearly independent, so the variance of a sum is the sum of the
// squares of its family totals (Chan and Lai 2013). Recent ancestors give many families and a steady estimate, but
// miss what poor mixing carries from stage to stage; distant ones catch that, but are few. So families are traced
// over several spans at once, and the largest estimate that its own noise supports is taken.
type lineage struct {
	Resamplings int
	Traces      []trace
	// Initial is the variance that comes from counting the prior draws of positive likelihood.
	Initial float64
	// Variance is that of the log evidence, as of the last resampling.
	Variance float64
}

// trace follows families that are founded anew after every Span resamplings, or never if Span is 0.
type trace struct {
	Span    int
	Founder []int32
	// Totals holds each family's errors in the weights so far, and Closed those of families that have ended.
	Totals []float64
	Closed spread
}

// spread sums the second and fourth powers of family totals.
type spread struct{ Squares, Fourths float64 }

func newLineage(n int, initial float64) lineage {
	l := lineage{Initial: initial, Variance: initial}
	for _, span := range []int{1, 2, 4, 8, 16, 0} {
		t := trace{Span: span, Founder: make([]int32, n), Totals: make([]float64, n)}
		for i := range t.Founder {
			t.Founder[i] = int32(i)
		}
		l.Traces = append(l.Traces, t)
	}
	return l
}

func (l lineage) clone() lineage {
	l.Traces = slices.Clone(l.Traces)
	for k := range l.Traces {
		l.Traces[k].Totals = slices.Clone(l.Traces[k].Totals)
	}
	return l
}

// resample records the normalised weights of an equally weighted population, and who descends from whom.
func (l *lineage) resample(weights []float64, ancestors []int) {
	l.Resamplings++
	n, spreads := len(weights), make([]spread, len(l.Traces))
	for k := range l.Traces {
		t := &l.Traces[k]
		for i, weight := range weights {
			t.Totals[t.Founder[i]] += weight - 1/float64(n)
		}
		spreads[k] = t.Closed.add(t.Totals, t.Founder)
		founders, anew := make([]int32, n), t.Span > 0 && l.Resamplings%t.Span == 0
		for i, ancestor := range ancestors {
			if founders[i] = t.Founder[ancestor]; anew {
				founders[i] = int32(ancestor)
			}
		}
		if t.Founder = founders; anew {
			t.Closed = spreads[k]
			clear(t.Totals)
		}
	}
	l.Variance = l.Initial + largestVariance(spreads)
}

// meanError is the standard error of the mean of one value for each particle.
func (l *lineage) meanError(values []float64) float64 {
	var mean float64
	n := float64(len(values))
	for _, v := range values {
		mean += v / n
	}
	totals, spreads := make([]float64, len(values)), make([]spread, len(l.Traces))
	for k, t := range l.Traces {
		clear(totals)
		for i, v := range values {
			totals[t.Founder[i]] += (v - mean) / n
		}
		spreads[k] = spread{}.add(totals, t.Founder)
	}
	return math.Sqrt(largestVariance(spreads))
}

// add takes in family totals that were measured from their own mean, and makes up for the variance which that hides.
func (s spread) add(totals []float64, founders []int32) spread {
	// Resampling keeps order, so a family's members are neighbours.
	var sameFamily float64
	for start, i := 0, 1; i <= len(founders); i++ {
		if i == len(founders) || founders[i] != founders[start] {
			share := float64(i-start) / float64(len(founders))
			sameFamily, start = sameFamily+share*share, i
		}
	}
	for _, total := range totals {
		square := total * total / max(1-sameFamily, 0.1)
		s.Squares, s.Fourths = s.Squares+square, s.Fourths+square*square
	}
	return s
}

// largestVariance takes each longer span at half a standard error below its estimate,
// so that the largest is not merely the luckiest.
func largestVariance(spreads []spread) float64 {
	largest := spreads[0].Squares
	for _, s := range spreads[1:] {
		largest = max(largest, s.Squares-math.Sqrt(s.Fourths*2/3)/2)
	}
	return largest
}
