"""Errors of variance zᵢ'α, and the random coefficients that imply them (Anselin 1988, 9.4.1)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from ..errors import InputError
from ..formatting import choices, listing
from ..numerics.arrays import Floats
from ..numerics.least_squares import LeastSquares
from ..numerics.logdet.jacobian import until_accurate
from ..numerics.operator import Operator
from ..regions.design import INTERCEPT
from . import general
from .error import identified_error
from .estimate import Estimate, Problem
from .general import GeneralEstimate, GeneralLikelihood, VanishingVariance
from .inference import parameter_table

Columns = tuple[list[str], Floats]
_MAX_ROUNDS = 500
_TITLE = "Terms of the variance"


def _independent(names: Sequence[str], columns: Floats, is_chosen: bool) -> Columns:
    """Put a constant first, and drop collinear columns, or refuse them if the user chose them."""
    names, z = [INTERCEPT, *names], np.column_stack([np.ones(len(columns)), columns])
    while z.shape[1] > 1 and (dependency := LeastSquares(z).dependency()):
        column, earlier = dependency
        if is_chosen:
            raise InputError(
                f"In the variance, {names[column]} is collinear with "
                f"{listing(names[j] for j in earlier) or 'the constant'}. Remove it."
            )
        z = np.delete(z, column, axis=1)
        del names[column]
    return names, z


def variance_terms(problem: Problem, terms: str | None) -> Columns:
    """Return a constant and the ``terms``; by default, the squares of the regressors."""
    if terms is None:
        return _independent([f"{name}²" for name in problem.terms], problem.regressors**2, False)
    names, columns = problem.source.columns(terms)
    if len(names) >= len(columns) - 1:
        raise InputError(f"Too few regions for {len(names)} terms in the variance. Use fewer.")
    return _independent(names, columns, True)


def random_terms(problem: Problem, varying: str | None) -> Columns:
    """Return a constant, and the square of each regressor whose coefficient is random."""
    names = list(problem.terms) if varying is None else problem.source.columns(varying)[0]
    for name in names:
        if name not in problem.terms:
            raise InputError(f"{name} is not a regressor. {choices(name, problem.terms)}")
    squares = problem.design.x[:, [problem.terms[name][0] for name in names]] ** 2
    return _required(_independent(names, squares, varying is not None))


def _required(columns: Columns) -> Columns:
    if len(columns[0]) < 2:
        raise InputError("The variance has nothing to depend on. Add a regressor.")
    return columns


def _with_table(estimate: GeneralEstimate, names: Sequence[str], title: str) -> GeneralEstimate:
    errors = np.sqrt(np.diag(estimate.joint_covariance)[len(estimate.values) :])
    return replace(
        estimate,
        tables={title: parameter_table(names, estimate.alpha, errors)},
        by_region={"Error variance": estimate.variances},
    )


def _fit(
    problem: Problem, has_lag: bool, error: Operator | None, columns: Columns, title: str
) -> GeneralEstimate:
    names, z = _required(columns)
    try:
        estimate = general.maximum_likelihood(problem, has_lag, error, z)
    except VanishingVariance as failure:
        if z.min() < 0:
            raise
        estimate = general.maximum_likelihood(problem, has_lag, error, z, floor=0)
        note = (
            f"Left free, the variance of region {failure.ids[0]} runs to 0, so no term of the "
            "variance was allowed below 0."
        )
        estimate = replace(estimate, remarks=(*estimate.remarks, note))
    return _with_table(estimate, names, title)


def error_model(problem: Problem, *, variance: str | None) -> Estimate:
    return _fit(problem, False, problem.w, variance_terms(problem, variance), _TITLE)


def general_model(problem: Problem, *, variance: str | None, error_weights: str | None) -> Estimate:
    error, columns = identified_error(problem, error_weights), variance_terms(problem, variance)
    return _fit(problem, True, error, columns, _TITLE)


def random_coefficients(problem: Problem, *, varying: str | None) -> Estimate:
    columns = random_terms(problem, varying)
    estimate = _fit(problem, False, None, columns, "Variances of the coefficients")
    if negative := [name for name, a in zip(columns[0], estimate.alpha, strict=True) if a < 0]:
        note = (
            f"The coefficient of {listing(negative)} has a variance below 0, so it is not random: "
            "the errors' variance changes for some other reason."
        )
        return replace(estimate, notes=(*estimate.notes, note))
    return estimate


def _positive(z: Floats, alpha: Floats, start: Floats) -> Floats:
    """Halve the step from ``start`` until every variance is above 0."""
    while (z @ alpha).min() <= 0:
        alpha = (alpha + start) / 2
    return alpha


def _alpha(z: Floats, squares: Floats, is_weighted: bool) -> Floats:
    equal = squares.mean() * np.eye(z.shape[1])[0]
    alpha = _positive(z, LeastSquares(z).coefficients(squares), equal)
    if not is_weighted:
        return alpha
    fitted = z @ alpha
    return _positive(z, LeastSquares(z / fitted[:, None]).coefficients(squares / fitted), alpha)


def rounds(likelihood: GeneralLikelihood) -> Iterator[Floats]:
    """Yield the rounds of Anselin's Table 12.14: λ for the last residuals, then α, then EGLS."""
    z, place = likelihood.z, likelihood.spatial.start
    point = likelihood.point_at([0.0])
    point[place + 1 :] = _alpha(z, likelihood.residuals(point)[0] ** 2, False)
    for round in range(_MAX_ROUNDS):
        point[place] = likelihood.maximise(point, only=place)[place]
        alpha = _alpha(z, likelihood.residuals(point)[1] ** 2, round > 0)
        point = likelihood.point_at([point[place]], alpha)
        yield point.copy()


def feasible_gls(problem: Problem, *, variance: str | None) -> Estimate:
    names, z = _required(variance_terms(problem, variance))
    likelihood = GeneralLikelihood(problem, False, problem.w, z)

    def limit(_: Floats) -> Floats:
        for before, after in pairwise(islice(rounds(likelihood), 1, None)):
            if np.abs(after - before)[likelihood.spatial].max() < 1e-10 * problem.w.upper:
                return after
        raise InputError("The rounds of EGLS did not converge. Use the method ml.")

    start = likelihood.point_at([0.0])
    point = until_accurate(likelihood.jacobians, limit, start, lambda at: at[likelihood.spatial])
    note = (
        "These rounds, those of Anselin's Table 12.15, stop short of the likelihood's maximum. "
        "The method ml finds it."
    )
    return _with_table(likelihood.estimate(point, notes=(note,)), names, _TITLE)
