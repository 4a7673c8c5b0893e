# Time R on the files in this folder. Each line of the output is a job's name and its seconds.
# The arguments name the jobs to run.
suppressMessages({library(spatialreg); library(plm); library(sandwich); library(AER)})

row_scaled <- function(file) suppressWarnings(
  spdep::mat2listw(as(Matrix::readMM(file), "CsparseMatrix"), style = "W")
)
d <- read.csv("boston.csv")
p <- read.csv("panel.csv")
gaps <- read.csv("gaps.csv")
w <- row_scaled("boston.mtx")
stacked <- row_scaled("panel.mtx")
cut <- row_scaled("gaps.mtx")
f <- log(CMEDV) ~ RM + CRIM + log(LSTAT)
within <- function(formula, data) plm(formula, data, index = c("id", "time"), effect = "twoways")
dummies <- y ~ x + z + factor(id)
jobs <- list(
  cluster = function() vcovCL(lm(f, d), ~TOWN),
  ivreg = function() summary(ivreg(log(CMEDV) ~ RM + CRIM + log(LSTAT) | RM + log(LSTAT) + DIS + RAD, data = d), diagnostics = TRUE),
  case_weights = function() errorsarlm(f, d, w, weights = POP, method = "LU"),
  durbin = function() lagsarlm(f, d, w, Durbin = ~ RM + CRIM, method = "LU"),
  absorbed_lag = function() lagsarlm(update(f, . ~ . + factor(TOWN)), d, w),
  absorbed_error = function() errorsarlm(update(f, . ~ . + factor(TOWN)), d, w),
  panel_cluster = function() vcovHC(within(y ~ x + z, p), type = "sss"),
  driscoll_kraay = function() vcovSCC(within(y ~ x + z, p)),
  unbalanced = function() vcov(plm(y ~ x + z, gaps, index = c("id", "time"))),
  unbalanced_lag = function() lagsarlm(dummies, gaps, cut),
  lag_and_error = function() sacsarlm(dummies, p, stacked)
)
for (name in commandArgs(trailingOnly = TRUE)) {
  invisible(suppressWarnings(jobs[[name]]()))
  seconds <- replicate(5, {
    start <- Sys.time()
    suppressWarnings(jobs[[name]]())
    as.numeric(Sys.time() - start, units = "secs")
  })
  cat(name, median(seconds), "\n")
}
