"""Direct, indirect and total impacts, with their standard errors, p-values and 95% intervals.

For one regressor, S = (I − ρW)⁻¹(βI + θW). The direct impact is tr S/n and the total is 1'S1/n.
With G = W(I − ρW)⁻¹, S = βI + (ρβ + θ)G, so both follow from two means of G. If WX has
a W₂ of its own, θ goes with the same means of (I − ρW)⁻¹W₂.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..numerics.arrays import Floats
from ..numerics.multipliers import mean_diagonal, mean_row_sum, means_with, traces_at
from ..numerics.operator import SMALL, Operator
from .estimate import Channel, Estimate, Problem, channels_of
from .inference import TAILS, standard_quantiles, two_sided_p

KINDS = ("direct", "indirect", "total")
COLUMNS = (
    *(f"{kind}{suffix}" for kind in KINDS for suffix in ("", "_lower", "_upper")),
    *(f"{kind}{suffix}" for kind in KINDS for suffix in ("_std_error", "_p_value")),
)

_DRAWS = 4000
_STEP = 1e-6  # of the range of ρ, for a slope along it
_ALIKE = [0, 1, 0, 1, 0]  # the five slopes of `impacts_of`, where all regions share β and θ


class Impacts(NamedTuple):
    """Arrays by row and kind of impact."""

    names: list[str]
    values: Floats
    """The estimate, and then its quantiles."""
    std_errors: Floats
    p_values: Floats
    gradients: Floats
    """How an impact moves with each coefficient."""

    def rows(self, places: Sequence[int]) -> "Impacts":
        return Impacts([self.names[p] for p in places], *(a[list(places)] for a in self[1:]))

    def frame(self) -> pd.DataFrame:
        """Lay out impacts whose quantiles are the two ends of an interval."""
        return impacts_frame(self.names, self.values, self.std_errors, self.p_values)


def impacts_frame(names: Sequence[str], values: Floats, errors: Floats, p: Floats) -> pd.DataFrame:
    tests = np.stack([errors, p], axis=-1).reshape(-1, 2 * len(KINDS))
    cells = np.hstack([values.reshape(-1, 3 * len(KINDS)), tests])
    return pd.DataFrame(cells, list(names), list(COLUMNS))


def joined(parts: Iterable[Impacts], estimate: Estimate, levels: Sequence[float]) -> Impacts:
    ends = (1 + len(levels),), (), (), (len(estimate.values),)
    none = Impacts([], *(np.empty((0, len(KINDS), *end)) for end in ends))
    names, *arrays = zip(none, *parts, strict=True)
    return Impacts([name for each in names for name in each], *map(np.concatenate, arrays))


def in_range(w: Operator, rho: float) -> bool:
    return abs(rho) < w.upper or w.lower < rho < w.upper


def explosive(problem: Problem, estimate: Estimate) -> list[Channel]:
    """List the channels whose ρ is out of its range."""
    return [
        channel
        for channel in channels_of(problem, estimate)
        if channel.rho is not None and not in_range(channel.w, estimate.values[channel.rho])
    ]


def term_picks(channel: Channel, estimate: Estimate) -> Floats:
    """Pick β and θ of each term out of the estimates; θ is 0 where the model has none."""
    picks = np.zeros((len(channel.terms), 2, len(estimate.values)))
    for term, (own, lagged) in enumerate(channel.terms.values()):
        if isinstance(own, np.ndarray):
            picks[term, 0] = own
        else:
            picks[term, 0, own] = 1
        if lagged is not None:
            picks[term, 1, lagged] = 1
    return picks


def impacts(
    problem: Problem, estimate: Estimate, seed: int, levels: Sequence[float] = TAILS
) -> Impacts:
    """Compute the impacts of each term, with their quantiles at ``levels``."""
    given = problem.preview, seed, levels
    parts = (
        impacts_of(list(channel.terms), term_picks(channel, estimate), channel, estimate, *given)
        for channel in channels_of(problem, estimate)
        if channel.terms
    )
    return joined(parts, estimate, levels)


def impacts_of(
    names: list[str],
    picks: Floats,
    channel: Channel,
    estimate: Estimate,
    preview: bool,
    seed: int,
    levels: Sequence[float],
    drifts: Floats | None = None,
) -> Impacts:
    """Compute impacts from ``picks``, which are weights on the coefficients that give β and θ.

    Where those slopes differ by region, a row has five: the means of β and θ weighted by the
    diagonal of G, the same weighted by its column sums, and the plain mean of β. As those weights
    depend on ρ, ``drifts`` says how fast each slope moves with it.
    """
    if np.isnan(estimate.covariance).any():  # what was held fixed does not vary
        estimate = replace(estimate, covariance=np.nan_to_num(estimate.covariance))
    order = _ALIKE if picks.shape[1] == 2 else list(range(5))
    rho = 0.0 if channel.rho is None else float(estimate.values[channel.rho])
    drifts = np.zeros(picks.shape[:2]) if drifts is None else drifts
    rhos: Floats = np.zeros(0)
    slopes: Iterable[Floats] = ()
    if estimate.draws is not None:
        draws = estimate.draws
        rhos = np.zeros(len(draws)) if channel.rho is None else draws[:, channel.rho]
        slopes = picks @ draws.T
    elif channel.rho is not None:
        rhos, slopes = _normal_draws(channel, estimate, picks, seed)
    step = _STEP * channel.w.upper if channel.rho is not None else 0.0
    rhos = np.append([rho, rho - step, rho + step], rhos)
    means = _means_of_g(channel, preview, rhos)

    gradients = np.array([_by_kind(pick[order], rho, means[:, :1]) for pick in picks])
    values = gradients @ estimate.values
    if channel.rho is not None:
        points = ((picks @ estimate.values)[..., None] + drifts[..., None] * [-step, step])[
            :, order
        ]
        around = np.array([_by_kind(point, rhos[1:3], means[:, 1:3]) for point in points])
        gradients[..., channel.rho] += np.diff(around)[..., 0] / (2 * step)
    errors = np.sqrt(((gradients @ estimate.covariance) * gradients).sum(axis=-1).clip(0))
    students = _students(estimate, gradients)
    if channel.rho is None and estimate.draws is None:  # linear, so the intervals are exact
        scales, freedom = (1, estimate.degrees_of_freedom) if students is None else students
        widths = errors * scales
        ends = standard_quantiles(
            levels, None if freedom is None else np.asarray(freedom)[..., None]
        )
        quantiles = values[..., None] + widths[..., None] * ends
        p_values = two_sided_p(values / np.where(errors > 0, widths, np.nan), freedom)
    else:
        moved = (each + np.outer(d, rhos[3:] - rho) for each, d in zip(slopes, drifts, strict=True))
        drawn = (np.sort(_by_kind(each[order], rhos[3:], means[:, 3:])) for each in moved)
        if students is not None:
            drawn = (_as_student(*row) for row in zip(drawn, values, *students, strict=True))
        summaries = np.array([_summary(each, levels) for each in drawn])
        quantiles, p_values = summaries[..., 2:], summaries[..., 0]
        errors = errors if estimate.draws is None else summaries[..., 1]
    table = np.concatenate([values[..., None], quantiles], axis=-1)
    return Impacts(names, table, errors, np.where(errors > 0, p_values, np.nan), gradients)


def _students(estimate: Estimate, gradients: Floats) -> Floats | None:
    """Give the scale and then the degrees of freedom of each impact's t, if it is robust."""
    if estimate.robust is None:
        return None
    return np.moveaxis(np.apply_along_axis(estimate.robust.student, -1, gradients), -1, 0)


def _as_student(draws: Floats, centres: Floats, scales: Floats, freedom: Floats) -> Floats:
    """Stretch rows of sorted normal draws about their estimates, to the tails of a scaled t."""
    scores = np.abs(special.ndtri((np.arange(draws.shape[1]) + 0.5) / draws.shape[1]))
    knots = np.linspace(0.01, scores[0], 40)
    ratios = special.stdtrit(freedom[:, None], special.ndtr(knots)) / knots
    stretches = scales[:, None] * [np.interp(scores, knots, row) for row in ratios]
    return np.sort(centres[:, None] + stretches * (draws - centres[:, None]))


def _means_of_g(channel: Channel, preview: bool, rhos: Floats) -> Floats:
    """Compute the mean diagonal and the mean row sum of G. The first ρ is the estimate.

    If WX has a W of its own, two more rows hold the means that go with θ.
    """
    w, traces, rho, other = channel.w, channel.traces, float(rhos[0]), channel.durbin_w
    if channel.rho is None:
        return np.outer([0, (other or w).row_sums.mean()], np.ones(len(rhos)))
    if traces is None and w.n > SMALL:
        traces = traces_at(w, rho, preview)
    own = np.array([mean_diagonal(w, rhos, rho, traces), mean_row_sum(w, rhos)])
    return np.vstack([own, means_with(w, other, rhos, preview)]) if other else own


def _by_kind(slopes: Floats, rho: Floats | float, means: Floats) -> Floats:
    own, total = means[:2] * rho * slopes[0:4:2] + means[-2:] * slopes[1:4:2]
    return np.array([slopes[4] + own, total - own, slopes[4] + total])


def _summary(draws: Floats, levels: Sequence[float]) -> Floats:
    """Give for each row of sorted draws its two-sided p-value, standard deviation and quantiles."""
    count = draws.shape[1]
    tail = np.minimum((draws <= 0).sum(axis=1), (draws >= 0).sum(axis=1))
    places, ranks = np.multiply(levels, count - 1), np.arange(count)
    quantiles = [np.interp(places, ranks, row) for row in draws]
    return np.column_stack([np.clip(2 * tail, 1, count) / count, draws.std(axis=1), quantiles])


@lru_cache(maxsize=4)
def _uniforms(seed: int) -> tuple[Floats, Floats]:
    """Draw a Latin hypercube, to steady the tails: uniforms for ρ, and normals for the slopes."""
    slices = np.tile((np.arange(_DRAWS) + 0.5) / _DRAWS, (6, 1))
    points = np.random.default_rng(seed).permuted(slices, axis=1)
    return points[0], special.ndtri(points[1:])


def _draws_of_rho(w: Operator, rho: float, error: float, uniforms: Floats) -> Floats:
    """Draw from a normal distribution that is truncated to the range of ρ."""
    lower = w.lower if rho - 6 * error < -w.upper else -w.upper
    start, stop = special.ndtr((np.array([lower, w.upper]) - rho) / error)
    return np.asarray(rho + error * special.ndtri(start + (stop - start) * uniforms))


def _normal_draws(
    channel: Channel, estimate: Estimate, picks: Floats, seed: int
) -> tuple[Floats, Iterable[Floats]]:
    """Draw ρ, and then each row's slopes given that ρ."""
    assert channel.rho is not None
    place, covariance, (uniforms, shocks) = channel.rho, estimate.covariance, _uniforms(seed)
    rho, variance = float(estimate.values[place]), max(covariance[place, place], 1e-100)
    rhos = _draws_of_rho(channel.w, rho, np.sqrt(variance), uniforms)
    on_rho = covariance[place] / variance
    given_rho = covariance - np.outer(on_rho, covariance[place])
    return rhos, (
        (pick @ estimate.values)[:, None]
        + np.outer(pick @ on_rho, rhos - rho)
        + _lower_root(pick @ given_rho @ pick.T) @ shocks[: len(pick)]
        for pick in picks
    )


def _lower_root(covariance: Floats) -> Floats:
    """Return the Cholesky factor of a small matrix that may be singular."""
    root, left = np.zeros_like(covariance), covariance.copy()
    for j in range(len(root)):
        if left[j, j] > 1e-12 * abs(covariance[j, j]):
            root[j:, j] = left[j:, j] / np.sqrt(left[j, j])
            left -= np.outer(root[:, j], root[:, j])
    return root
