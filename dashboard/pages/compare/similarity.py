"""How alike the candidates are: their spatial lags, and the links of any two."""

from dataclasses import replace
from functools import partial

import numpy as np
from bokeh.palettes import Viridis256

from ...components.html import Live, key, ramp, tag, title
from ...components.layout import bar, card, plot_pane
from ...components.widgets import select
from ...errors import message_of
from ...plots.matrix import MatrixPlot
from ...state.store import State
from ...theme import BLUE, GREY, ORANGE
from .choices import short
from .link_difference import WEAKEST, LinkDifference, link_difference
from .maps import Maps
from .nonnested import DuelCard
from .work import Overview

_CORRELATIONS = Viridis256[::5]
_UNSHARED = [f"{GREY}{alpha:02x}" for alpha in range(10, 170, 4)]
_MOST_LINKS = 4000


class LikenessCards:
    def __init__(self, state: State, maps: Maps) -> None:
        self._state, self._maps = state, maps
        self._title, self._legend = Live(), Live()
        tooltips = "One W", "The other", "Correlation"
        self._plot = MatrixPlot(
            "similarity", _CORRELATIONS, tooltips, lambda *pair: state.change(pair=pair)
        )
        help = f"A link has at least {WEAKEST:.0%} of its row's largest weight."
        self._menus = [
            select(label, help, partial(self._choose, side))
            for side, label in enumerate(("Links of", "Against those of"))
        ]
        self.cards = (
            card(self._title, plot_pane(self._plot.figure), basis=500),
            card(bar(*(m.widget for m in self._menus)), maps.link_pane, self._legend, basis=430),
        )
        self.duel = DuelCard(state)
        self._pair = "", ""
        self._asked: object = None

    def _choose(self, side: int, recipe: str) -> None:
        self._state.change(pair=(self._pair[0], recipe) if side else (recipe, self._pair[1]))

    def draw(self, overview: Overview | None, waiting: str) -> None:
        state, heading = self._state, "Correlation of the spatial lags of y"
        if overview is None or not overview.best:
            self._plot.draw(None, [], (0, 1))
            self._title.draw(title(heading, "" if overview else waiting))
            self._legend.draw()
            self.duel.ask(None)
            self._asked = None
            return
        by_reach = overview.table.sort_values("reach", kind="stable").weights
        order = [recipe for recipe in dict.fromkeys(by_reach) if recipe in overview.similarity]
        low = float(np.floor(10 * min(overview.similarity.min().min(), 0.9)) / 10)
        self._plot.draw(overview.similarity.loc[order, order], list(map(short, order)), (low, 1))
        scale = ramp(f"{low:zg}".replace("-", "−"), _CORRELATIONS, "1")
        self._title.draw(title(heading, scale, "By reach. Click a cell to map that pair."))

        one, other = state.settings.pair
        one = next(each for each in (one, state.settings.recipe, overview.best[0]) if each in order)
        other = other if other in order else next((r for r in overview.best if r != one), one)
        self._pair = one, other
        for widget, recipe in zip(self._menus, self._pair, strict=True):
            widget.show(recipe, options=order)
        pair = [state.workspace.request(replace(state.settings, recipe=r)) for r in self._pair]
        self.duel.ask((pair[0], pair[1]))
        if pair != self._asked:
            self._asked = pair
            state.in_background(partial(link_difference, *pair), partial(self._draw_links, pair))

    def _draw_links(self, pair: object, found: LinkDifference | BaseException) -> None:
        if pair is not self._asked:
            return
        links = self._maps.links
        if isinstance(found, BaseException):
            links.link(None)
            links.link(None, is_other=True)
            self._legend.draw(tag("p", message_of(found), class_="warning"))
            return
        links.colour(found.unshared, _UNSHARED, (0, 1), ())
        cuts = [links.weave(own, bool(side), _MOST_LINKS) for side, own in enumerate(found.only)]
        keys = [
            key("line", f"{found.counts[0]:,} only in the first", ORANGE),
            key("line", f"{found.counts[1]:,} only in the second", BLUE),
            tag("span", f"{found.shared:,} shared, not drawn"),
            tag("span", "A region's weight that differs: ", ramp("0", _UNSHARED, "100%")),
            tag("small", max(cuts).capitalize()),
        ]
        self._legend.draw(tag("div", *keys, class_="legend", data_unshared=sum(found.counts)))
