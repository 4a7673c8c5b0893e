"""What an exhibit is given, and the pictures that it can return. Arrays are in map order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from whichw.caching import LRUCache
from whichw.errors import InputError
from whichw.numerics.arrays import Floats, Ints, row_on_map
from whichw.numerics.operator import Operator
from whichw.parallel.progress import Reporter
from whichw.regions.by_id import ById
from whichw.weighting.weights import Weights, empty_error

from ....state.request import FitRequest
from ...simulate.work import Histogram


@dataclass(frozen=True, slots=True)
class Asked:
    """Everything that an exhibit depends on."""

    exhibit: str
    question: FitRequest
    dials: tuple[tuple[str, float], ...]
    focus: str
    draw: int
    is_explained: bool


class Map(NamedTuple):
    title: str
    values: Floats
    colours: str = "sequential"
    """Or "diverging", or "weights"."""
    levels: Sequence[str] = ()
    span: tuple[float, float] | None = None
    focus: int | None = None
    links: Ints | None = None
    """The regions to join to the focus."""


class Matrix(NamedTuple):
    title: str
    values: pd.DataFrame
    row: int


class Curves(NamedTuple):
    title: str
    across: str
    x: Floats
    lines: Mapping[str, Floats]
    here: float | None = None
    level: tuple[str, float] | None = None
    """A line across, with its name."""
    is_share: bool = False


class Samples(NamedTuple):
    title: str
    across: str
    names: Sequence[str]
    histogram: Histogram
    mark: tuple[str, float]


Picture = Map | Matrix | Curves | Samples


class Display(NamedTuple):
    facts: dict[str, str]
    pictures: list[Picture]


class Scene:
    def __init__(self, asked: Asked, memory: LRUCache[Any], report: Reporter) -> None:
        self.asked, self.memory, self.report = asked, memory, report
        self.question, self.dataset = asked.question, asked.question.dataset
        self.dials = dict(asked.dials)

    @cached_property
    def weights(self) -> Weights:
        w = self.question.weights()
        if not w.operator.matrix.nnz:
            raise empty_error(w.recipe, w.notes)
        return w

    @property
    def w(self) -> Operator:
        return self.weights.operator

    def require_rows_of_one(self) -> None:
        if self.weights.parsed_recipe["scale"] != "row" or self.w.n < len(self.dataset.ids):
            raise InputError('This lesson needs a W with scale="row" that drops no region.')

    @cached_property
    def focus(self) -> int:
        """The place of the region that was clicked, or else of the one in the middle."""
        rows, positions = self.weights.rows, self.dataset.space.positions
        if (place := self.dataset.place_of.get(self.asked.focus)) in rows:
            return int(place or 0)
        return int(rows[np.square(positions[rows] - positions.mean(axis=0)).sum(axis=1).argmin()])

    def row_of(self, w: Weights) -> Floats:
        return row_on_map(w.operator.matrix, w.rows, self.focus, len(self.dataset.ids))

    def on_map(self, values: Floats) -> Floats:
        return ById(self.dataset.space, self.weights.rows).on_map(values)

    def stream(self) -> np.random.Generator:
        return np.random.default_rng([self.asked.draw, 9])
