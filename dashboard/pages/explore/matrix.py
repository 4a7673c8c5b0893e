"""The card that describes W, and saves it."""

from dataclasses import asdict

import pandas as pd

import whichw as ww

from ...components.html import Live, table, tag
from ...components.layout import card
from ...components.view import Export
from ...export.buttons import weights_buttons
from ...state.store import State
from ...tasks import Task
from .card import NO_RESULT, FitCard, on_refit

_FOOTER = (
    "Effective neighbours: how many equal ones would spread a row's weight as evenly. The "
    "eigenvalue is that of the 0/1 links. Steps are the fewest links from one region to another."
)


def _numbers(w: ww.Weights) -> pd.DataFrame:
    """Tabulate W's summary and structure, with a row for each end of a range."""
    rows = {}
    for name, value in (asdict(w.summary) | asdict(w.structure)).items():
        if isinstance(value, tuple):
            rows[f"{name}_min"], rows[f"{name}_max"] = value
        else:
            rows[name] = value
    return pd.Series(rows, name="value", dtype=object).rename_axis("measure").to_frame()


class MatrixCard(FitCard):
    """W's summary, and its structure, which is too slow for a drag and so follows the release."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._structure: Task[ww.Weights, dict[str, str]] = Task(
            state, lambda w, _: w.structure.in_words(), page="explore", is_urgent=True
        )
        self._structure.param.watch(lambda *_: self._draw(), ["result", "error"])
        self._body = Live()
        buttons = weights_buttons(state, lambda: state.fit.result_request)
        self.layout = card(self._body, buttons.view, basis=840)
        self._update()

    @on_refit("state.dragging")
    def _update(self) -> None:
        if self.fit and not (self.state.dragging or self.fit.is_preview):
            self._structure.submit(self.fit.weights)
        self._draw()

    def _draw(self) -> None:
        if self.fit is None:
            self._body.draw(NO_RESULT)
            return
        w, task = self.fit.weights, self._structure
        structure = task.result or {}
        if task.error and task.request is w:
            structure = {"More": task.error}
        elif task.result_request is not w:
            structure = dict.fromkeys(structure, "…")
        rows = [*w.summary.in_words().items(), *structure.items()]
        halves = table("weights", (), rows[:6]), table("structure", (), rows[6:])
        title = tag("h2", "W = ", tag("code", w.recipe, data_recipe=""))
        footer, everywhere = _FOOTER, len(self.state.dataset.ids)
        if len(w.ids) < everywhere and w.parsed_recipe["islands"] != "drop":
            footer += (
                f" These figures are of the {len(w.ids):,} regions in this fit. The saved file "
                f"holds W before any of the {everywhere:,} are dropped, so it has more links."
            )
        self._body.draw(title, tag("div", *halves, class_="pairs"), tag("small", footer))

    def _exports_of(self, fit: ww.Fit) -> list[Export]:
        return [Export("Structure of W", lambda: _numbers(fit.weights))]
