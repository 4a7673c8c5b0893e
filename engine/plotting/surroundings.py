"""The backdrop and the scale bar of a map. They are drawn by a hook, and so are no layers of it."""

from typing import Any

import numpy as np
import shapely

from ..regions.space import Space
from ..regions.surroundings import backdrop, drawn_scale
from .colours import GREY


class Surroundings:
    """Call it as a hook of Bokeh's backend. `draw_on` is for matplotlib's."""

    def __init__(self, space: Space) -> None:
        self._lines, self._bar, self._label = backdrop(space).T, np.empty((2, 0)), ""
        if space.crs is None or not (scale := drawn_scale(space)):
            return
        centres = space.drawn_centres()
        corners = (
            centres if space.has_points else space.drawn(shapely.get_coordinates(space.shapes))
        )
        (x, y), size = corners.min(axis=0), np.ptp(corners, axis=0).max() or 1
        longest = size / scale / 5
        power = 10 ** np.floor(np.log10(longest))
        length = power * max(step for step in (1, 2, 5) if step == 1 or step * power <= longest)
        self._bar = np.array([[x, x + length * scale], [y - size / 25] * 2])
        self._label = f"  {length:,g} {space.unit}"

    def __call__(self, plot: Any, element: Any) -> None:
        figure = plot.state
        if "surroundings" in figure.tags:
            return
        figure.tags = [*figure.tags, "surroundings"]
        if self._label:
            figure.line(*self._bar, line_color=GREY, line_width=2)
            look = {"text_color": GREY, "text_font_size": "11px", "text_baseline": "middle"}
            figure.text(*self._bar[:, 1:], [self._label], **look)
        if self._lines.size:
            figure.x_range.renderers = figure.y_range.renderers = list(figure.renderers)
            figure.line(*self._lines, line_color=GREY, alpha=0.4, line_width=0.6, level="underlay")

    def draw_on(self, plot: Any, element: Any) -> None:
        axes, fixed = plot.handles["axis"], {"scalex": False, "scaley": False, "color": GREY}
        if self._lines.size:
            axes.plot(*self._lines, alpha=0.4, linewidth=0.45, zorder=-1, **fixed)
        if self._label:
            axes.plot(*self._bar, linewidth=1.5, clip_on=False, **fixed)
            axes.text(*self._bar[:, 1], self._label, color=GREY, size="small", va="center")
