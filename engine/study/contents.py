"""What `study.json` holds. A change that an older whichw would misread needs a new `VERSION`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from ..fitting.registry import (
    ESTIMATORS,
    MODELS,
    compared_by,
    given,
    specification,
    taken_by,
    why_not_compared,
)
from ..fitting.result import Fit
from ..options import Value
from ..weighting.recipe import parse_recipe, part_at, paths_to
from ..weighting.tuning import Tuning

FORMAT, VERSION = "whichw study", 3
"""Version 2 adds ``left_out``, and 3 ``boundaries`` and ``has_map``. A study takes the lowest."""
SUFFIX = ".whichw"


@dataclass(frozen=True, kw_only=True)
class FitSpec:
    """Everything that a fit depends on, beside the data."""

    formula: str
    weights: str
    model: str
    method: str
    options: dict[str, Value] = field(default_factory=dict)
    seed: int = 0
    period: str = ""
    """Empty for all the data."""
    left_out: tuple[str, ...] = ()
    tuning: Tuning | None = None
    estimates: dict[str, float] = field(default_factory=dict)
    """As they were when it was saved, to tell if a later version gives others."""

    @classmethod
    def of(cls, fit: Fit) -> "FitSpec":
        """Record a fit, with its estimates."""
        return cls(
            formula=fit.formula,
            weights=fit.weights.recipe,
            model=fit.model,
            method=fit.method,
            options={name: value for name, value in fit.options.items() if value is not None},
            seed=fit.seed,
            left_out=fit.problem.source.regions.left_out,
            tuning=fit.weights.tuning,
            estimates=estimates_of(fit),
        )

    @property
    def recipes(self) -> list[str]:
        """The recipe of its W, and any other that an option names."""
        return [self.weights, *_recipes_among(self.options)]


def _recipes_among(options: Mapping[str, Value]) -> list[str]:
    names = {option.name for each in ESTIMATORS for option in each.options if option.recipe}
    return [str(value) for name, value in options.items() if name in names and value]


def estimates_of(fit: Fit) -> dict[str, float]:
    """Give a fit's finite estimates by name, as JSON can hold them."""
    estimates = fit.overall.coefficients.estimate
    return dict(estimates[estimates.abs() < 1e300].to_dict())


@dataclass(frozen=True, kw_only=True)
class ComparisonSpec:
    """Everything that a comparison depends on, beside the data."""

    formula: str
    candidates: tuple[str, ...]
    models: tuple[str, ...]
    options: dict[str, Value] = field(default_factory=dict)
    seed: int = 0
    period: str = ""
    left_out: tuple[str, ...] = ()
    tunings: dict[str, Tuning] = field(default_factory=dict)

    @property
    def recipes(self) -> list[str]:
        return [*self.candidates, *_recipes_among(self.options)]


def named_in(recipes: Iterable[str], family: str) -> list[str]:
    """List the files, or the stored matrices, that some recipes name."""
    names = []
    for text in recipes:
        try:
            recipe = parse_recipe(text)
        except InputError:  # a comparison keeps a row for a mistyped W
            continue
        option = "path" if family == "file" else "name"
        names += [str(part_at(recipe, path)[option]) for path in paths_to(recipe, family)]
    return list(dict.fromkeys(names))


def recipes_of(fits: Iterable[FitSpec], comparisons: Iterable[ComparisonSpec]) -> list[str]:
    """List every recipe that some fits and comparisons use."""
    groups = [*(spec.recipes for spec in fits), *(spec.recipes for spec in comparisons)]
    return [recipe for group in groups for recipe in group]


def compared_options(model: str, options: Mapping[str, Value]) -> dict[str, Value]:
    """Select the options of a fit that carry over to a comparison."""
    if why_not_compared(model, model):
        return {}
    method = "ml" if model.startswith("sur") else compared_by(options)
    if MODELS[model].is_plain:
        return specification(options, model, method)
    return given(model, method, taken_by(options, model, method))


@dataclass(frozen=True, kw_only=True)
class NoteSpec:
    """A note, with the regions that it is about."""

    text: str
    ids: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class DataSpec:
    """What `Regions` holds beside its table."""

    name: str
    id_column: str | None
    time: str | None
    notes: tuple[NoteSpec, ...] = ()
    credit: str = ""
    formula: str = ""
    recipe: str = ""
    labels: dict[str, str] = field(default_factory=dict)
    boundaries: str = ""
    has_map: bool = True
    """If not, the shapes are the points at which the network is drawn."""


@dataclass(frozen=True, kw_only=True)
class MatrixSpec:
    """A W that no rule builds."""

    name: str
    notes: tuple[NoteSpec, ...] = ()
    tuning: Tuning | None = None


@dataclass(frozen=True, kw_only=True)
class Contents:
    """The whole of `study.json`."""

    data: DataSpec
    fit: FitSpec
    pins: tuple[FitSpec, ...] = ()
    comparisons: tuple[ComparisonSpec, ...] = ()
    matrices: tuple[MatrixSpec, ...] = ()
    files: tuple[str, ...] = ()
    """The names of files of weights."""
    simulations: int = 0
    view: dict[str, Any] = field(default_factory=dict)
    """The dashboard's settings, which it checks itself."""
