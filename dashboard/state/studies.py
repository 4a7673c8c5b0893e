"""Saving what a tab shows as a study, and opening a study in a workspace."""

import json
from dataclasses import asdict, dataclass, replace
from typing import Any

import whichw as ww
from whichw import experiments
from whichw.fitting import MODELS, why_not_compared
from whichw.formatting import listing
from whichw.saving import file_stem
from whichw.study import SUFFIX, ComparisonSpec, FitSpec, drift_note, has_drifted

from ..pages.compare.request import CompareRequest
from ..pages.simulate.choices import DesignChoices
from ..pages.simulate.runs import keep_simulation, last_simulation
from .dataset import Dataset, own_copy
from .history import FITTED
from .pins import PIN_LETTERS, Pin
from .settings import Settings
from .store import State
from .validation import validate_settings
from .workspace import Workspace


def stem_of(state: State) -> str:
    """Name the files that are exported from the data on show, without a suffix."""
    return file_stem(state.dataset.map_name.removesuffix(SUFFIX).rsplit(".", 1)[0])


def period_of(settings: Settings) -> str:
    """Give the period that the model is fitted to, or none for a model of the whole panel."""
    return "" if MODELS[settings.model].data == "panel" else settings.period


def _comparison_spec(state: State) -> ComparisonSpec:
    """Record what the Compare page fits."""
    request = CompareRequest.of(state)
    recipes = tuple(request.recipes())
    return ComparisonSpec(
        formula=request.fit.formula,
        candidates=recipes,
        models=request.models,
        options=dict(request.fit.options),
        period=period_of(state.settings),
        left_out=state.settings.left_out,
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


def study_of(state: State) -> "ww.Study":
    """Gather the data on show, with their fits, comparison, simulation and settings."""
    workspace, settings, fit = state.workspace, state.settings, state.exact_fit
    texts = str([settings, state.dataset.whole.recipe, *(pin.settings for pin in state.pins)])
    if settings.page == "diagnose":  # it tries every uploaded W
        texts += str(list(workspace.files))
    view = {k: v for k, v in asdict(settings).items() if k not in ("data", "is_presenting")}
    simulation = last_simulation(state)
    return ww.Study(
        state.dataset.whole,
        _fit_spec(workspace, settings, FitSpec.of(fit).estimates if fit else {}),
        [_fit_spec(workspace, pin.settings, pin.estimates) for pin in state.pins],
        [] if why_not_compared(settings.model, settings.model) else [_comparison_spec(state)],
        [] if simulation is None else [simulation],
        {name: content for name, content in workspace.files.items() if repr(name)[1:-1] in texts},
        view,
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


def _is_plain(model: str) -> bool:
    return model in MODELS and MODELS[model].is_plain


@dataclass(frozen=True, eq=False)
class Opened:
    """A study with its fits made again, ready to enter any workspace."""

    study: "ww.Study"
    dataset: Dataset
    pins: list[tuple[FitSpec, Pin]]
    simulation: "experiments.SimulationReport | None"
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
        return cls(study, dataset, pins, simulation, study.view or _view_of(study, dataset), notes)

    def enter(self, workspace: Workspace) -> tuple[Settings, str]:
        """Add the study to what a workspace holds, and return its settings and any message."""
        study, dataset = self.study, own_copy(self.dataset)
        data = workspace.keep(dataset, f"{dataset.whole.name} (study)")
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
            keep_simulation(workspace, self.simulation, workspace.request(settings))
        notes = list(self.notes)
        if refused:
            notes.append(f"Its {listing(refused)} could not be used, so the default stands.")
        return settings, " ".join(notes)
