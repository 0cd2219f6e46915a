package main

import (
	"fmt"
	"math/big"
	"slices"
	"strings"
)

// A series is a polynomial close to the best one for a function on an interval.
type series struct {
	name, meaning string
	terms         []float64 // highest power first
}

var (
	expSeries = economise("expSeries", "(exp(z) - 1 - z) / z² for |z| <= log(2)/2", 10, -0.3466, 0.3466,
		func(i int64) *big.Rat { return overFactorial(1, i+2) })
	logSeries = economise("logSeries", "(2 atanh(s) - 2s) / s³ at z = s², for |s| <= 3 - √8", 7, 0, 0.02944,
		func(i int64) *big.Rat { return big.NewRat(2, 2*i+3) })
	sinSeries = economise("sinSeries", "(sin(r) - r) / r³ at z = r², for |r| <= π/2", 8, 0, 2.4675,
		func(i int64) *big.Rat { return overFactorial(i%2*2-1, 2*i+3) })
	cosSeries = economise("cosSeries", "(cos(r) - 1) / r² at z = r², for |r| <= π/2", 8, 0, 2.4675,
		func(i int64) *big.Rat { return overFactorial(i%2*2-1, 2*i+2) })
	atanSeries = economise("atanSeries", "(atan(t) - t) / t³ at z = t², for |t| <= tan(π/8)", 11, 0, 0.1716,
		func(i int64) *big.Rat { return big.NewRat(i%2*2-1, 2*i+3) })
)

func overFactorial(numerator, n int64) *big.Rat {
	return new(big.Rat).SetFrac(big.NewInt(numerator), new(big.Int).MulRange(1, n))
}

// economise shortens a Taylor series to count terms, in exact arithmetic. Each dropped power is
// cancelled by a Chebyshev polynomial on [low, high], which spreads its error evenly.
func economise(name, meaning string, count int, low, high float64, taylor func(i int64) *big.Rat) series {
	const length = 30
	p := make([]*big.Rat, length)
	for i := range p {
		p[i] = taylor(int64(i))
	}
	basis := chebyshev(length, low, high)
	for n := length - 1; n >= count; n-- {
		multiple := new(big.Rat).Quo(p[n], basis[n][n])
		for i, c := range basis[n] {
			p[i].Sub(p[i], new(big.Rat).Mul(multiple, c))
		}
	}
	terms := make([]float64, count)
	for i := range terms {
		terms[i], _ = p[i].Float64()
	}
	slices.Reverse(terms)
	return series{name, meaning, terms}
}

// chebyshev returns the first count Chebyshev polynomials on [low, high], lowest power first.
func chebyshev(count int, low, high float64) [][]*big.Rat {
	slope := new(big.Rat).SetFloat64(2 / (high - low))
	offset := new(big.Rat).SetFloat64(-(high + low) / (high - low))
	basis := [][]*big.Rat{{big.NewRat(1, 1)}, {offset, slope}}
	for n := 2; n < count; n++ {
		next := make([]*big.Rat, n+1)
		for i := range next {
			next[i] = new(big.Rat)
			if i < n {
				next[i].Mul(offset, basis[n-1][i])
			}
			if i > 0 {
				next[i].Add(next[i], new(big.Rat).Mul(slope, basis[n-1][i-1]))
			}
			next[i].Add(next[i], next[i])
			if i < n-1 {
				next[i].Sub(next[i], basis[n-2][i])
			}
		}
		basis = append(basis, next)
	}
	return basis
}

// seriesSource is the portable path's copy of the polynomials.
func seriesSource() string {
	var out strings.Builder
	out.WriteString("package vec\n\nimport \"math\"\n")
	for _, s := range []series{expSeries, logSeries, sinSeries, cosSeries, atanSeries} {
		fmt.Fprintf(&out, "\n// %s approximates %s.\nfunc %[1]s(z float64) float64 {\n\tp := %[3]v\n", s.name, s.meaning, s.terms[0])
		for _, c := range s.terms[1:] {
			fmt.Fprintf(&out, "\tp = math.FMA(p, z, %v)\n", c)
		}
		out.WriteString("\treturn p\n}\n")
	}
	return out.String()
}
