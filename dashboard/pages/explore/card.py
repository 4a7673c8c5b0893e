"""The base of Explore's cards."""

import whichw as ww

from ...components.html import tag
from ...components.view import Export, View

NO_RESULT = tag("small", "No result yet.")


class FitCard(View):
    """A card that draws the sidebar's fit. It depends on ``"state.fit.result"``."""

    @property
    def fit(self) -> ww.Fit | None:
        """The last good fit of the current data. It may be a preview, or lag behind the sidebar."""
        return self.state.fit.result

    def exports(self) -> list[Export]:
        return self._exports_of(self.fit) if self.fit else []

    def _exports_of(self, fit: ww.Fit) -> list[Export]:
        """Declare what the card shows of this fit."""
        return []
