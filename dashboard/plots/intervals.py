"""One row of a forest plot: an estimate with its interval, above those of pinned fits."""

from collections.abc import Sequence

from markupsafe import Markup

from whichw.fitting import Interval

from ..components.html import tag

_LINE = 6  # pixels from one interval down to the next


def interval_row(
    current: Interval, pinned: Sequence[tuple[str, Interval]], span: tuple[float, float]
) -> Markup:
    """Draw the row as SVG, on a scale that covers ``span``. ``pinned`` has the pins' letters."""
    low, high = span

    def at(value: float) -> str:
        return f"{min(max(4 + 92 * (value - low) / (high - low), 0), 100):.1f}%"

    height = max(20, 12 + len(pinned) * _LINE)
    marks = [f'<line class="zero" x1="{at(0)}" x2="{at(0)}" y1="0" y2="100%"/>']
    for line, (name, interval) in enumerate([("now", current), *pinned]):
        y = height / 2 + (line - len(pinned) / 2) * _LINE
        marks.append(
            f'<g class="mark {name}"><line x1="{at(interval.lower)}" x2="{at(interval.upper)}" '
            f'y1="{y}" y2="{y}"/><circle cx="{at(interval.estimate)}" cy="{y}" '
            f'r="{2.5 if line else 3.5}"/></g>'
        )
    drawing = Markup("".join(marks))  # built from numbers and pin letters alone
    return tag("svg", drawing, width="100%", height=height, aria_hidden="true")
