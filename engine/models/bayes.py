"""The lag and error models under flat priors, with p(σ) ∝ 1/σ (Anselin 1988, 7.2).

β and σ integrate out exactly, and given ρ or λ each coefficient follows Student's t. That leaves
one dimension, which is summed on a grid: there is no chain to converge.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq

from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.least_squares import triangle_of
from ..numerics.logdet.interpolation import LogDetRange, chebyshev_points
from . import error, lag
from .estimate import Density, Estimate, Problem
from .inference import TAILS
from .refits import likely_range

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(120)
_FINE = 1201
_DRAWS = 4000
_DRAWN_POINTS = 121
_NO_VARIANCE = (
    "The posterior of λ reaches its upper bound, where the data say nothing of the level of y. "
    "So the intercept has no mean or standard deviation, and its estimate is its median."
)


class _Conditional(NamedTuple):
    """The regression at each of some values of ρ or λ."""

    log_density: Floats
    squares: Floats
    beta: Floats
    root: Floats
    """A square root of (X'X)⁻¹."""


class _Posterior:
    def __init__(self, data: Floats, lagged: Floats, span: LogDetRange) -> None:
        """Set up the posterior of ``data``, [X, y]. ``lagged`` is what ρ or λ multiplies."""
        self._data, self._lagged = np.hsplit(triangle_of(np.hstack([data, lagged])), 2)
        self._span, self.freedom = span, len(data) - data.shape[1] + 1
        self.nodes = span.low + (span.high - span.low) * (_NODES + 1) / 2
        self.given = self.at(self.nodes)
        self.weights = special.softmax(self.given.log_density + np.log(_WEIGHTS))
        self.grid = chebyshev_points(span.low, span.high, _FINE)
        self.fine = self.at(self.grid)
        heights = np.exp(self.fine.log_density - self.fine.log_density.max())
        areas = cumulative_trapezoid(heights, self.grid, initial=0)
        self.density, self.below = heights / areas[-1], areas / areas[-1]

    def at(self, rhos: Floats) -> _Conditional:
        r = triangle_of(self._data - np.multiply.outer(rhos, self._lagged))
        logs = np.log(np.abs(np.diagonal(r, axis1=1, axis2=2)))
        log_density = self._span.log_det(rhos) - logs[:, :-1].sum(1) - self.freedom * logs[:, -1]
        root = np.linalg.inv(r[:, :-1, :-1])
        return _Conditional(log_density, r[:, -1, -1] ** 2, (root @ r[:, :-1, -1:])[..., 0], root)

    def moments(self) -> tuple[Floats, Floats, float]:
        """Return the mean and covariance of the coefficients and ρ, and the mean of σ²."""
        given, points = self.given, np.column_stack([self.given.beta, self.nodes])
        mean, sigma2 = self.weights @ points, self.weights * given.squares / (self.freedom - 2)
        covariance = (points - mean).T @ ((points - mean) * self.weights[:, None])
        covariance[:-1, :-1] += np.tensordot(sigma2, given.root @ given.root.swapaxes(1, 2), 1)
        return mean, covariance, float(sigma2.sum())

    def of_rho(self) -> tuple[list[float], Density]:
        """Return ρ's two-sided tail beyond 0 and its interval, and then its density."""
        below = float(np.interp(0, self.grid, self.below))
        low, high = np.interp([5e-4, 1 - 5e-4], self.below, self.grid)
        shown = np.linspace(low, high, _DRAWN_POINTS)
        summary = [2 * min(below, 1 - below), *np.interp(TAILS, self.below, self.grid)]
        return summary, Density(shown, np.interp(shown, self.grid, self.density))

    def of_coefficient(self, place: int) -> tuple[list[float], Density]:
        """Return a coefficient's tail beyond 0, interval and median, and then its density."""
        kept, given, freedom = self.weights > 1e-14, self.given, self.freedom
        weights, centres = self.weights[kept], given.beta[kept, place]
        scales = np.sqrt(given.squares / freedom * np.square(given.root[:, place]).sum(1))[kept]

        def below(value: float) -> float:
            return float(weights @ special.stdtr(freedom, (value - centres) / scales))

        def quantile(share: float) -> float:
            ends = centres + special.stdtrit(freedom, share) * scales
            low, high, near = ends.min(), ends.max(), 1e-9 * scales.min()
            return float(brentq(lambda at: below(at) - share, low - near, high + near, xtol=near))

        lower, upper = map(quantile, TAILS)
        shown = np.linspace(-0.35, 1.35, _DRAWN_POINTS) * (upper - lower) + lower
        ratios = (shown[:, None] - centres) / scales
        peak = np.exp(-special.betaln(0.5, freedom / 2)) / np.sqrt(freedom)
        heights = peak * (1 + ratios**2 / freedom) ** (-(freedom + 1) / 2) @ (weights / scales)
        p_value = 2 * min(below(0), 1 - below(0))
        return [p_value, lower, upper, quantile(0.5)], Density(shown, heights)

    def draws(self, seed: int) -> Floats:
        rng, fine = np.random.default_rng(seed), self.fine
        places = np.interp((np.arange(_DRAWS) + 0.5) / _DRAWS, self.below, np.arange(_FINE))
        nearest = places.round().astype(int)
        sigmas = np.sqrt(fine.squares[nearest] / rng.chisquare(self.freedom, _DRAWS))
        shocks = rng.normal(size=(_DRAWS, fine.beta.shape[1], 1)) * sigmas[:, None, None]
        beta = fine.beta[nearest] + (fine.root[nearest] @ shocks)[..., 0]
        return np.column_stack([beta, self.grid[nearest]])


def _estimate(problem: Problem, x: Floats, y: Floats, peak: Estimate) -> Estimate:
    """Summarise the posterior. ``peak``, the fit by maximum likelihood, shows where it lies."""
    w, is_lag, span = problem.w, peak.rho is not None, likely_range(problem.w, peak)
    assert span is not None
    if w.n - x.shape[1] < 3:
        raise InputError("Too few regions for a posterior variance. Use fewer regressors.")
    data = np.column_stack([x, y])
    lagged = w.matrix @ data
    if is_lag:
        lagged[:, :-1] = 0
    posterior = _Posterior(data, lagged, span)
    values, covariance, sigma2 = posterior.moments()
    names = peak.names[-len(values) :]
    found = [*map(posterior.of_coefficient, range(x.shape[1])), posterior.of_rho()]
    # Where the filter wipes out a regressor at the bound, as it does the constant, its moments
    # are infinite.
    is_wiped = np.abs(x - w.upper * lagged[:, :-1]).max(0) < 1e-9 * np.abs(x).max(0)
    is_wiped &= posterior.density[-1] > 1e-9 * posterior.density.max()
    for place in np.flatnonzero(is_wiped):
        covariance[place] = covariance[:, place] = np.nan
        values[place] = found[place][0][3]
    rho, lam = (values[-1], 0) if is_lag else (0, values[-1])
    residuals = y - x @ values[:-1] - rho * lagged[:, -1]
    return replace(
        peak,
        names=names,
        values=values,
        covariance=covariance,
        sigma2=sigma2,
        residuals=residuals,
        innovations=residuals - lam * (w.matrix @ residuals),
        loglik=None,
        traces=None,
        notes=(),
        remarks=(_NO_VARIANCE,) if is_wiped.any() else (),
        inference=np.array([summary[:3] for summary, _ in found]),
        densities={name: density for name, (_, density) in zip(names, found, strict=True)},
        draws=posterior.draws(problem.seed),
    )


def lag_model(problem: Problem) -> Estimate:
    design = problem.design
    return _estimate(problem, design.x, design.y, lag.maximum_likelihood(problem))


def error_model(problem: Problem) -> Estimate:
    design = problem.design
    return _estimate(problem, design.x, design.y, error.maximum_likelihood(problem))


def autoregression(problem: Problem) -> Estimate:
    """Fit the pure autoregression to y less its mean, with no constant (Anselin 1988, 7.18)."""
    y = problem.design.y
    return _estimate(problem, np.empty((len(y), 0)), y - y.mean(), lag.maximum_likelihood(problem))
