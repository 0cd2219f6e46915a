package report

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

func anyFinite(values []float64) bool { return slices.ContainsFunc(values, finite) }

func allWhole(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return finite(v) && (v != math.Trunc(v) || math.Abs(v) > 1e9) })
}

// A sample is finite values in order.
type sample []float64

func sorted(values []float64) sample {
	s := slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !finite(v) })
	slices.Sort(s)
	return s
}

// quantile is NaN for an empty sample.
func (s sample) quantile(p float64) float64 {
	if len(s) == 0 {
		return math.NaN()
	}
	return stat.Quantile(p, stat.Empirical, s, nil)
}

// bulk returns the ends of the sample, without any far tail.
func (s sample) bulk() []float64 {
	low, high := s.quantile(0.05), s.quantile(0.95)
	if low == high {
		return []float64{s.quantile(0), s.quantile(1)}
	}
	return []float64{max(s.quantile(0), low-(high-low)), min(s.quantile(1), high+(high-low))}
}

// shares returns the centres of n bins of a width, and the share of the sample in each.
func (s sample) shares(start, width float64, n int) (centres, shares []float64) {
	centres, shares = make([]float64, n), make([]float64, n)
	for i := range centres {
		centres[i] = start + (float64(i)+0.5)*width
	}
	for _, v := range s {
		if bin := (v - start) / width; bin >= 0 && bin <= float64(n)*(1+1e-12) {
			shares[min(int(bin), n-1)] += 1 / float64(len(s))
		}
	}
	return centres, shares
}

// smoothShare estimates the share of the sample within a bin of a width at x, with a Gaussian kernel.
// Near the sample's ends the kernel narrows and tilts (a linear boundary kernel), so that a bounded prior keeps its edge and its slope.
func (s sample) smoothShare(x, width float64) float64 {
	low, high := s[0], s[len(s)-1]
	bandwidth := (s.quantile(0.75) - s.quantile(0.25)) * math.Pow(float64(len(s)), -0.2)
	if !(bandwidth > 0) || x < low-bandwidth/10 || x > high+bandwidth/10 {
		return math.NaN()
	}
	bandwidth = min(bandwidth, (bandwidth+min(x-low, high-x))/2)
	// The moments of the part of the kernel that lies between the ends.
	const reach = 5
	normal := distuv.UnitNormal
	a, b := max((low-x)/bandwidth, -reach), min((high-x)/bandwidth, reach)
	m0, m1 := normal.CDF(b)-normal.CDF(a), normal.Prob(a)-normal.Prob(b)
	m2 := m0 + a*normal.Prob(a) - b*normal.Prob(b)
	sum := 0.0
	from, _ := slices.BinarySearch(s, x-reach*bandwidth)
	for _, v := range s[from:] {
		z := (v - x) / bandwidth
		if z > reach {
			break
		}
		sum += (m2 - m1*z) * normal.Prob(z)
	}
	return max(sum, 0) / (m0*m2 - m1*m1) / float64(len(s)) * (width / bandwidth)
}

// thin picks at most n values, evenly. Lists of one length keep the same places.
func thin(values []float64, n int) []float64 {
	if len(values) <= n {
		return values
	}
	picked := make([]float64, n)
	for i := range picked {
		picked[i] = values[i*len(values)/n]
	}
	return picked
}

// counting returns n numbers from first upwards.
func counting(first, n int) []float64 {
	xs := make([]float64, n)
	for i := range xs {
		xs[i] = float64(first + i)
	}
	return xs
}

// A condensed series has at most a given number of points. Each keeps the extremes of its rows, so no outlier is lost.
type condensed struct{ x, low, mean, high []float64 }

func condense(first int, values []float64, most int) condensed {
	n := min(len(values), most)
	c := condensed{make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)}
	for i := range n {
		from, to := i*len(values)/n, (i+1)*len(values)/n
		low, high, mean, count := math.Inf(1), math.Inf(-1), 0.0, 0.0
		for _, v := range values[from:to] {
			if finite(v) {
				count++
				low, high, mean = min(low, v), max(high, v), mean+v/count-mean/count
			}
		}
		if count == 0 {
			mean = math.NaN()
		}
		c.x[i], c.low[i], c.mean[i], c.high[i] = float64(first)+float64(from+to-1)/2, low, mean, high
	}
	return c
}
