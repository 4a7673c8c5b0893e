# What R gives on the files that references.py wrote into this folder.
suppressMessages({library(spatialreg); library(plm); library(sandwich); library(AER)})

row_scaled <- function(file) spdep::mat2listw(as(Matrix::readMM(file), "CsparseMatrix"), style = "W")
kept <- function(values) unname(values[!grepl("^(\\(Inter|factor|lag\\.factor)", names(values))])
errors_of <- function(covariance) kept(sqrt(diag(covariance)))
spatial <- function(fit) list(
  slopes = kept(fit$coefficients), errors = kept(setNames(fit$rest.se, names(fit$coefficients))),
  spatial = unname(c(fit$rho, fit$lambda)), spatial_errors = unname(c(fit$rho.se, fit$lambda.se)),
  loglik = as.numeric(logLik(fit)), aic = AIC(fit)
)
tight <- list(tol.opt = 1e-12)

d <- read.csv("boston.csv")
w <- row_scaled("boston.mtx")
f <- log(CMEDV) ~ RM + CRIM + log(LSTAT)
towns <- update(f, . ~ . + factor(TOWN))
ols <- lm(f, d)
weighted <- lm(f, d, weights = POP)
partial <- lagsarlm(f, d, w, Durbin = ~ RM + CRIM, control = tight)
effects <- impacts(partial, listw = w)
iv <- ivreg(log(CMEDV) ~ RM + CRIM + log(LSTAT) | RM + log(LSTAT) + DIS + RAD, data = d)
boston <- list(
  robust = errors_of(vcovHC(ols, "HC0")),
  cluster = errors_of(vcovCL(ols, ~TOWN)),
  weighted = list(slopes = kept(coef(weighted)), errors = errors_of(vcov(weighted)),
                  loglik = as.numeric(logLik(weighted)), cluster = errors_of(vcovCL(weighted, ~TOWN))),
  weighted_error = spatial(errorsarlm(f, d, w, weights = POP, control = tight)),
  absorbed_lag = spatial(lagsarlm(towns, d, w, control = tight)),
  absorbed_error = spatial(errorsarlm(towns, d, w, control = tight)),
  partial_durbin = c(spatial(partial), list(direct = unname(effects$direct), total = unname(effects$total))),
  iv = list(slopes = kept(coef(iv)), errors = errors_of(vcov(iv)), cluster = errors_of(vcovCL(iv, ~TOWN, type = "HC1")),
            tests = unname(summary(iv, diagnostics = TRUE)$diagnostics[c(1, 3), "statistic"])),
  polynomial = as.numeric(logLik(lagsarlm(log(CMEDV) ~ poly(RM, 3) + CRIM, d, w, control = tight)))
)

p <- read.csv("panel.csv")
stacked <- row_scaled("panel.mtx")
f <- y ~ x + z
by_effect <- function(effect) {
  fit <- plm(f, p, index = c("id", "time"), effect = effect)
  # splm's slmtest is the cross-section's LM tests on the demeaned data.
  within <- as.data.frame(lapply(p[c("y", "x", "z")], function(v) {
    if (effect != "time") v <- v - ave(v, p$id)
    if (effect != "individual") v <- v - ave(v, p$time)
    v
  }))
  tests <- spdep::lm.RStests(lm(y ~ 0 + x + z, within), stacked, test = c("RSlag", "RSerr", "adjRSlag", "adjRSerr"))
  list(cluster = errors_of(vcovHC(fit, type = "sss")), driscoll_kraay = errors_of(vcovSCC(fit)),
       lm = unname(sapply(tests, function(test) test$statistic)))
}
unit <- plm(f, p, index = c("id", "time"))
instrumented <- plm(y ~ x + z | z + q, p, index = c("id", "time"), effect = "twoways")
gaps <- read.csv("gaps.csv")
cut <- row_scaled("gaps.mtx")
unbalanced <- plm(f, gaps, index = c("id", "time"))
dummies <- y ~ x + z + factor(id)
panel <- list(
  unit = by_effect("individual"), period = by_effect("time"), both = by_effect("twoways"),
  serial = unname(pwartest(unit)$statistic), pesaran_cd = unname(pcdtest(unit)$statistic),
  pooled = errors_of(vcovHC(plm(f, p, index = c("id", "time"), model = "pooling"), type = "sss")),
  iv = list(slopes = kept(coef(instrumented)), cluster = errors_of(vcovHC(instrumented, type = "sss"))),
  lag_and_error = spatial(sacsarlm(dummies, p, stacked)),
  lag_and_error_both = spatial(sacsarlm(update(dummies, . ~ . + factor(time)), p, stacked)),
  unbalanced = list(slopes = kept(coef(unbalanced)), errors = errors_of(vcov(unbalanced)),
                    cluster = errors_of(vcovHC(unbalanced, type = "sss"))),
  unbalanced_lag = spatial(lagsarlm(dummies, gaps, cut, control = tight)),
  unbalanced_error = spatial(errorsarlm(dummies, gaps, cut, control = tight)),
  unbalanced_pooled = spatial(lagsarlm(f, gaps, cut, control = tight))
)

versions <- sapply(c("spatialreg", "spdep", "plm", "sandwich", "AER"), function(n) format(packageVersion(n)))
jsonlite::write_json(list(versions = as.list(versions), boston = boston, panel = panel), "found.json",
                     digits = I(11), auto_unbox = TRUE)
