"""The likelihood of seemingly unrelated regressions, and its maximum.

Each equation has its own β and its own λ or ρ. With U the filtered residuals and Σ = U'U/N,

    L = −(NT/2)(ln 2π + 1) − (N/2)·ln|Σ| + Σₜ ln|I − ρₜW|.
"""

from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.least_squares import triangle_of
from ...numerics.logdet.interpolation import chebyshev_points
from ...numerics.logdet.jacobian import Jacobian
from ...numerics.newton import newton_ascent
from ..estimate import gaussian_loglik
from .equations import Equations, side_by_side, weighted_gram
from .layout import by_period, lag, must_converge

_GRID = 60
CURE = "Set errors to “independent”, or choose a panel model."


class SurLikelihood:
    """SUR's likelihood. A point holds each equation's shift δ of β from OLS, then its ρ or λ.

    The errors are (A − ρB)·(−δ, 1): A is [X, y], and B what ρ or λ multiplies.
    """

    def __init__(self, equations: Equations, parameter: str | None, is_correlated: bool) -> None:
        self.equations, self.parameter, self.is_correlated = equations, parameter, is_correlated
        if is_correlated:
            equations.layout.require_rows(equations.n, CURE)
        problem, count = equations.problem, equations.count
        own = np.concatenate([equations.basis, equations.errors[..., None]], axis=2)
        lagged = lag(problem.within, own) if parameter == "lambda" else np.zeros_like(own)
        if parameter == "rho":
            lagged[..., -1] = equations.residuals(by_period(problem, problem.wy))
        self.full = self._data = own, lagged
        if parameter and equations.n > 4 * own[:, 0].size:
            both = side_by_side(np.dstack([own, lagged]))
            shrunk = triangle_of(both).reshape(both.shape[1], count, -1)
            first, second = np.dsplit(shrunk.swapaxes(0, 1), 2)
            self._data = first, second
        self._kept = np.ones((count, count)) if is_correlated else np.eye(count)
        self._jacobians: Sequence[Jacobian] = ()
        self.point: Floats = np.zeros((count, equations.k + 1))

    def parts(self, point: Floats, data: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        """Return the errors at a point, and minus their derivatives."""
        point = point.reshape(self.point.shape)
        combination = -point[..., None]
        combination[:, -1] = 1
        columns = data[0] - point[:, -1:, None] * data[1]
        errors = (columns @ combination)[..., 0]
        columns[..., -1:] = data[1] @ combination
        return errors, columns

    def sigma(self, errors: Floats) -> Floats:
        return errors @ errors.T * self._kept / self.equations.n

    def inverse(self, sigma: Floats) -> Floats:
        return self.equations.layout.inverse(sigma, CURE)

    def value(self, point: Floats) -> float:
        """Compute the log-likelihood, with log-determinants once `maximise` has some."""
        n, sigma = self.equations.n, self.sigma(self.parts(point, self._data)[0])
        found = len(sigma) * gaussian_loglik(n, n) - n / 2 * np.linalg.slogdet(sigma)[1]
        rhos = point.reshape(self.point.shape)[:, -1]
        pairs = zip(self._jacobians, rhos, strict=False)
        return float(found + sum(each.curve.value(rho) for each, rho in pairs))

    def derivatives(self, point: Floats) -> tuple[Floats, list[Floats]]:
        """Return the gradient, minus the Hessian, and the part of that which is positive."""
        self.equations.problem.report(0)
        errors, columns = self.parts(point, self._data)
        sigma, (count, width) = self.sigma(errors), self.point.shape
        inverse, owner = self.inverse(sigma), np.arange(count).repeat(width)
        weighted = inverse @ errors
        scores = side_by_side(columns).T @ weighted.T * self._kept[owner]
        gradient = scores[np.arange(len(owner)), owner]
        of_sigma = scores @ sigma @ scores.T * inverse[owner][:, owner]
        of_sigma += scores[:, owner] * scores[:, owner].T
        safe = weighted_gram(columns, inverse)
        observed = safe - of_sigma / self.equations.n
        mixed = (weighted[:, None] @ self._data[1])[:, 0, :-1]
        for place, jacobian in enumerate(self._jacobians):
            first, last = place * width, (place + 1) * width - 1
            curvature = jacobian.curve.curvature(point[last])
            gradient[last] += jacobian.curve.slope(point[last])
            observed[first:last, last] += mixed[place]
            observed[last, first:last] += mixed[place]
            observed[last, last] -= curvature
            safe[last, last] += abs(curvature)
        return gradient, [observed, safe]

    def step_by_gls(self) -> Floats:
        """Update β by GLS at the Σ of the current errors, and return that Σ."""
        errors, columns = self.parts(self.point, self._data)
        sigma, columns = self.sigma(errors), columns[..., :-1]
        inverse = self.inverse(sigma)
        scores = ((inverse @ errors)[:, None] @ columns).ravel()
        steps = np.linalg.solve(weighted_gram(columns, inverse), scores)
        self.point[:, :-1] += steps.reshape(len(errors), -1)
        return sigma

    def _start_from_grid(self, jacobian: Jacobian) -> None:
        """Move to each equation's own best point on a grid, in case of several peaks."""
        grid = chebyshev_points(jacobian.low, jacobian.high, _GRID)[1:-1]
        (own, lagged), rhos = self._data, grid[:, None, None, None]
        mixed = own.mT @ lagged
        grams = own.mT @ own - rhos * (mixed + mixed.mT - rhos * (lagged.mT @ lagged))
        shifts = np.linalg.solve(grams[..., :-1, :-1], grams[..., :-1, -1:])[..., 0]
        squares = grams[..., -1, -1] - (shifts * grams[..., -1, :-1]).sum(axis=-1)
        fits = -self.equations.n / 2 * np.log(np.maximum(squares, 1e-300))
        best = (fits + jacobian.curve.value(grid)[:, None]).argmax(axis=0)
        self.point = np.column_stack([shifts[best, np.arange(len(best))], grid[best]])

    def maximise(self, jacobians: Sequence[Jacobian] = ()) -> Floats:
        """Move to the maximum and return its ρ or λ. With no ``jacobians``, those stay fixed."""
        if jacobians and not self._jacobians:
            self._start_from_grid(jacobians[0])
        self._jacobians = jacobians
        low, high = np.full_like(self.point, -np.inf), np.full_like(self.point, np.inf)
        ranges = np.transpose([(each.low, each.high) for each in jacobians])
        low[:, -1], high[:, -1] = ranges if jacobians else [self.point[:, -1]] * 2
        bounds = low.ravel(), high.ravel()
        found = newton_ascent(self.value, self.derivatives, self.point.ravel(), bounds, 1e-10)
        self.point = found.reshape(self.point.shape)
        return self.point[:, -1]


def plain_maximum(equations: Equations, is_correlated: bool) -> tuple[SurLikelihood, float]:
    likelihood = SurLikelihood(equations, None, is_correlated)
    likelihood.step_by_gls()
    with must_converge(CURE):
        likelihood.maximise()
    return likelihood, likelihood.value(likelihood.point)
