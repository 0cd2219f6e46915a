// Package study holds the long studies and the benchmarks behind docs/validation.md and docs/performance.md.
// They are all tests and benchmarks, and those pages give the command for each.
package study
