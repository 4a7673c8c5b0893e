"""How a result shows itself: as text, in a notebook, and as plain values."""

import html
import json
from abc import ABC, abstractmethod
from typing import Any

import pandas as pd

from ..plottable import Plottable


class Reporting(Plottable, ABC):
    """A result made of a heading, some tables and notes."""

    @property
    @abstractmethod
    def notes(self) -> tuple[str, ...]:
        """What was dropped, and what makes any figure doubtful."""

    @abstractmethod
    def _heading(self) -> str:
        """Say in a few lines what was estimated, and on which data."""

    @abstractmethod
    def _tables(self) -> dict[str, pd.DataFrame]:
        """Build the tables of the report, by title."""

    def report_tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that `report` prints, by title."""
        return self._tables()

    def report(self) -> str:
        """Return all the tables and notes, as text."""
        parts = [f"{title}\n{as_text(table)}" for title, table in self._tables().items()]
        notes = "\n".join(f"Note: {note}" for note in self.notes)
        return "\n\n".join(filter(None, [self._heading(), *parts, notes]))

    def __repr__(self) -> str:
        return self._heading()

    def _repr_html_(self) -> str:
        parts = [f'<pre style="white-space: pre-wrap">{html.escape(self._heading())}</pre>']
        for title, table in self._tables().items():
            body = table.to_html(float_format=_six_digits, na_rep="")
            parts.append(f"<h4>{html.escape(title)}</h4>{body}")
        return "".join([*parts, *(f"<p>{html.escape(note)}</p>" for note in self.notes)])


def _six_digits(value: float) -> str:
    return f"{value:.6g}"


def as_text(table: pd.DataFrame) -> str:
    """Format a table for a terminal, to six significant digits."""
    return str(table.to_string(float_format=_six_digits, na_rep=""))


def plain(table: pd.DataFrame, orient: str = "index") -> Any:
    """Convert a table to JSON's own values, with all digits, and None for an empty cell."""
    cells = table.astype(object).where(table.notna(), None)
    return json.loads(json.dumps(cells.to_dict(orient), default=lambda value: value.item()))
