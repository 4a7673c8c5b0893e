"""The base of every card and page, and the exports that each declares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any

import pandas as pd
import panel as pn
import param

from whichw.labels import Labels
from whichw.study import Call

from ..state.store import State

Draw = Callable[[Any], None]


@dataclass(frozen=True, slots=True)
class Export:
    """One thing that a card offers in the export panel.

    The functions run on another thread, so they use a result in hand and not the state.
    """

    title: str
    frame: Callable[[], pd.DataFrame] | None = None
    """Gives the numbers with all their digits, for any format of table."""
    figure: Callable[[], Any] | None = None
    """Gives the HoloViews figure, as a result's ``plot`` does, for PDF, SVG and PNG."""
    is_by_region: bool = False
    """Whether the frame is indexed by region id, so that it can be saved with the shapes."""
    shorter: Callable[[], pd.DataFrame] | None = None
    """Gives the columns to print, if the frame has more than anyone would read."""
    fits: Callable[[], Any] | None = None
    """In place of a frame: gives what `whichw.regression_table` takes."""


class View(pn.viewable.Viewer):
    """A card or a page. It sets ``layout``, and draws in methods under `on_change`."""

    state: State = param.Parameter(allow_refs=False)  # type: ignore[assignment]
    layout: Any
    cards: Sequence["View"] = ()
    """The views inside this one, whose exports it offers too."""

    def __init__(self, state: State, **params: Any) -> None:
        super().__init__(state=state, **params)  # type: ignore[no-untyped-call]
        self.page = state.page
        """The page that it belongs to, which is the one on show when it is made."""

    def __panel__(self) -> Any:
        return self.layout

    @property
    def labels(self) -> Labels:
        """The user's labels for variables."""
        return Labels(self.state.settings.labels)

    @property
    def is_on_show(self) -> bool:
        """Whether the page that it belongs to is the one on show."""
        return self.state.page == self.page

    def exports(self) -> list[Export]:
        """Declare what is on show now and can be saved."""
        return [export for card in self.cards for export in card.exports()]

    def calls(self) -> list[Call]:
        """Declare the calls that give a page's numbers. With none, the sidebar's fit is used."""
        return []


def on_change(*names: str) -> Callable[[Draw], Draw]:
    """Make a method of a `View` depend on these parameters, as in ``"state.layer"``.

    The method is skipped while another page is on show, and runs when its own comes back. It
    also runs when a variable gets a label.
    """

    def decorate(draw: Draw) -> Draw:
        @wraps(draw)
        def if_shown(view: Any) -> None:
            if view.is_on_show:
                draw(view)

        depends: Any = param.depends("state.page", "state.labels", *names, watch=True)
        return depends(if_shown)

    return decorate
