"""A bandwidth for each coefficient, by backfitting (Fotheringham, Yang and Kang 2017).

The regressors are centred, or each would stand in for the intercept and share its scale.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..formatting import listing
from ..numerics.arrays import Floats, Ints
from ..numerics.jit import compiled
from ..parallel.progress import Reporter, stage
from . import grams
from .bandwidths import BandwidthSearch
from .regression import LocalFits, LocalRegression
from .sweeps import exact_sweep
from .windows import Kernel, Windows, rows_at

_TOLERANCE = 1e-5
_MOST_ROUNDS = 200
_MOST_SEARCHES = 30
_SETTLED = 0.005  # the relative change in a bandwidth that counts as none
_LAST_ROUNDS = 10
_EXACT_UP_TO = 600
_PROBES = 256
_MOST_KEPT_BYTES = 200_000_000
_EMPTY = 1e-12  # the sum of x² in a window that has no slope


def _slopes(products: Floats, squares: Floats) -> Floats:
    return products / np.where(squares > _EMPTY, squares, np.inf)


class _Smoother:
    """The linear map from columns to their local slopes on one regressor alone."""

    def __init__(
        self, x: Floats, windows: Windows, kernel: Kernel, bandwidth: float, room: float
    ) -> None:
        """Keep the map if it fits in ``room`` bytes. It has the precision of ``x``."""
        self._x, self._windows, self._kernel, self._bandwidth = x, windows, kernel, bandwidth
        self._kept: list[tuple[Ints, Ints, Floats]] | None = []
        self.size = 0
        for block in self._blocks():
            self.size += block[2].nbytes
            if self.size > room:
                self._kept, self.size = None, 0
                break
            self._kept.append(block)

    def _blocks(self) -> Iterator[tuple[Ints, Ints, Floats]]:
        for rows, near, weights in self._windows.weights(self._kernel, self._bandwidth):
            if not (is_used := weights.any(axis=0)).all():
                near, weights = near[is_used], weights.compress(is_used, axis=1)
            weights *= (x := self._x[near])
            yield rows, near, _slopes(weights, weights @ x[:, None]).astype(x.dtype, copy=False)

    def __call__(self, targets: Floats) -> Floats:
        x = self._x[:, None]
        if self._kept is None:
            sums = self._windows.sums(
                self._kernel, self._bandwidth, np.hstack([x * targets, x * x])
            )
            return _slopes(sums[:, :-1], sums[:, -1:])
        result = np.empty_like(targets)
        for rows, near, weights in self._kept:
            result[rows] = weights @ rows_at(targets, near)
        return result


class _Backfitter:
    def __init__(
        self, x: Floats, windows: Windows, kernel: Kernel, bandwidths: Sequence[float]
    ) -> None:
        self._x, self._windows, self._kernel, self._bandwidths = x, windows, kernel, bandwidths
        self.has_converged = True

    def run(self, targets: Floats, tolerance: float, report: Reporter) -> Floats:
        """Backfit, and give the coefficients by regressor, region and column of ``targets``.

        It starts from one regression for the whole map, and works in the targets' precision.
        """
        beta = np.linalg.lstsq(self._x, targets)[0]
        slopes = np.repeat(beta[:, None].astype(targets.dtype), len(targets), axis=1)
        residuals = np.ascontiguousarray(targets - self._x @ beta, targets.dtype)
        xs, size = np.ascontiguousarray(self._x.T, targets.dtype), np.square(targets).sum()
        smoothers: list[_Smoother] = []
        for x, bandwidth in zip(xs, self._bandwidths, strict=True):
            report(0)
            room = _MOST_KEPT_BYTES - sum(each.size for each in smoothers)
            smoothers.append(_Smoother(x, self._windows, self._kernel, bandwidth, room))
        for done in range(_MOST_ROUNDS):
            report(1 - 0.9**done)
            moved = 0.0
            for x, own, smoother in zip(xs, slopes, smoothers, strict=True):
                moved += _move(x, own, smoother(residuals + x[:, None] * own), residuals)
            if moved < tolerance**2 * size:
                break
        else:
            self.has_converged = False
        return slopes


@compiled(fastmath=True)
def _move(x: Floats, slopes: Floats, new: Floats, residuals: Floats) -> float:
    """Give a term its ``new`` slopes in place, and return the sum of squares of its move."""
    total = 0.0
    for i in range(len(x)):
        own, fresh, left, factor = slopes[i], new[i], residuals[i], x[i]
        for column in range(len(own)):
            move = factor * (fresh[column] - own[column])
            own[column] = fresh[column]
            left[column] -= move
            total += move * move
    return total


def searched_bandwidths(
    regression: LocalRegression, search: BandwidthSearch, report: Reporter
) -> tuple[list[float], tuple[str, ...]]:
    """Start at the best single bandwidth, and search each term's in turn until none changes.

    With them comes a note, if the search stopped before that.
    """
    windows, kernel, count = search.windows, search.kernel, regression.instruments
    x, y = regression.columns[:, :-1], regression.columns[:, -1:]
    distances = search.distances()
    start = search.curve(regression, stage(report, 0, 0.1), distances).best
    gram = grams.as_grams(windows.sums(kernel, start, regression.products))
    slopes = grams.times(regression.solved(gram)[0], gram[:count, -1])[..., None].copy()
    residuals = y - (x.T[..., None] * slopes).sum(axis=0)
    history, is_thorough = [[start] * count], True
    for done in range(_MOST_SEARCHES):
        found, part = [], stage(report, 1 - 0.9 * 0.85**done, 1 - 0.9 * 0.85 ** (done + 1))
        for j, (name, last) in enumerate(zip(regression.names, history[-1], strict=True)):
            columns = np.hstack([x[:, [j]], residuals + x[:, [j]] * slopes[j]])
            alone = LocalRegression((name,), columns, [0], 1, np.zeros(2), np.ones(2))
            within = search if is_thorough else search.near(last)
            share = stage(part, j / count, (j + 1) / count)
            found.append(within.curve(alone, share, distances).best)
            new = np.empty_like(y)
            for rows, sums in exact_sweep(distances, alone.products).along(np.array(found[-1:])):
                new[rows] = _slopes(sums[:, :, 1], sums[:, :, 0])
            _move(x[:, j].copy(), slopes[j], new, residuals)
        history.append(found)
        has_converged = len(history) > 3 and np.allclose(history[-3:], found, rtol=_SETTLED)
        if has_converged and is_thorough:
            return found, ()
        is_thorough = has_converged  # the rounds between look only near the last bandwidths
    return history[-1], (_unsettled(regression.names, np.array(history[1:][-_LAST_ROUNDS:])),)


def _unsettled(names: Sequence[str], latest: Floats) -> str:
    """Say that the search did not converge, and which bandwidths moved in its ``latest`` rounds."""
    moving = [
        f"{name} from {each.min():g} to {each.max():g}"
        for name, each in zip(names, latest.T, strict=True)
        if not np.allclose(each, each[-1], rtol=_SETTLED)
    ]
    ranges = f" In the last {len(latest)} they ranged: {listing(moving)}." if moving else ""
    return (
        f"The search for the bandwidths had not converged after {_MOST_SEARCHES} rounds, so these "
        f"are the last that it tried.{ranges} To see if it matters, give other bandwidths by name."
    )


def fit_multiscale(
    regression: LocalRegression,
    windows: Windows,
    kernel: Kernel,
    bandwidths: Sequence[float],
    report: Reporter,
    search_notes: Sequence[str] = (),
) -> LocalFits:
    x, y, n = regression.columns[:, :-1], regression.columns[:, -1:], windows.n
    backfitter = _Backfitter(x, windows, kernel, bandwidths)
    slopes = backfitter.run(y, _TOLERANCE / 100, stage(report, 0, 0.2))[..., 0]
    # The coefficients are linear in y. Their response to unit vectors is that linear map, and
    # random signs sample it.
    if n <= _EXACT_UP_TO:
        probes: Floats = np.eye(n)
    else:  # single precision is twice as fast, and far finer than the sampling
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (n, _PROBES))
        probes = (signs / np.sqrt(_PROBES)).astype(np.float32)
    tolerance = _TOLERANCE if n <= _EXACT_UP_TO else 100 * _TOLERANCE
    responses = backfitter.run(probes, tolerance, stage(report, 0.2, 1)).astype(float)
    scales = regression.scales[:-1, None]
    coefficients = slopes * regression.scales[-1] / scales
    coefficients[0] += regression.centres[-1]
    variances = np.einsum("jnp,jnp->jn", responses, responses) / scales**2
    moments = [windows.moments(kernel, b, x[:, [j]] ** 2) for j, b in enumerate(bandwidths)]
    is_empty = np.array([once[:, 0] <= _EMPTY for once, _, _ in moments])
    coefficients[is_empty] = variances[is_empty] = np.nan
    notes = list(search_notes)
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
        lambda errors, report: backfitter.run(errors, 100 * _TOLERANCE, report),
        tuple(notes),
    )
