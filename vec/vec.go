// Package vec does arithmetic, elementary functions and random draws over []float64, with AVX-512
// or AVX2 where the processor has them and in plain Go elsewhere.
//
// Every path returns the same bits (counting all NaNs as one value), so a seed gives the same
// run on any of them. [Path] names the one in use. Setting the environment variable TEMPERA_VEC
// to avx2 or portable rules out the wider paths.
//
// Elementwise functions take the destination first and fill all of it. It may be exactly one of
// the inputs, but must not otherwise overlap them. An input that is too short is a programming
// error and panics, as an index out of range would; the excess of a longer one is ignored.
// Only [Make] and [NewRand] allocate.
package vec

//go:generate go run -C gen .

import "unsafe"

// Make returns n zeros that start on a 64-byte boundary. Every function accepts any slice,
// but runs faster on aligned ones.
func Make(n int) []float64 {
	const line = 8 // numbers in a cache line
	all := make([]float64, n+2*line-1)
	skip := int(-uintptr(unsafe.Pointer(&all[0])) / 8 % line)
	return all[skip : skip+n : skip+n]
}

// need guards the assembly, which checks no bounds.
func need(n, have int) {
	if have < n {
		panic("vec: an input is too short")
	}
}
