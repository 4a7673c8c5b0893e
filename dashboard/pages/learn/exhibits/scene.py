"""What an exhibit is given, and the pictures that it can return. Arrays are in map order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import whichw as ww
from whichw.caching import LRUCache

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
    """A value for each region."""

    title: str
    values: NDArray[Any]
    colours: str = "sequential"
    """One of "sequential", "diverging" and "weights"."""
    levels: Sequence[str] = ()
    span: tuple[float, float] | None = None
    focus: int | None = None
    links: NDArray[Any] | None = None
    """The regions to join to the focus."""


class CurvePicture(NamedTuple):
    """A named Series along its named index, drawn quickly enough to follow a drag."""

    title: str
    values: pd.Series
    here: float | None = None
    level: tuple[str, float] | None = None
    """A horizontal line, with its name."""


class FigurePicture(NamedTuple):
    """A HoloViews figure, and the numbers behind it."""

    title: str
    table: pd.DataFrame
    plot: Callable[[], Any]


Picture = MapPicture | CurvePicture | FigurePicture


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
            cure = " ".join(w.notes) or "Choose a W that reaches farther."
            raise ww.InputError(f"W is empty: under {w.recipe}, no region has a neighbour. {cure}")
        return w

    @cached_property
    def outcome(self) -> str:
        """The outcome, as the formula writes it."""
        terms = FormulaForm.of(self.fit.formula)
        return terms.written(terms.outcome)

    @cached_property
    def focus(self) -> int:
        """The place of the region that was clicked, or else of the one in the middle."""
        rows, positions = self.weights.rows, self.dataset.space.positions
        if (place := self.dataset.place_of.get(self.request.focus)) in rows:
            return int(place or 0)
        return int(rows[np.square(positions[rows] - positions.mean(axis=0)).sum(axis=1).argmin()])

    def require_rows_of_one(self) -> None:
        """Refuse a W under which ρ does not run up to 1 on the whole map."""
        w = self.weights
        if w.parsed_recipe["scale"] != "row" or len(w.rows) < len(self.dataset.ids):
            raise ww.InputError('This lesson needs a W with scale="row" that drops no region.')

    def on_map(self, by_id: Any) -> NDArray[Any]:
        """Put values by id in map order, with NaN for the other regions."""
        return np.asarray(pd.Series(by_id, dtype=float).reindex(self.dataset.ids))

    def neighbours_map(self, title: str, w: ww.Weights) -> MapPicture:
        """Map the weights that the region in focus gives its neighbours."""
        row = self.on_map(w.neighbours(self.dataset.ids[self.focus]))
        span = 0, float(np.nanmax(row, initial=0)) or 1
        return MapPicture(title, row, "weights", span=span, focus=self.focus)
