"""OLS, 2SLS and ML for many outcomes at once, on one X and one W. The outcomes are columns."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...models.estimate import Problem
from ...models.refits import Refits, peaks
from ...models.two_stage import lagged_regressors
from ...numerics.arrays import Floats, Mask
from ...numerics.least_squares import column_basis
from ...numerics.logdet.eigen import EigenLogDet
from ...numerics.logdet.preview import series_of
from ...numerics.operator import SMALL
from .interpolation import HIGHEST, LOWEST, RhoInterpolant

_SHARES = np.tanh(np.linspace(np.arctanh(LOWEST), np.arctanh(HIGHEST), 61))
_MOST_STEPS = 12


class ColumnFits(NamedTuple):
    """The fits of many outcomes, which run along the last axis of each array."""

    values: Floats
    covariances: Floats
    freedom: int | None
    is_valid: Mask
    """Where it is false, the rest means nothing, and that outcome needs a fit of its own."""
    forecasts: Floats | None = None


def dots(left: Floats, right: Floats) -> Floats:
    return np.einsum("ij,ij->j", left, right)


class _PairedRefits(Refits):
    """Refits in which each outcome has a ρ of its own."""

    def filtered(self, rhos: Floats) -> tuple[Floats, Floats, Floats]:
        """Give the sums of squares, their slopes, and how far β moves from OLS along X's basis."""
        plain, mixed, lagged = self._squares
        squares, slopes = plain + rhos * (rhos * lagged - mixed), 2 * rhos * lagged - mixed
        if not self._filters_x:
            return squares, slopes, np.zeros(0)
        (_, linear, square), (_, gram_linear, gram_square) = self._crosses, self._grams
        crosses = rhos * (rhos * square - linear)
        shifts = np.linalg.solve(self._gram(rhos), crosses.T[..., None])[..., 0].T
        turned = 2 * rhos * (gram_square @ shifts - 2 * square) - gram_linear @ shifts + 2 * linear
        return squares - dots(crosses, shifts), slopes + dots(shifts, turned), shifts

    def inverse_grams(self, rhos: Floats) -> Floats:
        return np.linalg.inv(self._gram(rhos))


class ColumnFitter:
    """Fits many outcomes at once. Of the ``problem``, only X and W are used."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._solver, self.w = problem, problem.design.solver, problem.w
        self.x, self.interpolant = problem.design.x, RhoInterpolant(problem.w, problem.design.x)
        self._instruments: dict[int, Floats] = {}

    def least_squares(self, y: Floats) -> ColumnFits:
        residuals, freedom = self._solver.residuals(y), len(y) - self.x.shape[1]
        variances = dots(residuals, residuals) / freedom
        covariances = self._solver.inverse_gram[..., None] * variances
        return ColumnFits(self._solver.coefficients(y), covariances, freedom, variances > 0)

    def _with_rho(
        self, betas: Floats, rhos: Floats, sigma2: Floats, variances: Floats, expected_wy: Floats
    ) -> tuple[Floats, Floats]:
        """Stack β and ρ, whose covariance follows from regressing the expected Wy on X."""
        directions = np.vstack([-self._solver.coefficients(expected_wy), np.ones(len(rhos))])
        covariances = variances * directions[:, None] * directions
        covariances[:-1, :-1] += self._solver.inverse_gram[..., None] * sigma2
        return np.vstack([betas, rhos]), covariances

    def _beyond_x(self, order: int) -> Floats:
        """Find a basis of what the instruments add to X."""
        if order not in self._instruments:
            self._instruments[order] = spare_instruments(self._problem, order)
        return self._instruments[order]

    def lag_by_moments(self, y: Floats, order: int | None) -> ColumnFits:
        """Fit the lag model by 2SLS with instruments up to this ``order``, or else by OLS."""
        wy, n, solver = self.w.matrix @ y, len(y), self._solver
        of_y, of_wy = solver.residuals(y), solver.residuals(wy)
        usable = of_wy if order is None else self._beyond_x(order) @ (self._beyond_x(order).T @ wy)
        strengths = dots(usable, usable)
        is_valid = strengths > 1e-16 * dots(wy, wy)
        strengths[~is_valid] = 1
        rhos = dots(usable, of_y) / strengths
        residuals, freedom = of_y - rhos * of_wy, None if order else n - self.x.shape[1] - 1
        sigma2 = dots(residuals, residuals) / (freedom or n)
        betas = solver.coefficients(y - rhos * wy)
        found = self._with_rho(betas, rhos, sigma2, sigma2 / strengths, wy)
        return ColumnFits(*found, freedom, is_valid)

    @cached_property
    def _rough_log_dets(self) -> Floats:
        curve = EigenLogDet(self.w) if self.w.n <= SMALL else series_of(self.w, 0)
        return curve.value(self.w.upper * _SHARES)

    def _maximised(self, refits: _PairedRefits) -> tuple[Floats, Mask]:
        """Maximise each likelihood by Newton's method, from the peak on a rough grid."""
        upper, n = self.w.upper, self.w.n
        places = peaks(refits.logliks(upper * _SHARES, self._rough_log_dets))[0]
        is_valid = (places > 1) & (places < len(_SHARES) - 2)
        rhos = upper * np.interp(places, range(len(_SHARES)), _SHARES)
        rhos[~is_valid] = 0
        is_moving = is_valid.copy()

        def pull(at: Floats) -> Floats:
            squares, slopes, _ = refits.filtered(at)
            return -n / 2 * slopes / squares

        for _ in range(_MOST_STEPS):
            (g, gg), here, room = self.interpolant.traces(rhos), pull(rhos), upper - np.abs(rhos)
            bends = gg - (pull(rhos + 1e-6 * room) - here) / (1e-6 * room)
            steps = np.clip((here - g) / np.where(bends > 0, bends, np.inf), -room / 4, room / 4)
            is_valid &= (bends > 0) & self.holds(rhos + steps)
            rhos += np.where(is_moving & is_valid, steps, 0)
            is_moving &= is_valid & (np.abs(steps) > 1e-9 * upper)
            if not is_moving.any():
                break
        return rhos, is_valid & ~is_moving

    def holds(self, rhos: Floats) -> Mask:
        return (rhos > LOWEST * self.w.upper) & (rhos < HIGHEST * self.w.upper)

    def lag_by_likelihood(self, y: Floats) -> ColumnFits:
        solver, wy = self._solver, self.w.matrix @ y
        refits = _PairedRefits(solver.basis, self.w, "rho", y)
        rhos, is_valid = self._maximised(refits)
        betas, sigma2 = solver.coefficients(y - rhos * wy), refits.filtered(rhos)[0] / len(y)
        forecasts = self.interpolant.forecasts(rhos, betas)
        expected_wy = self.w.matrix @ forecasts
        unexplained = solver.residuals(expected_wy)
        variances = 1 / (
            self.interpolant.information(rhos) + dots(unexplained, unexplained) / sigma2
        )
        found = self._with_rho(betas, rhos, sigma2, variances, expected_wy)
        return ColumnFits(*found, None, is_valid, forecasts)

    def error_by_likelihood(self, y: Floats) -> ColumnFits:
        solver, k = self._solver, self.x.shape[1]
        refits = _PairedRefits(solver.basis, self.w, "lambda", y)
        rhos, is_valid = self._maximised(refits)
        squares, _, shifts = refits.filtered(rhos)
        to_beta = solver.coefficients(solver.basis)
        covariances = np.zeros((k + 1, k + 1, len(rhos)))
        of_beta = to_beta @ refits.inverse_grams(rhos) @ to_beta.T
        covariances[:k, :k] = of_beta.transpose(1, 2, 0) * squares / len(y)
        covariances[k, k] = 1 / self.interpolant.information(rhos)
        values = np.vstack([solver.coefficients(y) + to_beta @ shifts, rhos])
        return ColumnFits(values, covariances, None, is_valid)


def spare_instruments(problem: Problem, order: int) -> Floats:
    """Find an orthonormal basis of WX, W²X and so on, less X; empty if they fill the map."""
    design = problem.design
    basis = column_basis(np.hstack([design.x, *lagged_regressors(problem, order)]))
    count = basis.shape[1] - len(design.names) if basis.shape[1] < problem.w.n else 0
    return np.linalg.svd(design.solver.residuals(basis), full_matrices=False)[0][:, :count]
