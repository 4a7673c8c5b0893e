"""The pages, and the tabs that switch between them. A page is built when it is first opened."""

from collections.abc import Callable
from typing import NamedTuple

import panel as pn
from markupsafe import Markup

from ..components.html import Live, tag
from ..state.store import State
from .compare.page import compare
from .entropy.adjusted import adjusted
from .entropy.spillovers import spillovers
from .explore.page import explore
from .learn.page import learn
from .local.gwr import gwr
from .local.neighbourhoods import neighbourhoods
from .search.page import search
from .simulate.page import simulate


class Page(NamedTuple):
    tab: str
    question: str
    build: Callable[[State], pn.Column]
    part: str = ""
    """Its name among those that share its tab."""


PAGES = {
    "explore": Page(
        "Explore", "What does this W look like, and what do I estimate with it?", explore
    ),
    "compare": Page("Compare", "Is my result robust to W? Does mine look wrong?", compare),
    "search": Page("Search", "Which W do the data prefer, and how sure are they?", search),
    "gwr": Page("Local", "Do the coefficients change across the map?", gwr, "Coefficients"),
    "neighbourhoods": Page(
        "Local", "Does the right W change across the map?", neighbourhoods, "Neighbourhoods"
    ),
    "adjusted": Page("Entropy", "How would the data adjust my W?", adjusted, "Adjusted W"),
    "spillovers": Page(
        "Entropy", "Who sends spillovers, and who receives them?", spillovers, "Spillovers"
    ),
    "simulate": Page("Simulate", "What does a wrong W cost, on this map?", simulate),
    "learn": Page("Learn", "Guided lessons", learn),
}


class Pages:
    def __init__(self, state: State) -> None:
        self._state = state
        self._built: dict[str, pn.Column] = {}
        self._last: dict[str, str] = {}
        """The page that each tab opens."""
        for name, page in PAGES.items():
            self._last.setdefault(page.tab, name)
        self.view = pn.Column(sizing_mode="stretch_width")
        self.tabs = Live(self._open, align="center")
        state.watch(self._show, "page")

    def _open(self, name: str) -> None:
        if name in PAGES:
            self._state.change(page=name)

    def _show(self) -> None:
        shown = self._state.page
        if shown not in self._built:
            self._built[shown] = self._state.make_page(PAGES[shown].build)
            self._built[shown].css_classes = [f"{shown}-page"]
        self.view.objects = [self._built[shown]]
        self._last[PAGES[shown].tab] = shown
        self._draw_tabs()

    def give_way(self, is_covered: bool) -> None:
        """To an upload's preview. The tabs rest meanwhile, and say why."""
        self.view.visible = not is_covered
        self._draw_tabs()

    def _draw_tabs(self) -> None:
        shown = self._state.page
        if not self.view.visible:
            tabs = [tag("button", tab, disabled="") for tab in self._last]
            self.tabs.draw(tag("nav", *tabs, tag("span", "Use the upload, or cancel it, to go on")))
            return
        here = PAGES[shown]
        tabs = [_button(tab, name, tab == here.tab) for tab, name in self._last.items()]
        parts = [
            _button(p.part, n, n == shown) for n, p in PAGES.items() if p.part and p.tab == here.tab
        ]
        self.tabs.draw(tag("nav", *tabs, tag("div", *parts), tag("span", here.question)))


def _button(label: str, name: str, is_current: bool) -> Markup:
    current = "page" if is_current else "false"
    return tag("button", label, data_action=name, title=PAGES[name].question, aria_current=current)
