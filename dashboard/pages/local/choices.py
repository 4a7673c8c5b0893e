"""The chosen neighbourhoods: their map, one region's scores, and the W that they add up to."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import whichw as ww
from whichw.fitting import LEVEL, methods_of
from whichw.formatting import listing, number, p_statement
from whichw.local import CHOICE_COLOURS
from whichw.plotting import GREY

from ...components.html import Live, action, join, key, table, tag
from ...components.layout import card
from ...components.map_grid import MapGrid, in_map_order
from ...components.region_finder import finder
from ...components.task_page import TaskCard
from ...components.view import Export, on_change
from ...export.buttons import weights_buttons
from ...plots.local_map import ChoiceMap
from ...plots.shapes import FULL, HATCHED, MUTED
from ...state.store import State
from ...tasks import Task
from ..compare import choices as comparing

TRUE_W = "true_w"
"""The name of the column in which simulated data hold each region's true recipe."""
_TITLES = "Your data", "Simulated, with one W everywhere"
_SCORES = {
    "entropy": "Mutual information between y and the lag: the highest wins.",
    "fit": "The variance of the local residuals: the lowest wins.",
    "published": "Conditional entropy: the lowest wins.",
}
_ASSUMING = (
    "The J test and the p-value assume a linear relation in each window, and this window size."
)


def _codes(values: pd.Series, levels: tuple[str, ...]) -> pd.Series:
    """Replace each value by its place among the levels, or by NaN if it is none of them."""
    return values.map({level: code for code, level in enumerate(levels)}).astype(float)


def _paint(plot: ChoiceMap, chosen: ww.Neighbourhoods, radii: Any) -> Any:
    """Colour a map by the choices, and return their codes. One that is not clear is grey."""
    names, count = chosen.candidates, len(chosen.candidates)
    choice = in_map_order(chosen, _codes(chosen.choice, names))
    status = chosen.status
    several, none = (in_map_order(chosen, status == each) == 1 for each in ("several", "none"))
    palette = [*CHOICE_COLOURS[:count], *[f"{GREY}66"] * count]
    plot.colour(choice + count * several, palette, (-0.5, 2 * count - 0.5), names * 2)
    clear = FULL if chosen.heterogeneity_p <= LEVEL else MUTED
    plot.style(np.select([none, several], [HATCHED, FULL], clear))
    bits = 2 ** np.arange(count)
    codes, sets = pd.factorize(chosen.kept.to_numpy() @ bits)
    kept = [listing(np.array(names)[each & bits > 0]) or "none" for each in sets]
    plot.describe(in_map_order(chosen, pd.Series(codes)), kept, radii)
    return choice


def _finding(p: float) -> str:
    if np.isnan(p):
        return "Tested on release"
    return f"{'W differs across the map' if p <= LEVEL else 'One W suffices'}: {p_statement(p)}"


class ChoiceMaps(TaskCard):
    """The choices on the data, beside those on an outcome simulated with one W everywhere."""

    def __init__(self, state: State, task: Task[Any, Any]) -> None:
        super().__init__(state, task)
        self._grid = MapGrid(state, ChoiceMap, "choice", 340)
        self._legend = Live(lambda _: state.change(show_truth=not state.settings.show_truth))
        self.layout = card(self._grid.view, self._legend, basis=660)

    @on_change("task.result", "state.place", "state.show_truth")
    def _draw(self) -> None:
        s, dataset, results = self.state.settings, self.state.dataset, self.task.result
        cells, place = self._grid.cells(dataset, 2 if results else 0), self._grid.place
        if results is None:
            self._legend.draw()
            return
        chosen, own, choices = results.main, cells[0][1], []
        radii = in_map_order(chosen, chosen.radii) * dataset.outline_scale
        both = chosen, results.simulated
        for (caption, plot), heading, each in zip(cells, _TITLES, both, strict=True):
            choices.append(_paint(plot, each, radii))
            plot.ring(place, radii)
            finding = _finding(each.heterogeneity_p)
            caption.draw(tag("div", tag("b", heading), finding, class_="caption"))
        neighbours = {}
        if s.place in chosen.by_id.index:
            neighbours = chosen.candidate_weights[int(choices[0][place])].neighbours(s.place)
        own.link(place, np.array([dataset.place_of[id] for id in neighbours], int))
        truth, button = None, join([])
        if TRUE_W in (data := dataset.regions.table):
            button = action("Show the truth", "truth")
            if s.show_truth:
                truth = _codes(data[TRUE_W].astype(str), chosen.candidates).to_numpy()
                share = f"Dots: the truth, chosen in {np.mean(truth == choices[0]):.0%} "
                button = join([share, action("Hide", "truth")])
        own.show_truth(truth)
        keys = [tag("span", "Colour: the one W that fits"), key("", "several fit", f"{GREY}66")]
        keys += [key("hatched", "none fits"), key("ring", "window"), tag("span", button)]
        self._legend.draw(
            tag("div", *keys, class_="legend", data_truth=""), tag("small", _ASSUMING)
        )

    def exports(self) -> list[Export]:
        if (results := self.task.result) is None:
            return []
        chosen, simulated = results.main, results.simulated
        return [
            Export(_TITLES[0], lambda: chosen.table, chosen.plot, True),
            Export(_TITLES[1], lambda: simulated.table, simulated.plot, True),
        ]


class ScoresCard(TaskCard):
    """The share of regions that choose each candidate, or the clicked region's scores."""

    def __init__(self, state: State, task: Task[Any, Any]) -> None:
        super().__init__(state, task)
        self._find, self._body = finder(state), Live(lambda _: state.change(place=""))
        self.layout = card(self._body, self._find.widget, basis=270)

    @on_change("task.result", "state.place")
    def _draw(self) -> None:
        id, chosen = self.state.settings.place, self.result
        self._find.show_text(id)
        if chosen is None:
            self._body.draw()
            return
        if id in chosen.by_id.index:
            rows = [
                (tag("b" if won else "span", w), number(score, 4), "kept" if kept else "rejected")
                for w, score, kept, won in chosen.at(id).itertuples()
            ]
            heading, body = self.region_heading(), table("scores", ("", "Score", "J test"), rows)
            footer = f"{_SCORES[chosen.criterion]} Lines lead to the chosen neighbours."
        else:
            rows = [
                (w, f"{s.chosen:.0%}", f"{s.clearly:.0%}") for w, s in chosen.summary.iterrows()
            ]
            heading = tag("h2", "Shares of regions")
            body = table("shares", ("", "Choose it", "Clearly"), rows)
            footer = "Clearly: a local J test rejects every other. Click a region for its scores."
        warnings = (tag("p", warning, class_="warning") for warning in chosen.warnings)
        self._body.draw(
            *warnings, heading, tag("div", body, class_="compact"), tag("small", footer)
        )

    def exports(self) -> list[Export]:
        id, chosen = self.state.settings.place, self.result
        found = [Export("Shares of regions", lambda: chosen.summary)] if chosen else []
        if chosen and id in chosen.by_id.index:
            found.append(Export(f"Around {id}", partial(chosen.at, id)))
        return found


class AssembledCard(TaskCard):
    """The buttons that use, compare and save the W made of each region's choice."""

    def __init__(self, state: State, task: Task[Any, Any]) -> None:
        super().__init__(state, task)
        text = (
            "It takes each region's row from that region's choice, clear or not. Its fit is "
            "flattered by having been chosen on the same data, so it gets no AIC. It was chosen "
            "for the neighbours' regressors, so these buttons set the model to lagged regressors."
        )
        buttons = action("Use this W", "use"), action("Compare it with others", "compare")
        body = tag("h2", "The assembled W"), tag("p", text), tag("div", *buttons, class_="saving")
        saving = weights_buttons(state, self.weights_to_use).view
        self.layout = card(Live(self._act).draw(*body), saving, basis=420)

    def _act(self, name: str) -> None:
        if request := self.weights_to_use():
            model = {"model": "slx", "method": next(iter(methods_of("slx"))), "options": ()}
            changes: dict[str, Any] = {} if self.state.settings.model == "slx" else model
            if name == "compare":
                comparing.add(self.state, request.recipe)
                self.state.change(page="compare", **changes)
            else:
                self.state.adopt(request.recipe, **changes)
