"""The pages, and the tabs that switch between them. A page is built when it is first opened."""

from collections.abc import Callable
from typing import NamedTuple

import panel as pn

from .markup import Live, tag
from .state import State
from .views.compare.page import compare
from .views.explore import explore
from .views.search.page import search


class Page(NamedTuple):
    label: str
    question: str
    build: Callable[[State], pn.Column]


PAGES = {
    "explore": Page(
        "Explore", "What does this W look like, and what do I estimate with it?", explore
    ),
    "compare": Page("Compare", "Is my result robust to W? Does mine look wrong?", compare),
    "search": Page("Search", "Which W do the data prefer, and how sure are they?", search),
}


class Pages:
    def __init__(self, state: State) -> None:
        self._state = state
        self._built: dict[str, pn.Column] = {}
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
        tabs = (
            tag(
                "button",
                page.label,
                data_action=name,
                title=page.question,
                aria_current="page" if name == shown else "false",
            )
            for name, page in PAGES.items()
        )
        self.tabs.draw(tag("nav", *tabs, tag("span", PAGES[shown].question)))
