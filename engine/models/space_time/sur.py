"""Seemingly unrelated regressions: plain, or with a spatial error or lag (Anselin 1988, 10.1)."""

from functools import partial

import numpy as np

from ...errors import InputError
from ...formatting import counted, listing
from ...numerics.arrays import Floats
from ...numerics.logdet.jacobian import JointOptimum
from ...numerics.lu.factors import determinant
from ...numerics.operator import Operator
from ..estimate import Problem
from ..impacts import in_range
from ..likelihood import near_bound
from .equations import (
    Axis,
    Equations,
    LazyMapping,
    SystemEstimate,
    channels,
    places_of,
    weighted_gram,
    with_means,
    with_sigma,
)
from .layout import by_period, lag, monotone_progress, must_converge, open_progress, require_balance
from .sur_likelihood import CURE, SurLikelihood, plain_maximum

_FEW_ROWS = (
    "With under 100 rows in an equation, SUR's intervals tend to be too narrow, and its Wald and "
    "LR tests reject too often. Its LM tests of ρ and λ hold up better."
)


def _trace_information(
    sigma: Floats, inverse: Floats, g: Floats, gg: Floats, cross: Floats, n: int
) -> Floats:
    """Compute the information on the ρ or λ in the traces, given Σ (appendix 10.B, mended)."""
    return np.diag(gg - g**2 / n) + inverse * sigma * (cross - np.outer(g, g) / n)


def _result(
    likelihood: SurLikelihood,
    optimum: JointOptimum | None = None,
    loglik: float | None = None,
    sigma: Floats | None = None,
) -> SystemEstimate:
    """Build the estimate at the likelihood's point. With no ``optimum``, any λ was held fixed."""
    equations, parameter = likelihood.equations, likelihood.parameter
    problem, layout, point = equations.problem, equations.layout, likelihood.point
    errors, columns = likelihood.parts(point, likelihood.full)
    sigma = likelihood.sigma(errors) if sigma is None else sigma
    inverse, rhos, width = likelihood.inverse(sigma), point[:, -1], equations.k + bool(parameter)
    target = equations.y
    if parameter == "rho":
        wy = layout.split(problem, problem.wy)
        target = target - rhos[:, None] * wy
    beta = equations.to_beta(equations.coordinates(target) + point[:, :-1])

    columns[..., -1], beside = 0, None
    of_traces: Floats = np.eye(equations.count)
    if optimum:
        g_errors, cross = optimum.apply_g(errors)
        g, gg, _ = np.transpose(optimum.traces)
        of_traces = _trace_information(sigma, inverse, g, gg, cross, equations.n)
        if parameter == "rho":  # GXβ is Wy − Gε
            columns[..., -1] = equations.residuals(wy - g_errors)
            beside = equations.coordinates(wy - g_errors)
    information = weighted_gram(columns[..., :width], inverse)
    if parameter:
        information[width - 1 :: width, width - 1 :: width] += of_traces
    covariance = equations.covariance(information, beside)
    if parameter and not optimum:
        covariance[width - 1 :: width] = covariance[:, width - 1 :: width] = np.nan

    names = [*problem.design.names, *filter(None, [parameter])]
    shared, count = places_of(names, equations.count), equations.count
    notes = layout.few_rows_notes(equations.n, likelihood.is_correlated)
    if optimum:
        symbol = "The largest " + ("ρ" if parameter == "rho" else "λ")
        notes += near_bound(symbol, float(rhos.max()), problem.within)
    variances = count * (count + 1) // 2 if likelihood.is_correlated else count
    buse_r2 = partial(_buse, equations.y, problem.within, parameter, rhos, errors, inverse)
    estimate = SystemEstimate(
        names=tuple(f"{name}[{label}]" for label in layout.labels for name in names),
        values=np.column_stack([beta, rhos])[:, :width].ravel(),
        covariance=covariance,
        sigma2=float(sigma.trace()) / count,
        residuals=layout.joined(target - (equations.x @ beta[..., None])[..., 0]),
        innovations=layout.joined(errors),
        loglik=loglik,
        is_preview=bool(optimum and optimum.is_preview),
        notes=notes,
        remarks=(_FEW_ROWS,) if likelihood.is_correlated and equations.n < 100 else (),
        parameters=count * (equations.k + bool(optimum)) + variances,
        channels=channels(problem, layout, shared, optimum.traces if optimum else None),
        tables=with_sigma(layout, sigma),
        measures=LazyMapping({"buse_r2": buse_r2}),
        layout=layout,
        shared=shared,
        sigma=sigma,
        errors=errors,
        is_correlated=likelihood.is_correlated,
    )
    return with_means(estimate, list(problem.terms), problem.within)


def _buse(
    y: Floats, w: Operator, parameter: str | None, rhos: Floats, errors: Floats, inverse: Floats
) -> float:
    """Compute Buse's R², with y centred on each equation's GLS mean."""
    ones = np.ones_like(y)
    if parameter == "lambda":
        y, ones = (each - rhos[:, None] * lag(w, each) for each in (y, ones))
    means = np.linalg.solve(inverse * (ones @ ones.T), (inverse * (ones @ y.T)).sum(axis=1))
    centred = y - means[:, None] * ones
    unexplained, total = ((inverse * (each @ each.T)).sum() for each in (errors, centred))
    return float(1 - unexplained / total)


def two_step(problem: Problem, *, unbalanced: str, equations: Axis) -> SystemEstimate:
    require_balance(problem, unbalanced)
    likelihood = SurLikelihood(Equations(problem, equations), None, True)
    return _result(likelihood, sigma=likelihood.step_by_gls())


def iterated(problem: Problem, *, unbalanced: str, equations: Axis, errors: str) -> SystemEstimate:
    require_balance(problem, unbalanced)
    likelihood, loglik = plain_maximum(Equations(problem, equations), errors == "correlated")
    return _result(likelihood, loglik=loglik)


def _spatial(problem: Problem, parameter: str, is_correlated: bool) -> SystemEstimate:
    system = Equations(problem := monotone_progress(problem))
    likelihood = SurLikelihood(system, parameter, is_correlated)
    if parameter == "rho":
        _refuse_collinear_lags(system, likelihood.full[1][..., -1])
    with must_converge(CURE if is_correlated else "Try another W."):
        w, report = problem.within, open_progress(problem)
        optimum = JointOptimum(w, system.count, likelihood.maximise, problem.preview, report)
    return _result(likelihood, optimum, likelihood.value(likelihood.point))


def _refuse_collinear_lags(system: Equations, unexplained: Floats) -> None:
    sizes = np.linalg.norm(by_period(system.problem, system.problem.wy), axis=1)
    if len(flat := np.flatnonzero(np.linalg.norm(unexplained, axis=1) <= 1e-10 * sizes)):
        raise InputError(
            f"In {listing(system.layout.labels[j] for j in flat)}, the spatial lag of the outcome "
            "is collinear with the regressors, so ρ cannot be estimated. Choose another W."
        )


def with_lag(problem: Problem, *, unbalanced: str, errors: str) -> SystemEstimate:
    require_balance(problem, unbalanced)
    return _spatial(problem, "rho", errors == "correlated")


def with_error(
    problem: Problem, *, unbalanced: str, errors: str, lambdas: str | None
) -> SystemEstimate:
    require_balance(problem, unbalanced)
    if not (lambdas and lambdas.strip()):
        return _spatial(problem, "lambda", errors == "correlated")
    system, held = Equations(problem), _parse_lambdas(problem, lambdas)
    likelihood = SurLikelihood(system, "lambda", errors == "correlated")
    likelihood.point[:, -1] = held
    likelihood.step_by_gls()
    with must_converge(CURE):
        likelihood.maximise()
    loglik = likelihood.value(likelihood.point)
    loglik += sum(determinant(problem.within, value).log_det for value in held)
    return _result(likelihood, loglik=loglik)


def _parse_lambdas(problem: Problem, text: str) -> Floats:
    w, periods = problem.within, problem.periods
    try:
        values = [float(piece) for piece in text.replace("−", "-").replace(",", " ").split()]
    except ValueError:
        values = []
    if len(values) not in (1, len(periods)):
        raise InputError(
            f"lambdas must be one number, or {counted(len(periods), 'number')} with commas between "
            f"them for {listing(periods)}, not {text!r:.40}."
        )
    if outside := [value for value in values if not in_range(w, value)]:
        raise InputError(
            f"lambdas must lie between {w.lower:.4g} and {w.upper:.4g} under this W, which "
            f"{outside[0]:g} does not."
        )
    return np.resize(values, len(periods))
