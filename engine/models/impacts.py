"""Direct, indirect and total impacts, with 95% intervals.

For one regressor, S = (I − ρW)⁻¹(βI + θW). The direct impact is tr S/n and the total is 1'S1/n.
With G = W(I − ρW)⁻¹, S = βI + (ρβ + θ)G, so both follow from two means of G.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import special

from ..numerics.arrays import Floats
from ..numerics.multipliers import mean_diagonal, mean_row_sum, traces_at
from ..numerics.operator import SMALL, Operator
from .estimate import Channel, Estimate, Problem, channels_of
from .inference import TAILS, standard_quantiles

KINDS = ("direct", "indirect", "total")
COLUMNS = tuple(f"{kind}{suffix}" for kind in KINDS for suffix in ("", "_lower", "_upper"))

_DRAWS = 4000


def in_range(w: Operator, rho: float) -> bool:
    return abs(rho) < w.upper or w.lower < rho < w.upper


def explosive(problem: Problem, estimate: Estimate) -> list[Channel]:
    """List the channels whose ρ is out of its range."""
    return [
        channel
        for channel in channels_of(problem, estimate)
        if channel.rho is not None and not in_range(channel.w, estimate.values[channel.rho])
    ]


def terms_of(problem: Problem, estimate: Estimate) -> list[str]:
    return [term for channel in channels_of(problem, estimate) for term in channel.terms]


def impacts(
    problem: Problem, estimate: Estimate, seed: int, levels: Sequence[float] = TAILS
) -> Floats:
    """Compute the impacts by term and kind: each estimate, then its quantiles at ``levels``."""
    tables: list[Floats] = [np.empty((0, len(KINDS), 1 + len(levels)))]
    if np.isnan(estimate.covariance).any():  # what was held fixed does not vary
        estimate = replace(estimate, covariance=np.nan_to_num(estimate.covariance))
    for channel in channels_of(problem, estimate):
        if not channel.terms:
            continue
        # Picks β and θ of each term out of the estimates; θ is 0 where the model has none.
        picks = np.zeros((len(channel.terms), 2, len(estimate.values)))
        for term, (own, lagged) in enumerate(channel.terms.values()):
            if isinstance(own, np.ndarray):
                picks[term, 0] = own
            else:
                picks[term, 0, own] = 1
            if lagged is not None:
                picks[term, 1, lagged] = 1
        if estimate.draws is not None:
            points = np.vstack([estimate.values, estimate.draws])
            rhos = np.zeros(len(points)) if channel.rho is None else points[:, channel.rho]
            tables.append(_from_draws(channel, problem.preview, rhos, picks @ points.T, levels))
        elif channel.rho is None:
            tables.append(_without_feedback(channel.w, estimate, picks, levels))
        else:
            tables.append(_with_feedback(channel, estimate, problem.preview, picks, seed, levels))
    return np.concatenate(tables)


def _without_feedback(
    w: Operator, estimate: Estimate, picks: Floats, levels: Sequence[float]
) -> Floats:
    """Compute impacts with no lag of y: they are linear, so their intervals are exact."""
    row_sum = w.row_sums.mean()
    combinations = np.array([[1, 0], [0, row_sum], [1, row_sum]]) @ picks
    values = combinations @ estimate.values
    variances = ((combinations @ estimate.covariance) * combinations).sum(axis=-1)
    offsets = np.append(0, standard_quantiles(levels, estimate.degrees_of_freedom))
    return values[..., None] + np.sqrt(variances)[..., None] * offsets


@lru_cache(maxsize=4)
def _uniforms(seed: int) -> Floats:
    """Draw a Latin hypercube: one point in each slice of probability, to steady the tails."""
    slices = np.tile((np.arange(_DRAWS) + 0.5) / _DRAWS, (3, 1))
    return np.random.default_rng(seed).permuted(slices, axis=1)


def _draws_of_rho(w: Operator, rho: float, error: float, uniforms: Floats) -> Floats:
    """Draw from a normal distribution that is truncated to the range of ρ."""
    lower = w.lower if rho - 6 * error < -w.upper else -w.upper
    start, stop = special.ndtr((np.array([lower, w.upper]) - rho) / error)
    return np.asarray(rho + error * special.ndtri(start + (stop - start) * uniforms))


def _with_feedback(
    channel: Channel,
    estimate: Estimate,
    preview: bool,
    picks: Floats,
    seed: int,
    levels: Sequence[float],
) -> Floats:
    assert channel.rho is not None
    w, place, covariance, uniforms = channel.w, channel.rho, estimate.covariance, _uniforms(seed)
    rho, variance = float(estimate.values[place]), max(covariance[place, place], 1e-100)
    # Position 0 of each set of draws holds the estimate itself.
    rhos = np.append(rho, _draws_of_rho(w, rho, np.sqrt(variance), uniforms[0]))
    shocks = np.hstack([np.zeros((2, 1)), special.ndtri(uniforms[1:])])
    on_rho = covariance[place] / variance
    given_rho = covariance - np.outer(on_rho, covariance[place])
    pairs = (
        (pick @ estimate.values)[:, None]
        + np.outer(pick @ on_rho, rhos - rho)
        + _lower_root(pick @ given_rho @ pick.T) @ shocks
        for pick in picks
    )
    return _from_draws(channel, preview, rhos, pairs, levels)


def _from_draws(
    channel: Channel, preview: bool, rhos: Floats, pairs: Iterable[Floats], levels: Sequence[float]
) -> Floats:
    """Summarise impacts from draws of ρ and of each term's β and θ; draw 0 is the estimate."""
    w, traces, rho = channel.w, channel.traces, float(rhos[0])
    own: Floats = np.zeros(1)
    if channel.rho is not None:
        if traces is None and w.n > SMALL:
            traces = traces_at(w, rho, preview)
        own = mean_diagonal(w, rhos, rho, traces)
    total, table = mean_row_sum(w, rhos), []
    for beta, theta in pairs:
        spillover = rhos * beta + theta
        draws = np.array(
            [beta + spillover * own, spillover * (total - own), beta + spillover * total]
        )
        table.append(np.vstack([draws[:, 0], np.quantile(np.sort(draws[:, 1:]), levels, axis=1)]).T)
    return np.array(table)


def _lower_root(covariance: Floats) -> Floats:
    """Return the Cholesky factor of a 2 by 2 matrix that may be singular."""
    first = np.sqrt(max(covariance[0, 0], 0))
    shared = covariance[0, 1] / first if first else 0.0
    return np.array([[first, 0], [shared, np.sqrt(max(covariance[1, 1] - shared**2, 0))]])
