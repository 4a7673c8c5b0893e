"""The pre-test estimator (Anselin 1988, 11.1): least squares, unless an LM test rejects it."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from ..diagnostics import ols
from ..diagnostics.result import Test
from ..formatting import p_statement
from ..models import error, lag, linear
from ..models.estimate import Estimate, Problem

_IGNORED = (
    "The standard errors are those of the estimator that the test chose. They ignore the choice, "
    "and so are too small."
)


def _estimate(problem: Problem, level: float, is_lag: bool) -> Estimate:
    estimate, wanted = linear.least_squares(problem), "lm_lag" if is_lag else "lm_error"
    outcomes = ols.of_dependence(problem, estimate)
    test = next(each for each in outcomes if isinstance(each, Test) and each.name == wanted)
    if test.p_value < level:
        estimate = (lag if is_lag else error).maximum_likelihood(problem)
        choice = f"rejects {test.null}, so this is the fit by maximum likelihood"
    else:
        estimate = replace(
            estimate,
            names=(*estimate.names, "rho" if is_lag else "lambda"),
            values=np.append(estimate.values, 0),
            covariance=block_diag(estimate.covariance, np.nan),
        )
        choice = f"does not reject {test.null}, so this is the fit by least squares"
    found = f"the {test.label} test ({p_statement(test.p_value)})"
    note = f"At the {100 * level:g}% level {found} {choice}."
    return replace(estimate, loglik=None, notes=(f"{note} {_IGNORED}", *estimate.notes))


def lag_model(problem: Problem, *, level: float) -> Estimate:
    """Fit the lag model if the LM test for a lag rejects at ``level``, or else least squares."""
    return _estimate(problem, level, True)


def error_model(problem: Problem, *, level: float) -> Estimate:
    """Fit the error model if the LM test for it rejects at ``level``, or else least squares."""
    return _estimate(problem, level, False)
