"""The likelihood of seemingly unrelated regressions, and the way to its peak.

Each equation has its own β and its own λ or ρ. With U the filtered residuals and Σ = U'U/N,

    L = −(NT/2)(ln 2π + 1) − (N/2)·ln|Σ| + Σₜ ln|I − ρₜW|.
"""

from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.logdet.interpolation import chebyshev_points
from ...numerics.logdet.jacobian import Jacobian
from ...numerics.newton import ascend
from ..estimate import gaussian_loglik
from .equations import Equations, side_by_side, weighted_gram
from .layout import by_period, lag, settling

_GRID = 60
CURE = "Set errors to “independent”, or choose a panel model."


class SurLikelihood:
    """A point holds, for each equation, how far β lies from its OLS value, and then ρ or λ.

    The errors are (A − ρB)·(−δ, 1): A is [X, y], and B what ρ or λ multiplies.
    """

    def __init__(self, equations: Equations, parameter: str | None, is_correlated: bool) -> None:
        self._equations, self.is_correlated = equations, is_correlated
        if is_correlated:
            equations.layout.require_rows(equations.n, CURE)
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
        return self._equations.layout.inverse(sigma, CURE)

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

    def _start_alone(self, jacobian: Jacobian) -> None:
        """From each equation's own best point on a grid, in case of several peaks."""
        grid = chebyshev_points(jacobian.low, jacobian.high, _GRID)[1:-1]
        (own, lagged), rhos = self._data, grid[:, None, None, None]
        mixed = own.mT @ lagged
        grams = own.mT @ own - rhos * (mixed + mixed.mT - rhos * (lagged.mT @ lagged))
        shifts = np.linalg.solve(grams[..., :-1, :-1], grams[..., :-1, -1:])[..., 0]
        squares = grams[..., -1, -1] - (shifts * grams[..., -1, :-1]).sum(axis=-1)
        fits = -self._equations.n / 2 * np.log(np.maximum(squares, 1e-300))
        best = (fits + jacobian.curve.value(grid)[:, None]).argmax(axis=0)
        self.point = np.column_stack([shifts[best, np.arange(len(best))], grid[best]])

    def climb(self, jacobians: Sequence[Jacobian] = ()) -> Floats:
        """Without log-determinants, the ρ or λ stay as they are."""
        if jacobians and not self._jacobians:
            self._start_alone(jacobians[0])
        self._jacobians = jacobians
        low, high = np.full_like(self.point, -np.inf), np.full_like(self.point, np.inf)
        ranges = np.transpose([(each.low, each.high) for each in jacobians])
        low[:, -1], high[:, -1] = ranges if jacobians else [self.point[:, -1]] * 2
        bounds = low.ravel(), high.ravel()
        found = ascend(self.value, self.derivatives, self.point.ravel(), bounds, 1e-10)
        self.point = found.reshape(self.point.shape)
        return self.point[:, -1]


def plain_maximum(equations: Equations, is_correlated: bool) -> tuple[SurLikelihood, float]:
    likelihood = SurLikelihood(equations, None, is_correlated)
    likelihood.step_by_gls()
    with settling(CURE):
        likelihood.climb()
    return likelihood, likelihood.value(likelihood.point)
