// Package mcmc runs the kernels of package moves as Markov chains, with diagnostics and with the log evidence.
//
// [Run] does the whole job. A [Sampler] does the same in steps, and can be saved and loaded.
//
// The chains start from draws of a short sequential Monte Carlo run, chosen to lie far apart. During the warm-up
// the kernel's shape and step sizes adapt. Then they are frozen, and the chains run until R-hat and the effective
// sample sizes are good enough, or a warning says that they are not. With a noisy likelihood this is
// pseudo-marginal MCMC, or PMMH where the estimate is a particle filter's.
// A seed fixes every bit of the result, for any number of workers.
package mcmc
