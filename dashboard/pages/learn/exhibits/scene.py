"""What an exhibit is given, and the pictures that it can return. Arrays are in map order."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import whichw as ww
from whichw.caching import LRUCache
from whichw.weighting import empty_error, region_row

from ....components.view import Export
from ....plots.layers import WEIGHTS, Layer
from ....sidebar.formula_form import FormulaForm
from ....state.request import FitRequest


@dataclass(frozen=True, slots=True)
class ExhibitRequest:
    """Everything that an exhibit depends on."""

    exhibit: str
    fit: FitRequest
    sliders: tuple[tuple[str, float], ...]
    focus: str
    seed: int
    is_revealed: bool
    cache: LRUCache[Any] = field(compare=False)
    """What one request has worked out that the next can use, such as drawn samples."""


class MapPicture(NamedTuple):
    """A coloured map, with the region in focus and the ``links`` to join to it."""

    layer: Layer
    focus: int | None = None
    links: NDArray[Any] | None = None

    @property
    def title(self) -> str:
        return self.layer.title


class CurvePicture(NamedTuple):
    """A named Series along its named index, drawn quickly enough to follow a drag."""

    title: str
    values: pd.Series
    here: float | None = None
    level: tuple[str, float] | None = None
    """A horizontal line, with its name."""


Picture = MapPicture | CurvePicture | ww.Diagnosis | Export
"""A diagnosis is shown as its faults' tiles, and an export as its HoloViews figure."""


class Display(NamedTuple):
    """What an exhibit gives: the figures that a lesson's text may quote, and the pictures."""

    facts: dict[str, str]
    pictures: list[Picture]


def curve(xlabel: str, x: Any, name: str, y: Any) -> pd.Series:
    """Make the values of a `CurvePicture`."""
    return pd.Series(y, pd.Index(x, name=xlabel), name=name)


class Scene:
    """A request, with the W and the region in focus that most exhibits need."""

    def __init__(self, request: ExhibitRequest, progress: Callable[[float], bool]) -> None:
        self.request, self.fit, self.progress = request, request.fit, progress
        self.dataset, self.sliders = request.fit.dataset, dict(request.sliders)
        self.regions = self.dataset.regions.with_files(dict(request.fit.files))

    @cached_property
    def weights(self) -> ww.Weights:
        """The sidebar's W, which must have some links."""
        w = self.fit.weights()
        if not w.operator.matrix.nnz:
            raise empty_error(w.recipe, w.notes)
        return w

    @cached_property
    def outcome(self) -> str:
        """The outcome, as the formula writes it."""
        terms = FormulaForm.of(self.fit.formula)
        return terms.written(terms.outcome)

    @cached_property
    def focus(self) -> int:
        """The place of the region that was clicked, or else of the one in the middle."""
        rows, space = self.weights.rows, self.dataset.space
        positions = space.positions if space.has_map else space.drawn_centres()
        if (place := self.dataset.place_of.get(self.request.focus)) in rows:
            return int(place or 0)
        return int(rows[np.square(positions[rows] - positions.mean(axis=0)).sum(axis=1).argmin()])

    def require_rows_of_one(self) -> None:
        """Refuse a W under which ρ does not run up to 1 on the whole map."""
        w = self.weights
        if w.parsed_recipe["scale"] != "row" or len(w.rows) < len(self.dataset.ids):
            raise ww.InputError('This lesson needs a W with scale="row" that drops no region.')

    def neighbours_map(self, title: str, w: ww.Weights) -> MapPicture:
        """Map the weights that the region in focus gives its neighbours."""
        row = region_row(w, self.focus)
        span = 0, float(np.nanmax(row, initial=0)) or 1
        return MapPicture(Layer(title, row, WEIGHTS, span), self.focus)
