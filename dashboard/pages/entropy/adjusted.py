"""The adjusted W: how would the data change mine?"""

from dataclasses import replace

import numpy as np
import panel as pn

import whichw as ww

from ...components.html import Live, action, key, table, tag, title
from ...components.layout import card, plot_pane
from ...export.buttons import saving_weights
from ...plots.confidence_band import BootstrapPlot
from ...plots.lines import LinesPlot
from ...state.request import FitRequest
from ...state.store import State
from ...theme import BLUE, GREEN, GREY
from ..explore.layers import WEIGHTS, Layer, scale
from .frame import Frame, question_of
from .work import AdjustWork, EntropyPicture

_LINES = {"ml": ("ML", GREY), "frozen": ("frozen W", GREEN), "gce": ("GCE", BLUE)}


def _layers(picture: EntropyPicture, place: int) -> list[Layer]:
    rows, name = picture.rows_at(place), picture.dataset.names[place]
    span = 0.0, float(np.nanmax(rows, initial=0)) or 1
    titles = f"Prior: {name}", f"Adjusted: {name}"
    layers = [Layer(each, row, WEIGHTS, span) for each, row in zip(titles, rows, strict=True)]
    return [*layers, scale("Share of each row that moved", picture.layers[0])]


class _Page:
    def __init__(self, state: State) -> None:
        self._state = state
        self._frame = frame = Frame(
            state,
            AdjustWork,
            lambda: question_of(state),
            _layers,
            self._draw,
            "Change in each weight",
            close_ups=(0, 1),
        )
        self._curves, self._chance = (
            LinesPlot("along eta", "Mix η", _LINES),
            BootstrapPlot("Mean share moved"),
        )
        self._curves_title, self._chance_title, self._links = Live(), Live(), Live()
        self._curves_pane, self._use = plot_pane(self._curves.figure), Live(self._adopt)
        middle = [
            card(self._curves_title, self._curves_pane, basis=320),
            card(self._links, basis=330),
            frame.heat_card,
        ]
        bottom = card(
            self._chance_title,
            plot_pane(self._chance.figure),
            self._use,
            saving_weights(state, self._adjusted).view,
            basis=420,
        )
        self.view = frame.page([], middle, [bottom])

    def _adjusted(self) -> FitRequest | None:
        picture = self._frame.following.picture
        if picture is None or not isinstance(picture.result, ww.Adjustment):
            return None
        return replace(picture.asked.question, recipe=picture.result.weights.recipe)

    def _adopt(self, _: str) -> None:
        if question := self._adjusted():
            self._state.adopt(question.recipe, page="explore")

    def _draw(self, picture: EntropyPicture | None, work: AdjustWork | None) -> str:
        self._draw_links(picture, work)
        self._use.draw(
            tag(
                "p",
                action("Use the adjusted W", "use"),
                " It is not the true W, and it flatters a fit.",
            )
            if picture
            else ""
        )
        if work is None:  # during a drag, the curves and the draws stay as they were
            return ""
        self._curves_pane.visible = work.eta is not None
        keys = [key("line", label, colour) for label, colour in _LINES.values()]
        self._curves_title.draw(
            title(
                "ρ along η",
                *(["The prior is no mix, so it has no η."] if work.eta is None else keys),
            )
        )
        self._curves.draw(
            {eta: found.loc["rho"].to_dict() for eta, found in work.along.items()}, work.eta
        )
        outcome = work.outcomes.get("movement")
        self._chance.draw(
            outcome and (outcome.statistic, outcome.draws[np.isfinite(outcome.draws)])
        )
        keys = [key("", "permuted, with the prior right", GREY), key("line", "your data", BLUE)]
        self._chance_title.draw(
            title(
                "Would noise have moved W as far?", *(keys if outcome else ["Not worked out yet."])
            )
        )
        return work.finding

    def _draw_links(self, picture: EntropyPicture | None, work: AdjustWork | None) -> None:
        if picture is None:
            self._links.draw()
            return
        dataset = picture.dataset
        rows = []
        for link in picture.leaders[0].itertuples():
            ends = (
                dataset.names[dataset.place_of[id]].removesuffix(f" ({id})") for id in link[1:3]
            )
            label = " ← ".join(ends)
            rows.append(
                (tag("span", label, title=label), f"{link.prior:.3f}", f"{link.adjusted:.3f}")
            )
        truth = ""
        if work and work.from_truth:
            recipe, (before, after) = work.from_truth
            truth = (
                f"Distance from the true W, {recipe}: {before:.2f} before, and {after:.2f} after."
            )
        body = tag(
            "div",
            table("links", ("Receiver ← sender", "Prior", "Adjusted"), rows),
            class_="compact wide",
        )
        self._links.draw(
            tag("h2", "The links that gained and lost most"),
            body,
            tag("small", truth, data_truth=""),
        )


def adjusted(state: State) -> pn.Column:
    return _Page(state).view


AdjustedPage = adjusted
