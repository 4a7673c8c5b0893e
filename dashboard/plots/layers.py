"""What a map is coloured by: values with their palette, their range and their legend."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from bokeh.palettes import Viridis256
from markupsafe import Markup
from numpy.typing import NDArray

from whichw import plotting
from whichw.formatting import number
from whichw.plotting import BLUE, class_edges, classed, colour_range
from whichw.regions import Space

from ..components.html import join, key, ramp, tag

SEQUENTIAL = Viridis256[::5]
# From faint to solid, so that on either theme the heaviest neighbours stand out most.
WEIGHTS = [f"{BLUE}{alpha:02x}" for alpha in range(45, 256, 5)]
_LEVELS_LISTED = 6


@dataclass(frozen=True, eq=False)
class Layer:
    """A value for each region in map order. With ``levels``, the values are their codes."""

    title: str
    values: NDArray[Any]
    palette: Sequence[str]
    span: tuple[float, float]
    levels: Sequence[str] = ()
    edges: Any = ()
    """Those of the classes, if the levels are classes of numbers."""
    around_zero: bool = False

    def by_id(self, ids: Sequence[str]) -> pd.Series:
        """Label the values with the regions' ids, and turn any codes into their levels."""
        values: Any = self.values
        if self.levels:
            values = pd.Categorical.from_codes(
                np.nan_to_num(values, nan=-1).astype(int), self.levels
            )
        return pd.Series(values, pd.Index(ids, name="id"), name=self.title)

    def in_classes(self, scheme: str, held: "Layer | None" = None) -> "Layer":
        """Put numbers in classes, if there is a scheme. A drag keeps those that are ``held``."""
        if self.levels or not scheme:
            return self
        edges = held.edges if held and len(held.edges) else class_edges(self.values, scheme)
        found = classed(self.values, edges)
        if not (names := list(found.categories)):
            return self
        codes = np.where(found.codes < 0, np.nan, found.codes)
        palette = plotting.class_colours(edges, self.around_zero)
        return Layer(self.title, codes, palette, (-0.5, len(names) - 0.5), names, edges)

    def figure(self, space: Space, scheme: str = "") -> Any:
        """Draw the layer as a HoloViews map, for an export."""
        look: dict[str, Any] = {"limits": self.span, "classes": scheme or None}
        if self.around_zero:
            look["around_zero"] = True
        else:
            look["palette"] = list(self.palette)
        label = self.title.rpartition(". ")[2].removesuffix(":")
        title = self.title.removesuffix(". Weight:")
        return plotting.choropleth(space, self.by_id(space.ids.tolist()), title, label, **look)

    def legend(self) -> Markup:
        """Draw a key for each of the first levels, or else the colour ramp."""
        if len(self.edges):  # each colour between the ends of its class
            ends = [
                self.levels[0].partition(" to ")[0],
                *(n.rpartition(" ")[2] for n in self.levels),
            ]
            steps = (
                key("", end, colour) for end, colour in zip(ends[1:], self.palette, strict=True)
            )
            return tag("span", ends[0], *steps, class_="classes")
        if self.levels:
            listed = zip(self.levels[:_LEVELS_LISTED], self.palette, strict=False)
            keys = [key("", level, colour) for level, colour in listed]
            return join([*keys, "…" if len(self.levels) > _LEVELS_LISTED else ""])
        low, high = (f"{end:,.0f}" if end % 1 == 0 else number(end) for end in self.span)
        below = "≤ " if (self.values < self.span[0]).any() else ""
        above = "≥ " if (self.values > self.span[1]).any() else ""
        return ramp(below + low, self.palette, above + high)


def scale(title: str, values: NDArray[Any], around_zero: bool = False) -> Layer:
    """Colour numbers on a sequential scale, or on one that diverges around zero."""
    span = colour_range(values, around_zero)
    return (
        diverging(title, values, span[1]) if around_zero else Layer(title, values, SEQUENTIAL, span)
    )


def diverging(title: str, values: NDArray[Any], reach: float) -> Layer:
    """Colour numbers on a scale that runs from zero to ``reach`` on either side."""
    return Layer(title, values, plotting.DIVERGING[::5], (-reach, reach), around_zero=True)


def categories(title: str, codes: NDArray[Any], levels: Sequence[str]) -> Layer:
    """Give each level a colour of its own."""
    palette = plotting.GLASBEY[: len(levels)]
    return Layer(title, codes, palette, (-0.5, len(palette) - 0.5), levels)
