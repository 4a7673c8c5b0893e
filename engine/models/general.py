"""The general model of Anselin (1988, 6.3–6), by maximum likelihood.

y = ρW₁y + Xβ + u,  (I − λW₂)u = ε,  Var εᵢ = zᵢ'α.  Any of ρ, λ and the variation may be absent.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # which imports ndimage only when it is used

from ..errors import InputError
from ..numerics.arrays import Floats, Mask
from ..numerics.least_squares import triangle_of
from ..numerics.logdet.jacobian import Jacobian, until_accurate
from ..numerics.newton import NotConverged, newton_ascent
from ..numerics.operator import Operator
from .estimate import SYMBOLS, Estimate, Problem
from .information import Fitted, covariance_of
from .likelihood import near_bound
from .linear import refuse_collinear_lag
from .measures import buse_r2

_GRID = np.linspace(-0.94, 0.94, 33)
_VANISHED = 1e-7  # a variance this far below the mean of them all


class VanishingVariance(InputError):
    """The likelihood rises without limit as one region's variance falls to 0."""


@dataclass(frozen=True, eq=False, kw_only=True)
class GeneralEstimate(Estimate):
    alpha: Floats
    joint_covariance: Floats
    """The covariance of the values and then α."""
    variances: Floats


class GeneralLikelihood:
    """The general model's likelihood, at points of β on an orthonormal X, any ρ, any λ, and α.

    y and Wy enter as their residuals on X, which keeps a large mean of y out of the search.
    """

    def __init__(self, problem: Problem, has_lag: bool, error: Operator | None, z: Floats) -> None:
        self.problem, self.has_lag, self.error, self.z = problem, has_lag, error, z
        solver = problem.design.solver
        lags = [solver.residuals(problem.wy)] if has_lag else []
        self._data = np.column_stack([solver.basis, *lags, solver.residuals(problem.design.y)])
        self._lagged = error.matrix @ self._data if error else np.zeros_like(self._data)
        operators = {"rho": problem.w if has_lag else None, "lambda": error}
        self._names = [name for name, w in operators.items() if w]
        self.jacobians = [Jacobian(w, problem.preview) for w in operators.values() if w]
        self._linear, k = self._data.shape[1] - 1, len(problem.design.names)
        self.spatial = slice(k, k + len(self._names))

    def _parts(self, point: Floats) -> tuple[Floats, float, Floats]:
        """Return the combination of the data that gives u, and λ, and the variances."""
        lam = float(point[self._linear]) if self.error else 0.0
        return np.append(-point[: self._linear], 1), lam, self.z @ point[self.spatial.stop :]

    def value(self, point: Floats) -> float:
        combination, lam, variances = self._parts(point)
        if variances.min() <= 0:
            return -np.inf
        errors = self._data @ combination - lam * (self._lagged @ combination)
        pairs = zip(self.jacobians, point[self.spatial], strict=True)
        log_dets = sum(float(each.curve.value(np.asarray(rho))) for each, rho in pairs)
        return log_dets - float((np.log(2 * np.pi * variances) + errors**2 / variances).sum()) / 2

    def derivatives(self, point: Floats) -> tuple[Floats, list[Floats]]:
        self.problem.report(0.5 if self.is_exact else 1.0)
        combination, lam, variances = self._parts(point)
        if variances.min() < _VANISHED * variances.mean():
            raise NotConverged(point)
        filtered, linear, first = self._data - lam * self._lagged, self._linear, self.spatial.stop
        errors = filtered @ combination
        weighted, shares = errors / variances, self.z / variances[:, None]
        slopes = np.column_stack([filtered[:, :-1], self._lagged @ combination])[:, :first]
        gradient = np.append(weighted @ slopes, (errors * weighted - 1) @ shares / 2)
        expected = np.zeros((len(point), len(point)))
        expected[:first, :first] = slopes.T @ (slopes / variances[:, None])
        expected[first:, first:] = shares.T @ shares / 2
        rest = np.zeros_like(expected)  # half of what the observed curvature has beyond that
        rest[:first, first:] = (slopes * weighted[:, None]).T @ shares
        rest[first:, first:] = (shares * (errors * weighted - 1)[:, None]).T @ shares / 2
        if self.error:
            rest[:linear, linear] = weighted @ self._lagged[:, :-1]
        for place, jacobian in enumerate(self.jacobians, self.spatial.start):
            gradient[place] += jacobian.curve.slope(point[place])
            curvature = -jacobian.curve.curvature(point[place])
            expected[place, place] += max(curvature, 0)
            rest[place, place] = min(curvature, 0) / 2
        return gradient, [expected + rest + rest.T, expected]

    @property
    def is_exact(self) -> bool:
        return not any(each.is_preview for each in self.jacobians)

    def point_at(self, rhos: Sequence[float], alpha: Floats | None = None) -> Floats:
        """Make the point with the best β at these ρ, λ and α. By default, variances are equal."""
        n, k = len(self.z), self.spatial.start
        roots = np.ones(n) if alpha is None else np.sqrt(self.z @ alpha)
        filtered = (self._data - (rhos[-1] if self.error else 0) * self._lagged) / roots[:, None]
        target = filtered[:, -1] - (rhos[0] * filtered[:, k] if self.has_lag else 0)
        beta = np.linalg.lstsq(filtered[:, :k], target)[0]
        if alpha is None:
            variance = np.mean((target - filtered[:, :k] @ beta) ** 2)
            scales = np.abs(self.z).max(axis=0)
            alpha = np.linalg.lstsq(self.z / scales, np.full(n, variance))[0] / scales
        return np.concatenate([beta, rhos, alpha])

    def starts(self) -> list[Floats]:
        """Find the peaks of the likelihood with equal variances, on a grid of ρ and λ."""
        if not self.jacobians:
            return [self.point_at([])]
        grids = [_GRID * each.w.upper for each in self.jacobians]
        shrunk = triangle_of(np.hstack([self._data, self._lagged]))
        data, lagged = np.hsplit(shrunk, 2)
        lams = grids[-1] if self.error else np.zeros(1)
        corner = triangle_of(data - np.multiply.outer(lams, lagged))
        squares = corner[:, -1, -1] ** 2
        if self.has_lag:
            squares = squares + (corner[:, -2, -1] - np.outer(grids[0], corner[:, -2, -2])) ** 2
        logliks = -len(self.z) / 2 * np.log(squares.reshape([len(_GRID)] * len(grids)))
        log_dets = (j.curve.value(grid) for j, grid in zip(self.jacobians, grids, strict=True))
        logliks += sum(np.meshgrid(*log_dets, indexing="ij"))
        peaks = np.argwhere(logliks == scipy.ndimage.maximum_filter(logliks, 5, mode="nearest"))
        peaks = peaks[np.argsort(-logliks[tuple(peaks.T)])[:2]]
        return [self.point_at([g[i] for g, i in zip(grids, peak, strict=True)]) for peak in peaks]

    def maximise(self, start: Floats, floor: float = -np.inf, only: int | None = None) -> Floats:
        """Find the maximum uphill of ``start``, moving all parameters or ``only`` one."""
        low, high = np.full(len(start), -np.inf), np.full(len(start), np.inf)
        low[self.spatial] = [each.low for each in self.jacobians]
        high[self.spatial] = [each.high for each in self.jacobians]
        low[self.spatial.stop :] = floor
        if only is not None:
            is_moved = np.arange(len(start)) == only
            low, high = np.where(is_moved, low, start), np.where(is_moved, high, start)
        return newton_ascent(self.value, self.derivatives, start, (low, high))

    def residuals(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the residuals u and the innovations ε at a point."""
        combination, lam, _ = self._parts(point)
        u = self._data @ combination
        return u, u - lam * (self._lagged @ combination)

    def estimate(
        self, point: Floats, held: Mask | None = None, notes: tuple[str, ...] = ()
    ) -> GeneralEstimate:
        """Build the estimate at a point. ``held`` marks the α that lie on a bound."""
        problem, design = self.problem, self.problem.design
        _, lam, variances = self._parts(point)
        rhos, alpha = point[self.spatial], point[self.spatial.stop :]
        rho = float(rhos[0]) if self.has_lag else None
        residuals, innovations = self.residuals(point)
        beta = design.solver.coefficients(design.y - (rho or 0) * problem.wy - residuals)
        free = np.ones(len(alpha), bool) if held is None else ~held
        fitted = Fitted(rho, lam, self.error, residuals, variances, self.z[:, free])
        known, remarks = covariance_of(problem, fitted, not self.is_exact)
        size = len(beta) + len(rhos)
        places = np.append(np.arange(size), size + np.flatnonzero(free))
        covariance = np.full((len(point), len(point)), np.nan)
        covariance[np.ix_(places, places)] = known
        for name, each, value in zip(self._names, self.jacobians, rhos, strict=True):
            notes += near_bound(SYMBOLS[name], value, each.w)

        def whiten(vector: Floats) -> Floats:
            filtered = vector - lam * (self.error.matrix @ vector) if self.error else vector
            return filtered / np.sqrt(variances)

        return GeneralEstimate(
            names=(*design.names, *self._names),
            values=np.append(beta, rhos),
            covariance=covariance[:size, :size],
            sigma2=float(variances.mean()),
            residuals=residuals,
            innovations=innovations,
            loglik=self.value(point),
            traces=self.jacobians[0].traces(rho) if rho is not None else None,
            is_preview=not self.is_exact,
            notes=notes,
            remarks=remarks,
            parameters=len(point),
            measures={"buse_r2": buse_r2(design.y, residuals, whiten)},
            alpha=alpha,
            joint_covariance=covariance,
            variances=variances,
            error_w=self.error,
        )


def maximum_likelihood(
    problem: Problem,
    has_lag: bool,
    error: Operator | None,
    z: Floats | None = None,
    floor: float = -np.inf,
) -> GeneralEstimate:
    """Fit the model. ``error`` is any W₂, ``z`` spans the constant, and α ≥ ``floor``."""
    if has_lag:
        refuse_collinear_lag(problem)
    z = np.ones((problem.w.n, 1)) if z is None else z
    likelihood, notes = GeneralLikelihood(problem, has_lag, error, z), []
    try:
        best, *others = sorted(_peaks(likelihood, floor), key=likelihood.value, reverse=True)
        for other in others:
            is_distinct = np.abs(other - best)[likelihood.spatial].max() > 0.01 * problem.w.upper
            if is_distinct and likelihood.value(best) - likelihood.value(other) < 3:
                where = " and ".join(f"{value:.2f}" for value in other[likelihood.spatial])
                notes.append(
                    f"The likelihood has a second peak, nearly as high, with the spatial "
                    f"parameters at {where}. The intervals do not allow for it."
                )
        point = until_accurate(
            likelihood.jacobians,
            lambda start: likelihood.maximise(start, floor),
            best,
            lambda point: point[likelihood.spatial],
        )
    except NotConverged as stop:
        alpha = stop.point[likelihood.spatial.stop :]  # none, if it was ρ that did not settle
        raise convergence_error(problem, z @ alpha if len(alpha) else np.ones(1)) from None
    return likelihood.estimate(point, point[likelihood.spatial.stop :] <= floor, tuple(notes))


def _peaks(likelihood: GeneralLikelihood, floor: float) -> list[Floats]:
    first, *others = likelihood.starts()
    peaks = [likelihood.maximise(first, floor)]
    for start in others:
        try:
            peaks.append(likelihood.maximise(start, floor))
        except NotConverged:  # a lower start that leads nowhere is no second peak
            continue
    return peaks


def convergence_error(problem: Problem, variances: Floats) -> InputError:
    if variances.min() > 1e3 * _VANISHED * variances.mean():
        return InputError(
            "The fit did not converge: the likelihood is too flat for the data to tell its "
            "parameters apart. Try a simpler model, or another W."
        )
    region = problem.source.ids[int(variances.argmin())]
    return VanishingVariance(
        f"The fit did not converge: the variance of region {region} runs to 0, where the "
        "likelihood has no maximum. Let the variance depend on fewer terms, or on others.",
        [region],
    )
