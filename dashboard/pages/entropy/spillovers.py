"""Spillovers: who sends them, and who receives them?"""

import panel as pn

from whichw.entropy import FORMS
from whichw.formatting import number, p_statement

from ...components.html import Live, table, tag
from ...components.layout import card
from ...components.widgets import menu, select
from ...state.store import State
from ..explore.layers import Layer, scale
from .frame import Frame, question_of
from .work import EntropyPicture, EntropyQuestion, SpillWork

_MASKS = {True: "The sidebar's W", False: "None: every pair"}


def _layers(picture: EntropyPicture, place: int) -> list[Layer]:
    titles = "Sends, in all", "Receives, in all", f"Sends to {picture.dataset.names[place]}"
    values = *picture.layers, *picture.rows_at(place)
    return [scale(*each, around_zero=True) for each in zip(titles, values, strict=True)]


class _Page:
    def __init__(self, state: State) -> None:
        self._state, self._lists = state, [Live(), Live()]
        self._form = select(
            "Spillovers",
            "How many parameters multiply the mask. With more, each is shrunk more.",
            lambda form: state.change(form=form),
            options=menu(FORMS),
        )
        self._mask = select(
            "Mask",
            "Where a spillover is allowed.",
            lambda label: state.change(is_masked=label == _MASKS[True]),
            options=list(_MASKS.values()),
        )
        frame = Frame(
            state,
            SpillWork,
            self._question,
            _layers,
            self._draw,
            "The spillovers S",
            close_ups=(2,),
        )
        middle = [*(card(each, basis=300) for each in self._lists), frame.heat_card]
        self.view = frame.page([self._form.widget, self._mask.widget], middle, [])

    def _question(self) -> EntropyQuestion:
        settings = self._state.settings
        self._form.show(settings.form)
        self._mask.show(_MASKS[settings.is_masked])
        return question_of(self._state, form=settings.form, is_masked=settings.is_masked)

    def _draw(self, picture: EntropyPicture | None, work: SpillWork | None) -> str:
        for side, verb in enumerate(("sends", "receives")):
            rows = []
            if picture:
                names, place_of = picture.dataset.names, picture.dataset.place_of
                top = picture.leaders[side]
                rows = [(names[place_of[id]], number(value)) for id, value in top.items()]
            self._lists[side].draw(
                tag("h2", f"Who {verb} most"),
                tag("div", table(verb, (), rows), class_="compact wide"),
            )
        if work is None or (outcome := work.outcomes.get("rho")) is None:
            return ""
        finding = "It could be 0" if outcome.p_value > 0.05 else "That is more than chance"
        return f"{finding} ({p_statement(outcome.p_value)})."


def spillovers(state: State) -> pn.Column:
    return _Page(state).view


SpilloversPage = spillovers
