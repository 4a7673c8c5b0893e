"""OLS, 2SLS and ML for many outcomes at once, on one X and one W, with their impacts."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...models.estimate import Problem
from ...models.impacts import KINDS
from ...models.inference import critical_value
from ...models.refits import Refits, peaks
from ...models.two_stage import lagged_regressors
from ...numerics.arrays import Floats, Mask
from ...numerics.least_squares import column_basis
from ...numerics.logdet.eigen import EigenLogDet
from ...numerics.logdet.preview import series_of
from ...numerics.operator import SMALL
from ..batch import with_intervals
from ..quantities import from_multipliers, impact_name
from .interpolation import HIGHEST, LOWEST, RhoInterpolant

_SHARES = np.tanh(np.linspace(np.arctanh(LOWEST), np.arctanh(HIGHEST), 61))
_MOST_STEPS = 12
Terms = Mapping[str, tuple[int, int | None]]
_SCORES = np.linspace(-2.7, 2.7, 31)
_MASSES = np.diff(special.ndtr([-np.inf, *(_SCORES[1:] + _SCORES[:-1]) / 2, np.inf]))
_QUANTILE_STEPS = 3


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


def _picks(terms: Terms, size: int) -> dict[str, Floats]:
    """Make two rows for each term, which pick its β and its θ out of the estimates."""
    rows = np.vstack([np.eye(size), np.zeros(size)])
    return {term: rows[[own, size if lag is None else lag]] for term, (own, lag) in terms.items()}


def impacts_without_lag(fits: ColumnFits, terms: Terms, row_sum: float) -> dict[str, Any]:
    """Give the impacts in a model with no lag of y, where they are linear in β and θ."""
    record: dict[str, Any] = {}
    for term, pick in _picks(terms, len(fits.values)).items():
        mixes = np.array([[1, 0], [0, row_sum], [1, row_sum]]) @ pick
        variances = np.einsum("ai,ijr,aj->ar", mixes, fits.covariances, mixes)
        names = [impact_name(kind, term) for kind in KINDS]
        record |= with_intervals(names, mixes @ fits.values, variances, fits.freedom)
    return record


def _rhos_at(scores: Floats, fits: ColumnFits, upper: float) -> Floats:
    """Give quantiles of each ρ's normal distribution, cut at the upper bound as in a fit."""
    rhos, errors = fits.values[-1], np.sqrt(fits.covariances[-1, -1])
    levels = special.ndtr(scores)[:, None] * special.ndtr((upper - rhos) / errors)
    return rhos + errors * special.ndtri(levels)


def is_clear_of_the_bound(fits: ColumnFits, upper: float) -> Mask:
    """Tell whether all the ρs that shape an interval's upper end can be interpolated."""
    return _rhos_at(np.array([2.3]), fits, upper)[0] < HIGHEST * upper


def _quantile(centres: Floats, deviations: Floats, side: int) -> Floats:
    """Find the 2.5% or 97.5% point of a mixture of normals, with one for each slice of ρ."""
    score = critical_value(None)
    centres, is_near = side * centres, np.abs(_SCORES) < score
    # It starts from the impact's highest value on the estimates' 95% contour, which is close.
    aside = np.sqrt(score**2 - _SCORES[is_near] ** 2)[:, None]
    found = (centres[is_near] + aside * deviations[is_near]).max(axis=0)
    longest = (found - centres[len(centres) // 2]) / 4
    for _ in range(_QUANTILE_STEPS):  # Newton's, on the scale of normal scores
        gaps = (found - centres) / deviations
        reached = special.ndtri(np.clip(_MASSES @ special.ndtr(gaps), 1e-12, 1 - 1e-12))
        slope = _MASSES @ (np.exp(-(gaps**2) / 2) / deviations) * np.exp(reached**2 / 2)
        found += np.clip((score - reached) / np.maximum(slope, 1e-300), -longest, longest)
    return side * found


def impacts_with_lag(fits: ColumnFits, terms: Terms, interpolant: RhoInterpolant) -> dict[str, Any]:
    """Give the impacts in a lag model, with intervals from a sum over slices of ρ.

    Given ρ, an impact is linear in β and θ, and so is normal.
    """
    covariances, upper = fits.covariances, interpolant.w.upper
    rhos = np.vstack([fits.values[-1], np.minimum(_rhos_at(_SCORES, fits, upper), HIGHEST * upper)])
    own, row_sum = interpolant.multipliers(rhos)
    on_rho = covariances[-1] / covariances[-1, -1]
    given_rho = covariances - on_rho[:, None] * covariances[-1]
    units = np.eye(2)[:, :, None]
    of_beta, of_theta = (from_multipliers(rhos, b, t, own, row_sum) for b, t in units)
    record = {}
    for term, pick in _picks(terms, len(fits.values)).items():
        beta, theta = (pick @ fits.values)[:, None] + (pick @ on_rho)[:, None] * (rhos - rhos[0])
        v = np.einsum("ai,ijr,bj->abr", pick, given_rho, pick)
        for kind, a, b in zip(KINDS, of_beta, of_theta, strict=True):
            centres = a * beta + b * theta
            variances = (a * a * v[0, 0] + 2 * a * b * v[0, 1] + b * b * v[1, 1])[1:]
            # The impact also varies within a slice, which keeps the mixture smooth.
            deviations = np.sqrt(np.abs(variances) + np.gradient(centres[1:], axis=0) ** 2 / 6)
            ends = (_quantile(centres[1:], deviations, side) for side in (-1, 1))
            record[impact_name(kind, term)] = centres[0], *ends
    return record
