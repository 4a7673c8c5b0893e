"""A small sketch of what each exhibit shows, for the list of lessons. They are no results."""

from collections.abc import Callable, Iterable

import numpy as np
from markupsafe import Markup

from ...components.html import tag

_COLUMNS, _ROWS, _CELL = 7, 5, 16
_WIDTH, _HEIGHT = _COLUMNS * _CELL, _ROWS * _CELL
_X = np.linspace(0, 1, 40)


def _cells(shade: Callable[[int, int], float]) -> list[Markup]:
    """Draw a grid of regions about its middle: blue above 0, and orange below."""
    cells = []
    for row, column in np.ndindex(_ROWS, _COLUMNS):
        value = shade(column - _COLUMNS // 2, row - _ROWS // 2)
        look = {
            "class_": "second" if value < 0 else "first",
            "opacity": f"{max(abs(value), 0.1):.2f}",
        }
        size = _CELL - 1.5
        cells.append(tag("rect", x=column * _CELL, y=row * _CELL, width=size, height=size, **look))
    return cells


def _curves(*heights: Iterable[float]) -> list[Markup]:
    lines = [tag("path", d=f"M0 {_HEIGHT - 2}H{_WIDTH}", class_="axis")]
    for kind, each in zip(("first", "second"), heights, strict=False):
        pairs = zip(_X * _WIDTH, each, strict=True)
        points = " ".join(f"{x:.0f},{(_HEIGHT - 8) * (1 - y) + 4:.1f}" for x, y in pairs)
        lines.append(tag("polyline", points=points, class_=kind))
    return lines


def _bell(middle: float, spread: float) -> Iterable[float]:
    return list(np.exp(-(((_X - middle) / spread) ** 2)))


_SKETCHES: dict[str, Callable[[], list[Markup]]] = {
    "matrix": lambda: _cells(lambda x, y: {0: -1, 1: 0.9}.get(abs(x) + abs(y), 0)),
    "shock": lambda: _cells(lambda x, y: 0.9 * 0.5 ** (np.hypot(x, y) - 1) if x or y else -1),
    "bias": lambda: _curves(_bell(0.38, 0.14), _bell(0.66, 0.15)),
    "kernel": lambda: _curves(np.exp(-((2 * _X) ** 2)), np.exp(-((2 * _X) ** 8))),
    "game": lambda: _curves(1 - 2.6 * (_X - 0.6) ** 2),
    "search": lambda: _curves(0 * _X + 0.1, 0.1 + 0.85 * _X**0.5),
    "local": lambda: _cells(lambda x, y: 0.8 if x + y / 2 < 0 else -0.8),
    "zoning": lambda: _cells(lambda x, y: 0.6 + 0.3 * np.sin(x + 2 * y) if abs(x) < 2 else 0),
    "faults": lambda: _cells(
        lambda x, y: (0.9 * (abs(x) < 2 > abs(y)) * (x < 1)) if x or y else -1
    ),
}


def sketch(exhibit: str) -> Markup:
    """Draw an exhibit's sketch. One that has none gets a curve."""
    marks = _SKETCHES.get(exhibit, _SKETCHES["game"])()
    return tag(
        "svg", *marks, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", aria_hidden="true", class_="sketch"
    )
