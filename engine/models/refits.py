"""One likelihood model, fitted to many outcomes at once and at many values of ρ or λ.

The outcomes are columns. After a few inner products, trying a ρ costs nothing that grows with n.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.logdet.interpolation import LogDetRange, chebyshev_points, range_around
from ..numerics.operator import Operator
from .estimate import Estimate, gaussian_loglik

_GRID = 61
_STANDARD_ERRORS = 12  # past so many, the likelihood is nothing beside its peak


def _dots(left: Floats, right: Floats) -> Floats:
    return np.einsum("ij,ij->j", left, right)


def _quadratic(terms: Sequence[Floats], rhos: Floats) -> Floats:
    """Evaluate a − ρb + ρ²c, with a first axis along ``rhos``."""
    stacked = np.array(terms)
    return (np.power.outer(-rhos, [0, 1, 2]) @ stacked.reshape(3, -1)).reshape(
        -1, *stacked.shape[1:]
    )


class Refits:
    """Fits of many outcomes on an orthonormal ``basis``, with "rho", "lambda" or neither.

    ``removed`` takes a panel's fixed effects out of some columns. The basis is free of them.
    ``lag`` multiplies as many columns as there are outcomes by W, if there is a quicker way.
    """

    def __init__(
        self,
        basis: Floats,
        w: Operator,
        parameter: str | None,
        outcomes: Floats,
        removed: Callable[[Floats], Floats] = np.asarray,
        lag: Callable[[Floats], Floats] | None = None,
    ) -> None:
        lag = lag or w.matrix.dot
        self._basis, self._filters_x = basis, parameter == "lambda"
        e = self._residuals = removed(outcomes) - basis @ (basis.T @ outcomes)
        lagged: Floats
        if parameter is None:
            lagged = np.zeros_like(e)
        elif self._filters_x:
            lagged, wq = removed(lag(e)), removed(w.matrix @ basis)
            self._lagged_basis, own, mixed = wq, basis.T @ wq, basis.T @ lagged + wq.T @ e
            self._grams = [np.eye(len(own)), own + own.T, wq.T @ wq]
            self._crosses = [np.zeros_like(mixed), mixed, wq.T @ lagged]
        else:
            lagged = removed(lag(outcomes))
            lagged -= basis @ (basis.T @ lagged)
        self._lagged = lagged
        self._squares = [_dots(e, e), 2 * _dots(e, lagged), _dots(lagged, lagged)]

    def squares(self, rhos: Floats) -> Floats:
        """Return the residual sums of squares, by ρ and then by outcome."""
        squares = _quadratic(self._squares, rhos)
        if self._filters_x:
            crosses = _quadratic(self._crosses, rhos)
            squares -= (crosses * (np.linalg.inv(self._gram(rhos)) @ crosses)).sum(axis=1)
        return np.maximum(squares, 1e-15 * self._squares[0])

    def _gram(self, rhos: Floats) -> Floats:
        # The ridge is at rounding level. It is for λ = 1, where the filter removes the constant.
        return _quadratic(self._grams, rhos) + 1e-14 * self._grams[0]

    def log_volume(self, rhos: Floats) -> Floats:
        """Return ½·ln|X'X| of the filtered regressors, less that of the plain ones."""
        if not self._filters_x:
            return np.zeros_like(rhos)
        return np.linalg.slogdet(self._gram(rhos))[1] / 2

    def logliks(self, rhos: Floats, log_dets: Floats) -> Floats:
        n = len(self._basis)
        return gaussian_loglik(1, n) - n / 2 * np.log(self.squares(rhos)) + log_dets[:, None]

    def innovations(self, span: LogDetRange | None) -> Floats:
        """Estimate each outcome's ε, at its own best ρ within ``span``."""
        return self.residuals_and_innovations(span)[1]

    def residuals_and_innovations(self, span: LogDetRange | None) -> tuple[Floats, Floats]:
        """Estimate y − ρWy − Xβ and ε, which differ only in an error model."""
        if span is None:
            return self._residuals, self._residuals
        grid = chebyshev_points(span.low, span.high, _GRID)
        rhos = np.interp(peaks(self.logliks(grid, span.log_det(grid)))[0], range(_GRID), grid)
        return self.at(rhos)

    def at(self, rhos: Floats) -> tuple[Floats, Floats]:
        """Give the residuals and the innovations of each outcome, at a ρ for each."""
        errors = self._residuals - rhos * self._lagged
        if not self._filters_x:
            return errors, errors
        shifts = self.shifts(rhos)
        moved = self._basis @ shifts
        return self._residuals - moved, errors - moved + rhos * (self._lagged_basis @ shifts)

    def shifts(self, rhos: Floats) -> Floats:
        """Return how an error model's GLS, at each outcome's λ, moves the coefficients."""
        _, linear, square = self._crosses
        crosses = rhos * (rhos * square - linear)
        return np.linalg.solve(self._gram(rhos), crosses.T[..., None])[..., 0].T


def peaks(curves: Floats) -> tuple[Floats, Floats]:
    """Find the row and the height of each column's peak, by a parabola through its top."""
    top, columns = curves.argmax(axis=0), np.arange(curves.shape[1])
    middle = np.clip(top, 1, len(curves) - 2)
    before, at, after = (curves[middle + step, columns] for step in (-1, 0, 1))
    curvature, rise = 2 * at - before - after, (after - before) / 2
    shift = np.divide(
        rise, curvature, out=np.zeros_like(rise), where=(top == middle) & (curvature > 0)
    )
    return top.astype(float) + shift, curves[top, columns] + shift * rise / 2


def likely_range(w: Operator, estimate: Estimate, periods: int = 1) -> LogDetRange | None:
    """Return the range of ρ or λ that has any likelihood, or None if the model has neither.

    For a panel, ``w`` acts on one of its ``periods``, and the log-determinant counts them all.
    """
    if estimate.traces is None or estimate.loglik is None:
        return None
    errors = estimate.innovations
    log_det = (estimate.loglik - gaussian_loglik(float(errors @ errors), len(errors))) / periods
    width = _STANDARD_ERRORS * np.sqrt(estimate.classic_covariance[-1, -1])
    span = range_around(w, float(estimate.values[-1]), width, log_det, estimate.traces)
    return span._replace(log_det=lambda rhos: periods * span.log_det(rhos))
