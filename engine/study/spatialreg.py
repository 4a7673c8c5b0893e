"""An R script that refits a model in spatialreg, with the files that it reads."""

import re

import numpy as np

from ..errors import InputError
from ..fitting.registry import MODELS, title_of
from ..fitting.result import Fit
from ..numerics.logdet.profile import MARGIN
from ..tables.printed import Rows
from ..tables.spreadsheets import csv_bytes

_CALLS = {
    ("ols", "ml"): "lm(model, data)",
    ("slx", "ml"): "lm(model, data)",
    ("lag", "ml"): "lagsarlm(model, data, w{method})",
    ("lag", "iv"): "stsls(model, data, {w}, W2X = {squares})",
    ("error", "ml"): "errorsarlm(model, data, w{method})",
    ("durbin", "ml"): "lagsarlm(model, data, w{durbin}{method})",
    ("durbin_error", "ml"): "errorsarlm(model, data, w{durbin}{method})",
    ("sac", "ml"): "sacsarlm(model, data, w{method_for_both})",
}
_RESERVED = "if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA id"
_MOST_FOR_EIGENVALUES = 1000
_LU_FOR_BOTH = ', method = "LU", interval1 = interval, interval2 = interval'
_ISLANDS = """\
set.ZeroPolicyOption(TRUE)  # some regions have no neighbours
spdep::set.ZeroPolicyOption(TRUE)
"""
_RELABELLED = """\
# Under any style but "W", stsls adds lags of the intercept to the instruments, which whichw does
# not. This changes the label alone, and no weight.
relabelled <- modifyList(w, list(style = "W"))
"""


def _r_names(labels: list[str]) -> list[str]:
    """Make names of ASCII letters, digits and underscores alone, so that none can be code."""
    names = _RESERVED.split()
    for label in labels:
        name = "_".join(re.findall("[A-Za-z0-9]+", label))[:40]
        name = name if name[:1].isalpha() else f"x{name}"
        while name in names:
            name += "_"
        names.append(name)
    return names[-len(labels) :]


def _call_for(fit: Fit) -> str:
    defaults = {option.name: option.default for option in fit.estimator.options}
    changed = {name for name, value in fit.options.items() if value != defaults[name]}
    if fit.method == "iv" and fit.options.get("instruments") == 1:
        changed.discard("instruments")
    if (fit.model, fit.method) in _CALLS and not changed and not fit.periods:
        return _CALLS[fit.model, fit.method]
    subject = f"“{MODELS[fit.model].label}” by {title_of(fit.estimator).words}"
    if changed:
        subject += f" with this {min(changed)}"
    elif fit.periods:
        subject += " on a panel"
    raise InputError(
        f"There is no R snippet for the model {subject}. There is one for the common models and "
        "SAC by ML, and for the lag model by 2SLS, on one period."
    )


def _interval(fit: Fit) -> str:
    """Write the range of ρ, as without eigenvalues spatialreg searches from −1 to 0.999."""
    w, spatial = fit.weights.operator, fit.coefficients.estimate.filter(["rho", "lambda"])
    ends = w.lower if (spatial < 0).any() else -w.upper, w.upper  # the lower end is slow to find
    low, high = (end * (1 - MARGIN) for end in ends)
    return f"interval <- c({low:.10g}, {high:.10g})  # I - rho W is invertible within it\n"


def r_files(fit: Fit) -> dict[str, bytes]:
    """Write an R script that refits a model, with its data and its W, by file name.

    The columns are saved as they were evaluated, so that no formula needs translating.
    """
    call, w = _call_for(fit), fit.weights
    problem, design = fit.problem, fit.problem.design
    is_by_rows = w.parsed_recipe["scale"] == "row"
    # spatialreg would lag the intercept too, unless the rows of W sum to 1, and it would lag
    # the regressors whose lags were left out.
    lags_itself = "{durbin}" in call and is_by_rows and problem.lag_count == len(problem.terms)
    slopes = [own for own, _ in problem.terms.values()] if lags_itself else design.slopes
    has_intercept = len(design.slopes) < len(design.names)
    if fit.method == "iv" and len(design.names) == 1:
        raise InputError(
            "There is no R snippet for this fit: stsls finds no instruments for a single regressor "
            "without an intercept."
        )
    labels, columns = [design.names[j] for j in slopes], design.x[:, slopes]
    outcome, *regressors = _r_names([design.outcome, *labels])
    values = np.column_stack([design.y, columns])[w.by_id.order].tolist()
    rows: Rows = [["id", outcome, *regressors]]
    rows += [[id, *row] for id, row in zip(w.ids, values, strict=True)]
    is_sparse = "{method" in call and fit.n > _MOST_FOR_EIGENVALUES
    is_relabelled = fit.method == "iv" and has_intercept and not is_by_rows
    before = _RELABELLED if is_relabelled else ""
    if is_sparse:
        before = _interval(fit)
    call = call.format(
        w="relabelled" if is_relabelled else "w",
        durbin=", Durbin = TRUE" if lags_itself else "",
        method=', method = "LU", interval = interval' if is_sparse else "",
        method_for_both=_LU_FOR_BOTH if is_sparse else "",
        squares=str(fit.options.get("instruments") == 2).upper(),
    )
    terms = " + ".join(regressors if has_intercept else ["0", *regressors]) or "1"
    style = "W" if is_by_rows else "M"
    islands = _ISLANDS if w.islands else ""
    script = f"""\
# data.csv holds y and X as whichw evaluated them, and weights.mtx holds W, in the same order.
library(spatialreg)

{islands}data <- read.csv("data.csv")[-1]  # all but the ids
w <- spdep::mat2listw(as(Matrix::readMM("weights.mtx"), "CsparseMatrix"), style = "{style}")
model <- {outcome} ~ {terms}
{before}fit <- {call}
print(summary(fit))
"""
    files = {"refit.R": script.encode(), "data.csv": csv_bytes(rows)}
    return files | {"weights.mtx": w.to_text("mtx").encode()}
