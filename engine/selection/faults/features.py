"""The features of links along which a W is tested, each as the change of W that it stands for.

Tilting W by a feature z sets w_ij ∝ w_ij·exp(γ·z_ij). At γ = 0 its derivative is W∘(z − z̄), where
z̄ is the row's weighted mean. Mixing in another W has the derivative W_other − W.
"""

from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.stats import skew

from ...caching import LRUCache
from ...errors import InputError
from ...numerics.arrays import (
    Floats,
    Sparse,
    divide_rows,
    reduce_rows,
    row_of_entries,
    select,
    with_values,
)
from ...regions.formulas import quoted
from ...regions.regions import Regions
from ...weighting import link_features
from ...weighting.builder import build
from ...weighting.links import row_standardised, without_zeros
from ...weighting.recipe import Recipe, make_recipe
from ...weighting.registry import TERMS
from ...weighting.summary import effective_neighbours
from ...weighting.weights import Weights
from .columns import Columns

MOST_PAIRED = 8
"""Likeness is tried in every pair among so many columns."""
_ALIKE = 5  # neighbours of a region, among those that are like it
_FAINT = 1e-3  # of a row's largest weight; fainter links add work, and nothing to a test
_WEAK = 0.05  # likewise; a link that is this weak belongs to the ring beyond W
_MOST_LINKS, _MOST_IN_A_ROW = 6_000_000, 200
_CACHED, _CACHED_UP_TO = 150, 10_000  # columns and other Ws; regions


@dataclass(frozen=True, slots=True)
class Feature:
    """One thing to test along."""

    fault: str
    column: str = ""
    """The column or terms that it is built from, or the recipe of another W."""
    other: Recipe | None = None
    """For reach and for missing links, the W to mix in."""
    names: tuple[str, ...] = ()
    """The columns of the data that it uses."""


def core_of(recipe: Recipe) -> Recipe:
    """Take the terms, such as a barrier, off a recipe."""
    return core_of(recipe.parts[0]) if recipe.family.name in TERMS else recipe


def with_core(recipe: Recipe, core: Recipe) -> Recipe:
    """Put another W under a recipe's terms. The scaling and the rule for islands stay."""
    if recipe.family.name in TERMS:
        return recipe.changed([with_core(recipe.parts[0], core)])
    return core.changed(scale=recipe["scale"], islands=recipe["islands"])


def _relative(matrix: Sparse) -> Floats:
    """Give each weight as a share of its row's largest."""
    return divide_rows(matrix, reduce_rows(np.maximum, matrix)).data


class Directions:
    """The features of one W, and the changes of it that they stand for."""

    def __init__(self, w: Weights, regions: Regions) -> None:
        self.w, self._is_by_row = w, w.parsed_recipe["scale"] == "row"
        # With a cache of their own, so that the many columns do not push fits out of the user's.
        self._regions, size = copy(regions), _CACHED if w.space.n <= _CACHED_UP_TO else 1
        self._regions.cache = regions.cache.get("features", lambda: LRUCache(size))
        whole = w.operator.matrix
        self.matrix = without_zeros(with_values(whole, whole.data * (_relative(whole) >= _FAINT)))
        self._rows = row_of_entries(self.matrix)
        self.ends = w.rows[self._rows], w.rows[self.matrix.indices]
        """The receiver and the sender of each link, as places on the map."""
        self._sums = np.maximum(reduce_rows(np.add, self.matrix), 1e-300)
        self.skipped: list[str] = []
        """Notes on the features that could not be tried."""

    @cached_property
    def neighbours(self) -> float:
        """How many neighbours a typical region has, in effect."""
        return float(np.median(effective_neighbours(self.w.operator)))

    @cached_property
    def wider(self) -> list[Recipe]:
        """Up to three Ws, each of which reaches one ring farther than the last."""
        core, n = core_of(self.w.parsed_recipe), len(self.w.rows)
        most = min(_MOST_IN_A_ROW, _MOST_LINKS // n, (n - 1) * 2 // 3)
        if not self.w.space.has_map:
            count = self.matrix.nnz / n
            orders = [order for order in (2, 3) if count * order * (order + 1) / 2 <= most]
            core = core.changed(scale=None, islands=None)
            return [make_recipe("higher_order", [core], {"order": order}) for order in orders]
        if core.family.name in ("queen", "rook") and not core["exact"]:
            first = int(str(core["order"]))
            orders = [o for o in range(first + 1, first + 4) if 3 * o * (o + 1) <= most]
            found = [core.changed(order=o, scale=None, islands=None) for o in orders]
            if found:
                return found
        own = max(self.neighbours, 2)
        counts = sorted({min(round(own * times), most) for times in (3, 6, 10)})
        return [make_recipe("knn", (), {"k": k}) for k in counts if k > 1.2 * own]

    def column(self, name: str) -> Floats:
        """Give a column of numbers in map order."""
        return self._regions.table[name].to_numpy(float, na_value=np.nan)

    def size_term(self, name: str) -> str:
        """Write a column as a size, whose log is the feature: itself, unless a log skews it."""
        values = self.column(name)
        values = values[~np.isnan(values)]
        if values.min() > 0 and abs(skew(np.log(values))) < max(abs(skew(values)), 1):
            return name
        return f"exp(scale({quoted(name)}))"

    def features(self, columns: Columns, others: Iterable[Recipe]) -> Iterator[Feature]:
        """List all the features. ``others`` are the user's own Ws, to try as missing links."""
        yield Feature("length")
        yield from (Feature("reach", other=recipe) for recipe in self.wider[:1])
        yield from (Feature("axis"), Feature("flow")) if self.w.space.has_map else ()
        yield from (Feature("border", name, names=(name,)) for name in columns.groupings)
        yield from (Feature("size", name, names=(name,)) for name in columns.numbers)
        likenesses: dict[str, tuple[str, ...]] = {name: (name,) for name in columns.numbers}
        for names in [*combinations(columns.numbers[:MOST_PAIRED], 2), tuple(columns.numbers)]:
            if len(names) > 1:
                likenesses[" + ".join(map(quoted, names))] = names
        yield from (Feature("similarity", text, names=names) for text, names in likenesses.items())
        count = min(_ALIKE, len(self.w.rows) // 3)
        recipes: dict[Recipe, tuple[str, ...]] = dict.fromkeys(others, ())
        for name in columns.groupings:
            recipes[make_recipe("block", (), {"group": name})] = (name,)
        for text, names in likenesses.items():
            recipes[make_recipe("economic", (), {"variables": text, "k": count})] = names
        for recipe, names in recipes.items():
            yield Feature("missing_links", str(recipe), recipe, names)

    def values(self, feature: Feature) -> Floats:
        """Give a feature's value on each link, in one row or two."""
        regions, space, ends = self._regions, self.w.space, self.ends
        match feature.fault:
            case "length" if not space.has_map:  # a weak link stands for a long one
                values = -np.log(_relative(self.matrix))
            case "length":
                values = link_features.log_lengths(space, *ends)
            case "axis" | "flow":
                values = link_features.facing(space, *ends, 2 if feature.fault == "axis" else 1)
            case "border":
                groups = link_features.groups_of(regions, feature.column)[1]
                values = (groups[ends[0]] != groups[ends[1]]) * 1.0
            case "size":
                logs = link_features.log_sizes(regions, self.size_term(feature.column))[1]
                values = logs[ends[1]]
            case _:
                scores = link_features.scores_of(regions, feature.column)[1]
                values = link_features.differences(scores, *ends)
        return np.atleast_2d(values)

    def tilt(self, values: Floats) -> Sparse:
        """Give the derivative of W as it is tilted by one value for each link."""
        weights = self.matrix.data
        if self._is_by_row:
            totals = np.bincount(self._rows, weights * values, self.w.operator.n)
            means = (totals / self._sums)[self._rows]
        else:  # a common factor only changes the unit of ρ
            means = np.full(len(values), np.average(values, weights=weights))
        centred = values - means
        centred[np.abs(centred) < 1e-9 * np.abs(values).max(initial=0)] = 0
        return with_values(self.matrix, weights * centred)

    def links_of(self, recipe: Recipe) -> Sparse:
        """Build another W on this one's regions, row-standardised."""
        w, regions = self.w, self._regions

        def compute() -> Sparse:
            if recipe.family.name == "block":
                sizes = np.bincount(link_features.groups_of(regions, str(recipe["group"]))[1])
                if sizes @ sizes > _MOST_LINKS:
                    raise InputError("Its groups are too large.")
            other = build(regions, recipe)
            if other.links.dropped is not None and other.links.dropped[w.rows].any():
                raise InputError("It lacks some of the regions.")
            matrix = other.links.matrix
            return row_standardised(matrix if len(w.rows) == w.space.n else select(matrix, w.rows))

        if recipe.family.name in ("block", "economic"):  # these stay the same while a slider moves
            return regions.cache.get((recipe, w.rows.tobytes()), compute)
        return compute()

    def rings(self) -> list[Sparse]:
        """Build the links that each of the `wider` Ws adds to the last, with this W's terms."""
        inner, rings = self.matrix, []
        inner = without_zeros(with_values(inner, (_relative(inner) >= _WEAK) * 1.0))
        for recipe in self.wider:
            outer = self.links_of(with_core(self.w.parsed_recipe, recipe))
            rings.append(row_standardised(without_zeros(Sparse(outer - outer.multiply(inner > 0)))))
            inner = outer + inner
        return rings

    def towards(self, other: Sparse) -> Sparse:
        """Give the derivative of W as a row-standardised W is mixed in."""
        own = self.w.operator
        level = 1 if self._is_by_row else own.row_sums.mean()
        has_links = np.repeat(np.diff(other.indptr) > 0, np.diff(own.matrix.indptr))
        change = Sparse(other * level - with_values(own.matrix, own.matrix.data * has_links))
        change.data[np.abs(change.data) < 1e-9 * level] = 0
        return change

    def changes(self, feature: Feature) -> list[Sparse]:
        """Give the derivatives of W along a feature. There are none if it would change nothing."""
        other = feature.other
        try:
            if other is None:
                found = [self.tilt(values) for values in self.values(feature)]
            else:
                if feature.fault == "reach":
                    other = with_core(self.w.parsed_recipe, other)
                found = [self.towards(self.links_of(other))]
        except InputError as error:
            self.skipped.append(f"W was not tested along {other or feature.column}. {error}")
            return []
        return found if any(change.data.any() for change in found) else []
