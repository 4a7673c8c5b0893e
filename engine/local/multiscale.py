"""A bandwidth for each coefficient, by backfitting (Fotheringham, Yang and Kang 2017).

The regressors are centred, or each would stand in for the intercept and share its scale.
"""

from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import Floats
from ..parallel.progress import Reporter, stage
from . import grams
from .bandwidths import BandwidthSearch
from .regression import LocalFits, LocalRegression
from .windows import Kernel, Windows

_TOLERANCE = 1e-5
_MOST_ROUNDS = 200
_MOST_SEARCHES = 30
_EXACT_UP_TO = 600
_PROBES = 256


class _Backfitter:
    def __init__(self, x: Floats, windows: Windows, kernel: Kernel) -> None:
        self._x, self._windows, self._kernel = x, windows, kernel
        self.has_converged = True

    def smooth(self, j: int, bandwidth: float, targets: Floats) -> Floats:
        """The local slopes of some columns on regressor j alone."""
        x = self._x[:, [j]]
        sums = self._windows.sums(self._kernel, bandwidth, np.hstack([x * targets, x * x]))
        return sums[:, :-1] / np.where(sums[:, -1:] > 1e-12, sums[:, -1:], np.inf)

    def start(self, targets: Floats) -> tuple[Floats, Floats]:
        """The coefficients and the residuals of one regression for the whole map."""
        beta = np.linalg.lstsq(self._x, targets)[0]
        return np.repeat(beta[:, None], len(targets), axis=1), targets - self._x @ beta

    def update(self, j: int, bandwidth: float, slopes: Floats, residuals: Floats) -> float:
        """Refit one term in place, and return the sum of squares by which it moved."""
        x = self._x[:, [j]]
        new = self.smooth(j, bandwidth, residuals + x * slopes[j])
        move, slopes[j] = x * (new - slopes[j]), new
        residuals -= move
        return float(np.square(move).sum())

    def run(
        self, bandwidths: Sequence[float], targets: Floats, tolerance: float, report: Reporter
    ) -> Floats:
        """Backfit, and give the coefficients by regressor, region and column of ``targets``."""
        (slopes, residuals), size = self.start(targets), np.square(targets).sum()
        for done in range(_MOST_ROUNDS):
            report(1 - 0.9**done)
            moved = sum(
                self.update(j, each, slopes, residuals) for j, each in enumerate(bandwidths)
            )
            if moved < tolerance**2 * size:
                break
        else:
            self.has_converged = False
        return slopes


def searched_bandwidths(
    regression: LocalRegression, search: BandwidthSearch, report: Reporter
) -> list[float]:
    """Start at the best single bandwidth, and search each term's in turn until none changes."""
    windows, kernel, count = search.windows, search.kernel, regression.instruments
    x, y = regression.columns[:, :-1], regression.columns[:, -1:]
    start = search.curve(regression, stage(report, 0, 0.1)).best
    gram = grams.as_grams(windows.sums(kernel, start, regression.products))
    slopes = grams.times(regression.solved(gram)[0], gram[:count, -1])[..., None]
    residuals = y - (x.T[..., None] * slopes).sum(axis=0)
    backfitter = _Backfitter(x, windows, kernel)
    history, is_thorough = [[start] * count], True
    for done in range(_MOST_SEARCHES):
        found, part = [], stage(report, 1 - 0.9 * 0.85**done, 1 - 0.9 * 0.85 ** (done + 1))
        for j, (name, last) in enumerate(zip(regression.names, history[-1], strict=True)):
            columns = np.hstack([x[:, [j]], residuals + x[:, [j]] * slopes[j]])
            alone = LocalRegression((name,), columns, [0], 1, np.zeros(2), np.ones(2))
            within = search if is_thorough else search.near(last)
            found.append(within.curve(alone, stage(part, j / count, (j + 1) / count)).best)
            backfitter.update(j, found[-1], slopes, residuals)
        history.append(found)
        has_converged = len(history) > 3 and np.allclose(history[-3:], found, rtol=0.005)
        if has_converged and is_thorough:
            break
        is_thorough = has_converged  # the rounds between look only near the last bandwidths
    return history[-1]


def fit_multiscale(
    regression: LocalRegression,
    windows: Windows,
    kernel: Kernel,
    bandwidths: Sequence[float],
    report: Reporter,
) -> LocalFits:
    x, y, n = regression.columns[:, :-1], regression.columns[:, -1:], windows.n
    backfitter = _Backfitter(x, windows, kernel)
    slopes = backfitter.run(bandwidths, y, _TOLERANCE / 100, stage(report, 0, 0.2))[..., 0]
    # The coefficients are linear in y. Their response to unit vectors is that linear map, and
    # random signs sample it.
    probes = np.eye(n)
    if n > _EXACT_UP_TO:
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (n, _PROBES)) / np.sqrt(_PROBES)
    tolerance = _TOLERANCE if n <= _EXACT_UP_TO else 100 * _TOLERANCE
    responses = backfitter.run(bandwidths, probes, tolerance, stage(report, 0.2, 1))
    scales = regression.scales[:-1, None]
    coefficients = slopes * regression.scales[-1] / scales
    coefficients[0] += regression.centres[-1]
    variances = np.einsum("jnp,jnp->jn", responses, responses) / scales**2
    moments = [windows.moments(kernel, b, x[:, [j]] ** 2) for j, b in enumerate(bandwidths)]
    is_empty = np.array([once[:, 0] <= 1e-12 for once, _, _ in moments])
    coefficients[is_empty] = variances[is_empty] = np.nan
    notes = []
    if regression.centres.any():
        notes.append(
            "With a bandwidth for each coefficient, the intercept is y at the mean of X. So is the "
            "global one beside it."
        )
    if n > _EXACT_UP_TO:
        notes.append(
            f"On over {_EXACT_UP_TO} regions, multiscale standard errors are estimated from random "
            "probes, to about 5%, and so is the effective number of parameters in AICc."
        )
    if not backfitter.has_converged:
        notes.append(
            f"The coefficients had not settled after {_MOST_ROUNDS} rounds of backfitting, so they "
            "are unreliable. The regressors are too alike within the windows."
        )
    return LocalFits(
        coefficients,
        variances,
        (y[:, 0] - (x.T * slopes).sum(axis=0)) * regression.scales[-1],
        np.einsum("nj,jnp,np->j", x, responses, probes, optimize=True),
        np.where(is_empty.any(axis=0), is_empty.argmax(axis=0), -1),
        list(bandwidths),
        np.array([radii for _, _, radii in moments]),
        lambda errors, report: backfitter.run(bandwidths, errors, 100 * _TOLERANCE, report),
        tuple(notes),
    )
