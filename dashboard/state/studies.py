"""A user's work as a study, and a study as a user's work."""

import json
from dataclasses import asdict, dataclass, replace
from typing import Any

import whichw as ww
from whichw.fitting import MODELS, why_not_compared
from whichw.formatting import listing
from whichw.saving import file_stem
from whichw.study import SUFFIX, ComparisonSpec, FitSpec, compared_options, drift_note, has_drifted

from ..jobs import Job
from ..pages.compare.choices import own_recipes
from ..pages.simulate.choices import Choices
from ..pages.simulate.work import SimulateWork
from .dataset import Dataset, own_copy
from .history import FITTED
from .request import Figures, figures_of
from .settings import Settings
from .store import PIN_LETTERS, State
from .validation import vetted
from .workspace import Pin, Workspace


def stem_of(state: State) -> str:
    return file_stem(state.dataset.map_name.removesuffix(SUFFIX).rsplit(".", 1)[0])


def period_of(settings: Settings) -> str:
    """That which the model is fitted to; none for a model of the whole panel."""
    return "" if MODELS[settings.model].data == "panel" else settings.period


def comparison_of(state: State) -> ComparisonSpec:
    """What the Compare page fits. The current W and the current model come first."""
    s, others = state.settings, [*own_recipes(state), *ww.candidates(state.dataset.regions)]
    recipes = tuple(dict.fromkeys([s.recipe, *(each for each in others if each not in s.removed)]))
    models = (model for model in s.more_models if not why_not_compared(model, s.model))
    return ComparisonSpec(
        formula=s.formula,
        candidates=recipes,
        models=tuple(dict.fromkeys([s.model, *models])),
        options=compared_options(s.model, dict(s.options)),
        period=period_of(s),
        tunings={name: t for name, t in state.workspace.tunings.items() if name in recipes},
    )


def simulation_of(state: State) -> SimulateWork | None:
    """The last one, unless it was run on other data."""
    work: SimulateWork | None = state.workspace.works.get("simulate", {}).get("last", [None])[0]
    regions = work.design.regions if work and work.design._is_on_own_map else None
    return work if regions is None or regions.space is state.dataset.space else None


def _spec(workspace: Workspace, settings: Settings, figures: Figures | None) -> FitSpec:
    rows = figures.coefficients if figures and not figures.is_preview else {}
    estimates = {name: row.interval.estimate for name, row in rows.items()}
    return FitSpec(
        formula=settings.formula,
        weights=settings.recipe,
        model=settings.model,
        method=settings.method,
        options=dict(settings.options),
        period=period_of(settings),
        tuning=workspace.tunings.get(settings.recipe),
        estimates={name: value for name, value in estimates.items() if abs(value) < 1e300},
    )


def study_of(state: State) -> "ww.Study":
    """All that concerns the data on show."""
    workspace, settings = state.workspace, state.settings
    figures = state.snapshot.figures if state.snapshot and state.is_current else None
    texts = str([settings, *(pin.settings for pin in state.pins_here)])
    view = {k: v for k, v in asdict(settings).items() if k not in ("data", "is_presenting")}
    return ww.Study(
        state.dataset.whole,
        _spec(workspace, settings, figures),
        [_spec(workspace, pin.settings, pin.figures) for pin in state.pins_here],
        [] if why_not_compared(settings.model, settings.model) else [comparison_of(state)],
        [work.overview.results] if (work := simulation_of(state)) and work.overview else [],
        {name: content for name, content in workspace.files.items() if repr(name)[1:-1] in texts},
        view,
    )


def _settings_in(spec: FitSpec) -> dict[str, Any]:
    given = {"formula": spec.formula, "recipe": spec.weights, "model": spec.model}
    period = {"period": spec.period} if spec.period else {}
    return given | period | {"method": spec.method, "options": list(spec.options.items())}


def _view_of(study: "ww.Study", dataset: Dataset) -> dict[str, Any]:
    """The Compare and Simulate pages' settings, for a study that was saved from Python."""
    view: dict[str, Any] = {}
    for spec in study.comparison_specs[:1]:
        defaults = ww.candidates(dataset.regions)
        view["added"] = [recipe for recipe in spec.candidates if recipe not in defaults]
        view["removed"] = [recipe for recipe in defaults if recipe not in spec.candidates]
        view["more_models"] = [model for model in spec.models if model != study.fit_spec.model]
    for run in study.simulations[:1]:
        view["simulation"] = str(Choices.typed(run.attrs["design"], int(run.attrs["seed"])))
    return view


def _is_plain(model: str) -> bool:
    return model in MODELS and MODELS[model].is_plain


@dataclass(frozen=True, eq=False)
class Opened:
    """A study made ready for workspaces. That takes a while, and changes none of them."""

    study: "ww.Study"
    dataset: Dataset
    pins: list[tuple[FitSpec, Figures]]
    view: dict[str, Any]
    notes: list[str]

    @classmethod
    def of(cls, study: "ww.Study") -> "Opened":
        pins, notes = [], []
        for spec in (study.fit_spec, *study.pin_specs[: len(PIN_LETTERS)]):
            try:
                fit = study.refit(spec)
            except ww.InputError as error:  # the page says so for the current fit
                notes += [f"A pinned fit was left out. {error}"] * (spec is not study.fit_spec)
                continue
            notes += [drift_note(spec, fit)] if has_drifted(spec, fit) else []
            if spec is not study.fit_spec:
                pins.append((spec, figures_of(fit)))
        if len(study.pin_specs) > len(PIN_LETTERS):
            notes.append(f"Only its first {len(PIN_LETTERS)} pinned fits are on show.")
        if study.regions.periods and not study.fit_spec.period and _is_plain(study.fit_spec.model):
            notes.append("Its fit pooled the periods; here that model is fitted to one at a time.")
        if study.fit_spec.seed or any(spec.seed for spec in study.comparison_specs):
            notes.append("The dashboard draws with the seed 0, so impacts' intervals may differ.")
        if max(len(study.comparison_specs), len(study.simulations)) > 1:
            notes.append("Only its first comparison and its first simulation are on show.")
        for run in study.simulations[:1]:  # a damaged one fails here, before anything changes
            SimulateWork.holding(run, study.regions, study.read_file)
        dataset = Dataset(study.regions)
        return cls(study, dataset, pins, study.view or _view_of(study, dataset), notes)

    def enter(self, workspace: Workspace) -> tuple[Settings, str]:
        """Add it beside what the workspace holds. Gives its settings, and any message."""
        study, dataset = self.study, own_copy(self.dataset)
        data = workspace.keep(dataset, f"{dataset.whole.name} (study)")
        names = {old: workspace.keep_file(old, content) for old, content in study.files.items()}

        def renamed(value: Any) -> Any:
            """A file gets another name if one of the user's has taken its own."""
            if isinstance(value, list | tuple):
                return list(map(renamed, value))
            for old, new in names.items() if isinstance(value, str) else ():
                value = value.replace(*(json.dumps(n, ensure_ascii=False) for n in (old, new)))
            return value

        def settings_from(given: dict[str, Any], start: Settings) -> tuple[Settings, list[str]]:
            return vetted({name: renamed(value) for name, value in given.items()}, start, dataset)

        given = self.view | _settings_in(study.fit_spec)
        settings, refused = settings_from(given, Settings.starting(data, dataset))
        for recipe, tuning in study.tunings.items():
            known = workspace.tunings.get(renamed(recipe), tuning)
            outcomes = known.outcomes | tuning.outcomes
            workspace.tunings[renamed(recipe)] = replace(tuning, outcomes=outcomes)
        for letter, (spec, figures) in zip(PIN_LETTERS, self.pins, strict=False):
            pinned, _ = settings_from(_settings_in(spec), settings)
            fitted = {name: getattr(pinned, name) for name in FITTED}
            workspace.pins += (Pin(letter, replace(settings, **fitted), figures),)
        for run in study.simulations[:1]:
            kept, job = workspace.works.setdefault("simulate", {}), Job()
            for _, earlier in kept.values():
                earlier.stop()
            job.has_ended = job.has_finished = True
            regions = workspace.request(settings).regions
            kept["last"] = SimulateWork.holding(run, regions, study.read_file), job
        lost = [f"Its {listing(refused)} could not be used, so the default stands."] * bool(refused)
        return settings, " ".join([*self.notes, *lost])
