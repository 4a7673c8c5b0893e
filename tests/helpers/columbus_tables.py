"""Our value for each figure in Anselin's (1988) Columbus tables, named as in the data file."""

from functools import cache
from itertools import islice, permutations

import numpy as np
from scipy import sparse, stats
from scipy.spatial.distance import cdist

import whichw as ww
from whichw.diagnostics import durbin, heteroskedasticity, moran
from whichw.fitting.posing import problem_for
from whichw.models import general, lag, variances
from whichw.models.inference import parameter_table
from whichw.models.two_stage import instrumented
from whichw.numerics.logdet.eigen import EigenLogDet
from whichw.numerics.logdet.maximise import maximise
from whichw.selection import nonnested_statistics

COLUMBUS = ww.example("columbus_1988")
W = ww.weights(COLUMBUS, COLUMBUS.recipe)
SHIFT = 49 / 2 * np.log(2)  # the book has ln π for ln 2π
HOUSE_SQUARED = "I(HOUSE ** 2)"
FITS = {
    "ols": {"model": "ols", "all_tests": True},
    "lag": {"model": "lag"},
    "error": {"model": "error"},
    "durbin": {"model": "durbin", "all_tests": True},
    "expansion": {"model": "expansion", "expand": "X + Y", "variance": "INC + HOUSE"},
    "hetero": {"model": "random_coefficients", "varying": "HOUSE"},
    "error+hetero": {"model": "heteroskedastic_error", "method": "egls", "variance": HOUSE_SQUARED},
}
COVARIANCES = {
    "OLS": "classic",
    "White": "white",
    "adj.White": "adjusted",
    "jackknife": "jackknife",
}


@cache
def fit(name=None, **options):
    return ww.fit(COLUMBUS, "CRIME ~ INC + HOUSE", W, **FITS.get(name, {}) | options)


def as_printed(name):
    name = name.replace("Intercept", "CONSTANT").removesuffix("²").replace(HOUSE_SQUARED, "HOUSE")
    if name.endswith("]"):
        return f"{'EAST' if name.endswith('1]') else 'WEST'}_{name.partition('[')[0]}"
    return "_".join(reversed(name.split(":")))


def of_table(table, prefix="", middle="", value="coef"):
    found = {}
    for name, row in table.iterrows():
        ratio, name = row.estimate / row.std_error, middle + as_printed(name)
        cells = {value: row.estimate, "se": row.std_error, "t": ratio, "|t|": abs(ratio)}
        found |= {" ".join(f"{prefix} {kind} {name}".split()): v for kind, v in cells.items()}
    return found


def of_fit(result, prefix=""):
    found = of_table(result.coefficients, prefix)
    statistics = result.tests.statistic.rename({"wald": "Wald", "lr": "LR", "lm_error": "LM_error"})
    more = {"L": (result.loglik or 0) + SHIFT, "sigma2": result.sigma2, **statistics}
    return found | {f"{prefix} {name}".strip(): value for name, value in more.items()}


def of_least_squares(result):
    measures = result.measures
    return {"R2": measures.r2, "R2_adj": measures.adjusted_r2, "sigma2_ML": measures.mse}


def randomised(result):
    return moran.under_randomisation(W.operator, result.estimate.residuals)


def with_sigma2(result):
    """The covariances with σ² too, which the general model's search gives."""
    is_lag = result.model == "lag"
    found = general.maximum_likelihood(result.problem, is_lag, None if is_lag else W.operator)
    names = [*map(as_printed, found.names), "sigma2"]
    cells = {
        f"cov {a},{b}": found.joint_covariance[i, j]
        for i, a in enumerate(names)
        for j, b in enumerate(names)
    }
    plain = result.covariance.rename(index=as_printed, columns=as_printed).stack()
    return cells | {f"cov {a},{b}": value for (a, b), value in plain.items()}


def transposed_trace(result):
    """tr G'G, from the information on ρ or λ."""
    w, rho = W.operator, result.estimate.values[-1]
    optimum = maximise(w, Peak(rho, EigenLogDet(w).slope(rho)), False, print)
    return optimum.traces.gg + optimum.asymmetry(1).of_g


class Peak:
    """A curve that puts the likelihood's peak at a chosen ρ."""

    def __init__(self, rho, slope):
        self.value = lambda at: -slope * at - 1e3 * (at - rho) ** 2
        self.slope = lambda at: -slope - 2e3 * (at - rho)


def text_12_2_2():
    ols = fit("ols")
    exact = moran.of_regression(W.operator, ols.estimate.residuals, ols.problem.design.solver.basis)
    found = of_fit(ols) | of_least_squares(ols) | {"Moran normal I": ols.tests.statistic["moran"]}
    for kind, each, row in (
        ("normal", exact, "moran"),
        ("random", randomised(ols), "moran_randomisation"),
    ):
        found[f"Moran {kind} mean"], found[f"Moran {kind} sd"] = each.mean, np.sqrt(each.variance)
        found[f"Moran {kind} z"] = stats.norm.isf(ols.tests.p_value[row] / 2)
    return found | {"tr(WW+W'W)": W.operator.trace_ww + W.operator.trace_wtw}


def multipliers(result):
    names = {"error": "lm_error", "lag": "lm_lag", "error+lag": "lm_joint", "BP": "breusch_pagan"}
    found = {}
    for name, row in (names | {"error+BP": "lm_error_and_bp", "all": "lm_all"}).items():
        test = result.tests.loc[row]
        found[f"chi2 {name}"] = test.statistic
        found[f"p {name}"] = found[f"p {name}({test.freedom})"] = test.p_value
    return found


def table_12_4():
    result, estimate = fit("lag"), fit("lag").estimate
    unfiltered = -49 / 2 * (np.log(2 * np.pi * result.sigma2) + 1)
    return (
        of_fit(result)
        | of_fit(fit(model="lag", method="ols"), "OLS")
        | with_sigma2(result)
        | {
            "det(A)": np.exp(result.loglik - unfiltered),
            "trace, G=W inv(A): GG": estimate.traces.gg,
            "trace, G=W inv(A): G'G": transposed_trace(result),
            "trace, G=W inv(A): (W+W')G": estimate.traces.wg + estimate.trace_wtg,
            "Moran random I": randomised(result).statistic,
            "Moran random z": randomised(result).z,
        }
    )


def table_12_5():
    problem, log_det = fit("lag").problem, EigenLogDet(W.operator)
    profile = lag.LagProfile(*map(problem.design.solver.residuals, (problem.design.y, problem.wy)))
    high = fit(model="lag", method="ols").coefficients.estimate["rho"]
    found = {"bracket low": (low := high / 5), "bracket high": high}
    for step in range(1, 24):
        rho = found[f"rho, step {step}"] = (low + high) / 2
        slope = found[f"derivative, step {step}"] = profile.slope(rho) + log_det.slope(rho)
        low, high = (rho, high) if slope > 0 else (low, rho)
    return found


def table_12_6():
    result, e = fit("error"), fit("ols").estimate.residuals
    traces, across, we = result.estimate.traces, transposed_trace(result), W.operator.matrix @ e
    plain = heteroskedasticity.breusch_pagan(result.problem, result.estimate.innovations, None, "")
    wrong = result.estimate.values[-1] ** 2 * (traces.gg + across - traces.g**2 / 49)
    return (
        of_fit(result)
        | with_sigma2(result)
        | {
            "trace, G=W inv(B): GG": traces.gg,
            "trace, G=W inv(B): G'G": across,
            "Wald by equation 8.7 as printed (wrong)": wrong,
            "start for lambda: OLS": e @ we / (we @ we),
            "start for lambda: Moran": fit("ols").tests.statistic["moran"],
            "BP_plain": plain[0].statistic,
            "BP_spatial": result.tests.statistic["breusch_pagan"],
        }
    )


def table_12_7():
    found, result, w = {}, fit("ols"), W.operator
    for step in range(1, 8):
        e = result.estimate.residuals
        lam = found[f"lambda, step {step}"] = maximise(
            w, lag.LagProfile(e, w.matrix @ e), False, print
        ).rho
        result = fit(model="error", method="egls", fixed_lambda=lam)
        found[f"sigma2, step {step}"] = result.sigma2
    return found


def table_12_8():
    result = fit("durbin")
    gaps = durbin.common_factor_gaps(result.problem, result.estimate)[0]
    return (
        of_fit(result)
        | of_fit(fit(model="durbin", method="ols"), "OLS")
        | {
            "Moran random I": randomised(result).statistic,
            "Moran random z": randomised(result).z,
            "common factor g_INC": gaps[0],
            "common factor g_HOUSE": gaps[1],
            "common factor Wald": result.tests.statistic["common_factor"],
            "common factor LR": result.tests.statistic["common_factor_lr"],
        }
    )


def tables_12_9_and_10():
    found = of_fit(fit("expansion")) | of_least_squares(fit("expansion"))
    for label, kind in COVARIANCES.items():
        for name, row in fit("expansion", covariance=kind).coefficients.iterrows():
            found[f"se {label} {as_printed(name)}"] = row.std_error
            found[f"p {label} {as_printed(name)}"] = row.p_value
    return found


def table_12_11():
    tests, on_squares = fit("expansion").tests, fit("expansion", variance=None).tests
    return multipliers(fit("expansion")) | {
        "chi2 BP on squares": on_squares.statistic["breusch_pagan"],
        "Moran I": tests.statistic["moran"],
        "Moran normal z": stats.norm.isf(tests.p_value["moran"] / 2),
    }


def table_12_12():
    found = {}
    for label, result in ("A", fit("hetero", varying=None)), ("B", fit("hetero")):
        (alpha,) = result.tables.values()
        halved = alpha.assign(std_error=alpha.std_error / np.sqrt(2))
        found |= of_fit(result, label) | of_table(alpha, label, "alpha ", "")
        found |= of_table(halved, label, "alpha, book rule ", "")
        found[f"{label} Moran_I"], found[f"{label} Moran_z"] = (
            randomised(result).statistic,
            randomised(result).z,
        )
    return found | {
        "A one-sided p, book rule HOUSE": stats.norm.sf(found["A |t| alpha, book rule HOUSE"])
    }


def table_12_13():
    plain, result = (fit(model=model, regimes="EAST") for model in ("regimes", "regimes_error"))
    tests = result.tests.statistic
    return (
        of_fit(result)
        | of_fit(plain, "OLS")
        | {
            "Chow F": plain.tests.statistic["chow"],
            "Chow LM": tests["chow_lm_1988"],
            "Chow Wald": tests["chow_wald_1988"],
            "Chow LR": tests["chow_lr"],
            "Chow textbook LM": tests["chow_lm"],
            "Chow textbook Wald": tests["chow_wald"],
        }
    )


def table_12_14():
    limit = fit("error+hetero")
    z = variances.variance_terms(limit.problem, HOUSE_SQUARED)[1]
    rounds = variances.rounds(general.GeneralLikelihood(limit.problem, False, W.operator, z))
    found = {}
    for step, point in enumerate(islice(rounds, 10), 1):
        names = (f"{name}, step {step}" for name in ("lambda", "alpha CONSTANT", "alpha HOUSE"))
        found |= dict(zip(names, point[3:], strict=True))
    values = limit.estimate.values[-1], *limit.estimate.alpha
    return found | dict(zip(("limit lambda", "limit CONSTANT", "limit HOUSE"), values, strict=True))


def table_12_15():
    found = {}
    for label, result in ("", fit("error+hetero")), ("true ML", fit("error+hetero", method="ml")):
        found |= of_fit(result, label) | of_table(*result.tables.values(), label, "alpha_")
    return found


@cache
def stand_ins():
    """In place of the four Ws of Table 13.1, which the book does not print."""
    points = COLUMBUS.frame.loc[list(W.ids), ["X", "Y"]]
    distances, first = cdist(points, points) + np.diag([np.inf] * 49), W.sparse.toarray() > 0
    second = (first @ first) & ~first & ~np.eye(49, dtype=bool)
    matrices = first, second, 1 / distances, (distances <= 5.345) / distances
    return {
        f"W{place}": ww.weights(COLUMBUS, sparse.csr_array(matrix * 1.0), ids=W.ids)
        for place, matrix in enumerate(matrices, 1)
    }


def table_13_1():
    found = {}
    for name, w in stand_ins().items():
        result = ww.fit(COLUMBUS, "HOUSE ~ INC", w, model="autoregression")
        cells = of_table(result.coefficients, name, value="")
        found |= {key.replace("|t| ", "|t|_"): v for key, v in cells.items()} | {
            f"{name} L": result.loglik
        }
    return found


def table_13_2():
    problems = {
        name: problem_for(COLUMBUS, "HOUSE ~ 1", w, "lag")[1] for name, w in stand_ins().items()
    }
    return {
        f"{test[3:].upper()} {one}_vs_{other}": value
        for one, other in permutations(problems, 2)
        for test, value in nonnested_statistics.by_likelihood(
            problems[one], problems[other]
        ).items()
    }


def tables_13_3_to_5():
    formulas = "HOUSE ~ INC + CRIME + PLUMB", "HOUSE ~ INC + OPEN + PLUMB"
    ws = stand_ins()["W1"], stand_ins()["W3"]
    table = ww.nonnested(COLUMBUS, formulas[0], *ws, second_formula=formulas[1], draws=0).table
    pair = [problem_for(COLUMBUS, *each, "lag")[1] for each in zip(formulas, ws, strict=True)]
    basis, found = nonnested_statistics.common_instruments(*pair, 1), {}
    for place, (label, null) in enumerate([("1_vs_2", "first"), ("2_vs_1", "second")]):
        problem, added = (
            pair[place],
            nonnested_statistics.by_instruments(pair[place], pair[1 - place], basis),
        )
        found |= {
            f"{label} {k.removeprefix('iv_').upper()}": v for k, v in table.statistic[null].items()
        }
        found |= {f"{label} a_J": added["a_j"], f"{label} a_T": added["a_x"]}
        estimate = instrumented(problem, basis)
        errors = np.sqrt(np.diag(estimate.covariance) * 49 / 44)
        found |= of_table(
            parameter_table(estimate.names, estimate.values, errors), f"model {place + 1}"
        )
        found[f"model {place + 1} R2"] = 1 - estimate.sigma2 / problem.design.y.var()
    return found


def ranked(measure, values, is_high_good=True):
    ranks = stats.rankdata([-v if is_high_good else v for v in values.values()], "min")
    return {f"rank {measure} {name}": rank for name, rank in zip(values, ranks, strict=True)}


def measures(models, columns):
    found = {}
    for label, (name, shift) in columns.items():
        values = {m: fit(m).measures[name] + shift for m in models if name in fit(m).measures}
        found |= {f"{label} {model}": value for model, value in values.items()}
        found |= ranked(label, values, label not in ("AIC", "SC"))
        found |= ranked(f"{label} (tie at 2 decimals)", {m: round(v, 2) for m, v in values.items()})
    return found


def table_14_1():
    columns = {"R2": "r2", "Corr": "squared_correlation", "pseudo-R2": "buse_r2"}
    return measures(FITS, {k: (v, 0) for k, v in columns.items()} | {"L": ("loglik", SHIFT)})


def table_14_2():
    """The book does not count σ²."""
    columns = {"AIC": ("aic", -2 * SHIFT - 2), "SC": ("bic", -2 * SHIFT - np.log(49))}
    return measures(list(FITS)[:4], columns | {"L": ("loglik", SHIFT)})


def extra():
    sac, prefix = fit(model="sac"), "lag+error ML (spatialreg only)"
    pure, error = (fit(model=model, method="bayes") for model in ("autoregression", "error"))
    return (
        of_fit(fit(method="iv", instruments=1), "2SLS")
        | of_table(sac.coefficients, prefix, value="")
        | {
            f"{prefix} true_loglik": sac.loglik,
            "heteroskedasticity-robust error test (8.3.2) chi2(1)": fit("ols").tests.statistic[
                "white_error"
            ],
            "posterior mean rho_pure_SAR": pure.coefficients.estimate["rho"],
            "posterior mean lambda_error": error.coefficients.estimate["lambda"],
            "admissible range lower": W.operator.lower,
            "admissible range upper": W.operator.upper,
        }
    )


TABLES = {
    "12.2.2": text_12_2_2,
    "12.3": lambda: multipliers(fit("ols")),
    "12.4": table_12_4,
    "12.5": table_12_5,
    "12.6": table_12_6,
    "12.7": table_12_7,
    "12.8": table_12_8,
    "12.9": tables_12_9_and_10,
    "12.10": tables_12_9_and_10,
    "12.11": table_12_11,
    "12.12": table_12_12,
    "12.13": table_12_13,
    "12.14": table_12_14,
    "12.15": table_12_15,
    "13.1": table_13_1,
    "13.2": table_13_2,
    "13.3": tables_13_3_to_5,
    "13.4": tables_13_3_to_5,
    "13.5": tables_13_3_to_5,
    "14.1": table_14_1,
    "14.2": table_14_2,
    "extra": extra,
}
