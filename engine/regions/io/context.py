"""One attempt at loading: what was asked for, and what has been found so far."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import geopandas as gpd
import pandas as pd

from ... import limits
from ...errors import InputError
from ...formatting import choices, listing

_DESCRIBES_DATA = re.compile(r"metadata|^(read ?me|notes|information)$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class SourceTable:
    """A file's columns as it has them, and its shapes if it is a map."""

    name: str
    frame: pd.DataFrame
    shapes: gpd.GeoSeries | None = None
    implies_point: bool = True
    """Whether the format itself says that 1.234 has decimals, as when commas part the cells."""
    index: str | None = None
    """The column that was a frame's own index."""
    is_in_use: bool = False
    """Whether it is a map that has been loaded before, with ``index`` as its ids."""
    joined_by: tuple[str, str] | None = None
    """The columns of this map and of an earlier table on which the two were joined."""
    boundaries: str = ""
    """The name of the built-in map that it is, or is a part of. ``index`` then holds its codes."""


def table_of(name: str, frame: pd.DataFrame) -> SourceTable:
    if not isinstance(frame, gpd.GeoDataFrame):
        return SourceTable(name, frame)
    if frame.active_geometry_name not in frame.columns:
        raise InputError(f"There is no geometry in {name}. Set one with set_geometry().")
    return SourceTable(name, pd.DataFrame(frame.drop(columns=frame.geometry.name)), frame.geometry)


def check_size(name: str, rows: float, columns: int) -> None:
    limits.COLUMNS.check(columns, f"{name} has")
    limits.CELLS.check(rows * columns, f"{name} has", "Remove rows or columns")


class Offer(NamedTuple):
    """Options that would settle a doubt that loading has raised, with a label for a button."""

    label: str
    options: Mapping[str, str | bool]


@dataclass(eq=False)
class ReadContext:
    """The options and findings of one load. It outlives a failure, for a preview to show."""

    options: Mapping[str, Any]
    notes: list[str] = field(default_factory=list)
    choices: dict[str, list[str]] = field(default_factory=dict)
    """The options that have come up, each with the values that it could take."""
    used: dict[str, str] = field(default_factory=dict)
    """Their values, whether given or guessed."""
    offers: list[Offer] = field(default_factory=list)
    tables: list[SourceTable] = field(default_factory=list)
    shapes: gpd.GeoSeries | None = None
    """Indexed by id, once those are known."""
    matches: pd.DataFrame | None = None
    """For a built-in map: each place that the table names, and its region."""

    def given(self, option: str, valid: Iterable[str], owner: str, noun: str) -> str | None:
        """Return the user's choice among ``valid``, if there was one."""
        valid = self.choices[option] = list(valid)
        if (value := self.options.get(option)) is None:
            return None
        if str(value) not in valid:
            raise InputError(f"There is no {noun} {value} in {owner}. {choices(value, valid)}")
        self.used[option] = str(value)
        return str(value)

    def one_of(self, option: str, valid: list[str], owner: str, noun: str = "") -> str:
        """Choose the layer or sheet to read. If the file has several, the user must say which."""
        noun = noun or option
        chosen = self.given(option, valid, owner, noun)
        data = [each for each in valid if not _DESCRIBES_DATA.search(each)]
        if chosen is None and len(valid) > 1 == len(data):
            chosen = self.used[option] = data[0]
            rest = listing(each for each in valid if each != chosen)
            self.notes.append(f"Read {chosen} from {owner}, and not {rest}.")
        if chosen is None and len(valid) > 1:
            raise InputError(
                f"{owner} holds several {noun}s: {listing(valid)}. "
                f"Choose one with the option {option}."
            )
        return chosen or valid[0]

    def check_rows(self, count: int, name: str) -> None:
        if self.options.get("time") is None:  # a long map is checked once its regions are known
            limits.REGIONS.check(count, f"{name} has")
