"""A tile for each kind of fault, with its evidence as SVG, which can follow a drag."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

import whichw as ww
from whichw.formatting import p_statement
from whichw.selection import FAULTS

from ..components.html import tag

_WIDTH, _HEIGHT, _FOOT = 170, 130, 13
_SOFT = 8.0  # standard errors; the scale is fixed, and squeezes what lies far beyond this
_RADIUS, _SWING = 31, 30
_BARS = ("border", "missing_links", "model")


def _squeezed(values: Any) -> NDArray[Any]:
    return np.tanh(np.asarray(values, float) / _SOFT)


def _path(x: Any, y: Any) -> str:
    return "M" + "L".join(f"{across:.1f} {down:.1f}" for across, down in zip(x, y, strict=True))


def _text(words: str, x: float, y: float) -> Markup:
    return tag("text", words, x=f"{x:.1f}", y=f"{y:.1f}")


def _rose(values: NDArray[Any], bound: float) -> list[Markup]:
    """Draw a petal for each bearing. It fills the dashed circle where W has that side right."""
    x, y, band = _WIDTH / 2, _HEIGHT / 2, 2 * _SWING * float(_squeezed(bound))
    centre = {"cx": x, "cy": y, "r": _RADIUS}
    marks = [tag("circle", class_="ring", stroke_width=f"{band:.1f}", **centre)]
    for sector, value in enumerate(np.resize(values, 12)):  # an axis's bins come round twice
        angles = np.radians(30 * sector + np.linspace(-13, 13, 5))
        radius = _RADIUS + _SWING * float(_squeezed(value))
        corners = np.r_[x, x + radius * np.sin(angles)], np.r_[y, y - radius * np.cos(angles)]
        kind = "bar outside" if abs(value) > bound else "bar"
        marks.append(tag("path", d=_path(*corners) + "Z", class_=kind))
    marks.append(tag("circle", class_="level", **centre))
    ends = (("N", x, 12), ("E", x + 66, y + 4), ("S", x, _HEIGHT - 4), ("W", x - 66, y + 4))
    return [*marks, *(_text(*end) for end in ends)]


def _chart(fault: str, labels: Sequence[str], values: NDArray[Any], bound: float) -> list[Markup]:
    """Draw a curve or bars about the line where W has the links right."""
    middle, step = (_HEIGHT - _FOOT) / 2, _WIDTH / len(values)
    x, y = step * (np.arange(len(values)) + 0.5), middle * (1 - 0.95 * _squeezed(values))
    half = 0.95 * middle * float(_squeezed(bound))
    band = {"y": f"{middle - half:.1f}", "height": f"{2 * half:.1f}", "width": _WIDTH}
    marks = [tag("rect", class_="band", rx=3, **band)]
    marks.append(tag("path", d=_path([0, _WIDTH], [middle, middle]), class_="level"))
    if fault not in _BARS:
        marks.append(tag("path", d=_path(x, y), class_="curve"))
    for label, value, across, down in zip(labels, values, x, y, strict=True):
        kind = "bar outside" if abs(value) > bound else "bar"
        hint = tag("title", f"{label}: {value:+.1f} standard errors")
        if fault in _BARS:
            sides = across + min(step * 0.3, 20) * np.array([-1, -1, 1, 1])
            outline = _path(sides, [middle, down, down, middle]) + "Z"
            marks.append(tag("path", hint, d=outline, class_=kind))
        else:
            marks.append(
                tag("circle", hint, cx=f"{across:.1f}", cy=f"{down:.1f}", r=4, class_=kind)
            )
    if fault == "missing_links":
        return [*marks, _text("other Ws, the strongest first", _WIDTH / 2, _HEIGHT - 1)]
    stride = 2 if max(map(len, labels)) * 6 > step else 1
    shown = zip(labels[::stride], x[::stride], strict=True)
    return [*marks, *(_text(label, across, _HEIGHT - 1) for label, across in shown)]


def fault_tiles(found: ww.Diagnosis, order: Sequence[str], chosen: str | None = None) -> Markup:
    """Lay out the faults in this order. With a ``chosen`` one, each is a button ``fault:NAME``."""
    faults, tiles = found.faults.to_dict("index"), []
    profiles = dict(list(found.profiles.groupby("fault")))
    space = found.fit.weights.space
    length = f"by length, {space.unit}" if space.has_map else "times weaker than the strongest"
    hints = {"length": length, "reach": "rings beyond W"}
    for fault in (name for name in order if name in faults):
        test, bins, names = faults[fault], profiles[fault], FAULTS[fault]
        values, bound = bins.evidence.to_numpy(), float(bins.bound.iloc[0])
        if fault in ("axis", "flow"):
            marks = _rose(values, bound)
        else:
            marks = _chart(fault, bins.bin.tolist(), values, bound)
        along = test["along"] or hints.get(fault) or names.axis.lower()
        parts = (
            tag("span", tag("b", names.label), tag("i", p_statement(test["p_adjusted"]))),
            tag("small", along),
            tag("svg", *marks, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", aria_hidden="true"),
        )
        missed = f" It could miss {test['could_miss']}." if test["could_miss"] else ""
        attributes = {
            "class_": "tile fires" if test["fires"] else "tile",
            "data_fault": fault,
            "title": f"{names.question} Along: {along}.{missed}",
        }
        if chosen is not None:
            pressed = "true" if fault == chosen else "false"
            attributes |= {"data_action": f"fault:{fault}", "aria_pressed": pressed}
        tiles.append(tag("div" if chosen is None else "button", *parts, **attributes))
    return tag("div", *tiles, class_="tiles")
