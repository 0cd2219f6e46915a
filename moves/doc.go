// Package moves holds Markov kernels that leave a target distribution unchanged.
//
// They follow Tran, "A Common Derivation for Markov Chain Monte Carlo Algorithms with Tractable and Intractable
// Targets": a kernel is a random draw, a self-inverse map and a test, and [Generalised] builds one from those parts.
//
// A kernel knows only a [Target] and a frozen [Summary] of other particles, so the same value serves sequential
// Monte Carlo and chains. Kernels move in unconstrained space. The zero value of each has good defaults, and
// [Auto] chooses among them.
//
// To write a kernel, implement [Kernel], and check it with package movetest. To write a sampler, drive one through
// a [Mover], and adapt its [Tuning] from its [Tallies].
package moves
