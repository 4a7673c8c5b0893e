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
    def notes(self) -> tuple[str, ...]: ...

    @abstractmethod
    def _heading(self) -> str: ...

    @abstractmethod
    def _tables(self) -> dict[str, pd.DataFrame]: ...

    def report(self) -> str:
        """All the tables and notes, as text."""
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
    return str(table.to_string(float_format=_six_digits, na_rep=""))


def plain(table: pd.DataFrame, orient: str = "index") -> Any:
    """A table as JSON's own values, to the last digit, with None where a cell is empty."""
    cells = table.astype(object).where(table.notna(), None)
    return json.loads(json.dumps(cells.to_dict(orient), default=lambda value: value.item()))
