"""What the dashboard needs of a set of regions, worked out once. Arrays are in map order."""

from collections.abc import Sequence
from copy import copy
from functools import cache, cached_property

import numpy as np
import pandas as pd

from whichw.errors import InputError
from whichw.numerics.arrays import Floats
from whichw.regions.borders import likely_gap
from whichw.regions.examples import EXAMPLES, example
from whichw.regions.expressions import Evaluator, holds_numbers
from whichw.regions.first_formula import first_variables
from whichw.regions.formulas import quoted
from whichw.regions.ids import ID_LIKE
from whichw.regions.regions import Regions

from ..plots.outlines import outlines_of
from ..sidebar.formula_form import FormulaForm, factor_of

EXAMPLE_TITLES = {name: entry.title for name, entry in EXAMPLES.items()}

PART_SIZE = 10_000
_VAST = 30_000  # regions
_MOST_LEVELS = 60
_NAME_COLUMNS = ("name", "county", "region", "province", "state_name", "state")


def require_numbers(regions: Regions) -> None:
    if not any(
        holds_numbers(column)
        for name, column in regions.table.items()
        if name != regions.time_column
    ):
        raise InputError(
            f"{regions.name} has no column of numbers, so there is nothing to fit yet. "
            "Add a table of data to join to it."
        )


def _levels(column: pd.Series) -> int:
    """Writing numbers as text would take seconds on a large map."""
    return int((column if holds_numbers(column) else column.astype(str)).nunique())


class Dataset:
    """A cross-section. Given a panel, it is the last period, and `at` gives the others."""

    def __init__(self, regions: Regions) -> None:
        require_numbers(regions)
        regions = regions.with_files({})  # so that no recipe can read the server's disk
        self.whole, self.periods = regions, regions.periods
        self.map_name = regions.name.partition(" with ")[0]
        self.place = -1
        """That of this period among the periods."""
        self._periods = {period: self for period in self.periods[-1:]}
        regions = regions.at(self.periods[-1]) if self.periods else regions
        self.regions, self.space = regions, regions.space
        self.ids: list[str] = self.space.ids.tolist()
        self.outlines = outlines_of(self.space)
        self.numbers: list[str] = []
        self.categories: list[str] = []
        for name, column in self._table.items():
            if holds_numbers(column):
                self.numbers.append(quoted(name))
            elif 1 < _levels(column) <= min(_MOST_LEVELS, len(column) / 2):
                self.categories.append(f"C({quoted(name)})")
        self.spacing = self.space.nearby.spacing
        self.likely_gap = likely_gap(self.space, 0)
        self.is_large = self.space.n > _VAST
        """Whether a page's work may take many minutes, and so waits until it is asked for."""
        self.place_of = {region: place for place, region in enumerate(self.ids)}
        self.names = self._names()

    @property
    def _table(self) -> pd.DataFrame:
        return self.regions.table

    def at(self, period: str) -> "Dataset":
        if self.periods and period not in self._periods:
            other = self._periods[period] = copy(self)
            other.regions, other.place = self.whole.at(period), self.periods.index(period)
        return self._periods.get(period, self)

    @cached_property
    def varying(self) -> list[str]:
        """The names of the columns of numbers that are neither ids nor the coordinates."""
        x, y = self.space.centres.T
        return [
            name
            for name, column in self._table.items()
            if holds_numbers(column) and column.nunique() > 1
            if not (ID_LIKE.search(name) or any((column == axis).all() for axis in (x, y)))
        ]

    @cached_property
    def groupings(self) -> list[str]:
        """The names of the columns that sort the regions into groups, with words before numbers."""
        names = sorted(self._table, key=lambda name: holds_numbers(self._table[name]))
        return [n for n in names if 1 < _levels(self._table[n]) <= self.space.n / 2]

    @cached_property
    def formula(self) -> str:
        """The example's model, or a first guess for the user to correct."""
        if self.regions.formula:
            return self.regions.formula
        names = first_variables(self._table[self.varying]) if self.varying else []
        outcome, *others = list(map(quoted, names)) or self.numbers[:1]
        return str(FormulaForm(outcome, tuple(others)))

    def _names(self) -> list[str]:
        """What to call each region: its id, after its name if the data hold one."""
        columns = {name.lower(): name for name in self._table if name != self.regions.id_column}
        for candidate in _NAME_COLUMNS:
            if candidate in columns:
                labels = self._table[columns[candidate]]
                return [i if pd.isna(name) else f"{name} ({i})" for i, name in labels.items()]
        return self.ids

    @cached_property
    def outline_scale(self) -> float:
        """How many steps of the outlines make one unit of distance, in most of the map."""
        places, outlines = np.arange(len(self.ids)), self.outlines
        distances = self.space.nearby.between(places[1:], places[:-1])
        steps = np.hypot(np.diff(outlines.x), np.diff(outlines.y))[distances > 0]
        return float(np.median(steps / distances[distances > 0])) if len(steps) else 1.0

    def part(self, around: str = "") -> "Dataset":
        """The regions nearest to one, or else to the middle of the map, as data of their own."""
        whole, positions = self.whole, self.space.positions
        middle = positions[self.place_of[around]] if around else np.median(positions, axis=0)
        nearest = np.argsort(np.square(positions - middle).sum(axis=1), kind="stable")[:PART_SIZE]
        frame = whole.data[whole.data.index.isin(self.space.ids[nearest])]
        note = (
            f"These are the {len(nearest):,} regions nearest to {self.names[nearest[0]]}, of "
            f"{len(self.ids):,}. Those at the edge have lost their neighbours beyond it."
        )
        name = f"Part of {whole.name}"
        return Dataset(
            Regions(frame, [note], name=name, id_column=whole.id_column, time=whole.time_column)
        )

    def find(self, text: str) -> str | None:
        """The id of the region that has this id, or whose name best matches the text."""
        if text in self.place_of:
            return text
        names = [name.casefold() for name in self.names]
        matches = [place for place, name in enumerate(names) if text.casefold() in name]
        return self.ids[min(matches, key=lambda place: len(names[place]))] if matches else None

    def variable(self, code: str) -> tuple[Floats, Sequence[str]]:
        """A variable's values, NaN where it has none; for categories, codes and their names."""

        def compute() -> tuple[Floats, Sequence[str]]:
            try:
                values = Evaluator(self._table)(factor_of(code))
            except InputError:  # the fit reports it; the map just shows no values
                return np.full(self.space.n, np.nan), ()
            if isinstance(values, pd.Categorical):
                codes = np.where(values.codes < 0, np.nan, values.codes)
                return codes, [str(level) for level in values.categories]
            return np.where(np.isfinite(values), values, np.nan), ()

        return self.regions.cache.get(("variable", code), compute)


@cache
def example_dataset(name: str) -> Dataset:
    """Examples are prepared once, for all users."""
    return Dataset(example(name))


def own_copy(shared: Dataset) -> Dataset:
    """The same data, shapes and caches. What one user stores beside them stays with that user."""
    dataset, space = copy(shared), copy(shared.space)
    space.stored, space.tunings = dict(space.stored), dict(space.tunings)

    def moved(regions: Regions) -> Regions:
        regions = copy(regions)
        regions.space = space
        return regions

    dataset.space, dataset.whole = space, moved(shared.whole)
    dataset.regions = moved(shared.regions) if shared.periods else dataset.whole
    dataset._periods = dict.fromkeys(shared.periods[-1:], dataset)
    return dataset
