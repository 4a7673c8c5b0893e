"""Seemingly unrelated regressions: plain, or with a spatial error or lag (Anselin 1988, 10.1).

Each equation has its own β and its own λ or ρ. With U the filtered residuals and Σ = U'U/N,

    L = −(NT/2)(ln 2π + 1) − (N/2)·ln|Σ| + Σₜ ln|I − ρₜW|.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Floats
from ...numerics.factoring import Factoriser
from ...numerics.jacobian import Jacobian
from ...numerics.joint import JointOptimum
from ...numerics.newton import ascend
from ...numerics.operator import Operator
from ...phrases import counted, listing
from ..estimate import Problem, gaussian_loglik
from ..impacts import in_range
from ..likelihood import near_bound
from .equations import (
    Axis,
    Deferred,
    Equations,
    SystemEstimate,
    channels,
    places_of,
    side_by_side,
    weighted_gram,
    with_means,
    with_sigma,
)
from .layout import by_period, lag, require_balance, settling, ticker

_CURE = "Set errors to “independent”, or choose a panel model."


class Likelihood:
    """A point holds, for each equation, how far β lies from its OLS value, and then ρ or λ.

    The errors are (A − ρB)·(−δ, 1): A is [X, y], and B what ρ or λ multiplies.
    """

    def __init__(self, equations: Equations, parameter: str | None, is_correlated: bool) -> None:
        self._equations, self._parameter, self.is_correlated = equations, parameter, is_correlated
        if is_correlated:
            equations.layout.require_rows(equations.n, _CURE)
        w, count = equations.problem.within, equations.count
        own = np.dstack([equations.basis, equations.residuals(equations.y)])
        lagged = lag(w, own) if parameter == "lambda" else np.zeros_like(own)
        if parameter == "rho":
            lagged[..., -1] = equations.residuals(
                by_period(equations.problem, equations.problem.wy)
            )
        self.full = self._data = own, lagged
        if (
            parameter and equations.n > 4 * own[:, 0].size
        ):  # a few rows with the same inner products will do
            both = side_by_side(np.dstack([own, lagged]))
            shrunk = np.asarray(np.linalg.qr(both, mode="r")).reshape(both.shape[1], count, -1)
            first, second = np.dsplit(shrunk.swapaxes(0, 1), 2)
            self._data = first, second
        self._kept = np.ones((count, count)) if is_correlated else np.eye(count)
        self._jacobians: Sequence[Jacobian] = ()
        self.point: Floats = np.zeros((count, equations.k + 1))

    def parts(self, point: Floats, data: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        """The errors, and minus their derivatives."""
        point = point.reshape(self.point.shape)
        combination = np.column_stack([-point[:, :-1], np.ones(len(point))])[..., None]
        columns = data[0] - point[:, -1:, None] * data[1]
        errors = (columns @ combination)[..., 0]
        columns[..., -1:] = data[1] @ combination
        return errors, columns

    def sigma(self, errors: Floats) -> Floats:
        return errors @ errors.T * self._kept / self._equations.n

    def inverse(self, sigma: Floats) -> Floats:
        return self._equations.layout.inverse(sigma, _CURE)

    def value(self, point: Floats) -> float:
        """Without the log-determinants, until `climb` has been given some."""
        n, sigma = self._equations.n, self.sigma(self.parts(point, self._data)[0])
        found = len(sigma) * gaussian_loglik(n, n) - n / 2 * np.linalg.slogdet(sigma)[1]
        rhos = point.reshape(self.point.shape)[:, -1]
        pairs = zip(self._jacobians, rhos, strict=False)
        return float(found + sum(each.curve.value(rho) for each, rho in pairs))

    def derivatives(self, point: Floats) -> tuple[Floats, list[Floats]]:
        """The gradient, minus the Hessian, and the part of that which is always positive."""
        self._equations.problem.report(0)
        errors, columns = self.parts(point, self._data)
        sigma, (count, width) = self.sigma(errors), self.point.shape
        inverse, owner = self.inverse(sigma), np.arange(count).repeat(width)
        weighted = inverse @ errors
        scores = side_by_side(columns).T @ weighted.T * self._kept[owner]
        gradient = scores[np.arange(len(owner)), owner]
        of_sigma = scores @ sigma @ scores.T * inverse[owner][:, owner]
        of_sigma += scores[:, owner] * scores[:, owner].T
        safe = weighted_gram(columns, inverse)
        bend = safe - of_sigma / self._equations.n
        twists = (weighted[:, None] @ self._data[1])[:, 0, :-1]
        for place, jacobian in enumerate(self._jacobians):
            first, last = place * width, (place + 1) * width - 1
            curvature = jacobian.curve.curvature(point[last])
            gradient[last] += jacobian.curve.slope(point[last])
            bend[first:last, last] += twists[place]
            bend[last, first:last] += twists[place]
            bend[last, last] -= curvature
            safe[last, last] += abs(curvature)
        return gradient, [bend, safe]

    def step_by_gls(self) -> Floats:
        """One step for β, at the Σ of the errors before it, which is returned."""
        errors, columns = self.parts(self.point, self._data)
        sigma, columns = self.sigma(errors), columns[..., :-1]
        inverse = self.inverse(sigma)
        scores = ((inverse @ errors)[:, None] @ columns).ravel()
        steps = np.linalg.solve(weighted_gram(columns, inverse), scores)
        self.point[:, :-1] += steps.reshape(len(errors), -1)
        return sigma

    def climb(self, jacobians: Sequence[Jacobian] = ()) -> Floats:
        """Without log-determinants, the ρ or λ stay as they are."""
        self._jacobians = jacobians
        low, high = np.full_like(self.point, -np.inf), np.full_like(self.point, np.inf)
        ranges = np.transpose([(each.low, each.high) for each in jacobians])
        low[:, -1], high[:, -1] = ranges if jacobians else [self.point[:, -1]] * 2
        bounds = low.ravel(), high.ravel()
        found = ascend(self.value, self.derivatives, self.point.ravel(), bounds, 1e-10)
        self.point = found.reshape(self.point.shape)
        return self.point[:, -1]


def trace_information(
    sigma: Floats, inverse: Floats, g: Floats, gg: Floats, cross: Floats, n: int
) -> Floats:
    """What the traces tell about the ρ or λ, once Σ is partialled out (appendix 10.B, mended)."""
    return np.diag(gg - g**2 / n) + inverse * sigma * (cross - np.outer(g, g) / n)


def _result(
    equations: Equations,
    likelihood: Likelihood,
    parameter: str | None,
    optimum: JointOptimum | None = None,
    loglik: float | None = None,
    sigma: Floats | None = None,
) -> SystemEstimate:
    """A parameter with no ``optimum`` was held fixed."""
    problem, layout, point = equations.problem, equations.layout, likelihood.point
    errors, columns = likelihood.parts(point, likelihood.full)
    sigma = likelihood.sigma(errors) if sigma is None else sigma
    inverse, rhos, width = likelihood.inverse(sigma), point[:, -1], equations.k + bool(parameter)
    wy = layout.split(problem, problem.wy)
    target = equations.y - rhos[:, None] * wy if parameter == "rho" else equations.y
    beta = equations.to_beta(equations.coordinates(target) + point[:, :-1])

    columns[..., -1], beside = 0, None
    of_traces: Floats = np.eye(equations.count)
    if optimum:
        spread, cross = optimum.spread(errors)
        g, gg, _ = np.transpose(optimum.traces)
        of_traces = trace_information(sigma, inverse, g, gg, cross, equations.n)
        if parameter == "rho":  # GXβ is Wy − Gε
            columns[..., -1] = equations.residuals(wy - spread)
            beside = equations.coordinates(wy - spread)
    information = weighted_gram(columns[..., :width], inverse)
    if parameter:
        information[width - 1 :: width, width - 1 :: width] += of_traces
    covariance = equations.covariance(information, beside)
    if parameter and not optimum:
        covariance[width - 1 :: width] = covariance[:, width - 1 :: width] = np.nan

    names = [*problem.design.names, *filter(None, [parameter])]
    shared, count = places_of(names, equations.count), equations.count
    notes = layout.doubts(equations.n) * likelihood.is_correlated
    if optimum:
        symbol = "The largest " + ("ρ" if parameter == "rho" else "λ")
        notes += near_bound(symbol, rhos.max(), problem.within)
    variances = count * (count + 1) // 2 if likelihood.is_correlated else count
    estimate = SystemEstimate(
        names=tuple(f"{name}[{label}]" for label in layout.labels for name in names),
        values=np.column_stack([beta, rhos])[:, :width].ravel(),
        covariance=covariance,
        sigma2=float(np.diag(sigma).mean()),
        residuals=layout.joined(target - (equations.x @ beta[..., None])[..., 0]),
        innovations=layout.joined(errors),
        loglik=loglik,
        is_preview=bool(optimum and optimum.is_preview),
        notes=notes,
        parameters=count * (equations.k + bool(optimum)) + variances,
        channels=channels(problem, layout, shared, optimum.traces if optimum else None),
        tables=with_sigma(layout, sigma),
        measures=Deferred(
            {
                "buse_r2": partial(
                    _buse, equations.y, problem.within, parameter, rhos, errors, inverse
                )
            }
        ),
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
    """Buse's R², with y centred on each equation's GLS mean."""
    ones = np.ones_like(y)
    if parameter == "lambda":
        y, ones = (each - rhos[:, None] * lag(w, each) for each in (y, ones))
    means = np.linalg.solve(inverse * (ones @ ones.T), (inverse * (ones @ y.T)).sum(axis=1))
    centred = y - means[:, None] * ones
    return float(
        1 - (inverse * (errors @ errors.T)).sum() / (inverse * (centred @ centred.T)).sum()
    )


def plain_maximum(equations: Equations, is_correlated: bool) -> tuple[Likelihood, float]:
    likelihood = Likelihood(equations, None, is_correlated)
    likelihood.step_by_gls()
    with settling(_CURE):
        likelihood.climb()
    return likelihood, likelihood.value(likelihood.point)


def two_step(problem: Problem, *, unbalanced: str, equations: Axis) -> SystemEstimate:
    require_balance(problem, unbalanced)
    system = Equations(problem, equations)
    likelihood = Likelihood(system, None, True)
    return _result(system, likelihood, None, sigma=likelihood.step_by_gls())


def iterated(problem: Problem, *, unbalanced: str, equations: Axis, errors: str) -> SystemEstimate:
    require_balance(problem, unbalanced)
    system = Equations(problem, equations)
    likelihood, loglik = plain_maximum(system, errors == "correlated")
    return _result(system, likelihood, None, loglik=loglik)


def _spatial(problem: Problem, parameter: str, is_correlated: bool) -> SystemEstimate:
    system = Equations(problem)
    likelihood = Likelihood(system, parameter, is_correlated)
    if parameter == "rho":
        _refuse_collinear_lags(system, likelihood.full[1][..., -1])
    with settling(_CURE if is_correlated else "Try another W."):
        optimum = JointOptimum(
            problem.within, system.count, likelihood.climb, problem.preview, ticker(problem)
        )
    return _result(system, likelihood, parameter, optimum, likelihood.value(likelihood.point))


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
    system, held, factor = Equations(problem), _given(problem, lambdas), Factoriser(problem.within)
    likelihood = Likelihood(system, "lambda", errors == "correlated")
    likelihood.point[:, -1] = held
    likelihood.step_by_gls()
    with settling(_CURE):
        likelihood.climb()
    loglik = likelihood.value(likelihood.point) + sum(factor(value).log_det for value in held)
    return _result(system, likelihood, "lambda", loglik=loglik)


def _given(problem: Problem, text: str) -> Floats:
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
