"""Local coefficients: do they change across the map?"""

from dataclasses import replace
from typing import Any

import panel as pn

from whichw.fitting import MODELS
from whichw.local import BANDWIDTH_CRITERIA, KERNELS, LOCAL_MODELS

from ...components.headline import JobHeadline, notes_list
from ...components.html import Live
from ...components.layout import Results, bar, card, row
from ...components.widgets import menu, select
from ...following import Following
from ...state.store import State
from .bandwidth import BandwidthCard
from .coefficients import CoefficientMaps
from .gwr_work import MAPS, GwrPicture, GwrQuestion, GwrWork, Kernel

_SCALES = {
    "map": "One for the map",
    "local": "For each region",
    "multiscale": "For each coefficient",
}


def _question(state: State) -> GwrQuestion:
    s = state.settings
    question = replace(state.request, model=s.local_model, method="", options=())
    if s.local_model == "ols":
        question = replace(question, recipe="", files=(), tunings=())
    criterion = "cv" if MODELS[s.local_model].parameter else s.bandwidth_criterion
    kernel = Kernel(s.kernel, s.is_adaptive, s.sharpness if s.kernel == "power" else 2.0)
    return GwrQuestion(question, kernel, criterion, s.bandwidth)


class _Controls:
    def __init__(self, state: State) -> None:
        self._state = state

        def change(**changes: Any) -> None:
            """A bandwidth that suited the last kernel may not suit this one."""
            kept = state.settings.bandwidth
            changes.setdefault("bandwidth", kept if isinstance(kept, str) else None)
            state.change(**changes)

        self._maps = select(
            "Maps of",
            "What the maps show.",
            lambda name: state.change(local_maps=name, first_map=0),
            options=menu(MAPS),
        )
        self._kernel = select(
            "Kernel",
            " ".join(f"{name}: {shape}." for name, shape in KERNELS.items()),
            lambda name: change(kernel=name),
            options=menu({name: name.capitalize() for name in KERNELS}),
        )
        self._window = select(
            "Window",
            "Adaptive: a number of regions, so wider where they are sparse. Fixed: a distance.",
            lambda name: change(is_adaptive=name == "Adaptive"),
            options=["Adaptive", "Fixed"],
        )
        self._scale = select(
            "Bandwidths",
            "For each coefficient is multiscale GWR, which is slow on a large map.",
            lambda name: change(bandwidth=None if name == "map" else name),
            options=menu(_SCALES),
        )
        self._criterion = select(
            "Best by",
            "How the best bandwidth is chosen. With Wy there is no likelihood, and so no AICc.",
            lambda name: change(bandwidth_criterion=name),
            options=menu(BANDWIDTH_CRITERIA),
        )
        self._model = select(
            "Spatial terms",
            "From the W in the sidebar. The model in the sidebar is not used on this page.",
            lambda name: change(local_model=name),
            options=menu(LOCAL_MODELS),
        )
        menus = self._maps, self._kernel, self._window, self._scale, self._criterion, self._model
        state.hide_when_presenting(self._window.widget, self._scale.widget, self._criterion.widget)
        self.view = bar(*(each.widget for each in menus))

    def show(self, asked: GwrQuestion) -> None:
        s = self._state.settings
        self._maps.show(s.local_maps)
        self._kernel.show(s.kernel)
        self._window.show("Adaptive" if s.is_adaptive else "Fixed")
        self._scale.show(s.bandwidth if isinstance(s.bandwidth, str) else "map")
        is_forced = bool(MODELS[s.local_model].parameter) or s.bandwidth == "local"
        self._criterion.show("cv" if is_forced else asked.criterion, disabled=is_forced)
        self._model.show(s.local_model)


class _Page:
    def __init__(self, state: State) -> None:
        self._state = state
        self._following: Following[GwrWork, GwrPicture] = Following(
            state,
            "gwr",
            lambda asked: GwrWork(asked, state.workspace.memory),
            lambda work: work.preview(self._following.picture, state.settings.local_maps),
            self._draw,
        )
        self._headline, self._notes = JobHeadline(state, self._following.runner), Live()
        self._controls, self._maps = _Controls(state), CoefficientMaps(state)
        self._bandwidth = BandwidthCard(state)
        self._results = Results(
            row(self._maps.card, self._bandwidth.card), row(card(self._notes, basis=840))
        )
        self.view = self._headline.over(self._results, self._controls.view)
        state.watch(self._show, "settings", "dragging", "rejected", "activity", "is_loading")

    def _show(self) -> None:
        asked = _question(self._state)
        self._following.ask(asked)
        if not self._state.dragging:
            self._controls.show(asked)
        self._draw()

    def _draw(self) -> None:
        following, state = self._following, self._state
        picture, work, runner = following.picture, following.work, following.runner
        notes = [*state.dataset.regions.notes, *(work.notes if work else ())]
        notes = [note for note in notes if not (picture and note in picture.warnings)]
        sentence = (
            picture.result.sentence if picture else "Fitting a regression around each region…"
        )
        if work and work.variation is not None:
            sentence += f" {work.finding}"
        activity = f"{runner.work.activity}: {runner.job.share:.0%}" if runner.work else ""
        self._headline.draw(sentence, activity, len(notes), following.problem)
        self._results.fade(following.is_stale)
        self._maps.draw(picture)
        self._bandwidth.draw(picture, runner.work, work.variation if work else None)
        if not state.dragging:
            self._notes.draw(*notes_list(notes))


def gwr(state: State) -> pn.Column:
    return _Page(state).view


GWRPage = gwr
