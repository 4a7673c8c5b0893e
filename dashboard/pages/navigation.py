"""The pages, and the tabs that switch between them. A page is built when it is first opened."""

import importlib
from functools import partial
from typing import NamedTuple

import panel as pn
import param
from markupsafe import Markup

from whichw.study import Call

from ..components.html import Live, tag
from ..components.view import Export, View
from ..components.widgets import fill
from ..state.store import State
from ..turns import TURNS


class PageEntry(NamedTuple):
    """A page's place among the tabs, the question that it answers, and its view."""

    tab: str
    question: str
    view: str
    """Its module under `pages`, and its class. A page is imported when it is first opened."""
    part: str = ""
    """The page's name among those that share its tab."""

    @property
    def module(self) -> str:
        return f"{__package__}.{self.view.partition(':')[0]}"

    def build(self, state: State) -> View:
        return getattr(importlib.import_module(self.module), self.view.partition(":")[2])(state)


PAGES = {
    "explore": PageEntry(
        "Explore",
        "What does this W look like, and what do I estimate with it?",
        "explore.page:ExplorePage",
    ),
    "compare": PageEntry("Compare", "Is my result robust to W?", "compare.page:ComparePage"),
    "diagnose": PageEntry(
        "Diagnose", "How and where is my W wrong, and what mends it?", "diagnose.page:DiagnosePage"
    ),
    "search": PageEntry(
        "Search", "Which W do the data prefer, and how sure are they?", "search.page:SearchPage"
    ),
    "gwr": PageEntry(
        "Local", "Do the coefficients change across the map?", "local.gwr:GWRPage", "Coefficients"
    ),
    "neighbourhoods": PageEntry(
        "Local",
        "Does the right W change across the map?",
        "local.neighbourhoods:NeighbourhoodsPage",
        "Neighbourhoods",
    ),
    "adjusted": PageEntry(
        "Entropy", "How would the data adjust my W?", "entropy.adjusted:AdjustedPage", "Adjusted W"
    ),
    "spillovers": PageEntry(
        "Entropy",
        "Who sends spillovers, and who receives them?",
        "entropy.spillovers:SpilloversPage",
        "Spillovers",
    ),
    "simulate": PageEntry(
        "Simulate", "What does a wrong W cost, on this map?", "simulate.page:SimulatePage"
    ),
    "learn": PageEntry("Learn", "Guided lessons", "learn.page:LearnPage"),
}
_NEED_A_MAP = ("Local",)


def import_all_pages() -> None:
    """Import every page now, so that no user waits for one."""
    for page in PAGES.values():
        importlib.import_module(page.module)


class Pages(View):
    """The page on show, whose exports and calls it passes on, and the ``tabs`` for the header."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.views: dict[str, View] = {}
        """The pages that have been opened, by name."""
        self._last: dict[str, str] = {}
        """The page that each tab opens."""
        for name, page in PAGES.items():
            self._last.setdefault(page.tab, name)
        self.layout = pn.Column(sizing_mode="stretch_width")
        self.tabs = Live(self._open, align="center")
        self._show()

    def exports(self) -> list[Export]:
        return self.views[self.state.page].exports()

    def calls(self) -> list[Call]:
        return self.views[self.state.page].calls()

    def cover(self, is_covered: bool) -> None:
        """Hide the page and disable the tabs while an upload's preview is on show."""
        self.layout.visible, self.state.is_covered = not is_covered, is_covered
        self._draw_tabs()

    def _open(self, name: str) -> None:
        turn_to = partial(self.state.change, page=name)
        if name in PAGES and not TURNS.defer(self, turn_to):
            turn_to()

    @param.depends("state.page", "state.data", watch=True)
    def _show(self) -> None:
        shown = self.state.page
        if shown not in self.views:
            self.views[shown] = PAGES[shown].build(self.state)
            self.views[shown].layout.css_classes = [f"{shown}-page"]
        fill(self.layout, [self.views[shown].layout])
        self._last[PAGES[shown].tab] = shown
        self._draw_tabs()

    def _draw_tabs(self) -> None:
        shown = self.state.page
        if not self.layout.visible:
            tabs = [tag("button", tab, disabled="") for tab in self._last]
            self.tabs.draw(tag("nav", *tabs, tag("span", "Use the upload, or cancel it, to go on")))
            return
        here = PAGES[shown]
        idle = () if self.state.dataset.space.has_map else _NEED_A_MAP
        tabs = [
            _button(tab, name, tab == here.tab, tab in idle) for tab, name in self._last.items()
        ]
        parts = [
            _button(p.part, n, n == shown) for n, p in PAGES.items() if p.part and p.tab == here.tab
        ]
        self.tabs.draw(tag("nav", *tabs, tag("div", *parts), tag("span", here.question)))


def _button(label: str, name: str, is_current: bool, lacks_map: bool = False) -> Markup:
    marks = {"title": PAGES[name].question, "aria_current": "page" if is_current else "false"}
    if lacks_map:
        marks |= {
            "title": "It goes by distance, and these data have no map.",
            "class_": "unavailable",
        }
    return tag("button", label, data_action=name, **marks)
