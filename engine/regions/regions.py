"""The value that holds a map and its data."""

import html
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ..caching import LRUCache
from ..errors import InputError
from ..formatting import choices, counted, listing
from ..labels import NO_LABELS, checked_labels
from ..plottable import Plottable
from .expressions import holds_numbers
from .ids import id_text
from .space import Space

_CACHED = 24


class Regions(Plottable):
    """Regions with their data. Make one with `load` or `example`; it never changes.

    Attributes
    ----------
    ids : tuple of str
        One for each region, in the order of the file.
    notes : tuple of str
        What was repaired, assumed or dropped.
    periods : tuple of str
        The periods of a panel, in order. Empty for a cross-section.
    name, credit, formula : str
        What the data are; for an example, also their source and a model that suits them.
    recipe : str
        The W to start from, if an example comes with one, or a built-in map has islands.
    labels : dict
        What tables and figures call some variables. See `with_labels`.

    Examples
    --------
    >>> ohio = ww.example("ohio")
    >>> len(ohio), ohio.periods, ohio.at(1983).name
    (25, ('1981', '1983'), 'ohio, 1983')
    """

    def __init__(
        self,
        frame: gpd.GeoDataFrame,
        notes: Sequence[str],
        *,
        name: str,
        id_column: str | None,
        time: str | None = None,
        space: Space | None = None,
    ) -> None:
        """Wrap a checked frame. A panel's has the same regions in order, period after period."""
        self.data, self.id_column, self.time_column = frame, id_column, time
        """``data`` is shared, so it must not be changed. `frame` gives a copy."""
        self.periods: tuple[str, ...] = () if time is None else tuple(frame[time].unique())
        count = len(frame) // max(len(self.periods), 1)
        self.ids: tuple[str, ...] = tuple(frame.index[:count].tolist())
        self.notes = tuple(notes)
        self.name, self.credit, self.formula, self.recipe = name, "", "", ""
        self.space = space or Space(np.asarray(frame.geometry.array)[:count], frame.crs, self.ids)
        self.cache: LRUCache[Any] = LRUCache(_CACHED)
        self.files: Mapping[str, bytes] | None = None
        """All that ``file(...)`` can read in a recipe, by name. With None, it reads the disk."""
        self.saved_files: tuple[bytes, ...] = ()
        """Files of weights that came with these data in a study. Their labels are trusted."""
        self.left_out: tuple[str, ...] = ()
        """The ids of the regions that no fit uses."""
        self.labels = NO_LABELS
        self.keeps_gaps = False
        """Whether a panel's region that lacks some periods is fitted in the others."""
        self.joined_by: tuple[str, str] | None = None
        """The columns of the map and of a table on which they were joined."""

    def at(self, period: object) -> "Regions":
        """Return one of a panel's `periods`, as a cross-section on the same map."""
        label = id_text(period)
        if not self.periods:
            raise InputError(f"{self.name} has no periods. Load a long table with the option time.")
        if label not in self.periods:
            raise InputError(f"There is no period {label}. {choices(label, self.periods)}")
        start = self.periods.index(label) * len(self)
        frame = self.data.iloc[start : start + len(self)].drop(columns=self.time_column)
        return self._sharing(self._part(frame, f"{self.name}, {label}", None))

    def _part(self, frame: gpd.GeoDataFrame, name: str, time: str | None) -> "Regions":
        part = Regions(
            frame, self.notes, name=name, id_column=self.id_column, time=time, space=self.space
        )
        part.credit, part.formula, part.recipe = self.credit, self.formula, self.recipe
        return part

    def _sharing(self, part: "Regions") -> "Regions":
        part.files, part.saved_files, part.left_out = self.files, self.saved_files, self.left_out
        part.labels = self.labels
        return part

    def after_first_period(self) -> "Regions":
        """Return a panel without its first period, which a dynamic model only starts from."""

        def rest() -> "Regions":
            part = self._part(self.data.iloc[len(self) :], self.name, self.time_column)
            _ = part.table, part.long_table  # so that the copies share them
            return part

        return self._sharing(copy(self.cache.get("after the first period", rest)))

    def with_gaps(self) -> "Regions":
        """Return a panel whose regions are fitted in whichever periods they have values."""
        if self.keeps_gaps or not self.periods:
            return self
        _ = self.table, self.long_table  # so that the copies share them
        regions = copy(self)
        regions.keeps_gaps = True
        regions.cache = self.cache.get("with gaps", lambda: LRUCache(_CACHED))
        return regions

    def without(self, ids: Iterable[object]) -> "Regions":
        """Return these regions with some left out of every fit, as if their outcome were missing.

        They stay on the map and in the data. A fit removes their links, and scales W again.

        Parameters
        ----------
        ids : list
            They add to any that are left out already, which ``left_out`` lists.

        Examples
        --------
        >>> ww.fit(ww.example("columbus").without([7]), "CRIME ~ INC + HOVAL").n
        48
        """
        is_one = isinstance(ids, str) or not isinstance(ids, Iterable)
        names = {id_text(id) for id in ([ids] if is_one else ids)}
        if not names:
            return self
        if unknown := sorted(names - set(self.ids)):
            raise InputError(
                f"There is no region {listing(unknown)}. The ids are {listing(self.ids, most=4)}."
            )
        regions = copy(self)
        regions.left_out = tuple(sorted(names.union(self.left_out)))
        regions.cache = LRUCache(_CACHED)
        return regions

    def with_files(self, files: Mapping[str, bytes]) -> "Regions":
        """Return these regions with files of weights that are held in memory, such as uploads.

        In any call on the result, a recipe's ``file(...)`` reads one of these files and never the
        disk, so the recipe may come from a stranger. The data and the caches are shared.

        Parameters
        ----------
        files : mapping of str to bytes
            The content of each file, by the name that recipes give it.

        Examples
        --------
        >>> regions = ww.example("small_grid")
        >>> content = ww.weights(regions, "rook").to_text("gal").encode()
        >>> ww.weights(regions.with_files({"w.gal": content}), 'file("w.gal")').summary.links
        80
        """
        regions = copy(self)
        regions.files = files
        return regions

    def with_labels(self, labels: Mapping[str, str]) -> "Regions":
        """Return these regions with labels for some variables, which tables and figures then use.

        Formulas, and the frames of results, keep the columns' names. A study keeps the labels.

        Parameters
        ----------
        labels : dict
            By column, or by term such as ``"log(x)"``. Put any unit in the label.

        Examples
        --------
        >>> ww.example("columbus").with_labels({"INC": "Income, $1,000"}).labels("log(INC)")
        'log(Income, $1,000)'
        """
        regions = copy(self)
        regions.labels = checked_labels(labels, self.labels)
        for name in labels:
            if name.isidentifier() and name not in (*self.data, "Intercept", "rho", "lambda"):
                raise InputError(f"There is no column {name} to label. {choices(name, self.table)}")
        return regions

    def with_all(self) -> "Regions":
        """Return these regions with none left out."""
        if not self.left_out:
            return self
        regions = copy(self)
        regions.left_out, regions.cache = (), LRUCache(_CACHED)
        return regions

    @cached_property
    def plain_data(self) -> pd.DataFrame:
        """``data`` as a plain DataFrame, whose columns are quicker to read."""
        return pd.DataFrame(self.data)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The data without the shapes, in map order. For a panel, its first period."""
        first = self.plain_data.iloc[: len(self)]
        return first.drop(columns=self.data.active_geometry_name).iloc[self.space.order]

    @cached_property
    def long_table(self) -> pd.DataFrame:
        """The data without the shapes, period after period, each in map order."""
        starts = np.arange(0, len(self.data), len(self))
        table = self.plain_data.drop(columns=self.data.active_geometry_name)
        return table.iloc[(starts[:, None] + self.space.order).ravel()]

    @property
    def all_rows(self) -> pd.DataFrame:
        """`long_table` for a panel, and `table` for a cross-section."""
        return self.long_table if self.periods else self.table

    def require_cross_section(self) -> None:
        """Raise an `InputError` if this is a panel."""
        if self.periods:
            raise InputError(
                f"{self.name} is a panel, and this needs one of its periods: "
                f"{listing(self.periods)}. Choose it with --period, or in Python with .at(period)."
            )

    def require_numbers(self) -> None:
        """Raise an `InputError` if no column holds numbers."""
        columns = (column for name, column in self.table.items() if name != self.time_column)
        if not any(map(holds_numbers, columns)):
            raise InputError(
                f"{self.name} has no column of numbers, so there is nothing to fit yet. "
                "Add a table of data to join to it."
            )

    @property
    def map_name(self) -> str:
        """The name of the map, without that of a table that was joined to it."""
        return self.name.partition(" with ")[0]

    @property
    def frame(self) -> gpd.GeoDataFrame:
        """A copy of the data, indexed by id. A panel has a row for each period and region.

        Data with no map give a plain DataFrame.
        """
        if not self.space.has_map:
            return pd.DataFrame(self.data).drop(columns=self.data.geometry.name)
        return self.data.copy()

    @property
    def unit(self) -> str:
        """The unit of every distance in a recipe: "km", or "map units" without a CRS."""
        return self.space.unit

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def size_in_words(self) -> str:
        """The size as text, such as "25 polygons in 2 periods"."""
        kind = "point" if self.space.has_points else "polygon"
        shapes = counted(len(self), kind if self.space.has_map else "region")
        return f"{shapes} in {counted(len(self.periods), 'period')}" if self.periods else shapes

    @property
    def in_words(self) -> str:
        """The size and the unit as text, such as "159 polygons, distances in km"."""
        unit = f"distances in {self.unit}" if self.space.has_map else "with no map"
        return f"{self.size_in_words}, {unit}"

    def __repr__(self) -> str:
        columns = listing(self.table.columns)
        facts = f"{self.in_words}; columns {columns}"
        return "\n".join([f"<Regions {self.name}: {facts}>", *self.notes])

    def _repr_html_(self) -> str:
        table = self.data.drop(columns=self.data.geometry.name).head().to_html(max_cols=12)
        return f"<pre>{html.escape(repr(self))}</pre>{table}"


def require_regions(regions: object) -> None:
    if not isinstance(regions, Regions):
        raise InputError(
            f"Expected regions, not a {type(regions).__name__}. "
            "Make them with whichw.load(...) or whichw.example(...)."
        )
