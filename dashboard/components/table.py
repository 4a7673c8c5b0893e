"""A sortable table of a frame, drawn by Tabulator. It is for results that do not follow a drag."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Integral, Real
from typing import Any, ClassVar

import pandas as pd
import param
from panel.custom import JSComponent
from panel.io.resources import DIST_DIR, LOCAL_DIST

from whichw.formatting import number

from ..theme import asset, stylesheet
from .html import join, tag


def _plain(value: Any) -> object:
    if isinstance(value, Integral):
        return f"{value:,}"
    return number(float(value)) if isinstance(value, Real) and math.isfinite(value) else value


@dataclass(frozen=True, slots=True)
class Column:
    """How one column is shown. Whatever is not `Markup` stays text."""

    title: str
    format: Callable[[Any], object] = _plain
    """Gives a cell's content from its value. A missing value leaves the cell empty."""
    help: str = ""
    cell: Callable[[dict[str, Any]], object] | None = None
    """Gives the content from the whole row instead, as for a button or a value with its error."""
    max_width: int | None = None
    """In pixels. Longer text wraps."""

    def content(self, name: str, row: dict[str, Any]) -> object:
        """Give what the cell of column ``name`` shows in this row."""
        if self.cell:
            return self.cell(row)
        return "" if pd.isna(row[name]) else self.format(row[name])


@cache
def _library_url() -> str:
    """Find the copy of Tabulator that Panel serves."""
    (folder,) = DIST_DIR.glob("bundled/datatabulator/tabulator-tables@*/dist")
    return f"{LOCAL_DIST}{folder.relative_to(DIST_DIR).as_posix()}"


def _sort_key(value: Any) -> float | str:
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    return "" if pd.isna(value) else str(value)


class Table(JSComponent):
    """A table that shows formatted cells, and sorts by the numbers behind them.

    Panel's own Tabulator widget, once imported, adds the library to every later page, and before
    Panel 1.10 it cannot join a page that is already open. This one fetches it when first shown.

    Parameters
    ----------
    name : str
        Its ``data-table`` attribute, for styles and tests.
    on_action : callable, optional
        Gets the name of an `action` button that is clicked in a cell. When the user sorts, it gets
        ``"sort:name"``, or ``"sort:-name"`` for high to low.
    max_height : int, optional
        In pixels. The rows of a taller table scroll under its header.
    """

    content = param.Dict()

    _esm = asset("js/table.js")
    _stylesheets: ClassVar[list[str]] = [stylesheet()]

    def __init__(
        self,
        name: str,
        on_action: Callable[[str], None] | None = None,
        max_height: int | None = None,
    ) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0)  # type: ignore[no-untyped-call]
        self._on_action = on_action
        self._setup = {"name": name, "maxHeight": max_height, "library": _library_url()}

    def draw(
        self,
        frame: pd.DataFrame | None,
        columns: Mapping[str, Column],
        *,
        sort: str = "",
        shaded: Iterable[bool] | None = None,
        revealed: Iterable[bool] = (),
    ) -> "Table":
        """Show these columns of the frame, without its index, or nothing if it is None.

        A column that the frame lacks needs a ``cell``, and cannot be sorted. ``sort`` names the
        column that orders the rows, with a leading minus for high to low. The first row that is
        ``revealed`` is scrolled into view, once.
        """
        if frame is None or frame.empty:
            self.content = {}
            return self
        records: list[Any] = frame.to_dict("records")
        marks = [False] * len(frame) if shaded is None else map(bool, shaded)
        headers = [
            {
                "name": name,
                "title": str(
                    tag("button", column.title, title=column.help) if column.title else ""
                ),
                "isNumeric": name in frame and pd.api.types.is_numeric_dtype(frame[name]),
                "isSortable": name in frame,
                "maxWidth": column.max_width,
            }
            for name, column in columns.items()
        ]
        rows = [
            {
                "keys": [_sort_key(row.get(name)) for name in columns],
                "cells": [str(join([each.content(name, row)])) for name, each in columns.items()],
                "isShaded": is_shaded,
            }
            for row, is_shaded in zip(records, marks, strict=True)
        ]
        for row, is_revealed in zip(rows, revealed, strict=False):
            row["isRevealed"] = bool(is_revealed)
        self.content = self._setup | {"headers": headers, "rows": rows, "sort": sort}
        return self

    def _handle_msg(self, data: Any) -> None:
        if self._on_action:
            self._on_action(str(data))
