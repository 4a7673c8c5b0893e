"""The page of local coefficients: do they change across the map?"""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

import whichw as ww
from whichw.fitting import LEVEL, MODELS
from whichw.formatting import listing
from whichw.labels import Labels
from whichw.local import BANDWIDTH_CRITERIA, GWR_MAPS, KERNELS, LOCAL_MODELS, mapped_columns
from whichw.study import Call, Code, W

from ...components.layout import bar
from ...components.task_page import PageRequest, PageResults, TaskPage, reporting
from ...components.view import on_change
from ...components.widgets import menu, select
from ...jobs import Job
from ...state.settings import Settings
from ...state.store import State
from .bandwidth import BandwidthCard
from .coefficients import CoefficientMaps

_SCALES = {
    "map": "One for the map",
    "local": "For each region",
    "multiscale": "For each coefficient",
}


@dataclass(frozen=True, eq=False)
class GWRResults(PageResults[ww.GWR]):
    """The fit on show and its test, and the search behind the slider."""

    variation: pd.DataFrame | None = None
    best: ww.GWR | None = None
    curve: pd.DataFrame | None = None
    searched: object = None
    """All that the search depends on."""


def _options(s: Settings) -> dict[str, Any]:
    """Turn the settings into the arguments of `whichw.gwr`."""
    options = {
        "bandwidth": s.bandwidth,
        "kernel": s.kernel,
        "adaptive": s.is_adaptive,
        "k": s.sharpness if s.kernel == "power" else None,
        "criterion": None if MODELS[s.local_model].parameter else s.bandwidth_criterion,
    }
    if s.local_model != "ols":
        options |= {"model": s.local_model, "weights": W(s.recipe)}
    return options


def _preview(request: PageRequest) -> GWRResults | None:
    """Fit without a search, for which the last bandwidth stands in."""
    earlier: GWRResults | None = request.earlier
    bandwidth = request.settings.bandwidth or (earlier and earlier.main.bandwidth)
    if earlier is None or not isinstance(bandwidth, int | float):
        return None
    local = request.call(ww.gwr, bandwidth=bandwidth)
    mapped_columns(local, request.settings.local_maps)  # computed here, and kept for the maps
    return replace(earlier, main=local, is_preview=True, variation=None)


def _search(request: PageRequest, job: Job) -> GWRResults:
    """Find the best bandwidth, unless the page's last results have it."""
    searched = request.fit, dict(request.options) | {"bandwidth": None}
    for known in (job.result, request.earlier):
        if known and known.searched == searched:
            return GWRResults(known.best, best=known.best, curve=known.curve, searched=searched)
    best = request.call(ww.gwr, bandwidth=None, progress=reporting(job, "Searching", 0, 0.5))
    return GWRResults(best, best=best, curve=best.score_bandwidths(preview=True), searched=searched)


def _compute(request: PageRequest, job: Job) -> GWRResults:
    bandwidth = request.settings.bandwidth
    if job.result and not job.result.is_preview:  # it was stopped after the fit
        results: GWRResults = job.result
    elif isinstance(bandwidth, str):
        results = GWRResults(request.call(ww.gwr, progress=reporting(job, "Searching", 0, 0.7)))
    else:
        results = _search(request, job)
        if bandwidth is not None:
            try:
                local = request.call(ww.gwr, progress=reporting(job, "Fitting", 0.5, 0.7))
            except ww.InputError:  # the slider must still lead to a bandwidth that works
                job.publish(replace(results, is_preview=True))
                raise
            results = replace(results, main=local)
    _ = results.main.table, results.main.notes  # slow the first time, so not left to the cards
    job.publish(results)
    variation = results.main.variation(progress=reporting(job, "Testing", 0.7, 0.85))
    job.publish(results := replace(results, variation=variation))
    progress = reporting(job, "Filling in", 0.85, 1)
    return replace(results, curve=results.best and results.best.score_bandwidths(progress=progress))


def _which_vary(variation: pd.DataFrame, labels: Labels) -> str:
    p_values = variation.p_value.rename({"rho": "ρ"}).rename(labels.__call__)
    names = p_values.index[p_values <= LEVEL]
    if len(names) in (0, len(variation)):
        return f"{'Every' if len(names) else 'No'} coefficient varies more than by chance."
    return (
        f"Only {listing(names, 4)} {'varies' if len(names) == 1 else 'vary'} more than by chance."
    )


class GWRPage(TaskPage):
    """Maps of `whichw.gwr`, under the menus of its options."""

    def __init__(self, state: State) -> None:
        super().__init__(state, _compute, _preview)
        self._maps = select(
            "Maps of",
            "What the maps show.",
            lambda name: state.change(local_maps=name, first_map=0),
            options=menu(GWR_MAPS),
        )
        self._kernel = select(
            "Kernel",
            " ".join(f"{name}: {shape}." for name, shape in KERNELS.items()),
            lambda name: self._change(kernel=name),
            options=menu({name: name.capitalize() for name in KERNELS}),
        )
        self._window = select(
            "Window",
            "Adaptive: a number of regions, so wider where they are sparse. Fixed: a distance.",
            lambda name: self._change(is_adaptive=name == "Adaptive"),
            options=["Adaptive", "Fixed"],
        )
        self._scale = select(
            "Bandwidths",
            "For each coefficient is multiscale GWR, which is slow on a large map.",
            lambda name: self._change(bandwidth=None if name == "map" else name),
            options=menu(_SCALES),
        )
        self._criterion = select(
            "Best by",
            "How the best bandwidth is chosen. With Wy there is no likelihood, and so no AICc.",
            lambda name: self._change(bandwidth_criterion=name),
            options=menu(BANDWIDTH_CRITERIA),
        )
        self._model = select(
            "Spatial terms",
            "From the W in the sidebar. The model in the sidebar is not used on this page.",
            lambda name: self._change(local_model=name),
            options=menu(LOCAL_MODELS),
        )
        menus = self._maps, self._kernel, self._window, self._scale, self._criterion, self._model
        state.hide_when_presenting(self._window.widget, self._scale.widget, self._criterion.widget)
        self.cards = [CoefficientMaps(state, self.task), BandwidthCard(state, self.task)]
        self.lay_out([bar(*(each.widget for each in menus))], self.cards, [])
        self._update()

    def _change(self, **changes: Any) -> None:
        """Change the settings, and search anew: the last bandwidth may not suit them."""
        kept = self.state.settings.bandwidth
        changes.setdefault("bandwidth", kept if isinstance(kept, str) else None)
        self.state.change(**changes)

    @on_change(
        *("state.request", "state.local_model", "state.local_maps", "state.kernel"),
        *("state.is_adaptive", "state.sharpness", "state.bandwidth", "state.bandwidth_criterion"),
    )
    def _update(self) -> None:
        s = self.state.settings
        no_w = {"recipe": "", "files": ()} if s.local_model == "ols" else {}
        self.submit(_options(s), self.task.result, model=s.local_model, **no_w)
        self._maps.show(s.local_maps)
        self._kernel.show(s.kernel)
        self._window.show("Adaptive" if s.is_adaptive else "Fixed")
        self._scale.show(s.bandwidth if isinstance(s.bandwidth, str) else "map")
        is_forced = bool(MODELS[s.local_model].parameter) or s.bandwidth == "local"
        self._criterion.show("cv" if is_forced else s.bandwidth_criterion, disabled=is_forced)
        self._model.show(s.local_model)

    def sentence(self) -> str:
        if (results := self.task.result) is None:
            return "Fitting a regression around each region…"
        finding = "" if results.variation is None else _which_vary(results.variation, self.labels)
        return f"{results.main.sentence} {finding}".strip()

    def calls(self) -> list[Call]:
        s = self.state.settings
        return [Call("local", "gwr", [Code("regions"), s.formula], _options(s))]
