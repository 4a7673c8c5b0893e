"""A small picture of one coefficient's distribution, with its interval and zero."""

from typing import Any

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from whichw.fitting import Interval

from ..components.html import tag

_WIDTH, _HEIGHT = 200, 80


def density_plot(values: NDArray[Any], heights: NDArray[Any], interval: Interval) -> Markup:
    """Draw a density as SVG, which is light enough for a dozen of them to follow a drag."""
    low, span = values[0], (values[-1] - values[0]) or 1

    def area(start: float, stop: float) -> str:
        inside = (values > start) & (values < stop)
        ends = np.interp([start, stop], values, heights)
        xs = (np.r_[start, start, values[inside], stop, stop] - low) / span * _WIDTH
        ys = _HEIGHT * (1 - 0.96 * np.r_[0, ends[0], heights[inside], ends[1], 0] / heights.max())
        return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))

    inner = np.clip([interval.lower, interval.upper], low, values[-1])
    marks = [
        tag("polygon", points=area(low, values[-1]), class_="whole"),
        tag("polygon", points=area(*inner), class_="inner"),
    ]
    for kind, value in (("zero", 0), ("estimate", interval.estimate)):
        if 0 <= (x := round((value - low) / span * _WIDTH, 1)) <= _WIDTH:
            marks.append(tag("line", x1=x, x2=x, y1=0, y2=_HEIGHT, class_=kind))
    box = {"viewBox": f"0 0 {_WIDTH} {_HEIGHT}", "preserveAspectRatio": "none"}
    return tag("svg", *marks, width="100%", height=_HEIGHT, aria_hidden="true", **box)
