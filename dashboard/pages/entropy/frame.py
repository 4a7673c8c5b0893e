"""What both parts of the Entropy page have: supports, a headline, three maps and a table."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import panel as pn

import whichw as ww
from whichw.entropy import SUPPORTS
from whichw.formatting import number, p_value

from ...components.headline import JobHeadline, notes_list
from ...components.html import Live, action, ramp, table, tag, term_label, title
from ...components.layout import Results, bar, card, plot_pane, row
from ...components.region_finder import finder
from ...components.widgets import Typed, menu, select
from ...following import Following
from ...plots.local_map import LocalMap
from ...plots.matrix import MatrixPlot
from ...state.store import State
from ..explore.layers import DIVERGING, Layer
from ..local.grid import MapGrid
from .work import AdjustWork, EntropyPicture, EntropyQuestion, SpillWork, Supports

_FIELDS = {"beta_support": "β", "rho_support": "ρ", "error_support": "errors"}
_TITLES = {"ml": "ML", "frozen": "Frozen W", "gce": "GCE", "estimate": "GME"}


def question_of(state: State, **more: Any) -> EntropyQuestion:
    s = state.settings
    question = replace(state.request, model="lag", method="ml", options=(), tunings=())
    if not more.get("is_masked", True):
        question = replace(question, recipe="", files=())
    supports = Supports(s.supports, s.beta_support, s.rho_support, s.error_support)
    return EntropyQuestion(question, supports, **more)


def _set_support(state: State, name: str, text: str) -> None:
    try:
        points = tuple(map(float, text.replace("−", "-").replace(",", " ").split()))
    except ValueError:
        raise ww.InputError("Type numbers, as in 3 or −1, 0, 2.") from None
    changes: dict[str, Any] = {name: points[0] if len(points) == 1 else points or None}
    state.change(**changes)


def _rows(
    estimates: pd.DataFrame, outcomes: dict[str, Any], is_done: bool
) -> Iterator[tuple[object, ...]]:
    names = [*estimates.index, *["rho"] * ("rho" not in estimates.index)]
    for name in names:
        values = [number(v) for v in estimates.loc[name]] if name in estimates.index else ["many"]
        test = "" if is_done else "…"
        if name in outcomes:
            test = p_value(outcomes[name].p_value)
        yield term_label(name), *values, test


class Frame:
    """``draw_more`` draws what is a part's own, and gives the end of its sentence."""

    def __init__(
        self,
        state: State,
        kind: type[AdjustWork] | type[SpillWork],
        question: Callable[[], EntropyQuestion],
        layers: Callable[[EntropyPicture, int], Sequence[Layer]],
        draw_more: Callable[[EntropyPicture | None, Any], str],
        heat_title: str,
        close_ups: Sequence[int],
    ) -> None:
        self._state, self._question, self._layers = state, question, layers
        self._draw_more, self._heat_title = draw_more, heat_title
        self.following: Following[Any, EntropyPicture] = Following(
            state,
            kind.__name__,
            kind,
            lambda work: work.preview(self.following.picture),
            self._draw,
        )
        self._headline, self._notes = JobHeadline(state, self.following.runner), Live()
        self._offer = Live(lambda width: state.change(error_support=float(width)))
        self._preset = select(
            "Supports",
            "The values between which each unknown is sought. Tight errors mostly fit noise, and "
            "the papers' supports make the result depend on the data's units.",
            lambda name: state.change(
                supports=name, beta_support=None, rho_support=None, error_support=None
            ),
            options=menu(SUPPORTS),
        )
        help = (
            "A half-width, or points such as −1, 0, 2, in the preset's units. Empty: the preset's."
        )
        self._fields = {
            name: Typed(f"Support of {label}", help, partial(_set_support, state, name))
            for name, label in _FIELDS.items()
        }
        state.hide_when_presenting(
            self._preset.widget, *(field.widget for field in self._fields.values())
        )
        self._grid = MapGrid(state, LocalMap, kind.__name__.lower(), 215, close_ups)
        self._find, self._close_ups = finder(state), close_ups
        self._table, self._heading = Live(), Live()
        self._heat = MatrixPlot("heat", DIVERGING, ("Receiver", "Sender", "Value"), height=250)
        self.heat_card = card(self._heading, plot_pane(self._heat.figure), basis=290)
        self._drawn: object = None
        self._held: Sequence[Layer] = ()

    def page(
        self, controls: Sequence[Any], middle: Sequence[Any], bottom: Sequence[Any]
    ) -> pn.Column:
        self._results = Results(
            row(card(self._grid.view, basis=640), card(self._table, self._find.widget, basis=310)),
            row(*middle),
            row(*bottom, card(self._notes, basis=520)),
        )
        menus = bar(*controls, self._preset.widget, *(f.widget for f in self._fields.values()))
        view = self._headline.over(self._results, menus, self._offer)
        self._state.watch(self._show, "settings", "dragging", "rejected", "activity", "is_loading")
        return view

    def _show(self) -> None:
        settings = self._state.settings
        self.following.ask(self._question())
        self._preset.show(settings.supports)
        self._find.show_text(settings.place)
        for name, field in self._fields.items():
            points = np.atleast_1d(getattr(settings, name) or ())
            field.show_text(", ".join(f"{point:g}" for point in points))
        self._draw()

    def _draw(self) -> None:
        following, state = self.following, self._state
        picture, work, job = following.picture, following.work, following.runner.job
        notes = [*state.dataset.regions.notes, *(picture.notes if picture else ())]
        notes = [note for note in notes if not (picture and note in picture.warnings)]
        ending = self._draw_more(picture, work)
        sentence = f"{picture.sentence} {ending}".strip() if picture else "Solving…"
        activity = f"{work.activity}: {job.share:.0%}" if work else ""
        self._headline.draw(sentence, activity, len(notes), following.problem)
        width = getattr(job.error, "wide_enough", None) if work else None
        self._offer.draw(
            tag("p", action(f"Widen the errors to ±{width:g}", str(width))) if width else ""
        )
        self._results.fade(following.is_stale)
        self._notes.draw(*notes_list(notes))
        self._draw_table(picture, work.outcomes if work else {}, job.has_ended)
        if (drawn := (picture, state.settings.place, state.dragging)) != self._drawn:
            self._drawn = drawn
            self._draw_maps(picture)

    def _draw_table(
        self, picture: EntropyPicture | None, outcomes: dict[str, Any], is_done: bool
    ) -> None:
        if picture is None:
            self._table.draw()
            return
        header = "", *(_TITLES[name] for name in picture.estimates), "p"
        body = table("entropy", header, _rows(picture.estimates, outcomes, is_done))
        footer = (
            "p is that of the entropy ratio against 0, by permutation. Normalised entropy: "
            f"{picture.result.entropy:.3f}. Supports: {picture.result.supports}. ✕ marks the "
            "region on show; click another."
        )
        self._table.draw(
            tag("h2", "Estimates"),
            tag("div", body, class_="compact scroll"),
            tag("small", footer),
            *(tag("p", warning, class_="warning") for warning in picture.warnings),
        )

    def _draw_maps(self, picture: EntropyPicture | None) -> None:
        state, place = self._state, self._grid.place
        layers: Sequence[Layer] = ()
        if picture:
            place = picture.standout if place is None else place
            layers = self._layers(picture, place)
        if not state.dragging:  # colours keep their meaning, so that change can be seen
            self._held = layers
        cells = self._grid.cells(state.dataset, len(layers))
        for (caption, plot), layer, held in zip(cells, layers, self._held or layers, strict=False):
            shown = replace(layer, span=held.span, palette=held.palette)
            plot.colour(shown.values, shown.palette, shown.span, ())
            plot.mark([] if place is None else [place])
            caption.draw(tag("div", tag("b", shown.title), shown.legend(), class_="caption"))
        if cells:
            cells[self._close_ups[0]][1].close_in(place)
        heat = picture.heat if picture else None
        reach = 1.0 if heat is None else float(heat.abs().max(axis=None)) or 1.0
        self._heat.draw(heat, [], (-reach, reach))
        detail = ramp(number(-reach, 2), DIVERGING, number(reach, 2)), "West to east."
        self._heading.draw(title(self._heat_title, *detail))
        self.heat_card.visible = heat is not None
