"""The value that holds a map and its data."""

import html
from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import pandas as pd

from ..caching import Recent
from ..errors import InputError
from ..phrases import counted, listing
from .space import Space


class Regions:
    """Regions with their data. Make one with `load` or `example`; it never changes.

    Attributes
    ----------
    ids : tuple of str
        One for each row, in the order of the file.
    notes : tuple of str
        What was repaired, assumed or dropped.
    name, credit, formula : str
        What the data are; for an example, also their source and a model that suits them.
    """

    def __init__(
        self,
        frame: gpd.GeoDataFrame,
        notes: Sequence[str],
        *,
        name: str,
        id_column: str | None,
        credit: str = "",
        formula: str = "",
    ) -> None:
        self._frame = frame
        self._id_column = id_column
        self.ids: tuple[str, ...] = tuple(frame.index)
        self.notes = tuple(notes)
        self.name, self.credit, self.formula = name, credit, formula
        self._space = Space(frame.geometry.to_numpy(), frame.crs, self.ids)
        self._table = pd.DataFrame(frame).drop(columns=frame.geometry.name).iloc[self._space.order]
        """The data without the shapes, in map order."""
        self._cache: Recent[Any] = Recent(16)

    @property
    def frame(self) -> gpd.GeoDataFrame:
        """A copy of the data, indexed by id. To change the data, `load` the changed copy."""
        return self._frame.copy()

    @property
    def unit(self) -> str:
        """The unit of every distance in a recipe: "km", or "map units" without a CRS."""
        return self._space.unit

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        shapes = counted(len(self), "point" if self._space.has_points else "polygon")
        columns = listing(self._table.columns)
        head = f"<Regions {self.name}: {shapes}, distances in {self.unit}; columns {columns}>"
        return "\n".join([head, *self.notes])

    def _repr_html_(self) -> str:
        table = self._frame.drop(columns=self._frame.geometry.name).head().to_html(max_cols=12)
        return f"<pre>{html.escape(repr(self))}</pre>{table}"


def require_regions(regions: object) -> None:
    if not isinstance(regions, Regions):
        raise InputError(
            f"Expected regions, not a {type(regions).__name__}. "
            "Make them with whichw.load(...) or whichw.example(...)."
        )
