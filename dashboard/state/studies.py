"""Saving what a tab shows as a study, and opening a study in a workspace."""

import json
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import whichw as ww
from whichw import experiments
from whichw.fitting import MODELS, why_not_compared
from whichw.formatting import listing
from whichw.regions import is_example
from whichw.saving import file_stem
from whichw.selection import forms_of, zero_matters
from whichw.study import SUFFIX, ComparisonSpec, FitSpec, drift_note, has_drifted
from whichw.weighting import make_recipe

from ..pages.compare.request import CompareRequest
from ..pages.simulate.choices import DesignChoices
from ..pages.simulate.runs import keep_simulation, last_simulation
from .dataset import Dataset, own_copy
from .history import FITTED
from .pins import PIN_LETTERS, Pin
from .settings import Settings
from .store import State
from .tab import Tab
from .validation import validate_settings
from .workspace import Workspace

if TYPE_CHECKING:
    from whichw import Study
    from whichw.experiments import SimulationReport

SAVED_AS = "saved as"
"""In the view of a study that was saved automatically, the key that its data had."""


def stem_of(state: State, settings: Settings | None = None) -> str:
    """Name the files that are exported from the data on show, or from others, without a suffix."""
    dataset = state.workspace.dataset((settings or state.settings).data)
    return file_stem(dataset.map_name.removesuffix(SUFFIX).rsplit(".", 1)[0])


def period_of(settings: Settings) -> str:
    """Give the period that the model is fitted to, or none for a model of the whole panel."""
    return "" if MODELS[settings.model].data == "panel" else settings.period


def _comparison_spec(state: State, settings: Settings) -> ComparisonSpec:
    """Record what the Compare page fits."""
    request = CompareRequest.of(state, settings)
    recipes = tuple(request.recipes())
    return ComparisonSpec(
        formula=request.fit.formula,
        candidates=recipes,
        models=request.models,
        options=dict(request.fit.options),
        period=period_of(settings),
        left_out=settings.left_out,
        tunings={name: t for name, t in state.workspace.tunings.items() if name in recipes},
    )


def _fit_spec(workspace: Workspace, settings: Settings, estimates: dict[str, float]) -> FitSpec:
    return FitSpec(
        formula=settings.formula,
        weights=settings.recipe,
        model=settings.model,
        method=settings.method,
        options=dict(settings.options),
        period=period_of(settings),
        left_out=settings.left_out,
        tuning=workspace.tunings.get(settings.recipe),
        estimates={name: value for name, value in estimates.items() if abs(value) < 1e300},
    )


def study_of(
    state: State, settings: Settings | None = None, is_automatic: bool = False
) -> "ww.Study":
    """Gather the data on show, or those of other ``settings``, with their fits and results.

    An automatic save leaves the comparison to the settings, as listing its Ws takes time.
    """
    workspace, settings = state.workspace, settings or state.settings
    fit = state.exact_fit if settings is state.settings else None
    dataset, pins = workspace.dataset(settings.data), workspace.pins_on(settings.data)
    is_compared = not (is_automatic or why_not_compared(settings.model, settings.model))
    comparisons = [_comparison_spec(state, settings)] if is_compared else []
    texts = str([settings, dataset.whole.recipe, *(pin.settings for pin in pins)])
    texts += str(comparisons) if settings.page == "compare" else ""
    if settings.page == "diagnose" or is_automatic:  # these need every uploaded W
        texts += str(list(workspace.files))
    view = {k: v for k, v in asdict(settings).items() if k not in ("data", "is_presenting")}
    simulation = last_simulation(state.tab, dataset)
    return ww.Study(
        state.labelled(dataset.whole, settings),
        _fit_spec(workspace, settings, FitSpec.of(fit).estimates if fit else {}),
        [_fit_spec(workspace, pin.settings, pin.estimates) for pin in pins],
        comparisons,
        [] if simulation is None else [simulation],
        {name: content for name, content in workspace.files.items() if repr(name)[1:-1] in texts},
        view | ({SAVED_AS: settings.data} if is_automatic else {}),
    )


def _settings_in(spec: FitSpec) -> dict[str, Any]:
    given: dict[str, Any] = {"formula": spec.formula, "recipe": spec.weights, "model": spec.model}
    given["left_out"] = spec.left_out
    period = {"period": spec.period} if spec.period else {}
    return given | period | {"method": spec.method, "options": list(spec.options.items())}


def _view_of(study: "ww.Study", dataset: Dataset) -> dict[str, Any]:
    """Work out the Compare and Simulate pages' settings, for a study saved from Python."""
    view: dict[str, Any] = {}
    for spec in study.comparison_specs[:1]:
        defaults = ww.candidates(
            dataset.regions, models=spec.models, **dict[str, Any](spec.options)
        )
        view["added"] = [recipe for recipe in spec.candidates if recipe not in defaults]
        view["removed"] = [recipe for recipe in defaults if recipe not in spec.candidates]
        view["more_models"] = [model for model in spec.models if model != study.fit_spec.model]
    for run in study.simulations[:1]:
        view["simulation"] = str(DesignChoices.typed(run.attrs["design"], int(run.attrs["seed"])))
    return view


def _without_new_forms(view: dict[str, Any], study: "ww.Study", dataset: Dataset) -> dict[str, Any]:
    """Keep out of a saved comparison the forms of its files that it did not hold."""
    removed, regions = view.get("removed", []), dataset.regions.with_files(study.files)
    if not (study.comparison_specs and isinstance(removed, list)):
        return view
    spec, is_spectral = study.comparison_specs[0], view.get("spectral")
    if is_spectral is None:
        is_spectral = not zero_matters(spec.models, spec.options)
    files = (str(make_recipe("file", (), {"path": name})) for name in study.files)
    forms = (form for each in files for form in forms_of(regions, each, bool(is_spectral)))
    new = [form for form in forms if form not in (*spec.candidates, *removed)]
    return view | {"removed": [*removed, *new]} if new else view


def _is_plain(model: str) -> bool:
    return model in MODELS and MODELS[model].is_plain


@dataclass(frozen=True, eq=False)
class Opened:
    """A study with its fits made again, ready to enter any workspace."""

    study: "Study"
    dataset: Dataset
    pins: list[tuple[FitSpec, Pin]]
    simulation: "SimulationReport | None"
    view: dict[str, Any]
    notes: list[str]

    @classmethod
    def of(cls, study: "ww.Study") -> "Opened":
        """Do the slow part of opening a study. It changes no workspace, so any thread may."""
        dataset, notes = Dataset(study.regions), []
        pins: list[tuple[FitSpec, Pin]] = []
        for spec in (study.fit_spec, *study.pin_specs[: len(PIN_LETTERS)]):
            is_pinned = spec is not study.fit_spec
            try:
                fit = study.refit(spec)
            except ww.InputError as error:
                if is_pinned:  # the page says so for the current fit
                    notes.append(f"A pinned fit was left out. {error}")
                continue
            if has_drifted(spec, fit):
                notes.append(drift_note(spec, fit))
            if is_pinned:  # its own settings come with the workspace
                pins.append(
                    (spec, Pin.of(PIN_LETTERS[len(pins)], Settings.starting("", dataset), fit))
                )
        if len(study.pin_specs) > len(PIN_LETTERS):
            notes.append(f"Only its first {len(PIN_LETTERS)} pinned fits are on show.")
        if study.regions.periods and not study.fit_spec.period and _is_plain(study.fit_spec.model):
            notes.append("Its fit pooled the periods; here that model is fitted to one at a time.")
        if study.fit_spec.seed or any(spec.seed for spec in study.comparison_specs):
            notes.append("The dashboard draws with the seed 0, so impacts' intervals may differ.")
        if max(len(study.comparison_specs), len(study.simulations)) > 1:
            notes.append("Only its first comparison and its first simulation are on show.")
        simulation = None
        if study.simulations:  # a damaged one fails here, before anything changes
            simulation = experiments.SimulationReport(study.simulations[0])
            simulation.design.changed(regions=study.regions)
        view = _without_new_forms(study.view or _view_of(study, dataset), study, dataset)
        return cls(study, dataset, pins, simulation, view, notes)

    def _kept_in(self, workspace: Workspace, is_resumed: bool) -> str:
        """Store the data, and return their key. Resumed work gets back the one that it had."""
        key, dataset = str(self.study.view.get(SAVED_AS, "")), own_copy(self.dataset)
        if not (is_resumed and key):
            return workspace.keep(dataset, f"{dataset.whole.name} (study)")
        if not is_example(key):
            return workspace.keep(dataset, key.removeprefix("file:"))
        space = workspace.dataset(key).space
        space.stored |= dataset.space.stored
        space.tunings |= dataset.space.tunings
        if self.pins:  # their letters would clash with any that were pinned since
            workspace.pins = tuple(pin for pin in workspace.pins if pin.settings.data != key)
        return key

    def enter(
        self, workspace: Workspace, tab: Tab | None = None, is_resumed: bool = False
    ) -> tuple[Settings, str]:
        """Add the study to what a workspace holds, and return its settings and any message."""
        study, data = self.study, self._kept_in(workspace, is_resumed)
        dataset = workspace.dataset(data)
        names = {old: workspace.keep_file(old, content) for old, content in study.files.items()}

        def renamed(value: Any) -> Any:
            """Follow each file to its new name, if one of the user's had taken its own."""
            if isinstance(value, list | tuple):
                return list(map(renamed, value))
            for old, new in names.items() if isinstance(value, str) else ():
                value = value.replace(*(json.dumps(n, ensure_ascii=False) for n in (old, new)))
            return value

        def settings_from(given: dict[str, Any], start: Settings) -> tuple[Settings, list[str]]:
            return validate_settings({k: renamed(v) for k, v in given.items()}, start, dataset)

        given = self.view | _settings_in(study.fit_spec)
        settings, refused = settings_from(given, Settings.starting(data, dataset))
        for recipe, tuning in study.tunings.items():
            known = workspace.tunings.get(renamed(recipe), tuning)
            outcomes = known.outcomes | tuning.outcomes
            workspace.tunings[renamed(recipe)] = replace(tuning, outcomes=outcomes)
        for spec, pin in self.pins:
            pinned, _ = settings_from(_settings_in(spec), settings)
            fitted = {name: getattr(pinned, name) for name in FITTED}
            workspace.pins += (replace(pin, settings=replace(settings, **fitted)),)
        if self.simulation:
            keep_simulation(
                workspace, tab or workspace.latest, self.simulation, workspace.request(settings)
            )
        notes = list(self.notes)
        if refused:
            notes.append(f"Its {listing(refused)} could not be used, so the default stands.")
        return settings, " ".join(notes)
