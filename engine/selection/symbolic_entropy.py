"""Symbolic entropy criteria for W, after Mur and Páez (2011). Lower is better in all three."""

from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from ..numerics.arrays import Floats, Ints, Sparse
from ..numerics.least_squares import column_basis
from ..regions.design import DesignMatrices
from ..regions.space import Space
from ..weighting.families.nearest import nearest_of

SYMBOL_SIZE = 6
"""How many regions make up a symbol: one region and its nearest others."""


class Entropies(NamedTuple):
    level: float
    """h(class of y, given X | class of the lag)."""
    reversed: float
    """h(agreement in y | agreement in the lag)."""
    published: float
    """h(agreement in the lag | agreement in y)."""


def _tied(values: Floats) -> Floats:
    """Round the values, so that sums of the same numbers in another order are equal."""
    return np.round((values - values.min()) / (np.ptp(values) or 1), 11)


def _ranks(values: Floats, side: Literal["left", "right"] = "left") -> Ints:
    """Count the values below each; or with ``side="right"``, at or below it."""
    values, ranks = _tied(values), np.empty(len(values), np.intp)
    order = np.argsort(values)
    ranks[order] = np.searchsorted(values[order], values[order], side)
    return ranks


def class_count(n: int) -> int:
    return int(np.clip(np.sqrt(n / 5), 3, 8))


def level_symbols(values: Floats, classes: int) -> Ints:
    """Sort the values into classes of equal count. Ties take their lowest rank."""
    return classes * _ranks(values) // len(values)


def outcome_scores(design: DesignMatrices) -> Floats:
    """Compute the normal scores of y, with X and a constant regressed out."""
    n = len(design.y)
    scores = special.ndtri((_ranks(design.y) + 1 + _ranks(design.y, "right")) / 2 / (n + 1))
    basis = column_basis(np.column_stack([np.ones(n), design.x]))
    return scores - basis @ (basis.T @ scores)


def symbol_neighbours(space: Space, rows: Ints, size: int = SYMBOL_SIZE) -> Sparse:
    """Find each symbol's regions. If they followed each W, the smallest W would always win."""
    count = min(size, len(rows)) - 1
    found: Sparse = space.cache.get(
        ("symbol neighbours", count, rows.tobytes()),
        lambda: nearest_of(space.nearby_among(rows), count, space.ids[rows]).matrix,
    )
    return found


def agreement_symbols(values: Floats, neighbours: Sparse) -> Ints:
    """Count the neighbours that lie on each region's own side of the median."""
    values = _tied(values)
    is_high = values >= np.median(values)
    high = neighbours @ is_high.astype(float)
    return np.rint(np.where(is_high, high, np.diff(neighbours.indptr) - high)).astype(int)


def entropy(symbols: Ints) -> float:
    return float(special.entr(np.bincount(symbols) / len(symbols)).sum())


def conditional_entropy(symbols: Ints, given: Ints) -> float:
    return entropy(symbols * (given.max() + 1) + given) - entropy(given)


def lag_index(design: DesignMatrices, lagged: Floats) -> Floats:
    """Reduce WX to one variable: WXθ, from the regression of y on X and WX."""
    if lagged.shape[1] == 1:
        return lagged[:, 0]
    # Not by QR: under some Ws a lag repeats a regressor, and then any best θ serves.
    lengths = np.maximum(np.linalg.norm(lagged, axis=0), 1e-300)
    new = design.solver.residuals(lagged / lengths)
    return lagged @ (np.linalg.lstsq(new, design.solver.residuals(design.y), 1e-10)[0] / lengths)


def entropies(design: DesignMatrices, lagged: Floats, neighbours: Sparse) -> Entropies:
    """Compute the three criteria, from a design without WX and from ``lagged``, which is WX."""
    index, classes = lag_index(design, lagged), class_count(len(lagged))
    levels = (level_symbols(values, classes) for values in (outcome_scores(design), index))
    of_y, of_lag = (agreement_symbols(values, neighbours) for values in (design.y, index))
    return Entropies(
        conditional_entropy(*levels),
        conditional_entropy(of_y, of_lag),
        conditional_entropy(of_lag, of_y),
    )
