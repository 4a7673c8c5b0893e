"""The Python script that gives a page's numbers."""

from collections.abc import Mapping, Sequence

from whichw.fitting import ESTIMATORS
from whichw.regions import is_example
from whichw.study import SUFFIX, Call, Code, W, named_in, python_script

from ..state.settings import Settings
from ..state.store import State
from ..state.studies import period_of, stem_of


def _mark_recipes(options: Mapping[str, object]) -> dict[str, object]:
    """Mark the estimator options that hold a recipe, so that a script can take it from a study."""
    names = {option.name for each in ESTIMATORS for option in each.options if option.recipe}
    return {k: W(v) if k in names and isinstance(v, str) else v for k, v in options.items()}


def _sidebar_fit(settings: Settings) -> Call:
    options = {"model": settings.model, "method": settings.method}
    arguments = [Code("regions"), settings.formula, W(settings.recipe)]
    return Call("fit", "fit", arguments, options | _mark_recipes(dict(settings.options)))


def _recipes_in(value: object) -> list[str]:
    if isinstance(value, list):
        return [recipe for each in value for recipe in _recipes_in(each)]
    return [value] if isinstance(value, W) else []


def _period_on_page(settings: Settings) -> str:
    """Give the one period of a panel that the page uses, or nothing if it uses them all."""
    if settings.page in ("adjusted", "spillovers"):
        return ""
    return settings.period if settings.page in ("gwr", "neighbourhoods") else period_of(settings)


def script_of(state: State, calls: Sequence[Call]) -> tuple[str, str]:
    """Write a page's calls as a script, or the sidebar's fit if it has none.

    Also gives the name of the study that the script opens, which is empty if an example is enough.
    """
    settings = state.settings
    calls = calls or [_sidebar_fit(settings)]
    recipes = _recipes_in([[*call.arguments, *call.options.values()] for call in calls])
    in_study = frozenset(
        each for each in recipes if each in state.workspace.tunings or named_in([each], "file")
    )
    has_stored_matrix = any(name in str(calls) for name in state.dataset.space.stored)
    needs_study = not is_example(settings.data) or in_study or has_stored_matrix
    study = stem_of(state) + SUFFIX if needs_study else ""
    script = python_script(
        calls,
        example=settings.data,
        study=study,
        period=_period_on_page(settings),
        left_out=() if settings.page == "simulate" else settings.left_out,
        in_study=in_study,
    )
    return script, study
