# The toy model as x ~ normal(0, 1), y ~ normal(x, exp(upsilon / 2)), with each x integrated out by importance sampling.
#
# smc fit --exec 'Rscript examples/exec/toy_noisy.R testdata/toy.csv' --prior 'upsilon=normal(0, 1)' --noisy --filter-particles 16
y <- read.csv(commandArgs(trailingOnly = TRUE)[1])$y
input <- file("stdin", open = "r")

while (length(line <- readLines(input, n = 1)) > 0) {
  fields <- strsplit(line, " ", fixed = TRUE)[[1]]  # request, seed, size, parameters
  set.seed(as.integer(fields[2]))
  x <- matrix(rnorm(length(y) * as.integer(fields[3]), y / 2), nrow = length(y))
  weights <- dnorm(x) * dnorm(y, x, exp(as.numeric(fields[4]) / 2)) / dnorm(x, y / 2)
  cat(sprintf("%s %.17g\n", fields[1], sum(log(rowMeans(weights)))))
  flush(stdout())
}
