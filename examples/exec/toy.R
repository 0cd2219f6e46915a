# The toy model, y ~ normal(0, sqrt(1 + exp(upsilon))). From the top of the repository:
#
# smc fit --exec 'Rscript examples/exec/toy.R testdata/toy.csv' --prior 'upsilon=normal(0, 1)'
y <- read.csv(commandArgs(trailingOnly = TRUE)[1])$y
input <- file("stdin", open = "r")

while (length(line <- readLines(input, n = 1)) > 0) {
  fields <- strsplit(line, " ", fixed = TRUE)[[1]]  # request, seed, size, parameters
  upsilon <- as.numeric(fields[4])
  log_likelihood <- sum(dnorm(y, 0, sqrt(1 + exp(upsilon)), log = TRUE))
  cat(sprintf("%s %.17g\n", fields[1], log_likelihood))
  flush(stdout())
}
