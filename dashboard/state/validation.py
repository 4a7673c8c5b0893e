"""Settings that come from a stranger, in a link or a study. Each is used only if it is valid."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

from whichw.entropy import FORMS, SUPPORTS
from whichw.fitting import MODELS, methods_of
from whichw.labels import checked_labels
from whichw.local import BANDWIDTH_CRITERIA, CHOICE_CRITERIA, GWR_MAPS, KERNELS, LOCAL_MODELS
from whichw.options import checked_options
from whichw.plotting import SCHEMES
from whichw.selection import CRITERIA, FAULTS, FREE, SEARCHABLE
from whichw.study import as_kind, kinds_of
from whichw.weighting import parse_recipe

from ..pages.navigation import PAGES
from ..sidebar.formula_form import FormulaForm
from .dataset import Dataset
from .settings import DRAWING, LAYERS, OF_MODEL, PREDICTED, WHAT_IF, Settings

_LONGEST = 5_000_000  # characters in one setting; drawn regimes list all their ids
_MOST_RECIPES = 200


def _choices(settings: Settings, dataset: Dataset) -> dict[str, Collection[object]]:
    models = [name for name, model in MODELS.items() if not model.why_not(len(dataset.periods))]
    return {
        "page": PAGES,
        "period": dataset.periods or [""],
        "model": models,
        "method": methods_of(settings.model),
        "layer": [*LAYERS, OF_MODEL, PREDICTED, WHAT_IF, DRAWING],
        "estimates": ("impacts", "coefficients"),
        "searched": [*SEARCHABLE, "any", FREE],
        "fault": ["", *FAULTS],
        "criterion": CRITERIA,
        "kernel": KERNELS,
        "bandwidth_criterion": BANDWIDTH_CRITERIA,
        "local_model": LOCAL_MODELS,
        "local_maps": GWR_MAPS,
        "choice_criterion": CHOICE_CRITERIA,
        "supports": SUPPORTS,
        "form": FORMS,
        "classes": ["", *SCHEMES],
    }


def _are_recipes(texts: tuple[str, ...], most: int = _MOST_RECIPES) -> bool:
    return len(texts) <= most and all(map(parse_recipe, texts))


def _rules(settings: Settings, dataset: Dataset) -> dict[str, Callable[[Any], object]]:
    """Give checks that are false, or raise a ValueError, for a value that no page could show."""
    options = methods_of(settings.model)[settings.method].options
    return {
        "formula": FormulaForm.of,
        "recipe": parse_recipe,
        "options": lambda pairs: checked_options(options, dict(pairs), "the model") is not None,
        "variable": lambda code: not code or FormulaForm.of(f"{code} ~ 1"),
        **dict.fromkeys(
            ("focus", "other_end", "place"), lambda id: not id or id in dataset.place_of
        ),
        "left_out": lambda ids: set(ids) < dataset.place_of.keys() and len(set(ids)) == len(ids),
        "added": _are_recipes,
        "removed": lambda texts: len(texts) <= _MOST_RECIPES,
        "choices": lambda texts: len(set(texts)) == len(texts) != 1 and _are_recipes(texts, 8),
        "tested_columns": lambda names: set(names) <= set(dataset.regions.table),
        "freed": lambda keys: len(keys) <= _MOST_RECIPES,
        "tabled": lambda fits: len(fits) <= _MOST_RECIPES,
        "labels": lambda pairs: checked_labels(dict(pairs)) == dict(pairs),
        "more_models": lambda names: set(names) <= set(MODELS),
        "sharpness": lambda k: 0.1 <= k <= 100,
        "bandwidth": lambda size: size in (None, "local", "multiscale") or 0 < size < 1e12,
        "amount": lambda size: size is None or abs(size) < 1e100,
        "first_map": lambda place: place >= 0,
        "window": lambda size: size is None or 0 < size < 1e9,
    }


def validate_settings(
    given: Mapping[str, object], start: Settings, dataset: Dataset
) -> tuple[Settings, list[str]]:
    """Apply the valid ones of the ``given`` settings to ``start``, and name the rest."""
    settings, refused = start, []
    for name, kind in kinds_of(Settings).items():  # the model comes before what depends on it
        if name == "data" or name not in given:
            continue
        try:
            value = as_kind(given[name], kind)
            choices = _choices(settings, dataset).get(name)
            rule = _rules(settings, dataset).get(name)
            is_valid = len(str(value)) <= _LONGEST and (choices is None or value in choices)
            is_valid = is_valid and (rule is None or bool(rule(value)))
        except (ValueError, TypeError):
            is_valid = False
        if not is_valid:
            refused.append(name)
            continue
        changes: dict[str, Any] = {name: value}
        if name == "recipe":
            changes[name] = str(parse_recipe(value))
        if name == "model":
            changes |= {"method": next(iter(methods_of(value))), "options": ()}
        settings = replace(settings, **changes)
    return settings, refused
