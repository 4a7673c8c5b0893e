# spatialreg's side of one job, with the arguments and the output of python_side.py.
suppressMessages({
  library(spdep)
  library(spatialreg)
})
given <- as.list(setNames(commandArgs(TRUE), c("folder", "size", "job", "side", "method")))
estimator <- if (given$job == "lag") lagsarlm else errorsarlm

prepare <- function(size) {
  stem <- file.path(given$folder, size)
  data <- read.csv(paste0(stem, ".csv"))
  links <- read.csv(paste0(stem, "-links.csv"))
  neighbours <- unname(split(links$to, links$from))
  w <- nb2listw(structure(neighbours, class = "nb", region.id = as.character(seq_len(nrow(data)))))
  function() estimator(y ~ x1 + x2, data, w, method = given$method, quiet = TRUE)
}

resident <- function(field) {
  line <- grep(field, readLines("/proc/self/status"), value = TRUE)
  1024 * as.numeric(gsub("\\D", "", line))
}

timed <- function(work) {
  start <- Sys.time()
  fit <<- suppressWarnings(work())
  as.numeric(Sys.time() - start, units = "secs")
}

invisible(timed(prepare(400)))
work <- prepare(given$size)
invisible(gc())
writeLines("5", "/proc/self/clear_refs")
before <- resident("VmRSS")
times <- timed(work)
memory <- resident("VmHWM") - before
while (sum(times) < 3 || (length(times) < 3 && times[1] < 3)) times <- c(times, timed(work))

listed <- function(values) paste(sprintf("%.15g", values), collapse = ", ")
cat(sprintf(
  '{"seconds": %g, "memory": %.0f, "answer": {"values": [%s], "errors": [%s]}}\n',
  median(times), memory, listed(c(fit$coefficients, fit[["rho"]], fit[["lambda"]])),
  listed(c(fit$rest.se, fit[["rho.se"]], fit[["lambda.se"]]))
))
