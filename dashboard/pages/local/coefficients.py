"""The maps of a local regression."""

from dataclasses import replace

import numpy as np

from ...components.html import Live, action, key, tag
from ...components.layout import card
from ...plots.local_map import LocalMap
from ...state.store import State
from ..explore.layers import Layer, scale
from ..explore.snapshot import colour_range
from .grid import MapGrid
from .gwr_work import GwrPicture, Mapped

_AT_ONCE = 6


def _layer(mapped: Mapped) -> Layer:
    """Colours diverge around 0 if the values reach it. Otherwise that would waste most of them."""
    low, high = colour_range(mapped.values, False)
    return scale(mapped.title, mapped.values, mapped.is_signed and low < 0 < high)


class CoefficientMaps:
    def __init__(self, state: State) -> None:
        self._state, self._grid = state, MapGrid(state, LocalMap, "local", 232)
        self._legend = Live(lambda first: state.change(first_map=int(first)))
        self.card = card(self._grid.view, self._legend, basis=640)
        self._layers: dict[str, Layer] = {}
        self._drawn: object = None

    def draw(self, picture: GwrPicture | None) -> None:
        state, s = self._state, self._state.settings
        drawn = picture, s.local_maps, s.first_map, s.place, state.dragging
        if drawn == self._drawn:
            return
        self._drawn = drawn
        every = picture.maps(s.local_maps) if picture else []
        first = s.first_map if s.first_map < len(every) else 0
        shown = every[first : first + _AT_ONCE]
        cells = self._grid.cells(state.dataset, len(shown))
        for (caption, plot), mapped in zip(cells, shown, strict=True):
            assert picture is not None
            if state.dragging and mapped.title in self._layers:  # held, so that change shows
                layer = replace(self._layers[mapped.title], values=mapped.values)
            else:
                layer = self._layers[mapped.title] = _layer(mapped)
            plot.colour(layer.values, layer.palette, layer.span, ())
            plot.style(np.zeros(len(layer.values)) if mapped.is_muted is None else mapped.is_muted)
            plot.mark(picture.singular.tolist())
            plot.ring(self._grid.place, mapped.radii)
            caption.draw(
                tag(
                    "div",
                    tag("b", layer.title, title=layer.title),
                    layer.legend(),
                    class_="caption",
                )
            )
        keys = [key("blue faint", "faint: not significant, allowing for the many tests")] * (
            bool(shown) and s.local_maps == "coefficients"
        )
        if picture and len(picture.singular):
            keys.append(tag("span", tag("b", "✕", class_="cross"), "no estimate"))
        keys += [key("ring", "its bandwidth")] * bool(shown and s.place)
        hint = tag("small", "Click a region for its own regression." * bool(shown and not s.place))
        if len(every) > _AT_ONCE:
            following = first + _AT_ONCE if first + _AT_ONCE < len(every) else 0
            count = f"Maps {first + 1} to {first + len(shown)} of {len(every)} "
            hint = tag("small", count, action("Next", str(following)))
        self._legend.draw(tag("div", *keys, hint, class_="legend"))
