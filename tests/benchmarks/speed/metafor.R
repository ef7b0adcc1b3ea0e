# Time one job in metafor. Usage: Rscript metafor.R FILE REFERENCE STRUCTURE REPEATS
# Prints, for dense and for sparse matrices: seconds to fit, seconds from the table,
# tau2, the log-likelihood without log|X'X| / 2, and the coefficients by name.
suppressMessages(library(metafor))
arguments <- commandArgs(trailingOnly = TRUE)
trials <- read.csv(arguments[1])
reference <- arguments[2]
structure <- arguments[3]
repeats <- as.integer(arguments[4])

prepare <- function(trials) {
  trials <- trials[order(trials$study, trials$treatment != reference), ]
  zero <- ave(trials$events == 0 | trials$events == trials$n, trials$study, FUN = any)
  events <- trials$events + 0.5 * zero
  others <- trials$n - trials$events + 0.5 * zero
  variance <- 1 / events + 1 / others
  arm <- which(duplicated(trials$study))
  base <- match(trials$study, trials$study)[arm]
  levels <- setdiff(sort(unique(trials$treatment), method = "radix"), reference)
  coded <- outer(trials$treatment, levels, "==")
  list(
    y = log(events / others)[arm] - log(events / others)[base],
    V = diag(variance[arm]) + outer(base, base, "==") * variance[base],
    X = coded[arm, ] - coded[base, ],
    rows = data.frame(study = trials$study[arm], contrast = factor(ave(arm, base, FUN = seq_along)))
  )
}

fit <- function(d, sparse) {
  if (structure == "shared") {
    return(rma.mv(d$y, d$V, mods = d$X, intercept = FALSE, random = ~ contrast | study,
                  rho = 0.5, data = d$rows, sparse = sparse))
  }
  # Random slopes on the columns of X give Z V Z', also in studies without the reference.
  rows <- data.frame(d$rows, d$X)
  slopes <- as.formula(paste("~ 0 +", paste(names(rows)[-(1:2)], collapse = "+"), "| study"))
  rma.mv(d$y, d$V, mods = d$X, intercept = FALSE, random = slopes, struct = "GEN",
         data = rows, sparse = sparse)
}

seconds <- function(job) {
  times <- c()
  while (length(times) < 2 || (length(times) < repeats && sum(times) < 0.5)) {
    start <- Sys.time()
    job()
    times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
  }
  min(times)
}

prepared <- prepare(trials)
for (sparse in c(FALSE, TRUE)) {
  result <- fit(prepared, sparse)
  loglik <- logLik(result) - determinant(crossprod(prepared$X))$modulus / 2
  cat(format(c(seconds(function() fit(prepared, sparse)), seconds(function() fit(prepare(trials), sparse)),
               result$tau2[1], loglik, coef(result)), digits = 15), "\n")
}
