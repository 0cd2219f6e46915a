// Package smc estimates a posterior and its log evidence by sequential Monte Carlo, with standard errors from one run.
//
// [Run] does the whole job. A [Sampler] does the same in steps, and can be saved, loaded and given new rows.
//
// A population of particles is led from the prior to the posterior, either by raising the likelihood's temperature or
// by taking in rows of data. At each stage it is reweighted, resampled, and moved until it has forgotten where it
// started. Bridge sampling then sharpens the evidence. A seed fixes every bit of the result, for any number of workers.
package smc
