"""The base of every card and page, and the exports that each declares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import panel as pn
import param

from whichw.study import Call

from ..state.store import State


@dataclass(frozen=True, slots=True)
class Export:
    """One thing that a card offers in the export panel.

    The functions run on another thread, so they use a result in hand and not the state.
    """

    title: str
    frame: Callable[[], pd.DataFrame] | None = None
    """Gives the numbers with all their digits, for CSV, Excel and LaTeX."""
    figure: Callable[[], Any] | None = None
    """Gives the HoloViews figure, as a result's ``plot`` does, for PDF, SVG and PNG."""
    is_by_region: bool = False
    """Whether the frame is indexed by region id, so that it can be saved with the shapes."""


class View(pn.viewable.Viewer):
    """A card or a page. It depends on the state's parameters, as in ``"state.layer"``."""

    state: State = param.Parameter(allow_refs=False)  # type: ignore[assignment]
    cards: Sequence["View"] = ()
    """The views inside this one, whose exports it offers too."""

    def __init__(self, state: State, **params: Any) -> None:
        super().__init__(state=state, **params)  # type: ignore[no-untyped-call]

    def exports(self) -> list[Export]:
        """Declare what is on show now and can be saved."""
        return [export for card in self.cards for export in card.exports()]

    def calls(self) -> list[Call]:
        """Declare the calls that give a page's numbers. With none, the sidebar's fit is used."""
        return []
