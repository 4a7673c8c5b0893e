"""How alike the candidates are: their spatial lags, and the links of any two."""

from dataclasses import replace
from functools import partial

import param

from whichw.selection import LinkDifference

from ...components.embedded_chart import EmbeddedChart
from ...components.figure import FigurePane
from ...components.html import Live, tag, title
from ...components.layout import bar, card
from ...components.view import Export
from ...components.widgets import select
from ...jobs import Job
from ...state.store import State
from ...tasks import Task
from .card import CompareCard
from .nonnested import NonNestedCard, Pair

_HEADING = "Correlation of the spatial lags of y"


class SimilarityCard(CompareCard):
    """Draws the correlation of each two Ws' lags. A click picks a pair for the map of links."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._title, self._figure = Live(), EmbeddedChart("similarity", self._pick)
        self.layout = card(self._title, self._figure, basis=500)

    def _pick(self, x: float, y: float) -> None:
        order = self.tested.by_reach if self.tested else []
        if all(0 <= round(place) < len(order) for place in (x, y)):
            self.state.change(pair=(order[round(y)], order[round(x)]))

    @param.depends("tested", watch=True)
    def _draw(self) -> None:
        if self.tested and self.tested.ranked:
            self._figure.draw(self.derived, (), partial(self.tested.plot, "similarity"))
        else:
            self._figure.clear()

    @param.depends("tested", "waiting", watch=True)
    def _draw_title(self) -> None:
        hint = "By reach. Click a cell to map that pair." if self.tested else self.waiting
        self._title.draw(title(_HEADING, hint))

    def exports(self) -> list[Export]:
        """Offer the correlations and their picture."""
        found, figure = self.tested, self._figure.make_figure
        if not (found and figure):
            return []
        return [Export(_HEADING, lambda: found.similarity, figure)]


def _difference(pair: Pair, _: Job) -> LinkDifference:
    return LinkDifference(pair[0].weights(), pair[1].weights())


class LinksCard(CompareCard):
    """Maps where two Ws differ, and hands the pair to the card of non-nested ``tests``."""

    task: Task[Pair, LinkDifference] = param.Parameter()  # type: ignore[assignment]

    def __init__(self, state: State) -> None:
        super().__init__(state, task=Task(state, _difference, name="links", page="compare"))
        help = f"A link has at least {LinkDifference.WEAKEST:.0%} of its row's largest weight."
        self._menus = [
            select(label, help, partial(self._choose, side))
            for side, label in enumerate(("Links of", "Against those of"))
        ]
        self._figure, self._counts = FigurePane(height=470, has_toolbar=True, name="links"), Live()
        self.tests = NonNestedCard(state)
        self.layout = card(
            bar(*(m.widget for m in self._menus)), self._figure, self._counts, basis=430
        )

    def _choose(self, side: int, recipe: str) -> None:
        first, second = (menu.widget.value for menu in self._menus)
        self.state.change(pair=(first, recipe) if side else (recipe, second))

    @param.depends("tested", "state.pair", watch=True)
    def _submit(self) -> None:
        if not (self.tested and self.request and (ranked := self.tested.ranked)):
            self.task.cancel()
            self.tests.submit(None)
            return
        one, other = self.state.settings.pair
        one = next(each for each in (one, self.current, ranked[0]) if each in ranked)
        other = other if other in ranked else next((r for r in ranked if r != one), one)
        for menu, recipe in zip(self._menus, (one, other), strict=True):
            menu.show(recipe, options=self.tested.by_reach)
        pair = replace(self.request.fit, recipe=one), replace(self.request.fit, recipe=other)
        self.task.submit(pair)
        self.tests.submit(pair)

    @param.depends("task.result", "task.error", watch=True)
    def _draw(self) -> None:
        found = None if self.task.error else self.task.result
        self._figure.draw(found.plot() if found else None)
        if found is None:
            self._counts.draw(
                tag("p", self.task.error, class_="warning") if self.task.error else ""
            )
            return
        first, second = (only.nnz for only in found.only)
        words = f"{first:,} only in the first, {second:,} only in the second, "
        words += f"and {found.shared:,} shared, which are not drawn."
        self._counts.draw(tag("small", words, data_unshared=first + second))

    def exports(self) -> list[Export]:
        """Offer the share of each region's weight that differs, and the map."""
        found, figure = self.task.result, self._figure.figure
        if not (found and figure):
            return []
        return [Export("Where two Ws differ", found.unshared.to_frame, lambda: figure, True)]
