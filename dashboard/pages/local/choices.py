"""The chosen neighbourhoods: their map, one region's scores, and the W that they add up to."""

from dataclasses import replace

import numpy as np

from whichw.formatting import number, p_statement

from ...components.html import Live, action, join, key, table, tag
from ...components.layout import card
from ...components.region_finder import finder
from ...export.buttons import saving_weights
from ...plots.local_map import ChoiceMap
from ...plots.shapes import FULL, HATCHED, MUTED
from ...state.request import FitRequest
from ...state.store import State
from ...theme import GREY
from ..compare import choices as comparing
from .choice_controls import COLOURS
from .grid import MapGrid
from .neighbourhoods_work import ChoicePicture, Chosen

_SCORES = {
    "entropy": "Mutual information between y and the lag: the highest wins.",
    "fit": "The variance of the local residuals: the lowest wins.",
    "published": "Conditional entropy: the lowest wins.",
}
_ASSUMING = (
    "The J test and the p-value assume a linear relation in each window, and this window size."
)


def _paint(plot: ChoiceMap, chosen: Chosen, names: tuple[str, ...]) -> None:
    """A choice that is not clear gets a code past the clear ones, and is grey."""
    count, is_unclear = len(names), chosen.status == 1
    palette, levels = [*COLOURS[:count], *[f"{GREY}66"] * count], [*names, *names]
    plot.colour(chosen.choice + count * is_unclear, palette, (-0.5, 2 * count - 0.5), levels)
    clear = MUTED if chosen.is_one_w else FULL
    plot.style(np.select([chosen.status == 2, is_unclear], [HATCHED, FULL], clear))


class ChoiceMaps:
    def __init__(self, state: State) -> None:
        self._state, self._grid = state, MapGrid(state, ChoiceMap, "choice", 340)
        self._legend = Live(lambda _: state.change(show_truth=not state.settings.show_truth))
        self.card = card(self._grid.view, self._legend, basis=660)

    def draw(self, picture: ChoicePicture | None) -> None:
        state, place = self._state, self._grid.place
        cells = self._grid.cells(state.dataset, 2 if picture else 0)
        if picture is None:
            self._legend.draw()
            return
        maps = {"Your data": picture.chosen, "Simulated, with one W everywhere": picture.by_chance}
        for (caption, plot), (heading, chosen) in zip(cells, maps.items(), strict=True):
            _paint(plot, chosen, picture.result.candidates)
            plot.describe(chosen.kept, chosen.kept_names, picture.radii)
            plot.ring(place, picture.radii)
            finding = "Tested on release"
            if not np.isnan(chosen.p_value):
                finding = "One W suffices" if chosen.is_one_w else "W differs across the map"
                finding += f": {p_statement(chosen.p_value)}"
            caption.draw(tag("div", tag("b", heading), finding, class_="caption"))
        own = cells[0][1]
        others = np.empty(0, int) if place is None else picture.neighbours(place)
        own.link(place, others)
        own.show_truth(picture.truth if state.settings.show_truth else None)
        keys = [tag("span", "Colour: the one W that fits"), key("", "several fit", f"{GREY}66")]
        keys += [key("hatched", "none fits"), key("ring", "window")]
        truth: object = ""
        if picture.truth is not None and state.settings.show_truth:
            share = np.mean(picture.truth == picture.chosen.choice)
            truth = join([f"Dots: the truth, chosen in {share:.0%} ", action("Hide", "truth")])
        elif picture.truth is not None:
            truth = action("Show the truth", "truth")
        self._legend.draw(
            tag("div", *keys, tag("span", truth), class_="legend", data_truth=""),
            tag("small", _ASSUMING),
        )


class ScoresCard:
    def __init__(self, state: State) -> None:
        self._state, self._find = state, finder(state)
        self._body = Live(lambda _: state.change(place=""))
        self.card = card(self._body, self._find.widget, basis=270)

    def draw(self, picture: ChoicePicture | None) -> None:
        state, id = self._state, self._state.settings.place
        self._find.show_text(id)
        if picture is None:
            self._body.draw()
            return
        rows: list[tuple[object, ...]]
        if (own := picture.at(id) if id else None) is None:
            heading = tag("h2", "Shares of regions")
            rows = [
                (r, f"{s.chosen:.0%}", f"{s.clearly:.0%}") for r, s in picture.summary.iterrows()
            ]
            body = table("shares", ("", "Choose it", "Clearly"), rows)
            footer = "Clearly: a local J test rejects every other. Click a region for its scores."
        else:
            name = state.dataset.names[state.dataset.place_of[id]]
            heading = tag(
                "div", tag("h2", f"Around {name}"), action("Clear", "clear"), class_="saving"
            )
            rows = [
                (
                    tag("b" if s.chosen else "span", r),
                    number(s.score, 4),
                    "kept" if s.kept else "rejected",
                )
                for r, s in own.iterrows()
            ]
            body = table("scores", ("", "Score", "J test"), rows)
            footer = f"{_SCORES[picture.result.criterion]} Lines lead to the chosen neighbours."
        warnings = (tag("p", warning, class_="warning") for warning in picture.warnings)
        self._body.draw(
            *warnings, heading, tag("div", body, class_="compact"), tag("small", footer)
        )


class AssembledCard:
    def __init__(self, state: State) -> None:
        self._state, self._body = state, Live(self._act)
        self._picture: ChoicePicture | None = None
        self.card = card(self._body, saving_weights(state, self._question).view, basis=420)

    def _question(self) -> FitRequest | None:
        if (picture := self._picture) is None:
            return None
        return replace(picture.asked.candidates[0], recipe=picture.result.weights.recipe)

    def _act(self, name: str) -> None:
        if question := self._question():
            if name == "compare":
                comparing.add(self._state, question.recipe)
                self._state.change(page="compare")
            else:
                self._state.adopt(question.recipe)

    def draw(self, picture: ChoicePicture | None) -> None:
        self._picture = picture
        buttons = action("Use this W", "use"), action("Compare it with others", "compare")
        self._body.draw(
            tag("h2", "The assembled W"),
            tag(
                "p",
                "It takes each region's row from that region's choice, clear or not. Its fit is "
                "flattered by having been chosen on the same data, so it gets no AIC.",
            ),
            tag("div", *buttons * bool(picture), class_="saving"),
        )
