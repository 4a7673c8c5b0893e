"""The report's figures, as the numbers that its template turns into SVG."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..numerics.arrays import Floats
from ..weighting.weights import Weights
from .raster import MOST_SHAPES, NOWHERE, Raster, Window
from .strongest import DrawnLinks

_MAP_SIZE = 600
_MOST_LINKS = 1500


@dataclass(frozen=True, slots=True)
class Axis:
    """Takes values from ``low`` to ``high`` to heights from ``bottom`` to ``top``."""

    low: float
    high: float
    bottom: float
    top: float

    @classmethod
    def around(cls, values: Sequence[float], bottom: float, top: float) -> "Axis":
        known = [0.0, *(value for value in values if np.isfinite(value))]
        spare = 0.06 * np.ptp(known) or 1
        return cls(min(known) - spare, max(known) + spare, bottom, top)

    def __call__(self, value: float) -> float:
        """A value past an end is drawn at that end."""
        share = np.clip((np.nan_to_num(value) - self.low) / (self.high - self.low), 0, 1)
        return round(float(self.bottom + share * (self.top - self.bottom)), 1)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        rough = (self.high - self.low) / 6
        step = next(s for m in (1, 2, 5, 10) if (s := m * 10 ** np.floor(np.log10(rough))) >= rough)
        values = step * np.arange(np.ceil(self.low / step), np.floor(self.high / step) + 1)
        return [(self(value), f"{value:z,.6g}".replace("-", "−")) for value in values]


class Curve(NamedTuple):
    term: str
    kind: str
    axis: Axis
    fits: list[dict[str, Any]]
    """In order of size."""
    rows: list[str]
    """The labels of the panel beneath: families, and models if there are several."""
    average: list[float] | None


def specification_curve(
    fits: pd.DataFrame, term: str, kind: str, chosen: str, average: list[float] | None
) -> Curve:
    """``fits`` has each fit's estimate and interval, its family, and whether it is plausible."""
    fits = fits.dropna(subset="estimate").sort_values("estimate", kind="stable")
    # The widest fifth of the intervals may run off the plot, which keeps the rest legible.
    ends = [fits.lower.quantile(0.2), fits.upper.quantile(0.8)]
    own = fits[fits.weights == chosen][["lower", "upper"]].to_numpy().ravel()
    axis = Axis.around([*fits.estimate, *ends, *own, *(average or ())], 200, 8)
    role = np.where(
        fits.weights == chosen, "chosen", np.where(fits.plausible, "plausible", "other")
    )
    models = sorted(set(fits.model)) if fits.model.nunique() > 1 else []
    rows = [*sorted(set(fits.family)), *models]
    return Curve(term, kind, axis, fits.assign(role=role).to_dict("records"), rows, average)


class Map(NamedTuple):
    width: float
    height: float
    shapes: dict[str, str]
    """An SVG path for each class of region."""
    links: str
    has_all_links: bool
    are_points: bool
    are_pixels: bool


def _outline(shape: Any) -> str:
    rings = shapely.get_rings(shapely.get_parts(shapely.simplify(shape, 0.3)))
    lines = (" ".join(f"{x:.1f} {y:.1f}" for x, y in ring.coords[:-1]) for ring in rings)
    return "".join(f"M{line}z" for line in lines)


def _runs(is_filled: Any) -> str:
    """A rectangle for each stretch of pixels in a row."""
    rows, columns = np.nonzero(np.diff(is_filled, prepend=False, append=False))
    stretches = zip(rows[::2], columns[::2], columns[1::2], strict=True)
    return "".join(f"M{start} {row}H{stop}v1H{start}z" for row, start, stop in stretches)


def map_of(w: Weights, classes: pd.Series) -> Map:
    """The regions, each in the class that ``classes`` gives its id, and W's strongest links."""
    space = w.space
    shapes = shapely.transform(space.shapes, space.drawn)
    west, south, east, north = shapely.total_bounds(shapes)
    scale = _MAP_SIZE / (max(east - west, north - south) or 1)
    width, height = round((east - west) * scale, 1), round((north - south) * scale, 1)

    def placed(coordinates: Floats) -> Floats:
        return (coordinates - [west, north]) * [scale, -scale]

    x, y = placed(space.drawn_centres()).T
    kinds = classes.reindex(space.ids).fillna("dropped").to_numpy()
    if are_pixels := space.n > MOST_SHAPES:
        across, down = int(width) + 1, int(height) + 1
        raster = Raster(x, y, None if space.has_points else shapes, placed)
        pixels = raster.draw(Window(0, across, 0, down, across, down))
        paths = {k: _runs((kinds == k)[pixels] & (pixels != NOWHERE)) for k in sorted(set(kinds))}
    else:
        dots = (f"M{a:.1f} {b:.1f}h0" for a, b in zip(x, y, strict=True))
        each = dots if space.has_points else map(_outline, shapely.transform(shapes, placed))
        paths = pd.Series(list(each)).groupby(kinds).agg("".join).to_dict()
    starts, stops, are_all = DrawnLinks(w.operator.matrix, w.rows).strongest(_MOST_LINKS)
    lines = zip(x[starts], y[starts], x[stops], y[stops], strict=True)
    links = "".join("M{:.1f} {:.1f} {:.1f} {:.1f}".format(*line) for line in lines)
    return Map(
        width, height, paths, links, are_all, space.has_points and not are_pixels, are_pixels
    )
