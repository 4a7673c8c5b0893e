"""Average marginal impacts: those of a variable, through every term that it enters.

With slopes b and t that differ by region, S = (I − ρW)⁻¹(diag b + W·diag t), which is
diag b + G·diag(ρb + t). So the direct impact weighs them by G's diagonal, and the total by its
column sums.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.multipliers import solved
from ..numerics.operator import Operator
from ..regions.derivatives import Change, Changes, changes_for
from ..regions.formulas import parse_formula
from .estimate import Estimate, Problem, channels_of
from .impacts import Impacts, impacts, impacts_of, joined, term_picks
from .inference import TAILS

EXACT_UP_TO = 1000
"""Past so many regions, the diagonal of G is taken to be in proportion to that of W²."""
LONG_RUN = "{} (long run)"
_MARK = "{} (marginal)"


class Readings(NamedTuple):
    """Which rows of impacts can be read alone, and what each is the impact of."""

    words: dict[str, str]
    instead: dict[str, str]
    """For a term that cannot change alone, the marginal impact to read in its place."""


def changes_of(problem: Problem) -> Changes | None:
    """Give the changes of the formula's variables, unless the model uses none."""
    if not problem.terms:
        return None
    source = problem.source
    return changes_for(source.regions, parse_formula(source.formula), source.rows)


def _identified(problem: Problem, estimate: Estimate, changes: Sequence[Change]) -> list[Change]:
    """Keep the changes that are finite, and whose terms all have one impact for the whole map."""
    channels = channels_of(problem, estimate)
    terms = channels[0].terms if len(channels) == 1 else {}
    return [
        change
        for change in changes
        if all(name in terms and np.isfinite(move).all() for name, move in change.moves.items())
    ]


def _region_weights(w: Operator, rho: float, last: Operator) -> tuple[Floats, Floats]:
    """Weigh regions by H's diagonal, by its column sums, and equally; then give the slopes in ρ.

    H is (I − ρW)⁻¹ times the W that comes ``last``, so mostly it is G.
    """
    if rho and w.n <= EXACT_UP_TO:
        a = np.eye(w.n) - rho * w.matrix.toarray()
        g = np.linalg.solve(a, w.matrix.toarray())
        h = g if last is w else np.linalg.solve(a, last.matrix.toarray())
        # The derivative of H is GH.
        pairs = [(np.diag(h), (g * h.T).sum(axis=1)), (h.sum(axis=0), g.sum(axis=0) @ h)]
    else:
        sums = solved(w, rho, np.ones(w.n), transposed=True)
        moves = solved(w, rho, w.transposed @ sums, transposed=True)
        diagonal = w.matrix.multiply(last.transposed).sum(axis=1)
        pairs = [(diagonal, np.zeros(w.n)), (last.transposed @ sums, last.transposed @ moves)]
    equal = np.ones(w.n), np.zeros(w.n)
    pairs = [pair if abs(pair[0].sum()) > 1e-12 else equal for pair in (*pairs, equal)]
    values, slopes = (np.array([pair[i] / pair[0].sum() for pair in pairs]) for i in (0, 1))
    return values, slopes - values * slopes.sum(axis=1, keepdims=True)


def marginal_impacts(
    problem: Problem,
    estimate: Estimate,
    changes: Sequence[Change],
    seed: int,
    levels: Sequence[float] = TAILS,
) -> Impacts:
    """Compute the average impacts of those ``changes`` that have any."""
    if not (changes := _identified(problem, estimate, changes)):
        return joined([], estimate, levels)
    channel = channels_of(problem, estimate)[0]
    w, rho = channel.w, 0 if channel.rho is None else estimate.values[channel.rho]
    if problem.periods and not (problem.has_gaps or channel.durbin_w):
        w = problem.within
    by_term = dict(zip(channel.terms, term_picks(channel, estimate), strict=True))
    of_beta = np.vstack(_region_weights(w, rho, w))
    of_theta = np.vstack(_region_weights(w, rho, channel.durbin_w)) if channel.durbin_w else of_beta
    weights = np.stack([of_beta, of_theta], axis=1)
    picks = np.zeros((len(changes), 2 * len(weights), len(estimate.values)))
    for pick, change in zip(picks, changes, strict=True):
        for name, move in change.moves.items():
            means = weights @ move.reshape(-1, w.n).mean(axis=0)
            pick += (means[..., None] * by_term[name]).reshape(pick.shape)
    own, along_rho = (half[:, :5] for half in np.split(picks, 2, axis=1))
    given = channel, estimate, problem.preview, seed, levels
    return impacts_of([change.name for change in changes], own, *given, along_rho @ estimate.values)


def _shared(problem: Problem, estimate: Estimate) -> list[Change]:
    changes = changes_of(problem)
    return _identified(problem, estimate, changes.shared) if changes else []


def with_marginal_impacts(
    problem: Problem, estimate: Estimate, seed: int, levels: Sequence[float] = TAILS
) -> Impacts:
    """Compute each term's impacts, after those of any variable that enters it and other terms."""
    found, shared = impacts(problem, estimate, seed, levels), _shared(problem, estimate)
    if not shared:
        return found
    marginal = marginal_impacts(problem, estimate, shared, seed, levels)
    marginal = marginal._replace(names=list(map(_MARK.format, marginal.names)))
    places = [min(map(found.names.index, change.moves)) for change in shared]
    order = np.argsort([*places, *range(len(found.names))], kind="stable").tolist()
    return joined([marginal, found], estimate, levels).rows(order)


def readings_of(problem: Problem, estimate: Estimate, names: Sequence[str]) -> Readings:
    """Say how to read the rows of `with_marginal_impacts`."""
    changes, shared = changes_of(problem), _shared(problem, estimate)
    words = (changes.words if changes else {}) | {_MARK.format(c.name): c.words for c in shared}
    instead = {name: _MARK.format(c.name) for c in reversed(shared) for name in c.moves}
    instead |= {c.name: _MARK.format(c.name) for c in shared}
    words = {name: words.get(name, f"one unit more {name}") for name in names}
    for name in (name for name in names if LONG_RUN.format(name) in names):
        words[LONG_RUN.format(name)] = f"{words[name]}, in the long run,"
        if name in instead:
            instead[LONG_RUN.format(name)] = LONG_RUN.format(instead[name])
    return Readings({name: text for name, text in words.items() if name not in instead}, instead)
