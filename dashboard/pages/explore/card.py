"""The base of Explore's cards."""

from collections.abc import Callable
from functools import partial, wraps

import whichw as ww

from ...components.html import tag
from ...components.view import Draw, Export, View, on_change

NO_RESULT = tag("small", "No result yet.")


def on_refit(*names: str) -> Callable[[Draw], Draw]:
    """As `on_change`, for the sidebar's fit and these parameters, at the pace of the card's row."""

    def decorate(draw: Draw) -> Draw:
        @wraps(draw)
        def paced(card: "FitCard") -> None:
            card.pace((card, draw), partial(draw, card))

        return on_change("state.fit.result", *names)(paced)

    return decorate


class FitCard(View):
    """A card that draws the sidebar's fit, in a method under `on_refit`."""

    pace: Callable[[object, Callable[[], None]], None] = staticmethod(lambda _, draw: draw())
    """Gets a key and a draw, which it may put off. The card's row replaces it."""

    @property
    def fit(self) -> ww.Fit | None:
        """The last good fit of the current data. It may be a preview, or lag behind the sidebar."""
        return self.state.fit.result

    def exports(self) -> list[Export]:
        return self._exports_of(self.fit) if self.fit else []

    def _exports_of(self, fit: ww.Fit) -> list[Export]:
        """Declare what the card shows of this fit."""
        return []
