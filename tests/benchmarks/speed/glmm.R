# Time metafor's exact conditional fit of two-arm trials. Usage: Rscript glmm.R FILE
# Prints the seconds, the log odds ratio of each second arm against the first, and tau2.
suppressMessages(library(metafor))
trials <- read.csv(commandArgs(trailingOnly = TRUE)[1])
first <- trials[!duplicated(trials$study), ]
second <- trials[duplicated(trials$study), ]
seconds <- system.time(result <- suppressWarnings(rma.glmm(
  measure = "OR", ai = second$events, n1i = second$n, ci = first$events, n2i = first$n, model = "CM.EL"
)))[["elapsed"]]
cat(seconds, coef(result), result$tau2, "\n")
