# Writes posterior.csv, the answers of R's posterior package that diag is tested against:
#   Rscript posterior.R
# The draws are not stored. posterior_test.go makes the same ones, from the same generator.
suppressMessages(library(posterior))

state <- 1
uniform <- function() {
  state <<- (state * 48271) %% 2147483647
  state / 2147483647
}

ar1 <- function(chains, n, phi) {
  sapply(seq_len(chains), function(chain) {
    x <- qnorm(uniform())
    for (i in 2:n) x[i] <- phi * x[i - 1] + sqrt(1 - phi^2) * qnorm(uniform())
    x
  })
}

cases <- list(
  independent = ar1(4, 500, 0),
  sticky      = ar1(4, 1000, 0.95),
  antithetic  = ar1(4, 500, -0.6),
  capped      = ar1(2, 300, -0.95),
  one_odd     = ar1(1, 777, 0.5),
  short       = ar1(3, 21, 0.3),
  shortest    = ar1(4, 7, 0),
  heavy       = tan(pi * (pnorm(ar1(4, 500, 0.7)) - 0.5)),
  ties        = floor(2 * ar1(4, 500, 0.8)),
  shifted     = ar1(4, 400, 0.5) + rep(c(0, 0, 0, 2), each = 400),
  stretched   = ar1(4, 400, 0.5) * rep(c(1, 1, 1, 4), each = 400),
  drifting    = ar1(2, 400, 0.2) + (0:399) / 200
)

answers <- t(sapply(cases, function(x) suppressWarnings(c(
  mean = mean(x), sd = sd(x), quantile2(x, c(0.05, 0.5, 0.95)),
  mcse_mean = mcse_mean(x), mcse_sd = mcse_sd(x), mcse_quantile(x, c(0.05, 0.5, 0.95)),
  ess_bulk = ess_bulk(x), ess_tail = ess_tail(x), rhat = rhat(x), ess_mean = ess_mean(x)
))))
writeLines(paste("# posterior", packageVersion("posterior")), "posterior.csv")
suppressWarnings(write.table(signif(answers, 10), "posterior.csv", append = TRUE, sep = ",", quote = FALSE, col.names = NA))
