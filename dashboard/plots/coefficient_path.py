"""A small chart of one coefficient from period to period, or from region to region.

It is SVG, since up to fifteen of them follow a drag.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from markupsafe import Markup

from whichw.fitting import CoefficientPath
from whichw.formatting import number

from ..components.html import tag

_HEIGHT, _LEFT, _TOP, _BOTTOM = 132, 42, 8, 112
_MOST_BARS = 12  # with more periods, a band shows the intervals
_LETTER = 6.5  # its width in an axis label

Span = tuple[float, float]


def span_of(path: CoefficientPath) -> Span:
    """Choose a y range that holds every interval, and 0 if that is near."""
    values = [path.estimates, path.lower, path.upper]
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    reach = high - low or abs(high) or 1
    low, high = (0 if 0 < low < reach else low), (0 if -reach < high < 0 else high)
    return low - 0.06 * reach, high + 0.06 * reach


def _ticks(low: float, high: float) -> list[float]:
    power = 10.0 ** np.floor(np.log10((high - low) / 4))
    step = next(power * each for each in (1, 2, 5, 10) if (high - low) / (power * each) <= 5)
    return [step * count for count in range(int(np.ceil(low / step)), int(high // step) + 1)]


def _points(xs: Sequence[float], ys: Sequence[float]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))


def _axis_labels(labels: Sequence[str], xs: Sequence[float], width: int) -> Iterator[Markup]:
    room = _LETTER * min(max(map(len, labels)), 12) + 14
    stride = int(np.ceil(len(labels) * room / (width - _LEFT)))
    stride = next((each for each in (1, 2, 5, 10, 20, 50) if each >= stride), stride)
    for label, x in list(zip(labels, xs, strict=True))[::stride]:
        if x + room / 2 - 7 <= width:
            yield tag("text", label[:12], x=f"{x:.1f}", y=_HEIGHT - 5, text_anchor="middle")


def path_chart(
    path: CoefficientPath,
    labels: Sequence[str],
    span: Span,
    is_ordered: bool,
    marked: str,
    width: int,
) -> Markup:
    """Draw the chart as SVG, ``width`` wide before scaling. ``marked`` is the period on the map."""
    count, (low, high) = len(labels), span

    def heights(values: object) -> list[float]:
        shares = np.clip((np.asarray(values, float) - low) / (high - low), 0, 1)
        return list(_BOTTOM - shares * (_BOTTOM - _TOP))

    xs = list(_LEFT + (np.arange(count) + 0.5) * (width - _LEFT) / count)
    ys, lows, highs = (heights(values) for values in path[:3])
    has_intervals, marks = not np.isnan(path.lower).any(), []
    for value, y in zip(ticks := _ticks(low, high), heights(ticks), strict=True):
        kind, level = "rule" if value else "zero", f"{y:.1f}"
        marks.append(tag("line", x1=_LEFT, x2=width, y1=level, y2=level, class_=kind))
        text = f"{value:.4g}".replace("-", "−")
        marks.append(tag("text", text, x=_LEFT - 5, y=f"{y + 4:.1f}", text_anchor="end"))
    is_banded = is_ordered and count > _MOST_BARS
    if has_intervals and is_banded:
        marks.append(tag("polygon", points=_points(xs + xs[::-1], lows + highs[::-1])))
    elif has_intervals:
        bars = (f"M{x:.1f} {a:.1f}V{b:.1f}" for x, a, b in zip(xs, lows, highs, strict=True))
        marks.append(tag("path", d="".join(bars)))
    if is_ordered:
        marks.append(tag("polyline", points=_points(xs, ys)))
    for label, x, y, value in zip(labels, xs, ys, path.estimates, strict=True):
        is_marked = is_ordered and label == marked
        radius = 4 if is_marked or count <= _MOST_BARS else 1.8
        hint, kind = tag("title", f"{label}: {number(value)}"), "here" if is_marked else ""
        marks.append(tag("circle", hint, cx=f"{x:.1f}", cy=f"{y:.1f}", r=radius, class_=kind))
    if is_ordered or count <= _MOST_BARS:
        marks += _axis_labels(labels, xs, width)
    return tag("svg", *marks, viewBox=f"0 0 {width} {_HEIGHT}", class_="path", role="img")
