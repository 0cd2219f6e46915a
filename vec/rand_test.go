package vec

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tempera-smc/tempera/internal/testkit"
)

var _ rand.Source = (*Rand)(nil)

// The tests below make a few thousand comparisons; each exceeds 5 standard errors once in 1.7 million.
func checkScore(t *testing.T, name string, got, want, standardError float64) {
	t.Helper()
	if z := (got - want) / standardError; !(math.Abs(z) < 5) {
		t.Errorf("%s is %v, want %v: %.1f standard errors apart", name, got, want, z)
	}
}

// checkUniform is a chi-squared test of n draws of a cell.
func checkUniform(t *testing.T, name string, cells, n int, draw func() int) {
	t.Helper()
	counts, expected := Make(cells), float64(n)/float64(cells)
	for range n {
		counts[draw()]++
	}
	Affine(counts, counts, 1, -expected)
	if p := (distuv.ChiSquared{K: float64(cells - 1)}).CDF(Dot(counts, counts) / expected); !(p > 1e-6 && p < 1-1e-6) {
		t.Errorf("%s: the chi-squared statistic lies at quantile %v", name, p)
	}
}

func effort(n int) int {
	if testing.Short() {
		return n / 16
	}
	return n
}

func checkMomentsAndTails(t *testing.T, blocks int) {
	r, z, power := NewRand(1), Make(1024), Make(1024)
	var sums [6]float64
	var beyond [2][8]float64 // by side and whole number of standard deviations
	for range blocks {
		r.Normals(z)
		Fill(power, 1)
		for k := range sums {
			Mul(power, power, z)
			sums[k] += Sum(power)
		}
		for _, v := range z {
			beyond[math.Float64bits(v)>>63][int(math.Abs(v))]++
		}
	}
	n := float64(blocks * len(z))
	moments := []float64{0, 1, 0, 3, 0, 15, 0, 105, 0, 945, 0, 10395}
	for k, sum := range sums {
		checkScore(t, fmt.Sprint("moment ", k+1), sum/n, moments[k], math.Sqrt((moments[2*k+1]-moments[k]*moments[k])/n))
	}
	for side, counts := range beyond {
		for k := 0; n*distuv.UnitNormal.Survival(float64(k)) > 15; k++ {
			got, p := Sum(counts[k:]), distuv.UnitNormal.Survival(float64(k))
			t.Logf("side %d beyond %d: %v of an expected %.1f", side, k, got, n*p)
			checkScore(t, fmt.Sprintf("count on side %d beyond %d", side, k), got, n*p, math.Sqrt(n*p*(1-p)))
		}
	}
}

func TestNormalMomentsAndTails(t *testing.T) { checkMomentsAndTails(t, effort(1<<14)) }

func TestNormalFarTails(t *testing.T) {
	testkit.Long(t)
	checkMomentsAndTails(t, 1<<21)
}

// checkIndependent tests every two columns for correlation, of the draws and of their squares.
func checkIndependent(t *testing.T, columns int, fillRow func(i int, row []float64)) {
	t.Helper()
	n := effort(1 << 16)
	z, squares, row := Make(n*columns), Make(n*columns), Make(columns)
	for i := range n {
		fillRow(i, row)
		for j, v := range row {
			z[j*n+i], squares[j*n+i] = v, (v*v-1)/math.Sqrt2
		}
	}
	for j := range columns {
		checkScore(t, fmt.Sprint("sum of column ", j), Sum(z[j*n:][:n]), 0, math.Sqrt(float64(n)))
		for k := range j {
			for _, x := range [][]float64{z, squares} {
				checkScore(t, fmt.Sprintf("product of columns %d and %d", j, k), Dot(x[j*n:][:n], x[k*n:]), 0, math.Sqrt(float64(n)))
			}
		}
	}
}

func TestLanesAreIndependent(t *testing.T) {
	r := NewRand(2)
	checkIndependent(t, 40, func(_ int, row []float64) { r.Normals(row) })
}

func TestNeighbouringStreamsAreIndependent(t *testing.T) {
	checkIndependent(t, 24, func(i int, row []float64) {
		n := uint64(i)
		for j, seed := range []uint64{2 * n, 2*n + 1, 2*n + 1<<63, Derive(n), Derive(0, n, 0), Derive(0, 1, n+1)} {
			NewRand(seed).Normals(row[4*j:][:4])
		}
	})
}

func TestMixedCallsAreIndependent(t *testing.T) {
	r := NewRand(3)
	checkIndependent(t, 9, func(_ int, row []float64) {
		r.Normals(row[:3])
		row[3], row[4] = distuv.UnitNormal.Quantile(r.Float64()), r.Normal()
		r.Normals(row[5:8])
		row[8] = r.Normal()
	})
}

func TestDistributions(t *testing.T) {
	r, n, pair := NewRand(4), effort(1<<18), Make(2)
	cell := func(cells int, p float64) int { return min(int(float64(cells)*p), cells-1) }
	checkUniform(t, "pairs of normals", 32*32, n, func() int {
		r.Normals(pair)
		return 32*cell(32, distuv.UnitNormal.CDF(pair[0])) + cell(32, distuv.UnitNormal.CDF(pair[1]))
	})
	checkUniform(t, "Normal", 500, n, func() int { return cell(500, distuv.UnitNormal.CDF(r.Normal())) })
	checkUniform(t, "triples of uniforms", 1000, n, func() int {
		return 100*cell(10, r.Float64()) + 10*cell(10, r.Float64()) + cell(10, r.Float64())
	})
	checkUniform(t, "pairs of low bits", 1024, n, func() int { return int(r.Uint64()%32*32 + r.Uint64()%32) })
	checkUniform(t, "IntN", 7, n, func() int { return r.IntN(7) })
	// Without redraws, a bound of 3/8 of 2⁶⁴ would favour two residues of the three.
	checkUniform(t, "IntN of a large bound", 3, n, func() int { return r.IntN(math.MaxInt/4*3+3) % 3 })
	for _, shape := range []float64{0.05, 0.5, 1, 2.5, 300} {
		law := distuv.Gamma{Alpha: shape, Beta: 1}
		checkUniform(t, fmt.Sprint("Gamma ", shape), 50, n/2, func() int { return cell(50, law.CDF(r.Gamma(shape))) })
	}
	for _, shape := range []float64{0, -1, math.NaN(), math.Inf(1)} {
		if got := r.Gamma(shape); !math.IsNaN(got) {
			t.Errorf("Gamma(%v) is %v, want NaN", shape, got)
		}
	}
}

func TestNormalsAreBoxMuller(t *testing.T) {
	z, r := normals(NewRand(5), 10_000), NewRand(5)
	for i := 0; i < len(z); i += 2 {
		radius, word := math.Sqrt(-2*math.Log(r.Float64())), r.Uint64()
		sine, cosine := math.Sincos(math.Pi * (float64(word>>12)/(1<<52) - 0.5 + float64(word&1)))
		if !near(z[i], radius*sine, 1e-14) || !near(z[i+1], radius*cosine, 1e-14) {
			t.Fatalf("pair %d is %v, want %v and %v", i/2, z[i:i+2], radius*sine, radius*cosine)
		}
	}
}

func TestReseedForgetsEverything(t *testing.T) {
	used, fresh := NewRand(1), NewRand(2)
	used.Normal()
	used.Reseed(2)
	if used.Normal() != fresh.Normal() || used.Uint64() != fresh.Uint64() {
		t.Error("a reseeded stream differs from a new one")
	}
}

func TestDeriveTellsNamesApart(t *testing.T) {
	var seeds []uint64
	for a := range uint64(40) {
		seeds = append(seeds, a, Derive(a))
		for b := range uint64(40) {
			seeds = append(seeds, Derive(a, b))
			for c := range uint64(40) {
				seeds = append(seeds, Derive(a, b, c), Derive(Derive(a, b), c))
			}
		}
	}
	slices.Sort(seeds)
	if all := len(seeds); len(slices.Compact(seeds)) != all {
		t.Error("two names give one seed")
	}
}
