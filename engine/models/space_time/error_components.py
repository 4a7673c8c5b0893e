"""Random unit effects beside a spatial error, by maximum likelihood (Anselin 1988, 10.2.2).

With B = I − λW, τ = Tω and M = I + τBB', the log-likelihood is

    −(NT/2)·ln 2πσ² + T·ln|B| − ½·ln|M| − [Σₜ|B(eₜ − ē)|² + T·(Bē)'M⁻¹Bē]/2σ².

The book prints the term in ln|B| with the wrong sign. The search is over λ and ln(1 + τ).
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ...numerics.arrays import Floats
from ...numerics.least_squares import triangle_of
from ...numerics.logdet.eigen import EigenLogDet
from ...numerics.logdet.preview import series_of
from ...numerics.logdet.profile import MARGIN, refuse_bound
from ...numerics.logdet.series import REACH
from ...numerics.lu.factors import determinant
from ...numerics.newton import newton_ascent
from ...numerics.operator import SMALL, Operator
from ..estimate import Channel, Problem, gaussian_loglik
from ..likelihood import near_bound
from ..positive_definite import SandwichFactoriser
from .effects import Effects, PanelEstimate
from .fixed_effects import FixedEffects
from .layout import by_period, inverted, lag, must_converge, open_progress
from .random_effects import RandomEffectsProfile, components

_MAX_ITERATIONS = 150
_STEP = 1e-3  # for differences: of ln(1 + τ), and of λ as a share of the way to its bound
_MAX_EXPANSIONS = 6
_HIGHEST = 36.0


class BetweenTerms(NamedTuple):
    """The likelihood's terms in the regions' means over time, D."""

    log_det_b: float
    log_det_m: float
    gram: Floats
    """The inner products (BD)'M⁻¹BD."""


def _log_det(w: Operator, rho: float) -> float:
    if w.n <= SMALL:
        return float(EigenLogDet(w).value(np.asarray(rho)))
    return determinant(w, rho).log_det


class ExactBetween:
    """Computes `BetweenTerms` by factoring M."""

    def __init__(self, w: Operator, data: Floats) -> None:
        self._w, self._data, self._lagged = w, data, w.matrix @ data
        self._factoriser = SandwichFactoriser(w, "Use a W with fewer links, or fixed effects")
        self._log_det_b = cache(partial(_log_det, w))

    def _factored(self, rho: float, tau: float) -> tuple[float, Floats, Floats]:
        """Return ln|M|, BD and M⁻¹BD."""
        m = self._factoriser.factored(1, rho, np.full(self._w.n, tau))
        filtered = self._data - rho * self._lagged
        return m.log_det, filtered, m.solve(filtered)

    def solved(self, rho: float, tau: float) -> Floats:
        return self._factored(rho, tau)[2]

    def parts(self, rho: float, tau: float) -> BetweenTerms:
        log_det, filtered, solved = self._factored(rho, tau)
        return BetweenTerms(self._log_det_b(rho), log_det, filtered.T @ solved)


class ApproximateBetween:
    """Approximates `BetweenTerms` for a preview on a large map, with no factorisation.

    For a symmetric W, ln|M| = 2·Re ln|I + i√τ·B|, which the series gives. Solves are made within
    the span of those that `expand_at` has found, and so are good near its points.
    """

    def __init__(self, w: Operator, data: Floats) -> None:
        self._w, self._data, self._lagged = w, data, w.matrix @ data
        self._span: Floats = np.empty((w.n, 0))

    def expand_at(self, rho: float, tau: float) -> None:
        self._series = series_of(self._w, rho)
        found = self._conjugate_gradients(rho, tau)
        self._span = np.linalg.qr(np.hstack([self._span, found]))[0]
        transposed = self._w.transposed @ self._span
        mixed = self._span.T @ transposed
        self._both_ways, self._squared = mixed + mixed.T, transposed.T @ transposed
        self._crosses = self._span.T @ self._data, self._span.T @ self._lagged

    def _conjugate_gradients(self, rho: float, tau: float) -> Floats:
        w, left = self._w, self._data - rho * self._lagged
        found, direction = np.zeros_like(left), left.copy()
        sizes = start = np.einsum("ij,ij->j", left, left)
        for _ in range(_MAX_ITERATIONS):
            transposed = direction - rho * (w.transposed @ direction)
            image = direction + tau * (transposed - rho * (w.matrix @ transposed))
            length = sizes / np.maximum(np.einsum("ij,ij->j", direction, image), 1e-300)
            found += length * direction
            left -= length * image
            sizes, before = np.einsum("ij,ij->j", left, left), sizes
            if (sizes <= 1e-6 * start).all():
                break
            direction = left + sizes / np.maximum(before, 1e-300) * direction
        return found

    def _in_span(self, rho: float, tau: float) -> tuple[Floats, Floats]:
        m = (1 + tau) * np.eye(len(self._squared))
        m -= tau * rho * (self._both_ways - rho * self._squared)
        filtered = self._crosses[0] - rho * self._crosses[1]
        return filtered, np.linalg.solve(m, filtered)

    def solved(self, rho: float, tau: float) -> Floats:
        return self._span @ self._in_span(rho, tau)[1]

    def parts(self, rho: float, tau: float) -> BetweenTerms:
        w, root, share = self._w, np.sqrt(complex(-tau)), tau / (1 + tau)
        # Both signs of the root, so that a τ just below 0 serves for differences.
        points = rho * np.array([1, root / (1 + root), root / (root - 1)])
        of_b, *halves = self._series.value(points).real
        asymmetric = share * (1 - share) * rho**2 * (w.trace_wtw - w.trace_ww)
        filtered, solved = self._in_span(rho, tau)
        of_m = w.n * np.log1p(tau) + sum(halves) + asymmetric
        return BetweenTerms(of_b, of_m, filtered.T @ solved)


class _ErrorComponentsLikelihood:
    between: ExactBetween | ApproximateBetween
    observed: Floats
    """Minus the Hessian, where the last search ended."""

    def __init__(self, problem: Problem, is_omega_fixed: bool) -> None:
        design, self._w, self._t = problem.design, problem.within, len(problem.periods)
        self._is_omega_fixed = is_omega_fixed
        # An orthonormal X and the OLS residuals give the same profile, better conditioned.
        columns = np.column_stack([design.solver.basis, design.solver.residuals(design.y)])
        data = by_period(problem, columns)
        self.means = data.mean(axis=0)
        both = np.concatenate([data - self.means, lag(self._w, data - self.means)], axis=2)
        shrunk = triangle_of(both.reshape(len(columns), -1))
        self._inside, self._lagged = np.hsplit(shrunk, 2)
        self._known: dict[tuple[float, float], tuple[float, Floats]] = {}

    def use(self, between: ExactBetween | ApproximateBetween, report: Callable[[], None]) -> None:
        self.between, self._report, self._known = between, report, {}

    def at(self, point: Floats) -> tuple[float, Floats]:
        """Return the log-likelihood, and the weighted inner products of X and y."""
        rho, log = key = float(point[0]), float(point[1])
        if key not in self._known:
            parts = self.between.parts(rho, np.expm1(log))
            inside = self._inside - rho * self._lagged
            gram = inside.T @ inside + self._t * parts.gram
            squares = gram[-1, -1] - gram[-1, :-1] @ np.linalg.solve(gram[:-1, :-1], gram[-1, :-1])
            loglik = gaussian_loglik(max(squares, 1e-300), self._t * self._w.n)
            self._known[key] = loglik + self._t * parts.log_det_b - parts.log_det_m / 2, gram
        return self._known[key]

    def value(self, point: Floats) -> float:
        self._report()
        try:
            return self.at(point)[0]
        except np.linalg.LinAlgError:  # in the far corner of the range
            return -np.inf

    def derivatives(self, point: Floats) -> tuple[Floats, list[Floats]]:
        w, rho = self._w, point[0]
        room = w.upper - abs(rho) if rho > -REACH * w.upper else rho - w.lower
        steps, height = _STEP * np.array([room, 1]), self.value(point)
        gradient, observed = np.zeros(2), np.eye(2)
        rises = []
        for axis in range(1 if self._is_omega_fixed else 2):
            step = steps * np.eye(2)[axis]
            up, down = self.value(point + step) - height, self.value(point - step) - height
            gradient[axis] = (up - down) / (2 * steps[axis])
            observed[axis, axis] = -(up + down) / steps[axis] ** 2
            rises.append(up)
        if not self._is_omega_fixed:
            mixed = self.value(point + steps) - height - sum(rises)
            observed[0, 1] = observed[1, 0] = -mixed / steps.prod()
        self.observed = observed
        # Where it is not concave: uphill, by no more than a fifth of the way to the bound.
        safe = np.diag(np.abs(np.diag(observed)) + np.abs(gradient) * 5 * _STEP / steps)
        return gradient, [observed, safe]

    def maximise(self, start: Floats, box: tuple[Floats, Floats], tolerance: float) -> Floats:
        return newton_ascent(self.value, self.derivatives, start, box, tolerance)


def _search(
    problem: Problem, likelihood: _ErrorComponentsLikelihood, start: Floats, omega: float | None
) -> Floats:
    w = problem.within
    low, high = (0, _HIGHEST) if omega is None else (start[1], start[1])
    # A W that is too wide is refused before the rough search.
    point, exact = start, None if problem.preview else ExactBetween(w, likelihood.means)
    if w.n > SMALL:
        box = np.array([-REACH * w.upper, low]), np.array([w.upper * (1 - 1e3 * MARGIN), high])
        rough, point = ApproximateBetween(w, likelihood.means), np.clip(point, *box)
        for _ in range(_MAX_EXPANSIONS):
            rough.expand_at(point[0], np.expm1(point[1]))
            likelihood.use(rough, lambda: problem.report(0))
            point, before = likelihood.maximise(point, box, 1e-6), point
            if (point - before) @ likelihood.observed @ (point - before) < 1:
                break
        if problem.preview and box[0][0] < point[0] < box[1][0]:
            return point
    likelihood.use(exact or ExactBetween(w, likelihood.means), open_progress(problem))
    lower = w.lower if w.n <= SMALL or point[0] < -0.9 * w.upper else -w.upper
    box = np.array([lower * (1 - MARGIN), low]), np.array([w.upper * (1 - MARGIN), high])
    # Newton's last step squares the error, so on a large map one short step is the end.
    return likelihood.maximise(point, box, 1e-9 if w.n <= SMALL else 2e-3)


def error_components(problem: Problem, omega: float | None = None) -> PanelEstimate:
    design, w, t, is_fixed = problem.design, problem.within, len(problem.periods), omega is not None
    pooled = FixedEffects(problem, Effects.of(problem, "pooled", True)).error()
    likelihood = _ErrorComponentsLikelihood(problem, is_fixed)
    start = np.array([pooled.values[-1], -np.log(RandomEffectsProfile(problem, omega).weight(0))])
    with must_converge("Try fixed effects, or another W."):
        point = start if omega == 0 else _search(problem, likelihood, start, omega)
        if point[1] == 0 or not (is_fixed or likelihood.value(point) > pooled.objective):
            tables, remarks = components(pooled.sigma2, 0.0, is_fixed)
            count = len(pooled.values) + 2 - is_fixed
            pooled = replace(pooled, omega=0.0, is_omega_fixed=is_fixed, parameters=count)
            return replace(pooled, tables=tables, remarks=remarks)
        rho, tau = float(point[0]), float(np.expm1(point[1]))
        refuse_bound(w, rho)
        loglik, gram = likelihood.at(point)
        inverse = inverted(gram[:-1, :-1])
        combination = np.append(-inverse @ gram[-1, :-1], 1)
        sigma2 = float(combination @ gram @ combination) / problem.w.n
        tables, remarks = components(sigma2, tau / t, is_fixed)
    to_beta = design.solver.coefficients(design.solver.basis)
    beta = design.solver.coefficients(design.y) - to_beta @ combination[:-1]
    residuals = design.y - design.x @ beta
    inside = by_period(problem, residuals) - likelihood.means @ combination
    between = likelihood.between.solved(rho, tau) @ combination
    errors = inside - rho * lag(w, inside) + between
    predicted = tau * (between - rho * (w.transposed @ between))
    is_preview = isinstance(likelihood.between, ApproximateBetween)
    variance = inverted(likelihood.observed)[0, 0]
    return replace(
        pooled,
        values=np.append(beta, rho),
        covariance=block_diag(sigma2 * to_beta @ inverse @ to_beta.T, variance),
        sigma2=sigma2,
        residuals=residuals,
        innovations=errors.ravel(),
        loglik=loglik,
        objective=loglik,
        traces=None,
        trace_wtg=None,
        equations=None,
        is_preview=is_preview,
        notes=near_bound("λ", rho, w),
        remarks=remarks,
        parameters=len(beta) + 3 - is_fixed,
        channels=(Channel(problem.terms, w, durbin_w=problem.durbin_within),),
        tables=tables,
        by_region={"Unit effect": np.tile(predicted, t)},
        omega=tau / t,
        is_omega_fixed=is_fixed,
    )
