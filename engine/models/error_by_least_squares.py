"""Least squares under a spatial error: its true variance, and Cochrane-Orcutt's inconsistent λ."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ..errors import InputError
from ..numerics.least_squares import LeastSquares
from ..numerics.multipliers import solved
from . import error
from .estimate import Estimate, Problem

_MOST_ROUNDS = 500
_INCONSISTENT = (
    "Cochrane-Orcutt is inconsistent in space, because the lag of the residuals depends on the "
    "errors. Its λ and its intervals serve only to show that bias."
)
_TRUE_VARIANCE = (
    "The coefficients are those of least squares, with their true variance under this spatial "
    "error. Maximum likelihood is more precise."
)


def least_squares(problem: Problem, *, fixed_lambda: float | None) -> Estimate:
    """Give OLS its variance σ²(X'X)⁻¹X'(B'B)⁻¹X(X'X)⁻¹ (Anselin 1988, equation 8.16).

    λ and σ² are those of maximum likelihood, or of GLS at a given λ.
    """
    if fixed_lambda is None:
        found = error.maximum_likelihood(problem)
    else:
        found = error.at_fixed_lambda(problem, fixed_lambda=fixed_lambda)
    design, solver, lam = problem.design, problem.design.solver, found.values[-1]
    pulls = solved(problem.w, lam, design.x @ solver.inverse_gram, transposed=True)
    covariance, residuals = found.sigma2 * pulls.T @ pulls, solver.residuals(design.y)
    usual = residuals @ residuals / (problem.w.n - len(design.names)) * solver.inverse_gram
    errors = {
        "usual": np.diag(usual),
        "true": np.diag(covariance),
        "of_GLS": np.diag(found.covariance)[:-1],
    }
    return replace(
        found,
        values=np.append(solver.coefficients(design.y), lam),
        covariance=block_diag(covariance, found.covariance[-1, -1]),
        residuals=residuals,
        innovations=residuals - lam * (problem.w.matrix @ residuals),
        loglik=None,
        equations=None,
        remarks=(*found.remarks, _TRUE_VARIANCE),
        tables={"Standard errors of least squares": pd.DataFrame(errors, design.names) ** 0.5},
    )


def cochrane_orcutt(problem: Problem) -> Estimate:
    """Regress the residuals on their lag for λ, filter, and repeat (Anselin 1988, 8.2.2)."""
    design, w, lam = problem.design, problem.w.matrix, 0.0
    wx = w @ design.x
    for _ in range(_MOST_ROUNDS):
        solver = LeastSquares(design.x - lam * wx)
        if solver.dependency():
            break
        beta = solver.coefficients(design.y - lam * problem.wy)
        residuals = design.y - design.x @ beta
        lagged, last = w @ residuals, lam
        lam = float(lagged @ residuals / (lagged @ lagged))
        if abs(lam - last) < 1e-9 * problem.w.upper:
            errors = residuals - lam * lagged
            sigma2 = float(errors @ errors) / len(errors)
            return Estimate(
                names=(*design.names, "lambda"),
                values=np.append(beta, lam),
                covariance=sigma2 * block_diag(solver.inverse_gram, 1 / (lagged @ lagged)),
                sigma2=sigma2,
                residuals=residuals,
                innovations=errors,
                notes=(_INCONSISTENT,),
            )
    raise InputError(
        "The rounds of Cochrane-Orcutt do not settle, as happens when they drive λ to its bound. "
        "Use maximum likelihood."
    )
