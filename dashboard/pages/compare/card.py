"""The base of the Compare page's cards."""

import param

import whichw as ww

from ...components.view import View
from ...workers.derived import DerivedCache
from .request import CompareRequest


class CompareCard(View):
    """A card that draws some of the page's results. The page sets only those that change."""

    request: CompareRequest | None = param.Parameter()  # type: ignore[assignment]
    """The request that the results belong to, which may lag behind the sidebar."""
    comparison: ww.Comparison | None = param.Parameter()  # type: ignore[assignment]
    """The fits so far."""
    derived: DerivedCache = param.Parameter()  # type: ignore[assignment]
    """What has been worked out from those fits, for any user who has them."""
    tested: ww.Comparison | None = param.Parameter()  # type: ignore[assignment]
    """The comparison, once all its fits and J tests are done."""
    waiting: str = param.String()  # type: ignore[assignment]
    """What the card says in place of a result that it lacks."""

    @property
    def current(self) -> str:
        """The recipe that was in the sidebar when the results were asked for."""
        return self.request.fit.recipe if self.request else ""

    def other_model(self, model: str) -> str:
        """Give back a fit's model, unless it is the one that was in the sidebar."""
        return "" if self.request is None or model == self.request.fit.model else model
