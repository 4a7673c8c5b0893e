"""What the dashboard needs of a set of regions, worked out once. Arrays are in map order."""

import secrets
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import whichw as ww
from whichw.caching import LRUCache
from whichw.regions import EXAMPLES, ColumnRoles, likely_gap, names_for_codes, quoted, values_of
from whichw.weighting import make_recipe

from ..plots.outlines import outlines_of

EXAMPLE_TITLES = {name: entry.title for name, entry in EXAMPLES.items()}

PART_SIZE = 10_000
_SUBSETS = 3
_LARGE = 30_000  # regions
_NAME_COLUMNS = ("name", "county", "region", "province", "state_name", "state")


class Dataset:
    """A cross-section with its outlines. Of a panel it is the last period; `at` gives others."""

    def __init__(self, regions: ww.Regions, example: str = "") -> None:
        regions.require_numbers()
        self.example, self.token = example, secrets.token_hex(8)
        """A worker process finds an example by its name, and keeps an upload by its token."""
        regions = regions.with_files({})  # so that no recipe can read the server's disk
        self.whole, self.periods = regions, regions.periods
        self.map_name = regions.map_name
        self.place = -1
        """The position of this period among the periods."""
        self.by_period = {period: self for period in self.periods[-1:]}
        regions = regions.at(self.periods[-1]) if self.periods else regions
        self.regions, self.space = regions, regions.space
        self.ids: list[str] = self.space.ids.tolist()
        self.columns = ColumnRoles(regions)
        self.numbers, self.categories = self.columns.numbers, self.columns.categories
        self.formula = regions.formula or self.columns.first_formula
        """The example's model, or a first guess for the user to correct."""
        self.spacing = self.space.nearby.spacing if self.space.has_map else np.nan
        if not self.space.has_map and self.space.first_links is None:
            with suppress(ww.InputError):  # the page will say why, and draw them on a circle
                ww.weights(regions, self.recipe_without_map)
        self.outlines = outlines_of(self.space)
        self.likely_gap = likely_gap(self.space, 0)
        self.is_large = self.space.n > _LARGE
        """Whether a page's work may take many minutes, and so waits until it is asked for."""
        self.place_of = {region: place for place, region in enumerate(self.ids)}
        self.names = self._names()
        self.subsets: LRUCache[ww.Regions] = LRUCache(_SUBSETS)
        """These regions with some left out."""

    def at(self, period: str) -> "Dataset":
        """Give one period of a panel. A cross-section gives itself."""
        if self.periods and period not in self.by_period:
            other = self.by_period[period] = copy(self)
            other.regions, other.place = self.whole.at(period), self.periods.index(period)
        return self.by_period.get(period, self)

    @property
    def recipe_without_map(self) -> str:
        """The W that came with the data, or else the regions that are most alike in a regressor."""
        if self.regions.recipe:
            return self.regions.recipe
        columns = self.columns.measurements or self.columns.varying or list(self.regions.table)
        outcome = self.formula.partition(" ~ ")[0]
        column = next((name for name in columns if quoted(name) != outcome), columns[0])
        return str(
            make_recipe("economic", (), {"variables": column, "k": min(6, len(self.ids) // 2)})
        )

    def _names(self) -> list[str]:
        """Label each region with its id, after its name if the data hold one."""
        table = self.regions.table
        columns = {
            name.lower(): name
            for name in table.select_dtypes(exclude="number")
            if name != self.regions.id_column
        }
        column = next((columns[name] for name in _NAME_COLUMNS if name in columns), None)
        labels = table[column] if column else None
        if column is None or column.lower().startswith("state"):
            looked_up = names_for_codes(self.space)
            labels = labels if looked_up is None else looked_up
        if labels is None:
            return self.ids
        return [i if pd.isna(name) else f"{name} ({i})" for i, name in labels.items()]

    @cached_property
    def has_gaps(self) -> bool:
        """Whether any number is missing, so that a fit may drop some regions."""
        return bool(self.whole.data.select_dtypes("number").isna().any(axis=None))

    @cached_property
    def outline_scale(self) -> float:
        """How many steps of the outlines make one unit of distance, in most of the map."""
        places, outlines = np.arange(len(self.ids)), self.outlines
        distances = self.space.nearby.between(places[1:], places[:-1])
        steps = np.hypot(np.diff(outlines.x), np.diff(outlines.y))[distances > 0]
        return float(np.median(steps / distances[distances > 0])) if len(steps) else 1.0

    def part(self, around: str = "") -> "Dataset":
        """Cut out the regions nearest to one, or else to the middle of the map."""
        self.space.require_map("Cutting out a part")
        whole, positions = self.whole, self.space.positions
        middle = positions[self.place_of[around]] if around else np.median(positions, axis=0)
        nearest = np.argsort(np.square(positions - middle).sum(axis=1), kind="stable")[:PART_SIZE]
        frame = whole.data[whole.data.index.isin(self.space.ids[nearest])]
        note = (
            f"These are the {len(nearest):,} regions nearest to {self.names[nearest[0]]}, of "
            f"{len(self.ids):,}. Those at the edge have lost their neighbours beyond it."
        )
        name = f"Part of {whole.name}"
        id, time = whole.id_column, whole.time_column
        return Dataset(ww.Regions(frame, [note], name=name, id_column=id, time=time))

    def find(self, text: str) -> str | None:
        """Find the id of the region that has this id, or whose name best matches the text."""
        if text in self.place_of:
            return text
        names = [name.casefold() for name in self.names]
        matches = [place for place, name in enumerate(names) if text.casefold() in name]
        return self.ids[min(matches, key=lambda place: len(names[place]))] if matches else None

    def variable(self, term: str) -> tuple[NDArray[Any], Sequence[str]]:
        """Give a term's values, NaN where it has none; for categories, codes and their names."""
        return values_of(self.regions, term)


@cache
def example_dataset(name: str) -> Dataset:
    """Prepare an example, once for all users."""
    return Dataset(ww.example(name), name)


def own_copy(shared: Dataset) -> Dataset:
    """Share a dataset's shapes and caches, but keep what one user stores with that user."""
    dataset, space = copy(shared), copy(shared.space)
    space.stored, space.tunings = dict(space.stored), dict(space.tunings)
    dataset.whole, dataset.subsets = copy(shared.whole), LRUCache(_SUBSETS)
    dataset.regions = copy(shared.regions) if shared.periods else dataset.whole
    dataset.space = dataset.whole.space = dataset.regions.space = space
    dataset.by_period = dict.fromkeys(shared.periods[-1:], dataset)
    return dataset
